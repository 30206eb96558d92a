//! A job's chain of filters, as a selector and rules about lines.

use regex::Regex;
use serde_json::Value as Json;
use toml::Table;

use super::filter::{
    Filter, css_without_namespaces, filters_of, json_selector, markup_selector, stages, xpath_without_namespaces,
};
use crate::switch::draft::table;
use crate::switch::values::{number_of, text_of};
use crate::switch::{Draft, Tool};

/// qss does their work by itself, and the lines that they give are like its own.
const TIDYING: &str = "strip striplines sort reverse remove_repeated remove-duplicate-lines absolute_links";
const TEXT_OF_DATA: &str = "format-json pdf2text pypdf";
/// qss needs none of these either, but a rule that follows one was written for lines that qss does not have.
const RESHAPING: &str =
    "beautify format-xml pretty-xml csv2text ical2text jsontoyaml sha1sum sha256sum hexdump base64 ascii85";

/// What the first rule about lines was given.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    Source,
    /// The source with its tags taken out, and its own line breaks.
    Stripped,
    Markdown,
    Page,
    Data,
}

struct Chain<'a> {
    draft: &'a mut Draft,
    tool: Tool,
    select: Option<String>,
    input: Input,
    pipe: Vec<Table>,
    /// The filter after which qss no longer has the text that the tool had.
    broken_by: Option<String>,
}

pub(super) fn add(draft: &mut Draft, filters: &Json, tool: Tool) {
    let mut chain = Chain { draft, tool, select: None, input: Input::Source, pipe: Vec::new(), broken_by: None };
    for filter in filters_of(filters) {
        chain.add(&filter);
    }
    chain.finish();
}

fn patterns(stage: &Table) -> impl Iterator<Item = &str> {
    stage.iter().filter(|(key, _)| *key != "with").filter_map(|(_, pattern)| pattern.as_str())
}

