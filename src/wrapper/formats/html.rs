//! HTML: a bounded parse, then the whole page, a selected part, or the wrapper's records.

use std::sync::LazyLock;

use crate::oem::Tree;
use crate::wrapper::page::Page;
use crate::wrapper::page::outline::{Role, role};
use anyhow::Result;
use regex::Regex;
use url::Url;

use crate::oem::number::Locale;
use crate::oem::text::tidy;
use crate::oem::{Builder, Flags};
use crate::source::Document;
use crate::wrapper::coverage::{self, Gaps, Plainer};
use crate::wrapper::select::dom::{Dom, Found};
use crate::wrapper::select::fields::Setting;
use crate::wrapper::select::records::{self, Items, Record};
use crate::wrapper::support::decode::decode;
use crate::wrapper::support::html::{ElementRef, Html, Node, NodeRef};
use crate::wrapper::support::markup::UNREAD_TAGS;
pub(in crate::wrapper) use crate::wrapper::support::parse::parse;
use crate::wrapper::{Field, FieldType, Reading, Selector, Wrapper, page};

static NOSCRIPT: LazyLock<Regex> = LazyLock::new(|| Regex::new("(?i-u)(</?)noscript").expect("a fixed pattern"));

/// The text that a piece of HTML shows, on one line.
pub(crate) fn visible_text(markup: &str) -> String {
    if markup.contains(['<', '&'])
        && let Ok(html) = parse(markup)
    {
        return page::text_of(html.root_element());
    }
    tidy(markup)
}

/// The page's body with nothing left but structure and text, for choosing a part by clicking.
pub(crate) fn picker_page(document: &Document) -> Result<String> {
    Ok(page::inert::render(&parse(&decode(document, None))?))
}

pub(in crate::wrapper) fn setting(wrapper: &Wrapper, html: &Html, document: &Document) -> Setting {
    let root = html.root_element();
    let head = root.child_elements().next().into_iter().flat_map(|head| head.child_elements());
    let declared = head.filter(|element| element.name() == "base").find_map(|base| base.attr("href"));
    let base = declared.and_then(|href| Url::options().base_url(document.url.as_ref()).parse(href).ok());
    Setting {
        locale: wrapper.locale.clone().or_else(|| Locale::parse(root.attr("lang")?)),
        base: base.or_else(|| document.url.clone()),
    }
}

pub(in crate::wrapper) fn read(wrapper: &Wrapper, text: &str, document: &Document, gaps: &mut Gaps) -> Result<Reading> {
    let mut html = parse(text)?;
    wrapper.ignore.detach(&mut html)?;
    Dom::with(&html, |dom| {
        let markup = Markup { dom, wrapper, setting: setting(wrapper, dom.html, document), xml_fields: None };
        let tree = select_scopes(wrapper, dom).and_then(|scopes| match &scopes[..] {
            _ if !wrapper.records.is_empty() => records::read(wrapper, &markup, &scopes),
            [None] => whole(wrapper, text, dom.html, &markup.setting),
            parts => page::selected(wrapper, &parts.iter().flatten().collect::<Vec<_>>(), &markup.setting),
        });
        // A challenge page explains why nothing was found better than "nothing was found" does.
        let tree = match tree {
            Ok(tree) => tree,
            Err(error) if wrapper.trust_page => return Err(error),
            Err(error) => return Err(page::refusal(dom.html).unwrap_or(error)),
        };
        let tree = if wrapper.reads_whole() { keep_content(tree, dom.html, gaps)? } else { tree };
        let uses_selectors = wrapper.select.is_some() || !wrapper.records.is_empty();
        let shape = uses_selectors.then(|| crate::wrapper::survey::shape::of_page(dom.html));
        Ok(Reading { next: markup.next_page()?, shape, ..tree.into() })
    })
}

/// Holds the tree against the text as it is found without the page reader.
fn keep_content(tree: Tree, html: &Html, gaps: &mut Gaps) -> Result<Tree> {
    let root = *html.root_element();
    let is_unread = |element: ElementRef| UNREAD_TAGS.contains(&element.name());
    let is_unseen = |element: ElementRef| role(element.tag()) == Role::Unseen;
    let mut length = 0;
    let mut unseen = 0;
    for node in nodes_outside(root, |element| is_unread(element) || is_unseen(element)) {
        match node.value() {
            Node::Text(text) => length += text.trim_ascii().len(),
            Node::Element(element) if is_unseen(element) => {
                unseen += nodes_outside(node, is_unread).filter_map(NodeRef::as_text).map(str::len).sum::<usize>();
            }
            _ => {}
        }
    }
    if coverage::is_about_as_long(&tree, length, unseen) {
        return Ok(tree);
    }
    let texts =
        nodes_outside(root, is_unread).filter_map(NodeRef::as_text).filter(|text| !text.trim_ascii().is_empty());
    gaps.keep_content(tree, &texts.flat_map(|text| [text, " "]).collect::<String>(), Plainer::None)
}

