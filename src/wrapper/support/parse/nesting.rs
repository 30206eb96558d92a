//! When a start tag does nothing but open an element where it stands, by the HTML standard. In doubt, it does more.

use html5ever::{QualName, local_name as tag, ns};

/// With this many open, one more that is alike would push the first off the standard's list of them.
const MOST_FORMATTING: u8 = 3;

/// The elements that the standard treats alike.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    /// Has no rule of its own, like `span`.
    Plain,
    Block,
    Paragraph,
    Heading,
    List,
    Item,
    Link,
    Formatting,
    Button,
    Void,
    /// `hr`.
    VoidBlock,
    Script,
    /// Holds text that is not markup.
    Raw,
    Drawing,
    Table,
    RowGroup,
    Row,
    Cell,
    /// Its tags have further effects, but what is inside it is ordinary.
    Container,
    /// What is inside it has rules of its own too.
    Special,
}

impl Sort {
    #[rustfmt::skip]
    pub fn of(name: &QualName) -> Sort {
        if name.ns != ns!(html) {
            return Sort::Special;
        }
        match name.local {
            tag!("address") | tag!("article") | tag!("aside") | tag!("blockquote") | tag!("center") | tag!("details")
            | tag!("dialog") | tag!("dir") | tag!("div") | tag!("fieldset") | tag!("figcaption") | tag!("figure")
            | tag!("footer") | tag!("header") | tag!("hgroup") | tag!("main") | tag!("nav") | tag!("search")
            | tag!("section") | tag!("summary") => Sort::Block,
            tag!("p") => Sort::Paragraph,
            tag!("h1") | tag!("h2") | tag!("h3") | tag!("h4") | tag!("h5") | tag!("h6") => Sort::Heading,
            tag!("dl") | tag!("menu") | tag!("ol") | tag!("ul") => Sort::List,
            tag!("dd") | tag!("dt") | tag!("li") => Sort::Item,
            tag!("a") => Sort::Link,
            tag!("b") | tag!("big") | tag!("code") | tag!("em") | tag!("font") | tag!("i") | tag!("s") | tag!("small")
            | tag!("strike") | tag!("strong") | tag!("tt") | tag!("u") => Sort::Formatting,
            tag!("button") => Sort::Button,
            tag!("area") | tag!("br") | tag!("embed") | tag!("img") | tag!("input") | tag!("link") | tag!("meta")
            | tag!("param") | tag!("source") | tag!("track") | tag!("wbr") => Sort::Void,
            tag!("hr") => Sort::VoidBlock,
            tag!("script") => Sort::Script,
            tag!("iframe") | tag!("noscript") | tag!("style") => Sort::Raw,
            tag!("svg") => Sort::Drawing,
            tag!("table") => Sort::Table,
            tag!("tbody") | tag!("tfoot") | tag!("thead") => Sort::RowGroup,
            tag!("tr") => Sort::Row,
            tag!("td") | tag!("th") => Sort::Cell,
            tag!("body") | tag!("form") | tag!("html") | tag!("listing") | tag!("pre") => Sort::Container,
            tag!("applet") | tag!("base") | tag!("basefont") | tag!("bgsound") | tag!("caption") | tag!("col")
            | tag!("colgroup") | tag!("frame") | tag!("frameset") | tag!("head") | tag!("image") | tag!("keygen")
            | tag!("marquee") | tag!("math") | tag!("nobr") | tag!("noembed") | tag!("noframes") | tag!("object")
            | tag!("optgroup") | tag!("option") | tag!("plaintext") | tag!("rb") | tag!("rp") | tag!("rt")
            | tag!("rtc") | tag!("select") | tag!("template") | tag!("textarea") | tag!("title")
            | tag!("xmp") => Sort::Special,
            _ => Sort::Plain,
        }
    }

    /// Whether the tree builder reopens such an element where another's end tag has cut it short.
    pub fn is_reopened(self) -> bool {
        matches!(self, Sort::Link | Sort::Formatting)
    }
}

/// What the open elements mean for the next tag.
#[derive(Clone, Copy, Default)]
pub(super) struct Nesting {
    /// Directly in a table, a group of rows or a row: the one sort that belongs there.
    awaited: Option<Sort>,
    pub in_drawing: bool,
    in_paragraph: bool,
    is_heading: bool,
    in_item: bool,
    in_link: bool,
    in_button: bool,
    formatting: u8,
}

impl Nesting {
    pub fn takes_words(self) -> bool {
        self.awaited.is_none()
    }

    /// Whether a start tag here closes nothing, implies nothing and is not moved.
    pub fn admits(self, sort: Sort) -> bool {
        if let Some(awaited) = self.awaited {
            return sort == awaited;
        }
        match sort {
            Sort::Plain | Sort::Drawing | Sort::Void | Sort::Script | Sort::Raw => true,
            Sort::Block | Sort::Paragraph | Sort::List | Sort::VoidBlock | Sort::Table => !self.in_paragraph,
            Sort::Heading => !self.in_paragraph && !self.is_heading,
            Sort::Item => !self.in_paragraph && !self.in_item,
            Sort::Link => !self.in_link,
            Sort::Formatting => self.formatting < MOST_FORMATTING,
            Sort::Button => !self.in_button,
            Sort::RowGroup | Sort::Row | Sort::Cell | Sort::Container | Sort::Special => false,
        }
    }

    /// `None` if other rules hold in there.
    #[inline]
    pub fn inside(self, sort: Sort) -> Option<Nesting> {
        if self.awaited.is_some_and(|awaited| awaited != sort) {
            return None;
        }
        let mut inner = Nesting { is_heading: sort == Sort::Heading, ..self };
        match sort {
            Sort::Drawing => inner.in_drawing = true,
            Sort::Paragraph => inner.in_paragraph = true,
            Sort::List => inner.in_item = false,
            Sort::Item => inner.in_item = true,
            Sort::Link => inner.in_link = true,
            Sort::Formatting => inner.formatting = self.formatting.saturating_add(1),
            Sort::Button => inner.in_button = true,
            Sort::Table => inner.awaited = Some(Sort::RowGroup),
            Sort::RowGroup => inner.awaited = Some(Sort::Row),
            Sort::Row => inner.awaited = Some(Sort::Cell),
            Sort::Cell => inner = Nesting::default(),
            Sort::Special => return None,
            _ => {}
        }
        Some(inner)
    }
}
