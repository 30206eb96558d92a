//! The pseudo-classes that depend on an element's text or state, as its markup gives them.

use std::fmt;

use crate::oem::text::{nearest, tidy};
use crate::wrapper::support::html::ElementRef;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum PseudoClass {
    State(State),
    /// Its text has any of these.
    Contains(Vec<String>),
    /// The same, in any case. The words are in lower case.
    ContainsInAnyCase(Vec<String>),
    /// The text that is not within a child has any of these.
    ContainsOwn(Vec<String>),
    Language(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Enabled,
    Disabled,
    Checked,
    Required,
    Optional,
    ReadOnly,
    ReadWrite,
    PlaceholderShown,
    Link,
    Open,
    /// What only a person at a browser brings about.
    Never,
}

const STATES: [(&str, State); 18] = [
    ("enabled", State::Enabled),
    ("disabled", State::Disabled),
    ("checked", State::Checked),
    ("selected", State::Checked),
    ("required", State::Required),
    ("optional", State::Optional),
    ("read-only", State::ReadOnly),
    ("read-write", State::ReadWrite),
    ("placeholder-shown", State::PlaceholderShown),
    ("link", State::Link),
    ("any-link", State::Link),
    ("open", State::Open),
    ("active", State::Never),
    ("focus", State::Never),
    ("focus-within", State::Never),
    ("hover", State::Never),
    ("target", State::Never),
    ("visited", State::Never),
];

/// For suggesting one that is misspelt.
const OTHER_NAMES: [&str; 12] = [
    "contains",
    "has-text",
    "lang",
    "has",
    "not",
    "first-child",
    "last-child",
    "nth-child",
    "first-of-type",
    "last-of-type",
    "nth-of-type",
    "empty",
];

const FIELDS: [&str; 3] = ["input", "select", "textarea"];
const OTHER_CONTROLS: [&str; 4] = ["button", "fieldset", "optgroup", "option"];
/// The types of `input` that nothing is typed into.
const NOT_TYPED: [&str; 10] =
    ["button", "checkbox", "color", "file", "hidden", "image", "radio", "range", "reset", "submit"];

fn unknown(name: &str) -> String {
    match nearest(name, STATES.map(|(name, _)| name).into_iter().chain(OTHER_NAMES)) {
        Some(near) if near == name => format!("`:{name}` is written with brackets only if it takes something"),
        Some(near) => format!("there is no `:{name}` (did you mean `:{near}`?)"),
        None => format!("there is no `:{name}`"),
    }
}

impl PseudoClass {
    pub fn plain(name: &str) -> Result<PseudoClass, String> {
        let known = STATES.into_iter().find(|(known, _)| *known == name);
        known.map(|(_, state)| PseudoClass::State(state)).ok_or_else(|| unknown(name))
    }

    pub fn with_words(name: &str, words: Vec<String>) -> Result<PseudoClass, String> {
        let in_lower_case = || words.iter().map(|word| word.to_lowercase()).collect();
        match name {
            "contains" | "-soup-contains" => Ok(PseudoClass::Contains(words)),
            "-soup-contains-own" => Ok(PseudoClass::ContainsOwn(words)),
            "has-text" | "icontains" => Ok(PseudoClass::ContainsInAnyCase(in_lower_case())),
            "lang" => Ok(PseudoClass::Language(in_lower_case())),
            _ => Err(unknown(name)),
        }
    }

    pub fn matches(&self, element: ElementRef) -> bool {
        match self {
            PseudoClass::State(state) => state.is_of(element),
            PseudoClass::Contains(words) => has_any(&element.text().collect::<String>(), words),
            PseudoClass::ContainsInAnyCase(words) => has_any(&element.text().collect::<String>().to_lowercase(), words),
            PseudoClass::ContainsOwn(words) => {
                element.children().filter_map(|child| child.as_text()).any(|text| has_any(text, words))
            }
            PseudoClass::Language(wanted) => {
                let mut attributes = element.upward().flat_map(|element| element.attrs());
                let Some((_, language)) = attributes.find(|(name, _)| *name == "lang") else { return false };
                let language = format!("{}-", language.to_lowercase());
                wanted.iter().any(|wanted| language.starts_with(&format!("{wanted}-")))
            }
        }
    }
}

/// People copy words from the page as it is shown, where a line break in the markup is one space.
fn has_any(text: &str, words: &[String]) -> bool {
    words.iter().any(|word| text.contains(word) || (word.contains(' ') && tidy(text).contains(word)))
}

fn has_type(input: ElementRef, types: &[&str]) -> bool {
    input.attr("type").is_some_and(|own| types.iter().any(|name| own.eq_ignore_ascii_case(name)))
}

impl State {
    fn is_of(self, element: ElementRef) -> bool {
        let name = element.name();
        let has = |attribute: &str| element.attr(attribute).is_some();
        let is_control = FIELDS.contains(&name) || OTHER_CONTROLS.contains(&name);
        match self {
            State::Enabled => is_control && !is_disabled(element),
            State::Disabled => is_control && is_disabled(element),
            State::Checked if name == "input" => has("checked") && has_type(element, &["checkbox", "radio"]),
            State::Checked => name == "option" && has("selected"),
            State::Required => FIELDS.contains(&name) && has("required"),
            State::Optional => FIELDS.contains(&name) && !has("required"),
            State::ReadOnly => !is_editable(element),
            State::ReadWrite => is_editable(element),
            State::PlaceholderShown => {
                let is_blank = element.attr("value").is_none_or(str::is_empty) && !element.has_children();
                is_typed_into(element) && is_blank && element.attr("placeholder").is_some_and(|p| !p.is_empty())
            }
            State::Link => matches!(name, "a" | "area") && has("href"),
            State::Open => matches!(name, "details" | "dialog") && has("open"),
            State::Never => false,
        }
    }
}

fn is_typed_into(element: ElementRef) -> bool {
    element.name() == "textarea" || (element.name() == "input" && !has_type(element, &NOT_TYPED))
}

fn is_editable(element: ElementRef) -> bool {
    if is_typed_into(element) {
        element.attr("readonly").is_none() && !is_disabled(element)
    } else {
        element.attr("contenteditable").is_some_and(|value| value.is_empty() || value.eq_ignore_ascii_case("true"))
    }
}

/// A disabled group disables what it holds, apart from its legend.
fn is_disabled(control: ElementRef) -> bool {
    let is_marked = |element: ElementRef| element.attr("disabled").is_some();
    let group = if matches!(control.name(), "option" | "optgroup") { "optgroup" } else { "fieldset" };
    let mut steps = control.upward().zip(control.upward().skip(1));
    is_marked(control)
        || steps.any(|(inner, outer)| outer.name() == group && is_marked(outer) && inner.name() != "legend")
}

impl selectors::parser::NonTSPseudoClass for PseudoClass {
    fn is_active_or_hover(&self) -> bool {
        false
    }

    fn is_user_action_state(&self) -> bool {
        false
    }
}

/// Selectors are kept and shown as the user wrote them, so this is only a description.
impl cssparser::ToCss for PseudoClass {
    fn to_css<W: fmt::Write>(&self, out: &mut W) -> fmt::Result {
        write!(out, ":{self:?}")
    }
}
