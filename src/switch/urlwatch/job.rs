//! One job's own keys.

use serde_json::Value as Json;
use url::form_urlencoded;

use super::{chain, reporters};
use crate::switch::draft::table;
use crate::switch::values::{is_set, members, number_of, other_keys, pairs_of, text_of, texts_of};
use crate::switch::{Draft, Tool};

const CARRIED: &str = "name url navigate use_browser command stderr tags enabled method encoding headers cookies data \
    data_as_json params referer useragent http_credentials http_proxy https_proxy proxy timeout ignore_cached \
    no_conditional_request wait_for wait_for_selector wait_for_timeout max_tries suppress_errors treat_new_as_changed \
    ignore_http_error_codes ignore_connection_errors ignore_timeout_errors ignore_too_many_redirects additions_only \
    deletions_only filter filters";
/// Those that have a note of their own when they matter.
const EXPLAINED: &str = "diff_filter diff_filters differ compared_versions ssl_no_verify ignore_https_errors";
/// About the tool's own workings or the look of its reports, or what qss does anyway.
const IDLE: &str = "_ $schema kind index_number guid is_markdown monospace markdown_padded_tables contextlines tz \
    http_client wait_until suppress_repeated_errors same_site_delay";
/// What webchanges takes for trouble with the connection.
const TRANSIENT_STATUSES: [&str; 5] = ["429", "500", "502", "503", "504"];

pub(super) fn draft(job: &Json, config: &Json, tool: Tool) -> Draft {
    let mut draft = Draft::default();
    if let Some(name) = text_of(&job["name"]) {
        draft.set("title", name);
    }
    for tag in texts_of(&job["tags"]) {
        draft.push("tags", tag);
    }
    if job["enabled"] == false {
        draft.set("paused", true);
    }
    if job["treat_new_as_changed"] == true {
        draft.set("notify_initial", true);
    }
    if let Some(command) = text_of(&job["command"]) {
        add_command(&mut draft, &command, job);
    } else {
        add_request(&mut draft, job);
        add_browser(&mut draft, job);
        add_tolerance(&mut draft, job, tool);
    }
    chain::add(&mut draft, if is_set(&job["filters"]) { &job["filters"] } else { &job["filter"] }, tool);
    add_patience(&mut draft, job, config);
    add_kinds_of_change(&mut draft, job);
    reporters::add(&mut draft, &config["report"]);
    note_the_rest(&mut draft, job);
    draft
}

fn add_command(draft: &mut Draft, command: &str, job: &Json) {
    let start = if job["stderr"] == "stdout" { "exec 2>&1; " } else { "" };
    // The shell joins the lines again, and so reads `${NAME}` itself.
    draft.set("command", vec!["sh", "-c", &(start.to_owned() + &command.replace("${", "$\\\n{"))]);
    if job["stderr"] == "fail" {
        draft.note("`stderr: fail`; only the exit status fails a poll");
    }
}

/// A table as a form or query, or text as it is.
fn encoded(json: &Json) -> Option<String> {
    let Some(fields) = json.as_object() else { return text_of(json) };
    let mut form = form_urlencoded::Serializer::new(String::new());
    for (name, values) in fields {
        for value in members(values) {
            form.append_pair(name, &value.as_str().map_or_else(|| value.to_string(), str::to_owned));
        }
    }
    Some(form.finish())
}

fn add_request(draft: &mut Draft, job: &Json) {
    let mut address = text_of(&job["url"]).or_else(|| text_of(&job["navigate"])).unwrap_or_default();
    match encoded(&job["params"]) {
        Some(query) => address.extend([if address.contains('?') { "&" } else { "?" }, &query]),
        None if is_set(&job["params"]) => draft.note("`params`"),
        None => {}
    }
    draft.set_address(&address);
    for key in ["method", "encoding"] {
        if let Some(text) = text_of(&job[key]) {
            draft.set(key, text);
        }
    }
    let is_json = job["data_as_json"] == true && is_set(&job["data"]);
    match encoded(&job["data"]) {
        _ if is_json => draft.set("body", job["data"].to_string()),
        Some(body) => draft.set("body", body),
        None if is_set(&job["data"]) => draft.note("`data`"),
        None => {}
    }
    for (key, name) in [("useragent", "User-Agent"), ("referer", "Referer")] {
        if let Some(value) = text_of(&job[key]) {
            draft.set_header(name, &value);
        }
    }
    for (name, value) in pairs_of(&job["headers"]) {
        draft.set_header(name, &value);
    }
    for (name, value) in pairs_of(&job["cookies"]) {
        draft.set_in("cookies", name, value);
    }
    if let Some(login) = text_of(&job["http_credentials"]) {
        let (user, password) = login.split_once(':').unwrap_or((&login, ""));
        draft.set("auth", table([("user", user.into()), ("password", password.into())]));
    }
    let for_scheme = if address.starts_with("https") { "https_proxy" } else { "http_proxy" };
    if let Some(proxy) = text_of(&job["proxy"]).or_else(|| text_of(&job[for_scheme])) {
        draft.set("proxy", proxy);
    }
    if let Some(seconds) = number_of(&job["timeout"]) {
        draft.set("timeout", format!("{}s", seconds.ceil()));
    } else if job["timeout"] == 0 {
        draft.note("`timeout: 0`; a request has the usual time");
    }
    if job["ignore_cached"] == true || job["no_conditional_request"] == true {
        draft.set("cache", false);
    }
}

