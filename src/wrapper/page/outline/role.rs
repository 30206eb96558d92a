//! What each tag does to the flow of text.

use html5ever::{LocalName, local_name as tag};

/// How an element takes part in the flow of text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::wrapper) enum Role {
    Text,
    Inline,
    Block,
    Link,
    Break,
    Heading(u8),
    List,
    Table,
    Preformatted,
    Bold,
    Unseen,
}

impl Role {
    pub fn is_inline(self) -> bool {
        matches!(self, Role::Text | Role::Inline | Role::Link | Role::Bold)
    }
}

pub(in crate::wrapper) fn role(name: &LocalName) -> Role {
    match *name {
        tag!("a") => Role::Link,
        tag!("br") | tag!("hr") => Role::Break,
        tag!("h1") | tag!("h2") | tag!("h3") | tag!("h4") | tag!("h5") | tag!("h6") => {
            Role::Heading(name.as_bytes()[1] - b'0')
        }
        tag!("ul") | tag!("ol") | tag!("menu") => Role::List,
        tag!("table") => Role::Table,
        tag!("pre") => Role::Preformatted,
        tag!("b") | tag!("strong") => Role::Bold,
        tag!("script")
        | tag!("style")
        | tag!("svg")
        | tag!("template")
        | tag!("noscript")
        | tag!("iframe")
        | tag!("head")
        | tag!("canvas")
        | tag!("textarea")
        | tag!("datalist")
        | tag!("object")
        | tag!("video")
        | tag!("audio") => Role::Unseen,
        tag!("div")
        | tag!("p")
        | tag!("li")
        | tag!("section")
        | tag!("article")
        | tag!("main")
        | tag!("nav")
        | tag!("header")
        | tag!("footer")
        | tag!("aside")
        | tag!("body")
        | tag!("html")
        | tag!("form")
        | tag!("fieldset")
        | tag!("legend")
        | tag!("blockquote")
        | tag!("figure")
        | tag!("figcaption")
        | tag!("details")
        | tag!("summary")
        | tag!("dialog")
        | tag!("dl")
        | tag!("dt")
        | tag!("dd")
        | tag!("thead")
        | tag!("tbody")
        | tag!("tfoot")
        | tag!("tr")
        | tag!("td")
        | tag!("th")
        | tag!("caption")
        | tag!("address")
        | tag!("center")
        | tag!("button")
        | tag!("select")
        | tag!("option") => Role::Block,
        _ => Role::Inline,
    }
}

pub(in crate::wrapper) fn is_struck(name: &str) -> bool {
    matches!(name, "del" | "s" | "strike")
}

/// Whether a tag only says how words look, and so nothing about what they are.
pub(in crate::wrapper) fn is_formatting(name: &str) -> bool {
    matches!(name, "b" | "strong" | "i" | "em" | "u" | "mark" | "sup" | "sub" | "code" | "abbr" | "wbr" | "nobr")
}
