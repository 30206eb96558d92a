//! Word documents, as they read with every tracked change accepted.

use anyhow::{Context, Result};
use roxmltree::Node;

use super::text::Prose;
use super::{archive, xml};
use crate::oem::text::tidy;
use crate::oem::{Flags, HashMap, Tree, Value};
use crate::wrapper::coverage::Gaps;
use crate::wrapper::support::decode::decode_bytes;
use crate::wrapper::support::links;
use crate::wrapper::support::markup::strip_tags;

/// The parts that have text beside the body, and the label that each gets.
const MARGINS: [(&str, &str); 5] = [
    ("word/footnotes", "footnote"),
    ("word/endnotes", "endnote"),
    ("word/comments.", "comment"),
    ("word/header", "header"),
    ("word/footer", "footer"),
];
const OBJECTS: [&str; 4] = ["word/charts/chart", "word/diagrams/data", "word/embeddings/", "word/afchunk"];
/// What is no longer in the text, or is a second copy of it for older programs.
const UNSHOWN: [&str; 5] = ["del", "moveFrom", "Fallback", "pPr", "rPr"];

pub(in crate::wrapper) struct Docx {
    parts: Vec<(String, Vec<u8>)>,
    body: String,
}

fn name<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

fn attribute<'a>(node: Node<'a, '_>, wanted: &str) -> Option<&'a str> {
    node.attributes().find(|attribute| attribute.name() == wanted).map(|attribute| attribute.value())
}

/// The value of the element that `path` leads to.
fn setting<'a>(node: Node<'a, '_>, path: &[&str]) -> Option<&'a str> {
    let found = path.iter().try_fold(node, |parent, step| parent.children().find(|child| name(*child) == *step))?;
    attribute(found, "val")
}

fn add_text(node: Node, out: &mut String) {
    for child in node.children().filter(|child| !UNSHOWN.contains(&name(*child))) {
        match name(child) {
            "t" => out.push_str(child.text().unwrap_or_default()),
            "tab" | "br" | "cr" | "ptab" => out.push(' '),
            "noBreakHyphen" => out.push('-'),
            "sym" => {
                let code = attribute(child, "char").and_then(|hex| u32::from_str_radix(hex, 16).ok());
                out.extend(code.and_then(char::from_u32));
            }
            "checkBox" => out.push(if is_ticked(child) { '☒' } else { '☐' }),
            "p" => {
                out.push(' ');
                add_text(child, out);
                out.push(' ');
            }
            _ => add_text(child, out),
        }
    }
}

fn is_ticked(check_box: Node) -> bool {
    let part = |wanted| check_box.children().find(|child| name(*child) == wanted);
    let state = part("checked").or_else(|| part("default"));
    state.is_some_and(|state| !matches!(attribute(state, "val"), Some("0" | "false")))
}

fn text_of(node: Node) -> String {
    let mut text = String::new();
    add_text(node, &mut text);
    tidy(&text)
}

/// The nearest elements of a kind under `node`, through whatever wraps them.
fn within<'a, 'x>(node: Node<'a, 'x>, kinds: &[&str]) -> Vec<Node<'a, 'x>> {
    let shown = node.children().filter(|child| !UNSHOWN.contains(&name(*child)));
    shown.flat_map(|child| if kinds.contains(&name(child)) { vec![child] } else { within(child, kinds) }).collect()
}

#[derive(Clone, Copy)]
enum Role {
    Heading(u8),
    Item,
}

/// What a paragraph or a style says of itself.
fn role(node: Node) -> Option<Role> {
    let style_name = setting(node, &["name"]).unwrap_or_default().to_ascii_lowercase();
    let outline = setting(node, &["pPr", "outlineLvl"]).and_then(|level| level.parse::<u8>().ok());
    if let Some(level) = outline.filter(|&level| level < 9) {
        Some(Role::Heading(level + 1))
    } else if let Some(level) = style_name.strip_prefix("heading ") {
        level.parse().ok().map(Role::Heading)
    } else if style_name == "title" {
        Some(Role::Heading(1))
    } else {
        setting(node, &["pPr", "numPr", "numId"]).filter(|list| *list != "0").map(|_| Role::Item)
    }
}

