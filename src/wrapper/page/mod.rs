//! A page as what it shows: sections, paragraphs, lists, tables, items and links, with its furniture set apart.
//!
//! Four passes ask what is shown (`outline`), which siblings repeat (`records`), what each part of a record is
//! (`fields`), and what is content (`regions`). `blocks` and `sections` then write the tree.

mod blocks;
mod fields;
pub(super) mod inert;
pub(super) mod layout;
pub(super) mod outline;
pub(super) mod price;
mod product;
mod records;
mod refusal;
mod regions;
mod sale;
mod sections;
mod structured;
pub(super) mod table;

use anyhow::Result;

use self::blocks::Blocks;
use self::fields::Thing;
use self::layout::Layout;
use self::outline::Outline;
pub(super) use self::outline::text_of;
use self::price::Styles;
use self::product::Subject;
use self::refusal::NOTICE_LENGTH;
pub(super) use self::refusal::refusal;
pub(crate) use self::regions::Sample;
use self::sale::Sale;
pub(super) use self::sections::Sections;
use self::structured::Stated;
use crate::oem::text::tidy;
use crate::oem::{Builder, Flags, Kind, Tree, Value};
use crate::wrapper::Wrapper;
use crate::wrapper::select::dom::Found;
use crate::wrapper::select::fields::Setting;
use crate::wrapper::support::html::{ElementRef, Html};

/// A page with less text than this is probably drawn by scripts, from data that it carries.
const SHELL_LENGTH: usize = 120;

fn title(html: &Html) -> Option<String> {
    let head = html.root_element().child_elements().next()?;
    let title = head.child_elements().find(|element| element.name() == "title")?;
    Some(tidy(&title.text().collect::<String>())).filter(|title| !title.is_empty())
}

/// A page that has been through the passes.
pub(super) struct Page<'a> {
    html: &'a Html<'a>,
    outline: Outline<'a>,
    layout: Layout,
}

impl<'a> Page<'a> {
    pub fn of(html: &'a Html<'a>) -> Page<'a> {
        let outline = Outline::of(html.root_element());
        let layout = Layout::of_page(&outline);
        Page { html, outline, layout }
    }

    /// Whether it has next to no content but what it offers to browsers without scripts, which is more than a plea.
    pub fn is_only_in_noscript(&self) -> bool {
        if self.layout.content_length(&self.outline) >= SHELL_LENGTH {
            return false;
        }
        let fallbacks = self.outline.unseen.iter().filter(|element| element.name() == "noscript");
        let mut texts = fallbacks.map(|fallback| crate::wrapper::visible_text(&fallback.text().collect::<String>()));
        texts.any(|text| text.len() > NOTICE_LENGTH || !(text.is_empty() || text.to_lowercase().contains("javascript")))
    }

    pub fn read(mut self, wrapper: &Wrapper, setting: &Setting) -> Result<Tree> {
        let outline = &self.outline;
        let main = outline.parts.iter().find(|part| part.tag() == "main");
        if main.unwrap_or(&outline.parts[0]).length <= NOTICE_LENGTH
            && !wrapper.trust_page
            && let Some(refusal) = refusal(self.html)
        {
            return Err(refusal);
        }
        let content_length = self.layout.content_length(outline);
        let is_unfilled = main.is_some_and(|main| main.length == 0) && content_length < SHELL_LENGTH;
        if is_unfilled || content_length == 0 {
            self.layout.is_furniture.fill(is_unfilled);
        }
        let Blocks { content, furniture } = blocks::read(outline, &self.layout, setting);
        let mut out = Builder::new(Kind::Prose);
        // Spaces and addresses come on top of the length.
        out.reserve(2 * outline.pieces.len(), outline.parts[0].length * 3 / 2);
        let title = title(self.html);
        let locale = setting.locale.as_ref();
        let stated = &Stated::of(outline, locale);
        let is_expected = wrapper.expect.as_deref() == Some("product");
        Subject { outline, layout: &self.layout, stated, title: title.as_deref(), locale, is_expected }
            .add_products(&mut out);
        stated.add_jobs_and_events(&mut out);
        if outline.parts[0].length < SHELL_LENGTH {
            structured::add_state(outline, &mut out);
        }
        sections::add(&content, &mut out);
        if out.size() == 1 {
            wrapper.nothing("the page shows no text; if scripts draw it, set `browser = true`")?;
        }
        out.open("furniture", &Value::Object, Flags::QUIET);
        if let Some(title) = title {
            out.text("title", &title);
        }
        sections::add(&furniture, &mut out);
        out.close_unless_empty();
        Ok(out.finish())
    }
}