fn add_browser(draft: &mut Draft, job: &Json) {
    if job["use_browser"] != true && job.get("navigate").is_none() {
        return;
    }
    draft.set("browser", true);
    let mut steps = Vec::new();
    for key in ["wait_for", "wait_for_selector", "wait_for_timeout"] {
        for wait in members(&job[key]) {
            let selector = text_of(wait).or_else(|| text_of(&wait["selector"]));
            match (number_of(wait), selector.filter(|selector| scraper::Selector::parse(selector).is_ok())) {
                (Some(seconds), _) => steps.push(table([("wait", format!("{}s", seconds.ceil()).into())])),
                (None, Some(selector)) => steps.push(table([("wait", selector.into())])),
                (None, None) => draft.note(format!("`{key}`, which is neither CSS nor a time")),
            }
        }
    }
    if !steps.is_empty() {
        draft.set("steps", steps);
    }
}

fn add_tolerance(draft: &mut Draft, job: &Json, tool: Tool) {
    for codes in texts_of(&job["ignore_http_error_codes"]) {
        for code in codes.split(',') {
            draft.push("tolerate", code.trim().to_lowercase());
        }
    }
    let kinds: [(&str, &str, &[&str]); 3] = [
        ("ignore_connection_errors", "connection", &TRANSIENT_STATUSES),
        ("ignore_timeout_errors", "timeout", &["504"]),
        ("ignore_too_many_redirects", "redirects", &[]),
    ];
    for (_, trouble, statuses) in kinds.into_iter().filter(|(key, ..)| job[key] == true) {
        draft.push("tolerate", trouble);
        if tool == Tool::Webchanges {
            for &status in statuses {
                draft.push("tolerate", status);
            }
        }
    }
}

fn add_patience(draft: &mut Draft, job: &Json, config: &Json) {
    let is_silent = job["suppress_errors"] == true || config["display"]["error"] == false;
    let tries = if is_silent { 0 } else { number_of(&job["max_tries"]).map_or(1, |tries| tries as i64) };
    draft.set("alert_after", tries);
    // To these tools a part that goes is a change, which qss would tell only as a failure.
    if tries != 1 && draft.has("select") {
        draft.set("allow_empty", true);
    }
}

/// The sign of the lines that a `diff_filter` keeps, if it is the one that the manuals give for that.
fn kept_sign(diff_filter: &Json) -> Option<char> {
    let [only] = members(diff_filter) else { return None };
    let pattern = text_of(&only["grep"]).or_else(|| text_of(&only["grep"]["re"]))?;
    let signs = pattern.strip_prefix('^')?.replace(['[', ']', '@', '\\'], "");
    signs.parse().ok().filter(|sign| matches!(sign, '+' | '-'))
}

/// A line that is reworded is both added and removed in a diff.
fn add_kinds_of_change(draft: &mut Draft, job: &Json) {
    let diff_filter = if is_set(&job["diff_filters"]) { &job["diff_filters"] } else { &job["diff_filter"] };
    let sign = kept_sign(diff_filter);
    if sign.is_none() && is_set(diff_filter) {
        draft.note("`diff_filter`, so every change alerts");
    }
    let is_asked = |key: &str| is_set(&job[key]) || is_set(&job["differ"][key]);
    if is_asked("additions_only") || sign == Some('+') {
        draft.set("when", vec!["added", "updated"]);
    } else if is_asked("deletions_only") || sign == Some('-') {
        draft.set("when", vec!["removed", "updated"]);
    }
    if is_asked("additions_only") && job["additions_only"] != "disable_safeguard" {
        draft.note("the safeguard of `additions_only`: no removal alerts, even of most of the text");
    }
}

fn note_the_rest(draft: &mut Draft, job: &Json) {
    for key in other_keys(job, &[CARRIED, EXPLAINED, IDLE]) {
        draft.note(format!("`{key}`"));
    }
    let differ = text_of(&job["differ"]).or_else(|| text_of(&job["differ"]["name"]));
    if let Some(differ) = differ.filter(|differ| differ != "unified") {
        draft.note(format!("the differ `{differ}`; qss makes its own comparison"));
    }
    if number_of(&job["compared_versions"]).is_some_and(|versions| versions > 1.0) {
        draft.note("`compared_versions`, so a return to an earlier version may alert; `confirm` waits out a flicker");
    }
    if job["ssl_no_verify"] == true || job["ignore_https_errors"] == true {
        draft.note("its trust in any certificate; if polls fail, name the server's own with `ca`");
    }
}
