//! What an element says of itself: its tag, role, class and id, and the words that it opens with.

use std::sync::LazyLock;

use regex::RegexSet;

use crate::oem::text::tidy;
use crate::wrapper::page::outline::{Outline, Piece, Role, name_words};

/// A cue is looked for only in text that is no longer than this.
const CUE_TEXT: usize = 90;
/// Beyond these, the words of a label are about its subject.
const MOST_WORDS: usize = 4;

/// The sorts of name, which the weights give as `sort:name`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sort {
    Tag,
    Role,
    Word,
    Property,
    /// The first line of an element that has more.
    Opens,
    /// A line itself.
    Says,
    /// Something that is so of the element.
    Is,
}

impl Sort {
    pub fn prefix(self) -> &'static str {
        match self {
            Sort::Tag => "tag",
            Sort::Role => "role",
            Sort::Word => "word",
            Sort::Property => "property",
            Sort::Opens => "opens",
            Sort::Says => "says",
            Sort::Is => "is",
        }
    }
}

/// Phrases that sites use alike, by what they announce.
const CUES: [(&str, &str); 13] = [
    (
        "related",
        "^(related|similar|recommended|popular|trending|see also|you (may|might) (also )?|more (from|like|stories|articles|posts|in )|read (next|more|also)|also read|most (read|popular|viewed)|keep reading|further reading|customers also|recently viewed|mehr zum thema|lesen sie auch|das k..nnte (sie|dich)|..hnliche|weitere (artikel|beitr)|meistgelesen|(a|..) lire aussi|sur le m..me|te puede interesar|art..culos relacionados|leggi anche|lees ook)",
    ),
    (
        "contents",
        "^(on this page|table of contents|contents$|in this (article|guide)|jump to|inhaltsverzeichnis|sommaire|skip to|zum inhalt|back to top|menu$)",
    ),
    (
        "reply",
        "^(leave a (reply|comment)|(post|add|write) (a )?(comment|review)|[0-9]* ?(comments?|responses?|kommentare?)$|reply$|schreibe einen kommentar|kommentar (schreiben|verfassen)|laisser un commentaire|deja un comentario|your email address will not)",
    ),
    (
        "share",
        "^(share|tweet|follow us|teilen|folgen sie|partager|compartir|facebook$|twitter$|linkedin$|pinterest$|instagram$|print$|copy link)",
    ),
    (
        "subscribe",
        "newsletter|^subscribe|^sign up|^never miss|^stay (up to date|informed|in the)|^join (our|[0-9])|your inbox|abonnieren|abonnez|suscr..b",
    ),
    ("account", "^(log ?in|sign ?in|register$|my account|create (an )?account|forgot|anmelden|connexion|iniciar sesi)"),
    (
        "copyright",
        "(?u:©)|^copyright|rights reserved|rechte vorbehalten|droits r..serv|^(privacy( policy)?|terms( of (use|service)| (&|and) conditions)?|impressum|datenschutz|imprint)$",
    ),
    (
        "consent",
        "(we|this (web)?site) uses? cookies|^accept( all| cookies)?$|^(reject|allow) all|cookie (settings|preferences)|verwende[nt] cookies|akzeptieren$|^got it",
    ),
    (
        "byline",
        "^(by|written by|posted (by|in|on)|author|about the author|tags?:?|tagged|filed under|categor(y|ies)|schlagw)( |:|$)",
    ),
    ("latest", "^((recent|latest) (posts|articles|comments|stories)|neueste beitr)"),
    ("tally", "[0-9]k? (views|likes|shares|followers|aufrufe|vues|min(ute)?s? read)"),
    (
        "invitation",
        "^(contact us|get (started|in touch|a (free )?(quote|demo))|(book|request|schedule) a|learn more|ready to|start (your )?free|try .* free|advertisement|sponsored|anzeige|was this .* helpful)",
    ),
    (
        "stock",
        "sold out|(in|of) stock|available|add to (cart|basket|bag)|pre-?order|waitlist|ausverkauft|auf lager|warenkorb|au panier|agotado|esaurito",
    ),
];

/// What `..` stands for in a cue. All of Unicode's letters would make the automaton several times as large.
const LETTER: &str = "(?:[a-z]|(?u-i:[\u{c0}-\u{ff}]))";

static CUE_PATTERNS: LazyLock<RegexSet> = LazyLock::new(|| {
    let spelled_out = |pattern: &str| format!("(?i-u){}", pattern.replace("..", LETTER).replace(".*", "[a-z ]*"));
    RegexSet::new(CUES.iter().map(|(_, pattern)| spelled_out(pattern))).expect("fixed patterns")
});

