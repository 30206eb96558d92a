//! A changedetection.io data folder, or its backup as a zip file.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value as Json;

use super::{Draft, is_set, members, pairs_of, text_of, texts_of};

const SETTINGS_FILES: [&str; 2] = ["changedetection.json", "url-watches.json"];
const MAX_FILE: u64 = 256 << 20;
/// Settings that have no counterpart, when they are set.
const LOST: [&str; 12] = [
    "extract_text",
    "extract_lines_containing",
    "conditions",
    "webdriver_js_execute_code",
    "proxy",
    "notification_title",
    "notification_body",
    "check_unique_lines",
    "ignore_status_codes",
    "llm_intent",
    "price_change_threshold_percent",
    "processor_config_restock_diff",
];

/// The settings, and each watch's and tag's file, by their last two path parts.
fn files(path: &Path) -> Result<BTreeMap<String, Json>> {
    let is_wanted = |name: &str| {
        SETTINGS_FILES.iter().chain(&["watch.json", "tag.json"]).any(|wanted| name.rsplit('/').next() == Some(wanted))
    };
    let mut files = BTreeMap::new();
    let mut add = |name: String, input: &mut dyn Read| {
        let json = serde_json::from_reader(std::io::BufReader::new(input.take(MAX_FILE)))
            .with_context(|| format!("{name} is not valid JSON"))?;
        files.insert(name, json);
        anyhow::Ok(())
    };
    if path.is_dir() {
        for entry in std::fs::read_dir(path)?.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            for name in [format!("{name}/watch.json"), format!("{name}/tag.json"), name] {
                let file = path.join(&name);
                if is_wanted(&name) && file.is_file() {
                    add(name, &mut std::fs::File::open(file)?)?;
                }
            }
        }
    } else if let Ok(mut archive) = zip::ZipArchive::new(std::fs::File::open(path)?) {
        for index in 0..archive.len() {
            let mut file = archive.by_index(index)?;
            let name = file.enclosed_name().unwrap_or_default().to_string_lossy().into_owned();
            if is_wanted(&name) {
                add(name, &mut file)?;
            }
        }
    } else {
        add(SETTINGS_FILES[1].to_owned(), &mut std::fs::File::open(path)?)?;
    }
    Ok(files)
}

pub(crate) fn read(path: &Path) -> Result<Vec<Draft>> {
    let files = files(path)?;
    let main = SETTINGS_FILES
        .iter()
        .find_map(|wanted| files.iter().find(|(name, _)| name.ends_with(wanted)))
        .map_or(&Json::Null, |(_, json)| json);
    let gather = |file: &str, inline: &Json| -> BTreeMap<String, Json> {
        let own = files
            .iter()
            .filter_map(|(name, json)| Some((name.strip_suffix(file)?.rsplit('/').next()?.to_owned(), json.clone())));
        inline.as_object().cloned().into_iter().flatten().chain(own).collect()
    };
    let watches = gather("/watch.json", &main["watching"]);
    let tags = gather("/tag.json", &main["settings"]["application"]["tags"]);
    ensure!(!watches.is_empty(), "it has no watches; give the data folder, or a backup's zip file");
    let mut watches: Vec<&Json> = watches.values().collect();
    watches.sort_by_key(|watch| watch["date_created"].as_i64());
    let draft_of = |watch: &Json| {
        let own_tags: Vec<&Json> = texts_of(&watch["tags"]).filter_map(|id| tags.get(&id)).collect();
        draft(watch, &own_tags, &main["settings"])
    };
    Ok(watches.into_iter().map(draft_of).collect())
}

fn interval(parts: &Json) -> Option<String> {
    let span = |unit: &str| {
        let count = text_of(&parts[unit]).filter(|count| count != "0")?;
        Some(format!("{count} {unit}"))
    };
    let spans: Vec<String> = ["weeks", "days", "hours", "minutes", "seconds"].into_iter().filter_map(span).collect();
    if spans.is_empty() { None } else { Some(format!("every {}", spans.join(" "))) }
}

