//! The first pass: a page's visible elements and text in one flat list, and the pieces that its text comes in.

mod attributes;
mod pieces;
mod relative_time;
mod role;
mod text;

use std::ops::Range;

use html5ever::local_name as tag;

pub(in crate::wrapper) use self::attributes::attribute_texts;
use self::attributes::shown_value;
pub(super) use self::attributes::{button_text, icon_name};
pub(in crate::wrapper) use self::pieces::Piece;
pub(super) use self::relative_time::{steadied, steady};
use self::role::is_struck;
pub(in crate::wrapper) use self::role::{Role, is_formatting, role};
pub(in crate::wrapper) use self::text::text_of;
use crate::oem::MAX_DEPTH;
use crate::wrapper::support::html::{ElementRef, Name, Node};

/// An empty text with a real address. `""` has none, and glibc's `memcmp` is far slower on that.
const NOTHING: &str = " ".split_at(0).0;

/// An element or a run of text. Its counts cover all that is inside it.
#[derive(Clone)]
pub(in crate::wrapper) struct Part<'a> {
    pub role: Role,
    pub element: Option<ElementRef<'a>>,
    name: Option<&'a Name>,
    pub text: &'a str,
    pub class: &'a str,
    pub href: Option<&'a str>,
    pub parent: usize,
    /// The first part after those inside this one.
    pub end: usize,
    /// Bytes of text that are not space: all, and those in links.
    pub length: usize,
    pub link_length: usize,
    pub links: u32,
    pub headings: u32,
    pub images: u32,
    /// Boxes to type in, tick or choose from.
    pub inputs: u32,
    has_aria_role: bool,
    pub has_h1: bool,
    /// Whether a new line starts at or in it.
    pub breaks_line: bool,
    /// By its own attributes; style sheets are not read.
    pub is_hidden: bool,
    /// Whether it is a table of data by its own account.
    pub is_headed_table: bool,
}

// A page has thousands, and every pass reads them all.
const _: () = assert!(size_of::<Part>() <= 128);

impl<'a> Part<'a> {
    fn new(role: Role, parent: usize) -> Part<'a> {
        Part {
            role,
            element: None,
            name: None,
            has_aria_role: false,
            text: NOTHING,
            class: NOTHING,
            href: None,
            parent,
            end: 0,
            length: 0,
            link_length: 0,
            links: 0,
            headings: u32::from(matches!(role, Role::Heading(_))),
            images: 0,
            inputs: 0,
            has_h1: role == Role::Heading(1),
            breaks_line: !role.is_inline(),
            is_hidden: false,
            is_headed_table: false,
        }
    }

    fn of_text(text: &'a str, parent: usize) -> Part<'a> {
        let has_text = !text.trim_ascii_start().trim_start().is_empty();
        let length = if has_text { unspaced_length(text) } else { 0 };
        Part { text, length, ..Part::new(Role::Text, parent) }
    }

    fn of_element(element: ElementRef<'a>, role: Role, parent: usize) -> Part<'a> {
        let mut part = Part::new(role, parent);
        part.element = Some(element);
        part.name = Some(element.names());
        for (name, value) in element.attributes() {
            match name.qualified.local {
                tag!("class") => part.class = value,
                tag!("href") if role == Role::Link => part.href = Some(value),
                tag!("role") => part.has_aria_role = true,
                tag!("hidden") => part.is_hidden = true,
                tag!("style") => part.is_hidden |= value.contains("none") && hides(value),
                _ => {}
            }
        }
        match *element.tag() {
            tag!("img") => part.images = 1,
            tag!("input") => part.inputs = u32::from(element.attr("type") != Some("hidden")),
            tag!("select") => part.inputs = 1,
            tag!("table") => part.is_headed_table = super::table::is_headed(element),
            _ => {}
        }
        part
    }

    fn count_in(&mut self, child: &Part) {
        self.length += child.length;
        self.link_length += child.link_length;
        self.links += child.links;
        self.headings += child.headings;
        self.images += child.images;
        self.inputs += child.inputs;
        self.has_h1 |= child.has_h1;
        self.breaks_line |= child.breaks_line;
    }

    pub fn tag(&self) -> &'a str {
        self.name.map_or(NOTHING, |name| &name.local)
    }

    pub fn has_tag_of(&self, other: &Part) -> bool {
        self.name.map(|name| &name.qualified.local) == other.name.map(|name| &name.qualified.local)
    }

    /// Its `role` attribute.
    pub fn aria_role(&self) -> &'a str {
        if self.has_aria_role { self.attr("role").unwrap_or(NOTHING) } else { NOTHING }
    }

    pub fn attr(&self, name: &str) -> Option<&'a str> {
        self.element?.attr(name)
    }

    /// The rest tend to say what state the element is in.
    pub fn first_class(&self) -> &'a str {
        self.class.split_ascii_whitespace().next().unwrap_or(NOTHING)
    }

    pub fn is_struck(&self) -> bool {
        is_struck(self.tag())
    }

    /// Where it leads, if it is a link to another page.
    pub fn target(&self) -> Option<&'a str> {
        self.href.filter(|href| crate::wrapper::support::links::leads_elsewhere(href))
    }

    /// Whether its class has any of `words`, which are in lower case, as a word of its own.
    pub fn is_called(&self, words: &[&str]) -> bool {
        name_words(self.class).any(|word| words.iter().any(|known| known.eq_ignore_ascii_case(word)))
    }
}