fn add_table(table: Node, prose: &mut Prose) {
    let out = prose.between_blocks();
    out.open("table", &Value::Object, Flags::NONE);
    for row in within(table, &["tr"]) {
        out.open("row", &Value::Object, Flags::RECORD | Flags::LISTED);
        for (column, cell) in (1..).zip(within(row, &["tc"])) {
            let text = text_of(cell);
            if !text.is_empty() {
                out.text(&format!("column{column}"), &text);
            }
        }
        out.close_unless_empty();
    }
    out.close_unless_empty();
}

impl Docx {
    pub fn open(bytes: &[u8]) -> Result<Docx> {
        let members = archive::open_zip(bytes).and_then(|mut zip| archive::members(&mut zip, |_| true));
        let parts = members.context("not a valid docx document")?;
        let body = parts.iter().find(|(name, _)| name.starts_with("word/document") && name.ends_with(".xml"));
        let body = decode_bytes(&body.context("not a valid docx document: it has no body")?.1).into_owned();
        Ok(Docx { parts, body })
    }

    /// The parts whose names start in one of these ways.
    fn named<'a>(&'a self, starts: &'a [&str]) -> impl Iterator<Item = &'a [u8]> {
        let parts = self.parts.iter().filter(|(name, _)| starts.iter().any(|start| name.starts_with(start)));
        parts.map(|(_, bytes)| &bytes[..])
    }

    pub fn plain_text(&self) -> String {
        strip_tags(&self.body.replace("</w:p>", "\n\n"), "")
    }

    fn styles(&self) -> Result<HashMap<String, Role>> {
        let mut roles = HashMap::default();
        for text in self.named(&["word/styles.xml"]).map(decode_bytes) {
            for style in xml::parse(&text)?.root_element().children() {
                if let (Some(id), Some(role)) = (attribute(style, "styleId"), role(style)) {
                    roles.insert(id.to_owned(), role);
                }
            }
        }
        Ok(roles)
    }

    /// Where the links lead, in an order that saving the document again does not change.
    fn links(&self) -> Result<Vec<String>> {
        let mut targets = Vec::new();
        for text in self.named(&["word/_rels/"]).map(decode_bytes) {
            for relation in xml::parse(&text)?.root_element().children() {
                if attribute(relation, "Type").is_some_and(|kind| kind.ends_with("/hyperlink")) {
                    targets.extend(attribute(relation, "Target").and_then(|target| links::clean(target, None)));
                }
            }
        }
        targets.sort();
        targets.dedup();
        Ok(targets)
    }

    pub fn read(&self, gaps: &mut Gaps) -> Result<Tree> {
        let styles = self.styles()?;
        let mut prose = Prose::new();
        for block in within(xml::parse(&self.body)?.root_element(), &["p", "tbl"]) {
            if name(block) == "tbl" {
                add_table(block, &mut prose);
                continue;
            }
            let text = text_of(block);
            let of_style = setting(block, &["pPr", "pStyle"]).and_then(|style| styles.get(style)).copied();
            match of_style.or_else(|| role(block)) {
                _ if text.is_empty() => {}
                Some(Role::Heading(level)) => prose.heading(level, &text),
                Some(Role::Item) => prose.item(&text),
                None => prose.text(&text, false),
            }
            prose.end_paragraph();
        }
        let out = prose.after_sections();
        for (start, label) in MARGINS {
            for text in self.named(&[start]).map(decode_bytes) {
                for paragraph in within(xml::parse(&text)?.root_element(), &["p"]).into_iter().map(text_of) {
                    if !paragraph.is_empty() {
                        out.leaf(label, &Value::text(paragraph), Flags::LISTED);
                    }
                }
            }
        }
        let pictures: Vec<&[u8]> = self.named(&["word/media/"]).collect();
        if out.size() == 1 && !pictures.is_empty() {
            gaps.unread("the document's pictures", &pictures.concat());
        }
        for link in self.links()? {
            out.leaf("other_link", &Value::text(link), Flags::LISTED);
        }
        let objects: Vec<&[u8]> = self.named(&OBJECTS).collect();
        if !objects.is_empty() {
            gaps.unread("the document's charts and embedded files", &objects.concat());
        }
        Ok(prose.finish())
    }
}
