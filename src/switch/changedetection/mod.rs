//! A changedetection.io data folder, or its backup as a zip file.

mod folder;
mod reading;
mod request;

use anyhow::{Result, ensure};
use serde_json::Value as Json;

use self::folder::{Folder, Watch};
use super::values::{is_set, members, number_of, other_keys, text_of, texts_of};
use super::{Draft, Files, Import};

/// Of a watch or a tag.
const CARRIED: &str = "url title page_title tags tag paused processor headers method body proxy time_between_check \
    time_between_check_use_default minutes_between_check ignore_status_codes fetch_backend browser_steps \
    webdriver_delay include_filters css_filter subtractive_selectors ignore_text extract_text trigger_text \
    extract_lines_containing text_should_not_be_present filter_text_ check_unique_lines track_ldjson_price_data \
    notification_urls notification_muted filter_failure_notification_send url_match_pattern overrides_watch \
    processor_config_restock_diff restock_settings";
/// Those that have a note of their own when they matter.
const EXPLAINED: &str = "conditions conditions_match_logic time_schedule_limit llm_";
/// The tool's own records and looks, settings that it no longer reads, and tidying that qss does by itself.
const IDLE: &str = "_ uuid date_created last_ check_count consecutive_filter_failures content-type content_type \
    fetch_time has_ldjson_price_data previous_md5 previous_md5_before_filters remote_server_reply restock viewed \
    notification_alert_count notification_format browser_steps_last_error_step history newest_history_key \
    use_page_title_in_list extract_title_as_title tag_colour follow_price_changes in_stock_only strip_ignored_lines \
    sort_text_alphabetically trim_text_whitespace remove_duplicate_lines";
/// Of `settings.application` and `settings.requests`: what is carried into each watch, or is about the tool itself.
const SETTINGS: &str = "all_paused all_muted empty_pages_are_a_change fetch_backend global_ notification_ tags proxy \
    filter_failure_notification_threshold_attempts render_anchor_tag_content webdriver_delay time_ minutes_between_check \
    timeout default_ua extra_ jitter_seconds workers api_ base_url active_base_url ignore_whitespace ignore_status_codes \
    ssim_threshold pager_size password rss_ schema_version scheduler_timezone_default timezone shared_diff_access ui \
    strip_ignored_lines extract_title_as_title llm llm_";
const REMARKS: [&str; 5] = [
    "Unless a watch selects a part, qss is silent about menus, footers, counters and time stamps; \
     `report_furniture` and `report_minor` bring them back. It is always silent about spacing and order.",
    "qss tells you when five polls in a row fail, for any cause.",
    "qss checks certificates, which `ca` adds to, and believes a server that says nothing has changed, for up to \
     12 hours unless `cache = false`.",
    "Messages have qss's own wording, and not the notification title, body and format.",
    "Old snapshots are not imported: the first poll is what later ones are compared with.",
];
const DEFAULT_FAILURES: f64 = 6.0;

pub(super) fn is_among(files: &Files) -> bool {
    let has_watches = |text: &str| text.trim_start().starts_with('{') && text.contains("\"watching\"");
    let is_its_name = |name: &str| folder::MAIN_FILES.contains(&name) || name == "watch.json";
    files.iter().any(|file| is_its_name(file.base_name()) || file.is_backup() || has_watches(&file.text()))
}

pub(super) fn read(files: &Files) -> Result<Import> {
    let folder = Folder::read(files)?;
    let drafts: Vec<Draft> = folder.watches().map(|watch| draft(&watch)).collect();
    ensure!(!drafts.is_empty(), "it has no watches; give the data folder, or a backup's zip file");
    let mut remarks = Vec::from(REMARKS.map(str::to_owned));
    if folder.text("headers.txt").is_none() && folder.text("proxies.json").is_none() {
        remarks
            .push("A backup lacks headers.txt and proxies.json; if you have them, import the data folder.".to_owned());
    }
    if folder.application()["rss_reader_mode"] == true {
        remarks.push("Selectors apply to a feed's own XML, and not to the page that reader mode made.".to_owned());
    }
    for settings in [folder.application(), folder.requests()] {
        remarks
            .extend(other_keys(settings, &[SETTINGS]).map(|key| format!("The setting `{key}` is not carried over.")));
    }
    Ok(Import { drafts, remarks })
}

