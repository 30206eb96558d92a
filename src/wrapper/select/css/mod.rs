//! CSS selectors, with the pseudo-classes that browsers, soupsieve and cssselect have and scraper lacks.

mod element;
mod pseudo;

use std::cell::Cell;

use cssparser::{CowRcStr, ParseError, ToCss};
use html5ever::Namespace;
use scraper::selector::{CssLocalName, CssString, PseudoElement};
use selectors::matching::{self, MatchingContext, SelectorCaches};
use selectors::parser::{ParseRelative, Selector, SelectorImpl, SelectorList, SelectorParseErrorKind};

use self::element::{Rows, Subject};
use self::pseudo::PseudoClass;
use crate::wrapper::support::html::ElementRef;

/// The parser and the matcher recurse.
const DEEPEST: usize = 32;

#[derive(Clone, Debug)]
pub(in crate::wrapper) struct Css(Vec<Alternative>);

/// One of the selectors between commas.
#[derive(Clone, Debug)]
struct Alternative {
    selector: Selector<Extended>,
    /// Whether it has `> tr`, and so may be written for a parser that adds no `tbody`.
    names_parent_of_row: bool,
}

impl Css {
    pub fn parse(text: &str) -> Result<Css, String> {
        if depth(text) > DEEPEST {
            return Err(format!("this CSS selector is nested more than {DEEPEST} deep"));
        }
        let parser = Parser::default();
        let list = SelectorList::parse(&parser, &mut cssparser::Parser::new(text), ParseRelative::No);
        let list = list.map_err(|_| match parser.fault.take() {
            Some(fault) => format!("this is not a valid CSS selector: {fault}"),
            None => "this is not a valid CSS selector".to_owned(),
        })?;
        let alternative = |selector: &Selector<Extended>| Alternative {
            selector: selector.clone(),
            names_parent_of_row: selector.to_css_string().to_ascii_lowercase().contains("> tr"),
        };
        Ok(Css(list.slice().iter().map(alternative).collect()))
    }

    /// Those of `candidates` that match. `scope` is what `:scope` means.
    pub fn select<'a>(&self, candidates: &[ElementRef<'a>], scope: ElementRef<'a>) -> Vec<ElementRef<'a>> {
        let mut is_matched = vec![false; candidates.len()];
        for Alternative { selector, names_parent_of_row } in &self.0 {
            let mut places = matching_places(selector, candidates, scope, Rows::InBody);
            if places.is_empty() && *names_parent_of_row {
                places = matching_places(selector, candidates, scope, Rows::InTable);
            }
            for place in places {
                is_matched[place] = true;
            }
        }
        candidates.iter().zip(is_matched).filter(|(_, is_matched)| *is_matched).map(|(element, _)| *element).collect()
    }
}

fn depth(text: &str) -> usize {
    let mut open = 0_usize;
    let mut deepest = 0;
    let mut tokens = text.chars();
    let mut quote = None;
    while let Some(c) = tokens.next() {
        match (c, quote) {
            ('\\', _) => _ = tokens.next(),
            ('"' | '\'', None) => quote = Some(c),
            (_, Some(opening)) if c == opening => quote = None,
            ('(', _) => open += 1,
            (')', None) => open = open.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(open);
    }
    deepest
}

fn matching_places(selector: &Selector<Extended>, all: &[ElementRef], scope: ElementRef, rows: Rows) -> Vec<usize> {
    let mut caches = SelectorCaches::default();
    let mut context = MatchingContext::new(
        matching::MatchingMode::Normal,
        None,
        &mut caches,
        matching::QuirksMode::NoQuirks,
        matching::NeedsSelectorFlags::No,
        matching::MatchingForInvalidation::No,
    );
    context.scope_element = Some(selectors::OpaqueElement::new(scope.address()));
    let mut matches = |element| matching::matches_selector(selector, 0, None, &Subject { element, rows }, &mut context);
    (0..all.len()).filter(|&place| matches(all[place])).collect()
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Extended;

impl SelectorImpl for Extended {
    type ExtraMatchingData<'a> = ();
    type AttrValue = CssString;
    type Identifier = CssLocalName;
    type LocalName = CssLocalName;
    type NamespaceUrl = Namespace;
    type NamespacePrefix = CssLocalName;
    type BorrowedNamespaceUrl = Namespace;
    type BorrowedLocalName = CssLocalName;
    type NonTSPseudoClass = PseudoClass;
    type PseudoElement = PseudoElement;
}

#[derive(Default)]
struct Parser {
    /// In words, since the crate's errors name nothing.
    fault: Cell<Option<String>>,
}

type Parsed<T> = Result<T, ParseError<SelectorParseErrorKind>>;

impl Parser {
    fn refuse<T>(&self, fault: String) -> Parsed<T> {
        self.fault.set(Some(fault));
        Err(ParseError::custom(SelectorParseErrorKind::UnsupportedPseudoClassOrElement))
    }
}

impl<'i> selectors::Parser<'i> for Parser {
    type Impl = Extended;
    type Error = SelectorParseErrorKind;

    fn parse_is_and_where(&self) -> bool {
        true
    }

    fn parse_has(&self) -> bool {
        true
    }

    fn parse_nth_child_of(&self) -> bool {
        true
    }

    fn is_is_alias(&self, name: &str) -> bool {
        name.eq_ignore_ascii_case("matches")
    }

    fn parse_non_ts_pseudo_class(&self, name: CowRcStr<'i>) -> Parsed<PseudoClass> {
        PseudoClass::plain(&name.to_ascii_lowercase()).or_else(|fault| self.refuse(fault))
    }

    fn parse_non_ts_functional_pseudo_class(
        &self,
        name: CowRcStr<'i>,
        input: &mut cssparser::Parser<'i>,
        _after_part: bool,
    ) -> Parsed<PseudoClass> {
        let words = input.parse_comma_separated(|input| -> Parsed<String> {
            let start = input.position();
            if let Ok(quoted) = input.try_parse(|input| input.expect_string_cloned()) {
                return Ok(quoted.to_string());
            }
            while input.next().is_ok() {}
            Ok(input.slice_from(start).trim().to_owned())
        })?;
        PseudoClass::with_words(&name.to_ascii_lowercase(), words).or_else(|fault| self.refuse(fault))
    }

    fn parse_pseudo_element(&self, name: CowRcStr<'i>) -> Parsed<PseudoElement> {
        self.refuse(format!("`::{name}` is no element; select the element, and its text is read"))
    }

    /// A prefix stands for itself, so that `media|title` finds `<media:title>`.
    fn namespace_for_prefix(&self, prefix: &CssLocalName) -> Option<Namespace> {
        Some(Namespace::from(&*prefix.0))
    }
}