/// Plain text matches in any case; `/text/flags` is a regular expression.
fn pattern(text: &str) -> String {
    if let Some(rest) = text.strip_prefix('/')
        && let Some((expression, flags)) = rest.rsplit_once('/')
        && flags.chars().all(|flag| "imsx".contains(flag))
    {
        let flags = if flags.is_empty() { "i" } else { flags };
        return format!("(?{flags}){expression}");
    }
    format!("(?i){}", regex::escape(text.trim()))
}

/// A watch, with the settings that it inherits.
struct Watch<'a> {
    own: &'a Json,
    tags: &'a [&'a Json],
    application: &'a Json,
}

impl Watch<'_> {
    /// The watch and then its tags.
    fn layers(&self) -> impl Iterator<Item = &Json> {
        [self.own].into_iter().chain(self.tags.iter().copied())
    }

    fn texts(&self, key: &'static str) -> impl Iterator<Item = String> {
        self.layers().flat_map(move |layer| texts_of(&layer[key]))
    }
}

fn draft(own: &Json, tags: &[&Json], settings: &Json) -> Draft {
    let watch = Watch { own, tags, application: &settings["application"] };
    let mut draft = Draft::default();
    let address = text_of(&own["url"]).unwrap_or_default();
    draft.set_address(address.trim_start_matches("source:"));
    if address.starts_with("source:") {
        draft.set("format", "text");
    }
    let has_template = address.contains("{{") || address.contains("{%");
    if has_template {
        draft.note("the template in its address, so it is paused");
    }
    add_title_and_tags(&mut draft, &watch);
    if has_template || own["paused"] == true || watch.application["all_paused"] == true {
        draft.set("paused", true);
    }
    add_request(&mut draft, own, settings);
    add_selectors(&mut draft, watch.texts("include_filters").chain(watch.texts("css_filter")).collect());
    add_ignored(&mut draft, &watch);
    add_triggers(&mut draft, &watch);
    match own["processor"].as_str() {
        Some("restock_diff") => draft.set("wrapper", "product"),
        None | Some("text_json_diff") => {}
        Some(other) => draft.note(format!("the processor `{other}`")),
    }
    add_browser(&mut draft, own, watch.application);
    add_targets(&mut draft, &watch);
    for key in LOST {
        if is_set(&own[key]) {
            draft.note(format!("`{key}`"));
        }
    }
    if own["time_schedule_limit"]["enabled"] == true {
        draft.note("its hours of the week; `poll` can take cron");
    }
    draft
}

fn add_title_and_tags(draft: &mut Draft, watch: &Watch) {
    if let Some(title) = text_of(&watch.own["title"]).or_else(|| text_of(&watch.own["page_title"])) {
        draft.set("title", title);
    }
    for tag in watch.tags.iter().filter_map(|tag| text_of(&tag["title"])) {
        draft.push("tags", tag);
    }
    if watch.tags.is_empty()
        && let Some(old_tags) = text_of(&watch.own["tag"])
    {
        draft.add_tags(&old_tags, &[',']);
    }
}

fn add_request(draft: &mut Draft, watch: &Json, settings: &Json) {
    let uses_default = watch["time_between_check_use_default"] == true;
    let own_interval = if uses_default { None } else { interval(&watch["time_between_check"]) };
    if let Some(poll) = own_interval.or_else(|| interval(&settings["requests"]["time_between_check"])) {
        draft.set("poll", poll);
    }
    for (name, value) in pairs_of(&settings["headers"]).chain(pairs_of(&watch["headers"])) {
        draft.set_in("headers", name, value);
    }
    if let Some(method) = text_of(&watch["method"]).filter(|method| method != "GET") {
        draft.set("method", method);
        if let Some(body) = text_of(&watch["body"]) {
            draft.set("body", body);
        }
    }
}

