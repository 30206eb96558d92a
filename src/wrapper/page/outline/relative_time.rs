//! Takes out "3 minutes ago", which changes while nothing does.

use std::borrow::Cow;
use std::sync::LazyLock;

use aho_corasick::{AhoCorasick, Match, MatchKind};
use regex::{Captures, Regex};

static RELATIVE_TIME: LazyLock<Regex> = LazyLock::new(|| {
    let phrases = [
        r"\b(about |over |almost |less than )?([0-9]+ ?|an? |one |a few |few )(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|wks?|weeks?|mos?|months?|y|yrs?|years?)\.?(,? (and )?[0-9]+ ?[a-z]+)? ago\b",
        r"\b(just now|moments ago)\b",
        r"\b(?<verb>(posted|updated|published|added|listed|edited):? )(today|yesterday|last (week|month|year))\b",
        r"\bvor ([0-9]+|einer|einem) (sek|min|std|stunde|tag|woche|monat|jahr)[a-z]*",
        r"\bil y a ([0-9]+|une?) (sec|min|heure|jour|semaine|mois|an)[a-z]*",
        r"\bhace ([0-9]+|una?) (seg|min|hora|d(?u:í)a|semana|mes|a(?u:ñ)o)[a-z]*",
        r"[0-9]+ ?(?u:秒|分钟|分|時間|小时|日|天)(?u:前)",
    ];
    Regex::new(&format!("(?i-u){}", phrases.join("|"))).expect("a fixed pattern")
});
/// Much quicker to look for than the phrases themselves: rare runs of four bytes, each with what must come before it.
const CUES: [(&str, &str); 13] = [
    ("", " ago"),
    ("", " Ago"),
    ("", " AGO"),
    ("t", " now"),
    ("T", " NOW"),
    ("", "oday"),
    ("", "rday"),
    ("d ", "last "),
    ("", "Vor "),
    ("", "vor "),
    ("l", " y a "),
    ("", "Hace "),
    ("", "hace "),
];
static CUE_SEARCH: LazyLock<AhoCorasick> = LazyLock::new(|| {
    AhoCorasick::builder().match_kind(MatchKind::LeftmostFirst).build(CUES.map(|(_, cue)| cue)).expect("a fixed list")
});
/// Words that may follow a time stamp; any other makes the phrase part of a sentence.
const AFTER_A_STAMP: [&str; 9] = ["by", "in", "from", "via", "on", "at", "von", "par", "por"];
/// Words that say that an age is that of the page, or of a post on it.
static STAMP_VERB: LazyLock<Regex> = LazyLock::new(|| {
    let verbs = "posted|updated|published|added|listed|edited|modified|submitted|asked|answered|reviewed|checked\
        |aktualisiert|ffentlicht|jour|publi|actualizado";
    Regex::new(&format!("(?i-u){verbs}")).expect("a fixed pattern")
});
/// Ages that are out of date within the day, which no author would write.
static FLEETING: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new("(?i-u)sec|se[kg]|min|hour|hr|std|stunde|heure|hora|[0-9] ?[smh] |now|moments|(?u:秒|分|時間|小时)")
        .expect("a fixed pattern")
});
const SENTENCE_ENDS: [char; 4] = ['.', '!', '?', '。'];

/// Whether an age between these texts is an author's words, and not a stamp that a program renews.
fn is_authored(before: &str, phrase: &str, after: &str) -> bool {
    if before.ends_with("than ") || before.ends_with("least ") {
        return true;
    }
    let next = after.strip_prefix(' ').and_then(|rest| rest.split(' ').next()).unwrap_or_default();
    let is_sentence = after.contains(SENTENCE_ENDS);
    if is_sentence && next.starts_with(char::is_lowercase) && !AFTER_A_STAMP.contains(&next) {
        return true;
    }
    let clause = before.rsplit(['.', '!', '?', '。', '·', '|', '•']).next().unwrap_or_default();
    let follows_words = clause.trim_end().ends_with(|c: char| c.is_alphabetic() || c == ',');
    let is_clause = follows_words && clause.split_whitespace().count() >= if is_sentence { 2 } else { 5 };
    let opens_sentence = clause.trim().is_empty() && is_sentence && after.starts_with(',');
    (is_clause || opens_sentence) && !STAMP_VERB.is_match(clause) && !FLEETING.is_match(phrase)
}

fn has_cue(text: &str) -> bool {
    let is_cue = |found: Match| text[..found.start()].ends_with(CUES[found.pattern()].0);
    // The three bytes of the Chinese cue are too few for the search by four.
    let mut chinese = memchr::memchr_iter("前".as_bytes()[0], text.as_bytes());
    (text.bytes().any(|byte| byte == b' ') && CUE_SEARCH.find_iter(text).any(is_cue))
        || chinese.any(|at| text[at..].starts_with('前'))
}

pub(in crate::wrapper) fn steady(text: String) -> String {
    steadied(text.into()).into_owned()
}

pub(in crate::wrapper) fn steadied(text: Cow<str>) -> Cow<str> {
    if !has_cue(&text) {
        return text;
    }
    let replace = |found: &Captures| {
        let phrase = found.get_match();
        let verb = found.name("verb").map_or("", |verb| verb.as_str());
        let before = &text[..phrase.start() + verb.len()];
        if is_authored(before, phrase.as_str(), &text[phrase.end()..]) {
            return phrase.as_str().to_owned();
        }
        format!("{verb}(some time ago)")
    };
    RELATIVE_TIME.replace_all(&text, replace).into_owned().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_is_steadied_and_a_sentence_is_kept() {
        for stamp in
            ["3 days ago", "Ida · 2 years ago", "This page was last updated 2 days ago.", "by Ida Marsh 4 hours ago."]
        {
            assert!(steady(stamp.to_owned()).contains("(some time ago)"), "{stamp}");
        }
        for sentence in [
            "The pier was last rebuilt 75 years ago.",
            "Two decades on, sales are up from a year ago, she says.",
            "10 years ago, nobody had heard of it.",
            "Die Mole wurde vor 75 Jahren gebaut.",
        ] {
            assert_eq!(steady(sentence.to_owned()), sentence);
        }
    }
}
