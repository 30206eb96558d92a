//! An element as markup again.

use std::io;

use html5ever::serialize::{Serialize, SerializeOpts, Serializer, TraversalScope, serialize};

use super::{Edge, ElementRef, Node};

impl Serialize for ElementRef<'_> {
    fn serialize<S: Serializer>(&self, out: &mut S, _: TraversalScope) -> io::Result<()> {
        for edge in self.traverse() {
            let (Edge::Open(node) | Edge::Close(node)) = edge;
            match (edge, node.value()) {
                (Edge::Open(_), Node::Text(text)) => out.write_text(text)?,
                (Edge::Open(_), Node::Comment(text)) => out.write_comment(text)?,
                (Edge::Open(_), Node::Element(element)) => {
                    out.start_elem(element.qualified_name().clone(), element.sorted_attributes().into_iter())?;
                }
                (Edge::Close(_), Node::Element(element)) => out.end_elem(element.qualified_name().clone())?,
                _ => {}
            }
        }
        Ok(())
    }
}

impl ElementRef<'_> {
    pub fn html(self) -> String {
        let options = SerializeOpts {
            scripting_enabled: false,
            traversal_scope: TraversalScope::IncludeNode,
            create_missing_parent: false,
        };
        let mut bytes = Vec::new();
        serialize(&mut bytes, &self, options).expect("writing to memory does not fail");
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