/// Counted in bytes, a block at a time, which the compiler does many at once.
fn unspaced_length(text: &str) -> usize {
    let in_block = |block: &[u8]| block.iter().fold(0, |count: u8, &byte| count.wrapping_add(u8::from(byte > b' ')));
    text.as_bytes().chunks(128).map(|block| usize::from(in_block(block))).sum()
}

fn hides(style: &str) -> bool {
    let mut rules = style.split(';').filter_map(|rule| rule.split_once(':'));
    rules.any(|(name, value)| name.trim() == "display" && value.trim_start().starts_with("none"))
}

/// The words in a class or id: `SiteNav_menu__2` has Site, Nav and menu.
pub(in crate::wrapper) fn name_words(name: &str) -> impl Iterator<Item = &str> {
    let bytes = name.as_bytes();
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = (at..bytes.len()).find(|&at| bytes[at].is_ascii_alphabetic())?;
        let ends_word = |at: &usize| {
            !bytes[*at].is_ascii_alphabetic() || (bytes[*at].is_ascii_uppercase() && bytes[at - 1].is_ascii_lowercase())
        };
        at = (start + 1..bytes.len()).find(ends_word).unwrap_or(bytes.len());
        Some(&name[start..at])
    })
}

pub(in crate::wrapper) struct Outline<'a> {
    /// In document order; the root is first.
    pub parts: Vec<Part<'a>>,
    /// In document order. Together they hold every word.
    pub pieces: Vec<Piece>,
    /// The scripts and metadata, which are not shown.
    pub unseen: Vec<ElementRef<'a>>,
    /// For each part, and the end: how many pieces start before it.
    pieces_before: Vec<u32>,
}