/// All that is in `root`, but for the insides of the elements that are skipped.
fn nodes_outside(root: NodeRef<'_>, is_skipped: impl Fn(ElementRef) -> bool) -> impl Iterator<Item = NodeRef<'_>> {
    std::iter::successors(Some(root), move |node| {
        let is_read = || node.as_element().is_none_or(|element| !is_skipped(element));
        node.first_child().filter(|_| is_read()).or_else(|| node.next_within(root))
    })
}

/// The texts that the page reader takes from attributes.
pub(in crate::wrapper) fn attribute_texts(document: &Document) -> Vec<String> {
    let text = decode(document, None);
    let Ok(html) = parse(&text) else { return Vec::new() };
    page::outline::attribute_texts(html.root_element()).map(tidy).collect()
}

fn whole(wrapper: &Wrapper, text: &str, html: &Html, setting: &Setting) -> Result<Tree> {
    let page = Page::of(html);
    if !page.is_only_in_noscript() {
        return page.read(wrapper, setting);
    }
    let unwrapped = NOSCRIPT.replace_all(text, "${1}div");
    let mut html = parse(&unwrapped)?;
    wrapper.ignore.detach(&mut html)?;
    Page::of(&html).read(wrapper, setting)
}

/// What the model of content and furniture is given of a page.
pub(crate) fn page_sample(document: &Document) -> Result<page::Sample> {
    Ok(page::sample(&parse(&decode(document, None))?))
}

/// The outermost parts that `select` finds, or the whole document if there is no `select`.
pub(in crate::wrapper) fn select_scopes<'a>(wrapper: &Wrapper, dom: &Dom<'a>) -> Result<Vec<Option<Found<'a>>>> {
    let Some(select) = &wrapper.select else { return Ok(vec![None]) };
    let mut found = dom.select(select, None)?;
    if found.is_empty() {
        wrapper.nothing(format!("`{}` matches nothing", select.text))?;
    }
    found.dedup_by(|inner, outer| match (inner, outer) {
        (Found::Element(inner), Found::Element(outer)) => inner.ancestors().any(|above| above.id() == outer.id()),
        _ => false,
    });
    Ok(found.into_iter().map(Some).collect())
}

type AddFields<'m> = &'m dyn Fn(ElementRef, &mut Builder);

/// Records from HTML or XML.
pub(in crate::wrapper) struct Markup<'m, 'a> {
    pub dom: &'m Dom<'a>,
    pub wrapper: &'m Wrapper,
    pub setting: Setting,
    /// For XML: adds an element's fields as they are.
    pub xml_fields: Option<AddFields<'m>>,
}

impl<'a> Markup<'_, 'a> {
    pub fn next_page(&self) -> Result<Option<Url>> {
        let Some(next) = &self.wrapper.next else { return Ok(None) };
        let link = self.dom.select(next, None)?.into_iter().find_map(|found| match found {
            Found::Element(element) if self.xml_fields.is_some() && element.attr("href").is_none() => {
                Some(element.text().collect())
            }
            Found::Element(element) => {
                element.descendent_elements().find_map(|link| link.attr("href")).map(str::to_owned)
            }
            Found::Text(text) => Some(text),
        });
        let link =
            link.filter(|link| !link.trim().is_empty() && !link.starts_with('#') && !link.starts_with("javascript:"));
        Ok(link.and_then(|link| Url::options().base_url(self.setting.base.as_ref()).parse(link.trim()).ok()))
    }

    /// The text that `field` reads from an element, and whether it comes from an attribute.
    fn text(&self, field: &Field, element: ElementRef) -> Option<(String, bool)> {
        if let Some(name) = &field.attr {
            let (_, value) = element.attrs().find(|(key, _)| key.eq_ignore_ascii_case(name))?;
            return Some((tidy(value), true));
        }
        let implied = match field.kind {
            Some(FieldType::Url) => element.attr("href").or(element.attr("src")),
            Some(FieldType::Date) => element.attr("datetime"),
            _ => None,
        };
        let content = if element.name() == "meta" { element.attr("content") } else { None };
        match implied.or(content) {
            Some(value) => Some((tidy(value), true)),
            None if self.xml_fields.is_some() => Some((tidy(&element.text().collect::<String>()), true)),
            None => Some((page::text_of(element), false)),
        }
    }

    /// Where `field` is in a record: what its selector finds, else the cell under a heading of that name.
    fn places(&self, field: &Field, record: ElementRef<'a>) -> Result<Vec<Found<'a>>> {
        let Some(select) = &field.select else {
            let cell = if field.attr.is_none() { page::table::cell(record, &field.label) } else { None };
            return Ok(vec![Found::Element(cell.unwrap_or(record))]);
        };
        match self.dom.select(select, Some(record)) {
            Ok(found) if !found.is_empty() => Ok(found),
            Err(error) if record.name() != "tr" => Err(error),
            _ => Ok(page::table::cell(record, &select.text).into_iter().map(Found::Element).collect()),
        }
    }
}