impl Chain<'_> {
    fn add(&mut self, filter: &Filter) {
        if filter.is_among(TIDYING) {
            return;
        }
        if let Some(selector) = markup_selector(filter) {
            self.add_selector(filter, selector);
        } else if let Some(stages) = stages(filter) {
            self.add_stages(filter, stages);
        } else if filter.name == "html2text" {
            self.add_text_of_page(filter);
        } else if filter.name == "jq" {
            self.add_jq(filter);
        } else if filter.is_among(TEXT_OF_DATA) && self.pipe.is_empty() {
            self.input = Input::Data;
        } else if filter.is_among(RESHAPING) || filter.is_among(TEXT_OF_DATA) {
            self.broken_by.get_or_insert(filter.name.clone());
        } else {
            self.lose(filter, "");
        }
    }

    /// Leaving a filter out lets more changes through, as long as no rule follows that counts on it.
    fn lose(&mut self, filter: &Filter, why: &str) {
        self.draft.note(format!("{}{why}, so more changes may alert", filter.describe()));
        self.broken_by.get_or_insert(filter.name.clone());
    }

    fn add_selector(&mut self, filter: &Filter, mut selector: String) {
        let is_xpath = |selector: &str| selector.starts_with("xpath:");
        if let Some(outer) = &self.select {
            let is_simple_css = |text: &str| !is_xpath(text) && !text.contains(',') && !text.starts_with(['$', ':']);
            if !is_simple_css(outer) || !is_simple_css(&selector) || self.input != Input::Source {
                return self.lose(filter, ", which follows another selector");
            }
            // The second also sees what the first has found.
            selector = format!("{outer} {selector}, {outer}:is({selector})");
        }
        if !std::mem::take(&mut self.pipe).is_empty() {
            self.draft.note(format!("the rules about lines that come before `{}`", filter.name));
        }
        self.broken_by = None;
        let skip = number_of(&filter.options["skip"]);
        let most = number_of(&filter.options["maxitems"]);
        if skip.is_some() || most.is_some() {
            let first = skip.unwrap_or(0.0);
            let limit = most.map(|most| format!(" and position() <= {}", first + most)).unwrap_or_default();
            match selector.strip_prefix("xpath:") {
                Some(path) => selector = format!("xpath:({path})[position() > {first}{limit}]"),
                None => self.draft.note("`skip` and `maxitems` of the filter `css`, so every match is watched"),
            }
        }
        match text_of(&filter.options["exclude"]) {
            Some(path) if is_xpath(&selector) => {
                self.draft.ignore(&format!("xpath:{}", xpath_without_namespaces(filter, &path)))
            }
            Some(css) => self.draft.ignore(&css_without_namespaces(filter, &css)),
            None => {}
        }
        self.select = Some(selector);
    }

    fn add_jq(&mut self, filter: &Filter) {
        if !self.pipe.is_empty() {
            return self.lose(filter, ", which follows a rule about lines");
        }
        let program = filter.value();
        let earlier = self.select.take();
        let earlier_program = earlier.as_deref().and_then(|earlier| match earlier.strip_prefix('$') {
            Some(path) => Some(format!(".{}", path.trim_start_matches('.').replace("[*]", "[]"))),
            None => earlier.strip_prefix("jq:").map(str::to_owned),
        });
        if let Some(first) = earlier_program {
            self.select = Some(format!("jq:({first}) | ({program})"));
        } else {
            match earlier {
                Some(script) => self.draft.set("embedded", script),
                None => self.draft.accept_anything(),
            }
            self.select = Some(json_selector(program.trim()));
        }
        self.input = Input::Data;
    }

    fn add_text_of_page(&mut self, filter: &Filter) {
        if !self.pipe.is_empty() {
            self.pipe.push(table([("strip_tags", true.into())]));
            return;
        }
        let default = if self.tool == Tool::Webchanges { "html2text" } else { "re" };
        self.input = match filter.main_option(&["method"]).as_deref().unwrap_or(default) {
            _ if self.input == Input::Data => Input::Data,
            "html2text" | "pyhtml2text" => Input::Markdown,
            // The tools lay a selected part out anew, with a line for each block.
            "re" | "strip_tags" | "bs4" if self.select.is_none() => Input::Stripped,
            _ => Input::Page,
        };
        // What was only laid out for this filter has the same text.
        self.broken_by.take_if(|name| name == "beautify");
    }

    fn add_stages(&mut self, filter: &Filter, stages: Vec<Table>) {
        if let Some(name) = &self.broken_by {
            return self.lose(filter, &format!(", which follows `{name}`"));
        }
        if stages.iter().flat_map(patterns).any(|pattern| Regex::new(pattern).is_err()) {
            return self.lose(filter, ", whose pattern qss cannot read");
        }
        self.pipe.extend(stages);
    }

    fn finish(self) {
        let Chain { draft, select, input, mut pipe, .. } = self;
        let has_selector = select.is_some();
        if let Some(select) = select {
            draft.set("select", select);
        }
        let only_leaves_out = |stage: &Table| stage.len() == 1 && stage.contains_key("drop");
        let is_page = matches!(input, Input::Page | Input::Markdown);
        if pipe.is_empty() || (is_page && pipe.iter().all(only_leaves_out)) {
            // So the page keeps its records and sections.
            for pattern in pipe.iter().flat_map(patterns) {
                draft.ignore(&format!("line:{pattern}"));
            }
            return;
        }
        let lines = match input {
            Input::Source | Input::Stripped => "source",
            Input::Markdown => "markdown",
            Input::Page | Input::Data => "text",
        };
        if input == Input::Stripped {
            pipe.insert(0, table([("strip_tags", true.into())]));
        }
        let has_the_same_lines = lines == "source" && !has_selector;
        if !has_the_same_lines {
            draft.note("the exact places where lines break; preview it, to see that its rules keep what you want");
        }
        draft.set("lines", lines);
        draft.set("pipe", pipe);
    }
}
