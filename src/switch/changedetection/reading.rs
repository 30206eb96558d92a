//! What a watch compares, and which changes it tells of.

use regex::Regex;
use serde_json::Value as Json;
use toml::Table;

use super::folder::Watch;
use crate::switch::Draft;
use crate::switch::draft::table;
use crate::switch::values::{is_set, text_of};

/// A rule about text: plain words in any case, or `/expression/flags`.
struct Rule {
    written: String,
    regex: Regex,
    is_plain: bool,
    spans_lines: bool,
}

impl Rule {
    fn parse(written: &str) -> Option<Rule> {
        let enclosed = written.strip_prefix('/').and_then(|rest| rest.rsplit_once('/'));
        let enclosed = enclosed.filter(|(_, flags)| flags.chars().all(|flag| flag.is_ascii_alphabetic()));
        let source = match enclosed {
            Some((expression, "")) => format!("(?i:{expression})"),
            Some((expression, flags)) => format!("(?{flags}:{expression})"),
            None => format!("(?i:{})", regex::escape(written.trim())),
        };
        Some(Rule {
            written: written.trim().to_owned(),
            regex: Regex::new(&source).ok()?,
            is_plain: enclosed.is_none(),
            spans_lines: enclosed.is_some_and(|(_, flags)| flags.contains(['s', 'm'])),
        })
    }
}

/// Those of `key` that qss can read, and whether that is all of them.
fn rules(draft: &mut Draft, watch: &Watch, key: &str) -> (Vec<Rule>, bool) {
    let texts = watch.texts(key);
    let mut rules = Vec::new();
    for text in &texts {
        match Rule::parse(text) {
            Some(rule) => rules.push(rule),
            None => draft.note(format!("the pattern {text} in `{key}`, which qss cannot read, so more changes alert")),
        }
    }
    let is_whole = rules.len() == texts.len();
    (rules, is_whole)
}

/// For rules of which any may let a change through: some without the others would be silent where all were not.
fn all_or_none(draft: &mut Draft, watch: &Watch, key: &str) -> Vec<Rule> {
    let (rules, is_whole) = rules(draft, watch, key);
    if is_whole { rules } else { Vec::new() }
}

pub(super) fn add(draft: &mut Draft, watch: &Watch) {
    add_selectors(draft, watch);
    for selector in watch.texts("subtractive_selectors") {
        draft.ignore(&selector.replace("xpath1:", "xpath:"));
    }
    if watch.application()["empty_pages_are_a_change"] == true {
        draft.set("allow_empty", true);
    }
    add_gate(draft, watch);
    add_line_rules(draft, watch);
    add_kinds_of_change(draft, watch.own);
}

fn add_selectors(draft: &mut Draft, watch: &Watch) {
    let mut filters = watch.texts("include_filters");
    if filters.is_empty() {
        filters = watch.texts("css_filter");
    }
    if watch.own["track_ldjson_price_data"] == "accepted" {
        filters.push("json:$..offers".to_owned());
    }
    let without = |prefixes: &[&str], filter: &str| {
        prefixes.iter().find_map(|prefix| filter.strip_prefix(prefix)).map(str::to_owned)
    };
    let as_xpath = |filter: &String| {
        if filter.starts_with('/') { Some(filter.clone()) } else { without(&["xpath:", "xpath1:"], filter) }
    };
    let as_jq = |filter: &String| without(&["jq:", "jqraw:"], filter);
    let is_css =
        |filter: &String| as_xpath(filter).is_none() && as_jq(filter).is_none() && !filter.starts_with("json:");
    let xpaths: Option<Vec<String>> = filters.iter().map(as_xpath).collect();
    let programs: Option<Vec<String>> = filters.iter().map(as_jq).collect();
    match (&filters[..], xpaths, programs.as_deref()) {
        ([], ..) => {}
        ([only], ..) if only.starts_with("json:$") => draft.set("select", &only["json:".len()..]),
        ([only], ..) if only.starts_with("json:") => draft.set("select", format!("$.{}", &only["json:".len()..])),
        (_, Some(paths), _) => draft.set("select", format!("xpath:{}", paths.join(" | "))),
        (_, _, Some([only])) => draft.set("select", format!("jq:{only}")),
        (_, _, Some(programs)) => draft.set("select", format!("jq:({})", programs.join("), ("))),
        _ if filters.iter().all(is_css) => draft.set("select", filters.join(", ")),
        _ => draft.note(format!("the filters {}, so the whole source is watched", filters.join(" and "))),
    }
}

fn add_gate(draft: &mut Draft, watch: &Watch) {
    let needed = all_or_none(draft, watch, "trigger_text");
    let (forbidden, _) = rules(draft, watch, "text_should_not_be_present");
    for (key, rules) in [("hold_until", needed), ("hold_while", forbidden)] {
        for rule in rules {
            let is_words = rule.is_plain && !rule.written.starts_with("pattern:");
            draft.push(key, if is_words { rule.written } else { format!("pattern:{}", rule.regex) });
        }
    }
    if has_gate(draft) {
        draft.note("its silence when a hold ends with the text just as it was before; qss alerts then too");
    }
}