/// The cue, if any, in each piece.
pub(super) fn cues(outline: &Outline) -> Vec<Option<&'static str>> {
    let mut room = String::new();
    let mut cue = |piece: &Piece| {
        if piece.length > CUE_TEXT {
            return None;
        }
        let text = outline.written(&piece.parts, &mut room).trim();
        if !CUE_PATTERNS.is_match(text) {
            return None;
        }
        CUE_PATTERNS.matches(text).iter().next().map(|found| CUES[found].0)
    };
    outline.pieces.iter().map(&mut cue).collect()
}

/// The words of a class that are about the element. `has-sidebar` is about its neighbours, `md:hidden` about a screen.
pub(super) fn class_words(class: &str) -> impl Iterator<Item = &str> {
    let is_own = |name: &&str| {
        let is_topic = ["tag-", "category-"].iter().any(|start| name.starts_with(start));
        !name.contains([':', '[']) && !is_topic && !["has-", "with-", "no-"].iter().any(|start| name.starts_with(start))
    };
    class.split_ascii_whitespace().filter(is_own).flat_map(name_words).filter(|word| word.len() > 1)
}

/// Gives `note` each name of an element but for the words of its class.
pub(super) fn of_element(outline: &Outline, index: usize, cues: &[Option<&str>], mut note: impl FnMut(Sort, &str)) {
    let part = &outline.parts[index];
    let Some(element) = part.element else { return };
    // An element that is there only to lay things out says nothing.
    if !matches!(part.tag(), "div" | "span" | "html" | "body") {
        note(Sort::Tag, part.tag());
    }
    let pieces = outline.piece_range(&outline.span(index));
    let first = outline.pieces[pieces.clone()].first();
    for (name, value) in element.attributes() {
        match &*name.local {
            "role" => note(Sort::Role, value),
            "itemprop" | "rel" => note(Sort::Property, value),
            // Where a build tool has scrambled the classes, these still say what an element is.
            "data-testid" | "data-test" | "data-component" | "aria-label" if part.breaks_line => {
                for word in class_words(value).take(MOST_WORDS) {
                    note(Sort::Word, word);
                }
            }
            "aria-hidden" if value == "true" => note(Sort::Is, "unspoken"),
            "id" if !first.is_some_and(|first| is_anchor(outline, value, first)) => {
                for word in class_words(value) {
                    note(Sort::Word, word);
                }
            }
            _ => {}
        }
    }
    if part.is_hidden {
        note(Sort::Is, if part.length < 150 { "hidden" } else { "folded" });
    }
    if part.tag().bytes().any(|byte| byte == b'-') {
        for word in name_words(part.tag()) {
            note(Sort::Word, word);
        }
    }
    let place = part.href.and_then(|href| Some(&href[memchr::memchr(b'#', href.as_bytes())? + 1..]));
    if place.is_some_and(|place| place.starts_with(char::is_alphanumeric))
        && first.is_some_and(|first| first.heading.is_none())
    {
        note(Sort::Is, "jump");
    }
    let is_choice = matches!(part.tag(), "a" | "button" | "label") && pieces.len() == 1;
    if is_choice && first.is_some_and(|first| first.has_date && is_time_of_day(&outline.text_in(&first.parts))) {
        note(Sort::Is, "slot");
    }
    if part.target().is_some_and(crate::wrapper::support::links::is_file) {
        note(Sort::Is, "attachment");
    }
    let is_outermost = outline.parts[part.parent].length > part.length;
    if let Some(cue) = cues.get(pieces.start).copied().flatten().filter(|_| is_outermost && pieces.len() > 1) {
        let parent_starts_before = outline.piece_range(&outline.span(part.parent)).start < pieces.start;
        if parent_starts_before && part.role != Role::Link {
            note(Sort::Opens, cue);
        }
    }
}

fn is_time_of_day(text: &str) -> bool {
    text.as_bytes().windows(3).any(|around| matches!(around, [b'0'..=b'9', b':', b'0'..=b'9']))
}

/// Whether an id was made from the heading that the element starts with, and so is about its subject.
fn is_anchor(outline: &Outline, id: &str, first: &Piece) -> bool {
    if first.heading.is_none() {
        return false;
    }
    let mut heading = tidy(outline.written(&first.parts, &mut String::new()));
    heading.make_ascii_lowercase();
    // The words mostly come in the heading's own order.
    let mut in_order = name_words(&heading);
    name_words(id).all(|word| {
        in_order.next().is_some_and(|next| next.eq_ignore_ascii_case(word))
            || heading.contains(&word.to_ascii_lowercase())
    })
}
