//! What an element shows by its attributes alone: a button's words, a gauge's level, an icon's name.

use html5ever::local_name as tag;

use super::name_words;
use crate::wrapper::support::html::{ElementRef, NodeRef};

/// A longer name describes a picture, and is not a state or a mark.
const LONGEST_ICON_NAME: usize = 32;
/// In pixels.
const WIDEST_ICON: u32 = 32;
const LEAST_IN_A_ROW: usize = 3;
const ICON_WORDS: [&str; 4] = ["icon", "status", "state", "indicator"];

/// The words on an `input` that is a button.
pub(in crate::wrapper::page) fn button_text(element: ElementRef<'_>) -> Option<&str> {
    let is_input = *element.tag() == tag!("input");
    let is_button = is_input && matches!(element.attr("type"), Some("submit" | "button"));
    if is_button { element.attr("value") } else { None }
}

/// That of a button, a gauge, or a box that cannot be typed in.
pub(super) fn shown_value(element: ElementRef<'_>) -> Option<&str> {
    match *element.tag() {
        tag!("meter") | tag!("progress") if !element.has_children() => element.attr("value"),
        tag!("input") if element.attr("readonly").is_some() && element.attr("type") != Some("hidden") => {
            element.attr("value")
        }
        _ => button_text(element),
    }
}

/// What a screen reader says of an icon that stands for itself. One on a link or a button only says what that does.
pub(in crate::wrapper::page) fn icon_name(element: ElementRef<'_>) -> Option<&str> {
    let label = || element.attr("aria-label").or_else(|| element.local_attr("title"));
    let name = match *element.tag() {
        tag!("svg") => label().or_else(|| title_of_image(element)),
        tag!("i") | tag!("span") | tag!("div") if !element.has_children() => label(),
        tag!("img") => element.attr("alt").filter(|alt| alt.len() <= LONGEST_ICON_NAME && is_small_image(element)),
        _ => None,
    };
    let name = name.map(str::trim).filter(|name| (1..=LONGEST_ICON_NAME).contains(&name.len()))?;
    let mut around = element.upward().take(4);
    let is_spoken = element.attr("aria-hidden") != Some("true");
    (is_spoken && !is_in_a_row(element) && !around.any(is_control)).then_some(name)
}

/// Icons side by side are a picture, such as a rating's stars or a bar for each day, and one alone says nothing.
fn is_in_a_row(icon: ElementRef) -> bool {
    let is_like = |other: &NodeRef| {
        let other = other.as_element().filter(|other| other.qualified_name() == icon.qualified_name());
        other.is_some_and(|other| *other.tag() == tag!("svg") || !other.has_children())
    };
    let is_shown = |node: &NodeRef| node.as_text().is_none_or(|text| !text.trim().is_empty());
    let before = icon.prev_siblings().filter(is_shown).take(LEAST_IN_A_ROW).take_while(is_like);
    let after = icon.next_siblings().filter(is_shown).take(LEAST_IN_A_ROW).take_while(is_like);
    before.count() + 1 + after.count() >= LEAST_IN_A_ROW
}

/// Without the role, a drawing's title is what its designer called the layer.
fn title_of_image(svg: ElementRef<'_>) -> Option<&str> {
    let title = svg.child_elements().next().filter(|first| first.name() == "title")?;
    title.text().next().filter(|_| svg.attr("role") == Some("img"))
}

fn is_small_image(image: ElementRef) -> bool {
    let is_narrow =
        image.attr("width").and_then(|width| width.parse().ok()).is_some_and(|width: u32| width <= WIDEST_ICON);
    let mut words = ["class", "src"].into_iter().filter_map(|name| image.attr(name)).flat_map(name_words);
    is_narrow || words.any(|word| ICON_WORDS.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

fn is_control(element: ElementRef) -> bool {
    let has_role = matches!(element.attr("role"), Some("button" | "link" | "tab" | "menuitem"));
    matches!(*element.tag(), tag!("a") | tag!("button") | tag!("label") | tag!("summary")) || has_role
}

/// All the texts at and under `root` that come from attributes.
pub(in crate::wrapper) fn attribute_texts(root: ElementRef<'_>) -> impl Iterator<Item = &str> {
    root.descendent_elements().filter_map(|element| shown_value(element).or_else(|| icon_name(element)))
}