impl<'a> Items for Markup<'_, 'a> {
    type Item = Found<'a>;

    fn find(&self, select: Option<&Selector>, within: Option<&Found<'a>>) -> Result<Vec<Found<'a>>> {
        let within = match within {
            Some(Found::Text(_)) => return Ok(Vec::new()),
            Some(Found::Element(element)) => Some(*element),
            None => None,
        };
        let is_html = self.xml_fields.is_none();
        let Some(select) = select else {
            let scope = within.unwrap_or(self.dom.html.root_element());
            let rows: Vec<ElementRef> =
                if is_html { page::table::body_rows(scope) } else { scope.child_elements().collect() };
            return Ok(rows.into_iter().map(Found::Element).collect());
        };
        let rows = self.dom.select(select, within)?.into_iter().flat_map(|found| match found {
            Found::Element(table)
                if is_html && table.name() == "table" && !page::table::body_rows(table).is_empty() =>
            {
                page::table::body_rows(table).into_iter().map(Found::Element).collect()
            }
            Found::Element(row) if is_html && page::table::is_header_row(row) => Vec::new(),
            other => vec![other],
        });
        Ok(rows.collect())
    }

    fn add_field(&self, field: &Field, item: &Found<'a>, out: &mut Builder) -> Result<bool> {
        let found = match item {
            Found::Element(element) => self.places(field, *element)?,
            Found::Text(_) => vec![item.clone()],
        };
        let before = out.size();
        for found in found {
            let text = match found {
                Found::Element(element) => self.text(field, element),
                Found::Text(text) => Some((tidy(&text), self.xml_fields.is_some())),
            };
            let Some((text, for_machines)) = text else { continue };
            if let Some(value) = field.convert(&text, &self.setting, for_machines)? {
                out.leaf(&field.label, &value, Flags::LISTED.only_if(field.list));
                if !field.list {
                    break;
                }
            }
        }
        Ok(out.size() > before)
    }

    fn add_all(&self, item: &Found<'a>, out: &mut Builder) {
        match (item, self.xml_fields) {
            (Found::Text(text), _) => {
                out.text("text", &tidy(text));
            }
            (Found::Element(element), Some(add)) => add(*element, out),
            (Found::Element(element), None) => page::add_fields(*element, &self.setting, out),
        }
    }

    /// By the wrapper's `empty` mark, by a table that has its header, or by a list that is there and holds nothing.
    fn is_truly_empty(&self, record: &Record) -> Result<bool> {
        if let Some(mark) = &self.wrapper.empty {
            return Ok(!self.dom.select(mark, None)?.is_empty());
        }
        let Some(select) = &record.select else {
            return Ok(self.xml_fields.is_some()
                || self.dom.html.root_element().descendent_elements().any(page::table::is_header_row));
        };
        let is_xpath = select.text.starts_with('/');
        let container = select
            .text
            .rsplit_once(if is_xpath { &['/'][..] } else { &[' ', '>'] })
            .map(|(container, _)| container.trim_end_matches(['>', ' ', '/']));
        let container = container.and_then(|container| Selector::parse(container, false).ok());
        let containers = match container {
            Some(container) => self.dom.select(&container, None)?,
            None if self.xml_fields.is_some() => vec![Found::Element(self.dom.html.root_element())],
            None => Vec::new(),
        };
        let is_bare = |element: &ElementRef| {
            !matches!(element.name(), "body" | "html")
                && !element.children().any(|child| matches!(child.value(), Node::Element(_)))
        };
        Ok(containers.iter().any(|found| matches!(found, Found::Element(element) if is_bare(element))))
    }
}