fn draft(watch: &Watch) -> Draft {
    let mut draft = Draft { id: Some(format!("{} {}", watch.id, watch.address())), ..Draft::default() };
    draft.set_address(watch.address().trim_start_matches("source:"));
    add_title_and_tags(&mut draft, watch);
    if watch.own["paused"] == true || watch.application()["all_paused"] == true {
        draft.set("paused", true);
    }
    request::add(&mut draft, watch);
    match watch.own["processor"].as_str() {
        Some("restock_diff") => reading::add_restock(&mut draft, watch),
        None | Some("text_json_diff") => reading::add(&mut draft, watch),
        Some(other) => {
            draft.note(format!("the processor `{other}`; qss compares the text"));
            reading::add(&mut draft, watch);
        }
    }
    add_targets(&mut draft, watch);
    note_the_rest(&mut draft, watch);
    draft
}

fn add_title_and_tags(draft: &mut Draft, watch: &Watch) {
    if let Some(title) = text_of(&watch.own["title"]).or_else(|| text_of(&watch.own["page_title"])) {
        draft.set("title", title);
    }
    for tag in watch.tags.iter().filter_map(|tag| text_of(&tag["title"])) {
        draft.push("tags", tag);
    }
    if !is_set(&watch.own["tags"])
        && let Some(old_tags) = text_of(&watch.own["tag"])
    {
        draft.add_tags(&old_tags, &[',']);
    }
}

/// A muted tag does not mute its watches: they only pass over its targets.
fn add_targets(draft: &mut Draft, watch: &Watch) {
    let application = watch.application();
    if watch.own["notification_muted"] == true || application["all_muted"] == true {
        draft.set("notify", Vec::<String>::new());
    }
    let (muted, heard): (Vec<&Json>, Vec<&Json>) = watch.tags.iter().partition(|tag| tag["notification_muted"] == true);
    let mut lists = [watch.own].into_iter().chain(heard).chain([application]).map(|layer| &layer["notification_urls"]);
    match lists.find(|targets| is_set(targets)) {
        Some(targets) => {
            for target in texts_of(targets) {
                draft.add_apprise(&target);
            }
        }
        None if !muted.is_empty() => draft.set("notify", Vec::<String>::new()),
        None => {}
    }
    let failures = number_of(&application["filter_failure_notification_threshold_attempts"]);
    if watch.own["filter_failure_notification_send"] == false {
        draft.set("alert_after", 0);
    } else if let Some(failures) = failures.filter(|&failures| failures != DEFAULT_FAILURES) {
        draft.set("alert_after", failures as i64);
    }
}

fn note_the_rest(draft: &mut Draft, watch: &Watch) {
    for layer in watch.layers() {
        for key in other_keys(layer, &[CARRIED, EXPLAINED, IDLE]) {
            draft.note(format!("`{key}`"));
        }
        if is_set(&layer["llm_intent"]) {
            draft.note("`llm_intent`, so every change alerts");
        }
        if is_set(&layer["llm_change_summary"]) {
            draft.note("`llm_change_summary`");
        }
    }
    let is_whole = |condition: &Json| text_of(&condition["operator"]).is_some_and(|operator| operator != "None");
    if members(&watch.own["conditions"]).iter().any(is_whole) {
        draft.note(
            "`conditions`, so changes alert whether or not they are met; see `when`, `hold_until` and `hold_while`",
        );
    }
    let schedule = if watch.uses_default_schedule() { watch.folder.requests() } else { watch.own };
    if schedule["time_schedule_limit"]["enabled"] == true {
        draft.note("its hours of the week, so it is polled at all hours; `poll` can name days and hours");
    }
}
