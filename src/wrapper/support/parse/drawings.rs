//! How the tree builder spells names inside `svg`, such as `viewBox`. It is learnt from the first tag that has each.

use html5ever::{local_name, ns};

use crate::oem::HashMap;
use crate::wrapper::support::html::{Attribute, Html, NameId, NodeId};

#[derive(Default)]
pub(super) struct Drawings {
    tags: HashMap<NameId, NameId>,
    attribute_names: HashMap<NameId, NameId>,
    respelled: Vec<Attribute>,
}

impl Drawings {
    /// `element` is what the tree builder made of a tag with this name and these attributes.
    pub fn learn(&mut self, html: &Html, element: NodeId, name: NameId, attributes: &[Attribute]) {
        let made = &html.name(html.name_of(element)).qualified;
        // The first three hold HTML, and the last may end the drawing.
        let has_rules = matches!(
            made.local,
            local_name!("foreignObject") | local_name!("desc") | local_name!("title") | local_name!("font")
        );
        if made.ns != ns!(svg) || has_rules {
            return;
        }
        self.tags.insert(name, html.name_of(element));
        for (written, made) in attributes.iter().zip(html.attributes(element)) {
            self.attribute_names.insert(written.name, made.name);
        }
    }

    /// `None` unless all of its names are known.
    pub fn create_element(&mut self, html: &mut Html, name: NameId, attributes: &[Attribute]) -> Option<NodeId> {
        let name = *self.tags.get(&name)?;
        self.respelled.clear();
        for written in attributes {
            self.respelled.push(Attribute { name: *self.attribute_names.get(&written.name)?, ..*written });
        }
        Some(html.create_element(name, &self.respelled))
    }
}
