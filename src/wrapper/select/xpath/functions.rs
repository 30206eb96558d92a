//! The functions that an XPath may call. None reads a file, the environment or the clock.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use anyhow::{Result, bail};
use html5ever::QualName;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use unicode_normalization::UnicodeNormalization;

use super::eval::Focus;
use super::nodes::Nodes;
use super::syntax::{Axis, Comparison, Test};
use super::value::{Item, compare_one, is_true, number_of, text_of};
use super::{XPath, patterns};
use crate::oem::HashSet;
use crate::oem::text::{count, nearest};

type Items = Result<Vec<Item>>;

#[derive(Debug)]
pub(super) struct Function {
    pub name: &'static str,
    arguments: RangeInclusive<usize>,
    pub run: fn(&Call) -> Items,
}

const fn function(name: &'static str, arguments: RangeInclusive<usize>, run: fn(&Call) -> Items) -> Function {
    Function { name, arguments, run }
}

const ANY: usize = usize::MAX;
const RESERVED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

static FUNCTIONS: &[Function] = &[
    // Nodes
    function("last", 0..=0, |call| number(call.focus.size as f64)),
    function("position", 0..=0, |call| number(call.focus.position as f64)),
    function("name", 0..=1, name),
    function("local-name", 0..=1, |call| text(call.name().map_or("", |name| &name.local))),
    function("namespace-uri", 0..=1, |call| text(call.name().and_then(namespace).unwrap_or_default())),
    function("root", 0..=1, |_| Ok(vec![Item::Node(Nodes::ROOT)])),
    function("id", 1..=1, id),
    function("lang", 1..=1, lang),
    function("has-class", 1..=ANY, has_class),
    // Text
    function("string", 0..=1, |call| text(call.text(0))),
    function("xs:string", 1..=1, |call| text(call.text(0))),
    function("data", 0..=1, |call| texts(call.texts(0))),
    function("concat", 2..=ANY, |call| text((0..call.arguments.len()).map(|at| call.text(at)).collect::<String>())),
    function("string-join", 1..=2, |call| text(call.texts(0).collect::<Vec<_>>().join(&call.text(1)))),
    function("contains", 2..=2, |call| truth(call.text(0).contains(&*call.text(1)))),
    function("contains-token", 2..=2, contains_token),
    function("starts-with", 2..=2, |call| truth(call.text(0).starts_with(&*call.text(1)))),
    function("ends-with", 2..=2, |call| truth(call.text(0).ends_with(&*call.text(1)))),
    function("substring", 2..=3, |call| text(window(call, call.text(0).chars()).collect::<String>())),
    function("substring-before", 2..=2, |call| text(call.text(0).split_once(&*call.text(1)).unwrap_or_default().0)),
    function("substring-after", 2..=2, |call| text(call.text(0).split_once(&*call.text(1)).unwrap_or_default().1)),
    function("string-length", 0..=1, |call| number(call.text(0).chars().count() as f64)),
    function("normalize-space", 0..=1, normalize_space),
    function("normalize-unicode", 1..=2, normalize_unicode),
    function("lower-case", 1..=1, |call| text(call.text(0).to_lowercase())),
    function("upper-case", 1..=1, |call| text(call.text(0).to_uppercase())),
    function("translate", 3..=3, translate),
    function("compare", 2..=2, |call| number(f64::from(call.text(0).cmp(&call.text(1)) as i8))),
    function("encode-for-uri", 1..=1, |call| text(utf8_percent_encode(&call.text(0), RESERVED_IN_URLS).to_string())),
    function("codepoints-to-string", 1..=1, from_codepoints),
    function("string-to-codepoints", 1..=1, to_codepoints),
    // Regular expressions
    function("matches", 2..=3, patterns::matches),
    function("replace", 3..=4, patterns::replace),
    function("tokenize", 1..=3, patterns::tokenize),
    function("re:test", 2..=3, patterns::matches),
    function("re:match", 2..=3, patterns::find),
    function("re:replace", 4..=4, patterns::replace_as_exslt),
    // Truth
    function("boolean", 1..=1, |call| truth(is_true(call.items(0)))),
    function("not", 1..=1, |call| truth(!is_true(call.items(0)))),
    function("true", 0..=0, |_| truth(true)),
    function("false", 0..=0, |_| truth(false)),
    // Numbers
    function("number", 0..=1, |call| number(call.number(0))),
    function("xs:decimal", 1..=1, |call| number(call.number(0))),
    function("xs:double", 1..=1, |call| number(call.number(0))),
    function("xs:float", 1..=1, |call| number(call.number(0))),
    function("xs:integer", 1..=1, |call| number(call.number(0).trunc())),
    function("abs", 1..=1, |call| number(call.number(0).abs())),
    function("floor", 1..=1, |call| number(call.number(0).floor())),
    function("ceiling", 1..=1, |call| number(call.number(0).ceil())),
    function("round", 1..=2, round_to_places),
    function("sum", 1..=1, |call| number(sum(call))),
    function("avg", 1..=1, |call| of_some(call, sum(call) / call.items(0).len() as f64)),
    function("min", 1..=1, |call| of_some(call, call.numbers(0).fold(f64::NAN, f64::min))),
    function("max", 1..=1, |call| of_some(call, call.numbers(0).fold(f64::NAN, f64::max))),
    // Sequences
    function("count", 1..=1, |call| number(call.items(0).len() as f64)),
    function("empty", 1..=1, |call| truth(call.items(0).is_empty())),
    function("exists", 1..=1, |call| truth(!call.items(0).is_empty())),
    function("head", 1..=1, |call| Ok(call.items(0).iter().take(1).cloned().collect())),
    function("tail", 1..=1, |call| Ok(call.items(0).iter().skip(1).cloned().collect())),
    function("reverse", 1..=1, |call| Ok(call.items(0).iter().rev().cloned().collect())),
    function("subsequence", 2..=3, |call| Ok(window(call, call.items(0).iter().cloned()).collect())),
    function("distinct-values", 1..=1, distinct_values),
    function("index-of", 2..=2, index_of),
    function("sort", 1..=1, sort),
];