fn has_gate(draft: &Draft) -> bool {
    draft.has("hold_until") || draft.has("hold_while")
}

/// Each match gives its groups, or else its whole text.
fn extraction(rules: &[Rule]) -> Table {
    let mut patterns = Vec::new();
    let mut groups = 0;
    for Rule { regex, .. } in rules {
        let own_groups = regex.captures_len() - 1;
        patterns.push(if own_groups == 0 { format!("({regex})") } else { regex.to_string() });
        groups += own_groups.max(1);
    }
    let template: Vec<String> = (1..=groups).map(|group| format!("${group}")).collect();
    table([("extract", patterns.join("|").into()), ("with", template.concat().into())])
}

/// Lines to ignore can be taken out of a page as qss reads it. Any other rule needs the lines that it was written for.
fn add_line_rules(draft: &mut Draft, watch: &Watch) {
    let (ignored, _) = rules(draft, watch, "ignore_text");
    let kept: Vec<String> = watch.texts("extract_lines_containing").iter().map(|text| regex::escape(text)).collect();
    let extracted = all_or_none(draft, watch, "extract_text");
    let is_source = watch.address().starts_with("source:");
    let is_plain_text = watch.is_data() && !ignored.is_empty();
    let has_cuts = !kept.is_empty() || !extracted.is_empty() || ignored.iter().any(|rule| rule.spans_lines);
    if !(is_source || is_plain_text || has_cuts || has_gate(draft)) {
        for rule in ignored {
            draft.ignore(&format!("line:{}", rule.regex));
        }
        return;
    }
    let lines = match watch.application()["render_anchor_tag_content"] {
        _ if is_source => "source",
        Json::Bool(true) => "markdown",
        _ => "text",
    };
    draft.set("lines", lines);
    let mut pipe = Vec::new();
    for rule in &ignored {
        if rule.spans_lines {
            pipe.push(table([("replace", format!(".*{}.*", rule.regex).into())]));
        } else {
            pipe.push(table([("drop", rule.regex.as_str().into())]));
        }
    }
    if !kept.is_empty() {
        pipe.push(table([("keep", format!("(?i){}", kept.join("|")).into())]));
    }
    if !extracted.is_empty() {
        pipe.push(extraction(&extracted));
    }
    if !pipe.is_empty() {
        draft.set("pipe", pipe);
    }
    let forbidden = watch.texts("text_should_not_be_present");
    if forbidden.iter().any(|text| ignored.iter().any(|rule| rule.regex.is_match(text))) {
        draft.note("a hold by text that is also ignored, which qss does not see");
    }
}

fn add_kinds_of_change(draft: &mut Draft, watch: &Json) {
    let kinds =
        [("filter_text_added", "added"), ("filter_text_removed", "removed"), ("filter_text_replaced", "updated")];
    let mut wanted: Vec<&str> = kinds.iter().filter(|(key, _)| watch[key] != false).map(|(_, kind)| *kind).collect();
    if (1..kinds.len()).contains(&wanted.len()) {
        draft.note("its idea of a replaced line: to qss, one that is wholly rewritten is removed and added");
    } else if watch["check_unique_lines"] == true {
        wanted = vec!["added", "updated"];
    } else {
        return;
    }
    if watch["check_unique_lines"] == true {
        draft.note("`check_unique_lines` in full: a line that comes back alerts again");
    }
    draft.set("when", wanted);
}

/// A watch on a product's price and stock, which heeds no rule about text.
pub(super) fn add_restock(draft: &mut Draft, watch: &Watch) {
    draft.set("wrapper", "product");
    let in_file = watch.folder.json(&format!("{}/restock_diff.json", watch.id));
    let overriding = watch.tags.iter().copied().find(|tag| tag["overrides_watch"] == true);
    let holder = overriding.unwrap_or(watch.own);
    let own_file = if overriding.is_none() { &in_file["restock_diff"] } else { &Json::Null };
    let places = [own_file, &holder["processor_config_restock_diff"], &holder["restock_settings"]];
    let settings = places.into_iter().find(|settings| is_set(settings)).unwrap_or(&Json::Null);
    let stock = settings["in_stock_processing"].as_str().unwrap_or("in_stock_only");
    let follows_price = settings.is_null() || settings["follow_price_changes"] == true;
    match (stock, follows_price) {
        ("in_stock_only", false) => draft.set("when", "back in stock"),
        ("in_stock_only", true) => draft.note("its silence when the product sells out; qss alerts then too"),
        ("off", true) => draft.set("when", table([("field", "price".into())])),
        ("all_changes", false) => draft.set("when", table([("field", "availability".into())])),
        _ => {}
    }
    let limits =
        [("price_change_min", "below"), ("price_change_max", "above"), ("price_change_threshold_percent", "moves_by")];
    for (key, trigger) in limits {
        if let Some(limit) = text_of(&settings[key]) {
            let way = format!("when = {{ field = \"price\", {trigger} = {limit} }}");
            draft.note(format!("`{key}`, so any change of price alerts; {way} narrows that"));
        }
    }
}