/// What the model of content and furniture is given of a page.
pub(super) fn sample(html: &Html) -> Sample {
    let outline = Outline::of(html.root_element());
    regions::sample(&outline, &records::find(&outline))
}

/// All that is in a part that the user chose is content.
pub(super) fn selected(wrapper: &Wrapper, parts: &[&Found], setting: &Setting) -> Result<Tree> {
    let chosen: Vec<ElementRef> = parts.iter().filter_map(|part| part.element()).collect();
    let page = chosen.first().into_iter().flat_map(|first| first.document().nodes());
    let styles = Styles::among(page.filter_map(|node| node.as_element()));
    let sale = |part: &Found| Sale::of(part.element()?, &chosen, &styles);
    let mut out = Builder::new(Kind::Prose);
    // It keeps its label, so that the sale is an update of the price.
    if let [only] = parts
        && let Some(sale) = sale(only).filter(|sale| price::is_price(&sale.former))
    {
        out.text("price", &sale.text());
        return Ok(out.finish());
    }
    let mut blocks = Vec::new();
    let shown = |part: &Found| match part {
        Found::Element(element) => shows_something(*element) && sale(part).is_none(),
        Found::Text(_) => false,
    };
    // Elements are read together, so that those that are alike are a list.
    for run in parts.chunk_by(|one, next| shown(one) && shown(next)) {
        if let Some(sale) = sale(run[0]) {
            blocks.extend(blocks::paragraph(sale.text()));
            continue;
        }
        match run[0] {
            Found::Text(text) => blocks.extend(blocks::paragraph(tidy(text))),
            Found::Element(element) if !shown(run[0]) => {
                let attribute = ["content", "src", "value"].iter().find_map(|name| element.attr(name));
                blocks.extend(attribute.map(tidy).and_then(blocks::paragraph));
            }
            Found::Element(_) => {
                let elements: Vec<ElementRef> = run.iter().filter_map(|part| part.element()).collect();
                let outline = Outline::of_several(&elements);
                blocks.extend(blocks::read(&outline, &Layout::all_content(&outline), setting).content);
                blocks.extend(disabled_buttons(&outline).filter_map(blocks::paragraph));
            }
        }
    }
    sections::add(&blocks, &mut out);
    if out.size() == 1 {
        wrapper.nothing(format!("`{}` has no text", wrapper.select.as_ref().map_or("", |select| &select.text)))?;
    }
    Ok(out.finish())
}

/// That a chosen button can be pressed again is what it was chosen for.
fn disabled_buttons(outline: &Outline) -> impl Iterator<Item = String> {
    let is_off = |index: &usize| {
        let part = &outline.parts[*index];
        part.length > 0 && product::stock::is_button(part) && product::stock::is_disabled(part)
    };
    (0..outline.parts.len()).filter(is_off).map(|button| format!("“{}” is disabled", outline.text(button)))
}

fn shows_something(element: ElementRef) -> bool {
    let is_link = |inner: ElementRef| inner.name() == "a" && inner.attr("href").is_some();
    element.text().any(|text| !text.trim().is_empty())
        || element.descendent_elements().any(|inner| is_link(inner) || outline::button_text(inner).is_some())
}

/// The fields of a record for which the wrapper names none: a row's cells, or a card's parts.
pub(super) fn add_fields(element: ElementRef, setting: &Setting, out: &mut Builder) {
    let thing = match table::row_fields(element, setting) {
        Some(fields) => Thing { fields, ..Thing::default() },
        None => {
            let outline = Outline::of(element);
            fields::read(&outline, &[outline.span(0)], setting).pop().unwrap_or_default()
        }
    };
    sections::add_fields(&thing, out);
}