impl Function {
    pub fn named(written: &str) -> Result<&'static Function, String> {
        let name = match written.split_once(':') {
            Some(("fn", name)) => name.to_owned(),
            Some(("regexp" | "regex", name)) => format!("re:{name}"),
            _ => written.to_owned(),
        };
        FUNCTIONS.iter().find(|function| function.name == name).ok_or_else(|| {
            match nearest(&name, FUNCTIONS.iter().map(|function| function.name)) {
                Some(near) => format!("there is no function `{written}` (did you mean `{near}`?)"),
                None => format!("there is no function `{written}`"),
            }
        })
    }

    pub fn check_count(&self, given: usize) -> Result<(), String> {
        let wanted = match (*self.arguments.start(), *self.arguments.end()) {
            _ if self.arguments.contains(&given) => return Ok(()),
            (least, ANY) => format!("at least {}", count(least, "argument")),
            (least, most) if least == most => count(least, "argument"),
            (least, most) => format!("from {least} to {most} arguments"),
        };
        Err(format!("`{}` takes {wanted}, not {given}", self.name))
    }
}

pub(super) struct Call<'c> {
    pub arguments: Vec<Vec<Item>>,
    pub focus: Focus<'c>,
    pub nodes: &'c Nodes<'c>,
    pub path: &'c XPath,
}

impl Call<'_> {
    /// A first argument that is left out is `.`, and any other is nothing.
    fn items(&self, at: usize) -> &[Item] {
        match self.arguments.get(at) {
            Some(items) => items,
            None if at == 0 => std::slice::from_ref(self.focus.item),
            None => &[],
        }
    }

    pub fn text(&self, at: usize) -> Cow<'_, str> {
        text_of(self.items(at), self.nodes)
    }

    fn texts(&self, at: usize) -> impl Iterator<Item = Cow<'_, str>> {
        self.items(at).iter().map(|item| item.text(self.nodes))
    }

    fn number(&self, at: usize) -> f64 {
        number_of(self.items(at), self.nodes)
    }

    fn numbers(&self, at: usize) -> impl Iterator<Item = f64> {
        self.items(at).iter().map(|item| item.number(self.nodes))
    }

    fn name(&self) -> Option<&QualName> {
        self.nodes.name(self.items(0).first()?.node()?)
    }
}

pub(super) fn text(text: impl Into<String>) -> Items {
    Ok(vec![Item::Text(text.into())])
}

pub(super) fn texts(texts: impl Iterator<Item = impl Into<String>>) -> Items {
    Ok(texts.map(|text| Item::Text(text.into())).collect())
}

pub(super) fn truth(truth: bool) -> Items {
    Ok(vec![Item::Bool(truth)])
}

fn number(number: f64) -> Items {
    Ok(vec![Item::Number(number)])
}

fn name(call: &Call) -> Items {
    let Some(name) = call.name() else { return text("") };
    match &name.prefix {
        Some(prefix) if call.path.names_have_prefixes && !prefix.is_empty() => {
            text(format!("{}:{}", &**prefix, &*name.local))
        }
        _ => text(&*name.local),
    }
}

/// Names without a prefix are in no namespace, so that `//entry` finds what it seems to.
fn namespace(name: &QualName) -> Option<&str> {
    name.prefix.as_ref().map(|_| &*name.ns)
}

