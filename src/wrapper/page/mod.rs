//! A page as what it shows: sections, paragraphs, lists, tables, items and links, with its furniture set apart.

mod blocks;
pub(super) mod cards;
pub(super) mod furniture;
pub(super) mod inert;
pub(super) mod outline;
mod relative_time;
mod sections;
mod structured;
pub(super) mod table;

use std::sync::LazyLock;

use anyhow::{Result, anyhow};
use regex::Regex;
use scraper::{ElementRef, Html};

use self::blocks::Flow;
use self::outline::Outline;
pub(super) use self::outline::text_of;
pub(super) use self::sections::Sections;
use crate::oem::text::{shorten, tidy};
use crate::oem::{Builder, Flags, Kind, Tree, Value};
use crate::wrapper::Wrapper;
use crate::wrapper::select::dom::Found;
use crate::wrapper::select::fields::Setting;

/// A page with more text than this is no mere notice, whatever it mentions.
const NOTICE_LENGTH: usize = 900;
/// A page with less text than this is probably drawn by scripts, from data that it carries.
const SHELL_LENGTH: usize = 120;

static CHALLENGE: LazyLock<Regex> = LazyLock::new(|| {
    let phrases = [
        "just a moment",
        "checking (if the site connection|your browser)",
        "verif(y|ying) (that )?you('re| are) (a )?(human|not a (ro)?bot)",
        "are you a (ro)?bot",
        "not a robot",
        "attention required",
        "access (is )?denied",
        "access to this page has been denied",
        "unusual traffic",
        "(complete|solve) the (security check|captcha)",
        "pardon our interruption",
        "enable (javascript|js)",
        "too many requests",
        "request (was )?(blocked|rejected|unsuccessful)",
    ];
    Regex::new(&format!("(?i-u){}", phrases.join("|"))).expect("a fixed pattern")
});
static OUTAGE: LazyLock<Regex> = LazyLock::new(|| {
    let phrases = [
        "(down|offline|closed|unavailable) for (scheduled |routine |planned )?maintenance",
        "(under|undergoing|performing) (some |scheduled |routine |planned )*maintenance",
        "maintenance (mode|in progress)",
        "^(site |scheduled )?maintenance$",
        "we('ll| will) be (right back|back (soon|shortly))",
        "(service|site|website|server) (is )?(temporarily |currently )?unavailable",
        "bad gateway|gateway time-?out|internal server error",
        "error establishing a database connection",
        "wartungs(arbeiten|modus)|(site )?en (maintenance|mantenimiento)",
    ];
    Regex::new(&format!("(?i-u){}", phrases.join("|"))).expect("a fixed pattern")
});

fn title(html: &Html) -> Option<String> {
    let head = html.root_element().child_elements().next()?;
    let title = head.child_elements().find(|element| element.value().name() == "title")?;
    Some(tidy(&title.text().collect::<String>())).filter(|title| !title.is_empty())
}

/// Why this page is a stand-in for the real one, if it is: it or its main part is short, and says so at its top.
pub(super) fn refusal(html: &Html) -> Option<anyhow::Error> {
    let main = || html.root_element().descendent_elements().find(|element| element.value().name() == "main");
    refusal_in(html.root_element(), title(html)).or_else(|| refusal_in(main()?, None))
}

fn refusal_in(root: ElementRef, title: Option<String>) -> Option<anyhow::Error> {
    let text = text_of(root).replace('’', "'");
    let is_list =
        || root.descendent_elements().filter(|element| matches!(element.value().name(), "li" | "tr")).count() >= 3;
    if text.len() > NOTICE_LENGTH {
        return None;
    }
    let heading = root.descendent_elements().find(|element| matches!(element.value().name(), "h1" | "h2")).map(text_of);
    // Under a heading of its own, a page may tell of maintenance without being down.
    let says_all = heading.is_none() || text.len() < SHELL_LENGTH / 2;
    let openings = [
        title,
        heading.map(|heading| heading.replace('’', "'")),
        Some(text.clone()).filter(|_| says_all && !is_list()),
    ];
    openings.into_iter().flatten().find_map(|opening| {
        let what = if CHALLENGE.is_match(&opening) { "a bot challenge" } else { OUTAGE.is_match(&opening).then_some("a maintenance or error page")? };
        let opening = shorten(&opening, 80);
        Some(anyhow!("the site sent {what} (\"{opening}\"); try `browser = true`, or `trust_page = true` if that is the page to watch"))
    })
}

pub(super) fn whole(wrapper: &Wrapper, html: &Html, setting: &Setting) -> Result<Tree> {
    let outline = Outline::of(html.root_element());
    let main = outline.parts.iter().find(|part| part.role == outline::Role::Block && part.tag() == "main");
    if main.unwrap_or(&outline.parts[0]).length <= NOTICE_LENGTH
        && !wrapper.trust_page
        && let Some(refusal) = refusal(html)
    {
        return Err(refusal);
    }
    let mut flow = Flow::new(&outline, setting);
    let marks = furniture::find(&outline);
    flow.read(0, &marks);
    let mut out = Builder::new(Kind::Prose);
    structured::add(&outline, setting, outline.parts[0].length < SHELL_LENGTH, &mut out);
    let texts = outline
        .parts
        .iter()
        .zip(marks)
        .filter(|(part, is_furniture)| part.role == outline::Role::Text && !is_furniture);
    if main.is_some_and(|main| main.length == 0) && texts.map(|(part, _)| part.length).sum::<usize>() < SHELL_LENGTH {
        flow.furniture.append(&mut flow.content);
    } else if flow.content.is_empty() {
        flow.content = std::mem::take(&mut flow.furniture);
    }
    sections::add(&flow.content, &mut out);
    if out.size() == 1 {
        wrapper.nothing("the page shows no text; if scripts draw it, set `browser = true`")?;
    }
    out.open("furniture", &Value::Object, Flags::QUIET);
    title(html).into_iter().for_each(|title| _ = out.text("title", &title));
    sections::add(&flow.furniture, &mut out);
    out.close_unless_empty();
    Ok(out.finish())
}

/// All that is in a part that the user chose is content.
pub(super) fn selected<'a, 'b: 'a>(
    wrapper: &Wrapper,
    parts: impl Iterator<Item = &'a Found<'b>>,
    setting: &Setting,
) -> Result<Tree> {
    let mut blocks = Vec::new();
    for part in parts {
        match part {
            Found::Text(text) => blocks.extend(blocks::paragraph(tidy(text))),
            Found::Element(element) => {
                let outline = Outline::of(*element);
                let mut flow = Flow::new(&outline, setting);
                flow.read(0, &vec![false; outline.parts.len()]);
                let attribute = || ["content", "src", "value"].iter().find_map(|name| element.attr(name)).map(tidy);
                blocks.extend(if flow.content.is_empty() {
                    attribute().and_then(blocks::paragraph).into_iter().collect()
                } else {
                    flow.content
                });
            }
        }
    }
    if blocks.is_empty() {
        wrapper.nothing(format!("`{}` has no text", wrapper.select.as_ref().map_or("", |select| &select.text)))?;
    }
    let mut out = Builder::new(Kind::Prose);
    sections::add(&blocks, &mut out);
    Ok(out.finish())
}

/// The fields of a record for which the wrapper names none: a row's cells, or a card's parts.
pub(super) fn add_fields(element: ElementRef, setting: &Setting, out: &mut Builder) {
    let fields =
        table::row_fields(element, setting).unwrap_or_else(|| cards::fields(&Outline::of(element), 0, setting));
    fields.iter().for_each(|(label, value)| _ = out.leaf(label, value, Flags::NONE));
}
