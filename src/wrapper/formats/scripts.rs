//! The JSON in a page's scripts.

use anyhow::{Result, anyhow};
use serde_json::Value as Json;

use super::html::{self, Markup};
use super::json;
use super::keyed::append;
use crate::oem::Tree;
use crate::source::Document;
use crate::wrapper::coverage::Gaps;
use crate::wrapper::select::data;
use crate::wrapper::select::dom::{Dom, Found};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::html::ElementRef;
use crate::wrapper::{Reading, Selector, Wrapper, page};

/// What old pages put before a script's text.
const OPENINGS: [&str; 5] = ["<!--", "//", "/*", "<![CDATA[", "*/"];

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, document: &Document, gaps: &mut Gaps) -> Result<Reading> {
    let html = html::parse(text)?;
    let reading = Dom::with(&html, |dom| {
        let scripts = match &wrapper.embedded {
            Some(selector) => named_scripts(dom, selector, gaps)?,
            None => json_scripts(dom, gaps)?,
        };
        let is_next_on_page = wrapper.embedded.is_none() && wrapper.next.as_ref().is_some_and(Selector::is_for_markup);
        let next = if is_next_on_page {
            Markup { dom, wrapper, setting: html::setting(wrapper, &html, document), xml_fields: None }.next_page()?
        } else {
            next_in(wrapper, &scripts, document)?
        };
        let setting = Setting { locale: wrapper.locale.clone(), base: document.url.clone() };
        anyhow::Ok(Reading { next, ..shape(wrapper, scripts, setting)?.into() })
    });
    // A challenge page explains why nothing was found better than "nothing was found" does.
    reading.map_err(|error| if wrapper.trust_page { error } else { page::refusal(&html).unwrap_or(error) })
}

fn is_called_json(element: ElementRef) -> bool {
    element.attr("type").is_some_and(|kind| kind.to_ascii_lowercase().contains("json"))
}

fn warn_of_broken(error: &anyhow::Error, gaps: &mut Gaps) {
    gaps.warn(format!("a script of the page is not watched, because it is {error}"));
}

/// The JSON that `text` starts with. Pages often have line breaks within its strings.
fn leading_json(text: &str) -> Result<Json> {
    let first = |text: &str| serde_json::Deserializer::from_str(text).into_iter::<Json>().next()?.ok();
    first(text).or_else(|| first(&text.replace(|c: char| c < ' ', " "))).map_or_else(|| json::parse(text), Ok)
}

fn without_openings(mut text: &str) -> &str {
    while let Some(rest) = OPENINGS.iter().find_map(|opening| text.trim_start().strip_prefix(opening)) {
        text = rest;
    }
    text.trim_start()
}

/// What `embedded` finds. A script may assign its data, as in `window.state = {…};`.
fn named_scripts(dom: &Dom, selector: &Selector, gaps: &mut Gaps) -> Result<Vec<Json>> {
    let mut scripts = Vec::new();
    let mut first_error = None;
    for found in dom.select(selector, None)? {
        let is_meant_as_json = found.element().is_none_or(is_called_json);
        let text = match found {
            Found::Element(element) => element.text().collect(),
            Found::Text(text) => text,
        };
        let text = without_openings(&text);
        match leading_json(&text[text.find(['{', '[']).unwrap_or(0)..]) {
            Ok(json) => scripts.push(json),
            Err(error) => {
                if is_meant_as_json {
                    warn_of_broken(&error, gaps);
                }
                first_error.get_or_insert(error);
            }
        }
    }
    if scripts.is_empty() {
        return Err(first_error.unwrap_or_else(|| anyhow!("the page has no `{}` to read JSON from", selector.text)));
    }
    Ok(scripts)
}

/// Every script that is JSON, and the body if it is: a browser shows JSON as a page.
fn json_scripts(dom: &Dom, gaps: &mut Gaps) -> Result<Vec<Json>> {
    let mut scripts = Vec::new();
    for element in dom.html.root_element().descendent_elements() {
        if !matches!(element.name(), "script" | "body") {
            continue;
        }
        let is_body = element.name() == "body";
        let text = if is_body { shown_text(element) } else { element.text().collect() };
        let text = without_openings(&text);
        if is_called_json(element) && !text.is_empty() {
            match leading_json(text) {
                Ok(json) => scripts.push(json),
                Err(error) => warn_of_broken(&error, gaps),
            }
        } else if text.starts_with(['{', '[']) {
            scripts.extend(json::parse(text).ok());
        }
    }
    anyhow::ensure!(
        !scripts.is_empty(),
        "the selector is for JSON, but the source is HTML, with no JSON in its scripts"
    );
    Ok(scripts)
}

fn shown_text(body: ElementRef) -> String {
    let shown = body.descendent_elements().filter(|element| !matches!(element.name(), "script" | "style"));
    shown.flat_map(|element| element.children()).filter_map(|child| child.as_text()).collect()
}

fn next_in(wrapper: &Wrapper, scripts: &[Json], document: &Document) -> Result<Option<url::Url>> {
    let mut links: Vec<_> = scripts.iter().map(|script| json::next_page(wrapper, script, document)).collect();
    // A script of another kind may make jq fail, which matters only if all do.
    links.sort_by_key(|link| (link.is_err(), matches!(link, Ok(None))));
    links.into_iter().next().unwrap_or(Ok(None))
}

fn shape(wrapper: &Wrapper, mut scripts: Vec<Json>, setting: Setting) -> Result<Tree> {
    if !wrapper.picks_parts() {
        return json::shape(wrapper, &joined(scripts), setting);
    }
    let selectors = wrapper.outer_selectors();
    let has_match = |script: &Json| {
        let finds = |select: &&Selector| data::find_present(select, script).is_ok_and(|found| !found.is_empty());
        selectors.is_empty() || selectors.iter().any(finds)
    };
    let matched: Vec<Json> = scripts.extract_if(.., |script| has_match(script)).collect();
    if let Some((first, others)) = matched.split_first() {
        return json::shape_all(wrapper, first, others, setting);
    }
    let has_empty_list = |script: &&Json| selectors.iter().any(|select| data::is_empty_list(select, script));
    match (scripts.iter().find(has_empty_list), &scripts[..]) {
        (Some(script), _) | (None, [script]) => json::shape(wrapper, script, setting),
        _ => {
            let named: Vec<String> = selectors.iter().map(|select| format!("`{}`", select.text)).collect();
            wrapper.nothing(format!("{} matches nothing in the page's scripts", named.join(" or ")))?;
            Ok(Tree::empty())
        }
    }
}

/// The first script keeps its paths however many follow: they are under `script`, or after its members.
fn joined(scripts: Vec<Json>) -> Json {
    let mut scripts = scripts.into_iter();
    let mut first = scripts.next().unwrap_or_default();
    for script in scripts {
        match &mut first {
            Json::Object(fields) => append(fields, "script", script),
            Json::Array(members) => members.push(script),
            single => *single = Json::Array(vec![single.take(), script]),
        }
    }
    first
}
