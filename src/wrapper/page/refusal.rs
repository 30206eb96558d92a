//! Knows a bot challenge or a maintenance notice from the page that it stands in for.

use std::sync::LazyLock;

use anyhow::anyhow;
use regex::Regex;

use super::outline::text_of;
use crate::oem::text::shorten;
use crate::wrapper::support::html::{ElementRef, Html};

/// A page with more text than this is no mere notice, whatever it mentions.
pub(super) const NOTICE_LENGTH: usize = 900;
/// A page with less text than this says nothing beyond its heading.
const ONE_LINE: usize = 60;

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

/// Why this page is a stand-in for the real one, if it is: it or its main part is short, and says so at its top.
pub(in crate::wrapper) fn refusal(html: &Html) -> Option<anyhow::Error> {
    let main = || html.root_element().descendent_elements().find(|element| element.name() == "main");
    refusal_in(html.root_element(), super::title(html)).or_else(|| refusal_in(main()?, None))
}

fn refusal_in(root: ElementRef, title: Option<String>) -> Option<anyhow::Error> {
    let text = text_of(root);
    if text.len() > NOTICE_LENGTH {
        return None;
    }
    let heading = root.descendent_elements().find(|element| matches!(element.name(), "h1" | "h2")).map(text_of);
    let is_list = root.descendent_elements().filter(|element| matches!(element.name(), "li" | "tr")).count() >= 3;
    // Under a heading of its own, a page may tell of maintenance without being down.
    let says_all = heading.is_none() || text.len() < ONE_LINE;
    let mut openings: Vec<String> = title.into_iter().chain(heading).collect();
    if says_all && !is_list {
        openings.push(text);
    }
    openings.iter().find_map(|opening| refusal_by(&opening.replace('’', "'")))
}

fn refusal_by(opening: &str) -> Option<anyhow::Error> {
    let what = if CHALLENGE.is_match(opening) {
        "a bot challenge"
    } else if OUTAGE.is_match(opening) {
        "a maintenance or error page"
    } else {
        return None;
    };
    let opening = shorten(opening, 80);
    let advice = "try `browser = true`, or `trust_page = true` if that is the page to watch";
    Some(anyhow!("the site sent {what} (\"{opening}\"); {advice}"))
}