impl<'a> Outline<'a> {
    pub fn of(root: ElementRef<'a>) -> Outline<'a> {
        let mut outline = Outline::empty();
        if root.name() == "html" {
            outline.parts.reserve(root.document().size());
        }
        outline.add(root, role(root.tag()), 0, 0);
        outline.cut_into_pieces();
        outline
    }

    /// Elements from anywhere in a page, as if they stood one below the other.
    pub fn of_several(elements: &[ElementRef<'a>]) -> Outline<'a> {
        let mut outline = Outline::empty();
        outline.parts.push(Part::new(Role::Block, 0));
        for &element in elements {
            let role = role(element.tag());
            let index = outline.add(element, role, 0, 1);
            outline.count_in_parent(index);
            if role.is_inline() {
                outline.push(Part::new(Role::Break, 0));
            }
        }
        outline.parts[0].end = outline.parts.len();
        outline.cut_into_pieces();
        outline
    }

    /// An element by its own tag and attributes, with nothing counted in it.
    pub fn part_of(element: ElementRef<'a>) -> Part<'a> {
        Part::of_element(element, role(element.tag()), 0)
    }

    fn empty() -> Outline<'a> {
        Outline { parts: Vec::new(), pieces: Vec::new(), unseen: Vec::new(), pieces_before: Vec::new() }
    }

    pub fn children(&self, part: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.siblings(part + 1..self.parts[part].end)
    }

    /// The outermost parts of a range that starts and ends between siblings.
    pub fn siblings(&self, range: Range<usize>) -> impl Iterator<Item = usize> + Clone + '_ {
        let within = move |part: usize| (part < range.end).then_some(part);
        std::iter::successors(within(range.start), move |&part| within(self.parts[part].end))
    }

    /// The children that hold text.
    pub fn shown(&self, part: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.children(part).filter(|&child| self.parts[child].length > 0)
    }

    /// A part, its parent, and so on up to the root.
    pub fn upward(&self, part: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        std::iter::successors(Some(part), |&part| (part > 0).then(|| self.parts[part].parent))
    }

    /// A part and all that is inside it.
    pub fn span(&self, part: usize) -> Range<usize> {
        part..self.parts[part].end
    }

    pub fn within(&self, part: usize) -> &[Part<'a>] {
        &self.parts[self.span(part)]
    }

    /// Bytes of text in a range of siblings.
    pub fn length_in(&self, parts: &Range<usize>) -> usize {
        self.siblings(parts.clone()).map(|part| self.parts[part].length).sum()
    }

    /// The places in `pieces` of those that start in a range of parts.
    pub fn piece_range(&self, parts: &Range<usize>) -> Range<usize> {
        self.pieces_before[parts.start] as usize..self.pieces_before[parts.end] as usize
    }

    pub fn pieces_in(&self, parts: &Range<usize>) -> &[Piece] {
        &self.pieces[self.piece_range(parts)]
    }

    #[inline]
    fn push(&mut self, mut part: Part<'a>) -> usize {
        let index = self.parts.len();
        part.end = index + 1;
        self.parts.push(part);
        index
    }

    fn count_in_parent(&mut self, index: usize) {
        let (before, from) = self.parts.split_at_mut(index);
        before[from[0].parent].count_in(&from[0]);
    }

    fn add(&mut self, element: ElementRef<'a>, role: Role, parent: usize, depth: usize) -> usize {
        let index = self.push(Part::of_element(element, role, parent));
        let is_drawing = role == Role::Inline && *element.tag() == tag!("svg");
        if let Some(text) = shown_value(element) {
            let added = self.push(Part::of_text(text, index));
            self.count_in_parent(added);
        }
        if let Some(name) = icon_name(element) {
            for text in [" ", name, " "] {
                let added = self.push(Part::of_text(text, index));
                self.count_in_parent(added);
            }
        }
        for child in element.children().filter(|_| depth < 2 * MAX_DEPTH && !is_drawing) {
            let added = match child.value() {
                Node::Text(text) => Some(self.push(Part::of_text(text, index))),
                Node::Element(child) => self.add_child(child, index, depth + 1),
                _ => None,
            };
            if let Some(added) = added {
                self.count_in_parent(added);
            }
        }
        let end = self.parts.len();
        let in_heading = matches!(self.parts[parent].role, Role::Heading(_));
        let part = &mut self.parts[index];
        part.end = end;
        // A heading that links to itself is still a heading.
        if part.href.is_some_and(|href| !(in_heading && href.starts_with('#'))) {
            part.link_length = part.length;
            part.links = 1;
        }
        index
    }

    fn add_child(&mut self, child: ElementRef<'a>, parent: usize, depth: usize) -> Option<usize> {
        let name = child.tag();
        let role = match role(name) {
            Role::Inline if button_text(child).is_some() => Role::Block,
            Role::Unseen if icon_name(child).is_some() => Role::Inline,
            role => role,
        };
        if role != Role::Unseen {
            return Some(self.add(child, role, parent, depth));
        }
        if *name == tag!("head") {
            self.unseen.extend(child.child_elements());
        } else {
            self.unseen.push(child);
        }
        self.parts[parent].inputs += u32::from(*name == tag!("textarea"));
        None
    }
}