fn id(call: &Call) -> Items {
    let wanted = call.texts(0).collect::<Vec<_>>().join(" ");
    let is_wanted = |id: &str| wanted.split_ascii_whitespace().any(|word| word == id);
    let all = call.nodes.along(Nodes::ROOT, Axis::Descendant, &Test::AnyName);
    let found =
        all.filter(|&node| call.nodes.element(node).and_then(|element| element.attr("id")).is_some_and(is_wanted));
    Ok(found.map(Item::Node).collect())
}

fn lang(call: &Call) -> Items {
    let above = call.focus.item.node().into_iter().flat_map(|node| call.nodes.upwards(node));
    let mut attributes = above.filter_map(|node| call.nodes.element(node)).flat_map(|element| element.attrs());
    let Some((_, language)) = attributes.find(|(name, _)| matches!(*name, "lang" | "xml:lang")) else {
        return truth(false);
    };
    let tagged = |language: &str| format!("{}-", language.to_ascii_lowercase());
    truth(tagged(language).starts_with(&tagged(&call.text(0))))
}

fn has_class(call: &Call) -> Items {
    let element = call.focus.item.node().and_then(|node| call.nodes.element(node));
    let has = |class: &str| element.is_some_and(|element| element.classes().any(|own| own == class));
    truth((0..call.arguments.len()).all(|at| has(&call.text(at))))
}

fn contains_token(call: &Call) -> Items {
    let token = call.text(1);
    truth(call.texts(0).any(|text| text.split_ascii_whitespace().any(|word| word == token.trim())))
}

fn normalize_space(call: &Call) -> Items {
    text(call.text(0).split_ascii_whitespace().collect::<Vec<_>>().join(" "))
}

fn normalize_unicode(call: &Call) -> Items {
    let subject = call.text(0);
    text(match call.text(1).trim().to_ascii_uppercase().as_str() {
        "" | "NFC" => subject.nfc().collect::<String>(),
        "NFD" => subject.nfd().collect(),
        "NFKC" => subject.nfkc().collect(),
        "NFKD" => subject.nfkd().collect(),
        other => bail!("`{other}` is not NFC, NFD, NFKC or NFKD"),
    })
}

fn translate(call: &Call) -> Items {
    let from: Vec<char> = call.text(1).chars().collect();
    let to: Vec<char> = call.text(2).chars().collect();
    let translated = |c: char| from.iter().position(|&own| own == c).map_or(Some(c), |at| to.get(at).copied());
    text(call.text(0).chars().filter_map(translated).collect::<String>())
}

fn from_codepoints(call: &Call) -> Items {
    text(call.numbers(0).filter_map(|code| char::from_u32(code as u32)).collect::<String>())
}

fn to_codepoints(call: &Call) -> Items {
    Ok(call.text(0).chars().map(|c| Item::Number(u32::from(c).into())).collect())
}

/// A half goes up, also below zero.
fn round(number: f64) -> f64 {
    if number - number.floor() >= 0.5 { number.ceil() } else { number.floor() }
}

fn round_to_places(call: &Call) -> Items {
    let scale = if call.arguments.len() == 2 { 10_f64.powf(call.number(1)) } else { 1.0 };
    number(round(call.number(0) * scale) / scale)
}

/// The members from the second argument's place on, as many as the third says.
fn window<T>(call: &Call, members: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    let start = round(call.number(1));
    let end = if call.arguments.len() == 3 { start + round(call.number(2)) } else { f64::INFINITY };
    let placed = (1_u32..).zip(members);
    placed.filter(move |(place, _)| (start..end).contains(&f64::from(*place))).map(|(_, member)| member)
}

fn sum(call: &Call) -> f64 {
    call.numbers(0).fold(0.0, |sum, number| sum + number)
}

/// `result`, unless it was made of nothing.
fn of_some(call: &Call, result: f64) -> Items {
    if call.items(0).is_empty() { Ok(Vec::new()) } else { number(result) }
}

fn distinct_values(call: &Call) -> Items {
    let mut seen = HashSet::default();
    texts(call.texts(0).filter(|text| seen.insert(text.clone())))
}

fn index_of(call: &Call) -> Items {
    let is_wanted = |item| call.items(1).iter().any(|wanted| compare_one(Comparison::Equal, item, wanted, call.nodes));
    let placed = (1_u32..).zip(call.items(0));
    Ok(placed.filter(|(_, item)| is_wanted(item)).map(|(place, _)| Item::Number(place.into())).collect())
}

fn sort(call: &Call) -> Items {
    let mut items = call.items(0).to_vec();
    if items.iter().all(|item| matches!(item, Item::Number(_))) {
        items.sort_by(|a, b| a.number(call.nodes).total_cmp(&b.number(call.nodes)));
    } else {
        items.sort_by_cached_key(|item| item.text(call.nodes).into_owned());
    }
    Ok(items)
}