fn add_ignored(draft: &mut Draft, watch: &Watch) {
    let global_selectors = texts_of(&watch.application["global_subtractive_selectors"]);
    for selector in watch.texts("subtractive_selectors").chain(global_selectors) {
        draft.ignore_selector(&selector.replace("xpath1:", "xpath:"));
    }
    for text in watch.texts("ignore_text").chain(texts_of(&watch.application["global_ignore_text"])) {
        draft.ignore_lines(&pattern(&text));
    }
}

fn add_triggers(draft: &mut Draft, watch: &Watch) {
    for (key, trigger) in [("trigger_text", "appears"), ("text_should_not_be_present", "disappears")] {
        let (patterns, plain): (Vec<String>, Vec<String>) = watch.texts(key).partition(|text| text.starts_with('/'));
        for pattern in patterns {
            draft.note(format!("the pattern {pattern} in `{key}`"));
        }
        if !plain.is_empty() {
            draft.set_in("when", trigger, plain);
        }
    }
    let changes =
        [("filter_text_added", "added"), ("filter_text_removed", "removed"), ("filter_text_replaced", "updated")];
    let wanted: Vec<&str> =
        changes.iter().filter(|(key, _)| watch.own[key] != false).map(|(_, change)| *change).collect();
    let wants_only_some = (1..changes.len()).contains(&wanted.len());
    if wants_only_some && !draft.keys.contains_key("when") {
        draft.set("when", wanted);
    }
}

fn add_targets(draft: &mut Draft, watch: &Watch) {
    if watch.own["notification_muted"] == true || watch.application["all_muted"] == true {
        draft.set("notify", Vec::<String>::new());
    }
    let mut lists = watch.layers().chain([watch.application]).map(|layer| &layer["notification_urls"]);
    if let Some(targets) = lists.find(|targets| is_set(targets)) {
        for target in texts_of(targets) {
            draft.add_apprise(&target);
        }
    }
}

fn add_selectors(draft: &mut Draft, filters: Vec<String>) {
    let as_xpath = |filter: &String| {
        if filter.starts_with('/') {
            return Some(filter.clone());
        }
        ["xpath:", "xpath1:"].iter().find_map(|prefix| filter.strip_prefix(prefix)).map(str::to_owned)
    };
    let is_css = |filter: &String| {
        as_xpath(filter).is_none() && !["json:", "jq:", "jqraw:"].iter().any(|prefix| filter.starts_with(prefix))
    };
    match (&filters[..], filters.iter().map(as_xpath).collect::<Option<Vec<_>>>()) {
        ([], _) => {}
        ([only], _) if only.starts_with("json:$") => draft.set("select", &only["json:".len()..]),
        ([only], _) if only.starts_with("json:") => draft.set("select", format!("$.{}", &only["json:".len()..])),
        (_, Some(paths)) => draft.set("select", format!("xpath:{}", paths.join(" | "))),
        _ if filters.iter().all(is_css) => draft.set("select", filters.join(", ")),
        _ => draft.note(format!("the filters {}, so the whole source is watched", filters.join(" and "))),
    }
}

fn add_browser(draft: &mut Draft, watch: &Json, application: &Json) {
    let backend = text_of(&watch["fetch_backend"])
        .filter(|backend| backend != "system")
        .or_else(|| text_of(&application["fetch_backend"]));
    if backend.is_none_or(|backend| backend == "html_requests") {
        return;
    }
    draft.set("browser", true);
    for step in members(&watch["browser_steps"]) {
        let selector = text_of(&step["selector"]).unwrap_or_default();
        let value = text_of(&step["optional_value"]).unwrap_or_default();
        let keys = match step["operation"].as_str().unwrap_or_default() {
            "" | "Choose one" | "Goto site" => continue,
            "Click element" => vec![("click", selector)],
            "Enter text in field" => vec![("fill", selector), ("value", value)],
            "Wait for seconds" => vec![("wait", format!("{value}s"))],
            other => {
                draft.note(format!("the browser step \"{other}\""));
                continue;
            }
        };
        draft.push(
            "steps",
            keys.into_iter().map(|(key, value)| (key.to_owned(), value.into())).collect::<toml::Table>(),
        );
    }
}
