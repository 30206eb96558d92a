//! When and how a watch's source is asked.

use serde_json::Value as Json;

use super::folder::{Folder, Watch};
use crate::switch::Draft;
use crate::switch::draft::table;
use crate::switch::values::{is_set, members, number_of, pairs_of, text_of};

const PLAIN_BACKEND: &str = "html_requests";
const DEFAULT_AGENT: &str =
    "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/87.0.4280.66 Safari/537.36";
const DEFAULT_POLL: &str = "every 3 hours";
/// In seconds. A watch's delay comes on top of the usual one.
const USUAL_DELAY: f64 = 5.0;
const DEFAULT_TIMEOUT: f64 = 45.0;

pub(super) fn add(draft: &mut Draft, watch: &Watch) {
    let own = watch.own;
    let folder = watch.folder;
    let own_poll = if watch.uses_default_schedule() { None } else { interval(own, folder) };
    draft.set("poll", own_poll.or_else(|| interval(folder.requests(), folder)).unwrap_or(DEFAULT_POLL.to_owned()));
    let method = text_of(&own["method"]).unwrap_or("GET".to_owned());
    if method != "GET" || is_set(&own["body"]) {
        draft.set("method", method);
    }
    if let Some(body) = text_of(&own["body"]) {
        draft.set("body", body);
    }
    let chosen = text_of(&own["fetch_backend"]).filter(|backend| backend != "system");
    let backend =
        chosen.or_else(|| text_of(&folder.application()["fetch_backend"])).unwrap_or(PLAIN_BACKEND.to_owned());
    add_headers(draft, watch, &backend);
    let waits = if backend == PLAIN_BACKEND { 0.0 } else { add_browser(draft, watch) };
    let timeout = number_of(&folder.requests()["timeout"]).unwrap_or(DEFAULT_TIMEOUT);
    draft.set("timeout", format!("{}s", (timeout + waits).ceil()));
    if let Some(proxy) = proxy(watch) {
        draft.set("proxy", proxy);
    } else if text_of(&own["proxy"]).is_some_and(|name| name != "no-proxy") {
        draft.set("paused", true);
        draft.note("its `proxy`, whose address is not in these files, so it is paused");
    }
    if own["ignore_status_codes"] == true {
        draft.set("accept_status", vec!["4xx", "5xx"]);
        draft.set("trust_page", true);
    }
    for key in ["url", "body", "headers", "steps"] {
        let text = draft.keys.get(key).map(ToString::to_string).unwrap_or_default();
        if text.contains("{{") || text.contains("{%") {
            draft.set("paused", true);
            draft.note(format!("the template in its `{key}`, so it is paused"));
        }
    }
}

/// The oldest files count in minutes. Later ones still have that key, and no longer keep it up.
fn interval(settings: &Json, folder: &Folder) -> Option<String> {
    let is_oldest = !is_set(&folder.application()["schema_version"]);
    if is_oldest && let Some(minutes) = number_of(&settings["minutes_between_check"]) {
        return Some(format!("every {minutes} minutes"));
    }
    let span = |unit: &str| Some(format!("{} {unit}", number_of(&settings["time_between_check"][unit])?));
    let spans: Vec<String> = ["weeks", "days", "hours", "minutes", "seconds"].into_iter().filter_map(span).collect();
    if spans.is_empty() { None } else { Some(format!("every {}", spans.join(" "))) }
}

/// Each overrides those before it.
fn add_headers(draft: &mut Draft, watch: &Watch, backend: &str) {
    let folder = watch.folder;
    let agent = match &folder.requests()["default_ua"] {
        Json::Null if backend == PLAIN_BACKEND => Some(DEFAULT_AGENT.to_owned()),
        agents => text_of(&agents[backend]),
    };
    if let Some(agent) = agent {
        draft.set_header("User-Agent", &agent);
    }
    for (name, value) in pairs_of(&watch.own["headers"]).chain(pairs_of(folder.headers())) {
        draft.set_header(name, &value);
    }
    let mut files = vec!["headers.txt".to_owned(), format!("{}/headers.txt", watch.id)];
    for title in watch.tags.iter().filter_map(|tag| text_of(&tag["title"])) {
        let letters: String = title.chars().filter(|c| c.is_alphanumeric()).collect();
        files.push(format!("headers-{}.txt", letters.to_lowercase()));
    }
    for text in files.iter().filter_map(|name| folder.text(name)) {
        let lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        for (name, value) in lines.filter_map(|line| line.split_once(':')) {
            draft.set_header(name.trim(), value.trim());
        }
    }
    if watch.is_data() {
        draft.accept_anything();
    }
}

/// Its own, or else the chosen one, or else the first that there is.
fn proxy(watch: &Watch) -> Option<String> {
    let requests = watch.folder.requests();
    let in_file = watch.folder.json("proxies.json");
    let listed = in_file.as_object().into_iter().flatten();
    let mut proxies: Vec<(String, Option<String>)> =
        listed.map(|(name, proxy)| (name.clone(), text_of(&proxy["url"]))).collect();
    for extra in members(&requests["extra_proxies"]) {
        if let (Some(name), Some(url)) = (text_of(&extra["proxy_name"]), text_of(&extra["proxy_url"])) {
            proxies.push((format!("ui-0{name}"), Some(url)));
        }
    }
    proxies.push(("no-proxy".to_owned(), None));
    let named = |name: &Json| proxies.iter().find(|(own, _)| name == own);
    let (_, url) = named(&watch.own["proxy"]).or_else(|| named(&requests["proxy"])).or(proxies.first())?;
    url.clone()
}

/// Gives the seconds that its steps wait.
fn add_browser(draft: &mut Draft, watch: &Watch) -> f64 {
    draft.set("browser", true);
    let pause = |seconds: f64| table([("wait", format!("{}s", seconds.ceil()).into())]);
    let mut waits = 0.0;
    let mut steps = Vec::new();
    for step in members(&watch.own["browser_steps"]) {
        let selector = text_of(&step["selector"]).unwrap_or_default();
        let value = &step["optional_value"];
        let is_css = scraper::Selector::parse(&selector).is_ok();
        match step["operation"].as_str().unwrap_or_default() {
            "" | "Choose one" | "Goto site" | "Scroll down" => {}
            "Click element" if is_css => steps.push(table([("click", selector.into())])),
            "Enter text in field" if is_css => {
                steps.push(table([("fill", selector.into()), ("value", text_of(value).unwrap_or_default().into())]))
            }
            "Wait for seconds" => {
                let seconds = number_of(value).unwrap_or(1.0);
                waits += seconds;
                steps.push(pause(seconds));
            }
            other => draft.note(format!("the browser step \"{other}\" {selector}").trim_end()),
        }
    }
    let delay = number_of(&watch.own["webdriver_delay"]).or_else(|| number_of(&watch.application()["webdriver_delay"]));
    if let Some(seconds) = delay.map(|delay| delay + USUAL_DELAY) {
        // It is waited both before and after any steps.
        if !steps.is_empty() {
            steps.insert(0, pause(seconds));
            waits += seconds;
        }
        steps.push(pause(seconds));
        waits += seconds;
    }
    if !steps.is_empty() {
        draft.set("steps", steps);
    }
    waits
}
