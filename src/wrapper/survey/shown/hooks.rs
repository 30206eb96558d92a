//! The names on an element that are likely to be there tomorrow: those that a person chose for what it is.

use crate::wrapper::support::html::ElementRef;

/// Attributes that name a part for machines or for tests.
const NAMING_ATTRIBUTES: [&str; 5] = ["itemprop", "data-testid", "data-test", "data-qa", "data-cy"];
/// How the classes and ids that tools make up begin.
const GENERATED: [&str; 7] = ["css-", "sc-", "jsx-", "svelte-", "ember", "ng-", "astro-"];
/// First words of classes that say how a thing looks or what state it is in.
const LOOKS: &str = "is has no d m p mt mb ml mr mx my pt pb pl pr px py w h bg col row flex grid items justify gap \
    font leading tracking rounded shadow border block inline relative absolute float pull align clearfix bold";
/// Words, anywhere in a class, that tell of a state. A selector with one would break at the very change it waits for.
const STATES: &str = "active current selected open closed disabled enabled hidden visible first last odd even sale \
    sold soldout in out instock outofstock available unavailable low up down red green success danger warning loaded";

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'))
}

fn is_chosen_by_a_person(name: &str) -> bool {
    let is_generated = GENERATED.iter().any(|start| name.starts_with(start));
    is_identifier(name) && !is_generated && !name.contains(|c: char| c.is_ascii_digit())
}

fn says_what_it_is(class: &str) -> bool {
    let mut words = class.split(['-', '_']);
    let is_look = words.clone().next().is_some_and(|first| is_in(LOOKS, first)) || class.starts_with("text-");
    is_chosen_by_a_person(class) && !is_look && !words.any(|word| is_in(STATES, word))
}

/// For a class such as `Price_amount__x7Kq2`, the part that stays from one build to the next.
fn module_stem(class: &str) -> Option<&str> {
    let (stem, hash) = class.rsplit_once("__")?;
    let looks_like_hash = hash.contains(|c: char| c.is_ascii_digit() || c.is_ascii_uppercase());
    Some(stem).filter(|stem| looks_like_hash && is_chosen_by_a_person(stem))
}

pub(super) fn quoted(text: &str) -> String {
    let mut out = String::new();
    // Writing to a string cannot fail.
    _ = cssparser::serialize_string(text, &mut out);
    out
}

/// An element's classes as they are written, since the first tends to say the most.
pub(super) fn classes(element: ElementRef<'_>) -> impl Iterator<Item = &str> {
    element.attr("class").unwrap_or_default().split_ascii_whitespace()
}

/// The classes that can be written in a selector as they are.
pub(super) fn plain_classes(element: ElementRef<'_>) -> impl Iterator<Item = &str> {
    classes(element).filter(|class| is_chosen_by_a_person(class))
}

/// Simple selectors that match the element, best first. Its tag is not among them.
pub(super) fn of(element: ElementRef) -> Vec<String> {
    let mut hooks = Vec::new();
    if let Some(id) = element.attr("id").filter(|id| is_chosen_by_a_person(id)) {
        hooks.push(format!("#{id}"));
    }
    for name in NAMING_ATTRIBUTES {
        if let Some(value) = element.attr(name).filter(|value| is_chosen_by_a_person(value)) {
            hooks.push(format!("[{name}={}]", quoted(value)));
        }
    }
    for class in classes(element) {
        if let Some(stem) = module_stem(class) {
            hooks.push(format!("[class*={}]", quoted(&format!("{stem}__"))));
        } else if says_what_it_is(class) {
            hooks.push(format!(".{class}"));
        }
    }
    hooks
}

/// The element's tag, if a selector can hold it.
pub(super) fn tag(element: ElementRef<'_>) -> &str {
    Some(element.name()).filter(|name| is_identifier(name)).unwrap_or("*")
}
