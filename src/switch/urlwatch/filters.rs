//! A job's chain of filters, as a selector and rules about lines.

use regex::Regex;
use serde_json::Value as Json;
use toml::Table;

use crate::switch::draft::table;
use crate::switch::values::{is_set, members, number_of, text_of};
use crate::switch::{Draft, Tool};

/// qss does their work by itself, and the lines that they give are like its own.
const TIDYING: &str = "strip striplines sort reverse remove_repeated remove-duplicate-lines absolute_links";
const TEXT_OF_DATA: &str = "format-json pdf2text pypdf";
/// qss needs none of these either, but a rule that follows one was written for lines that qss does not have.
const RESHAPING: &str =
    "beautify format-xml pretty-xml csv2text ical2text jsontoyaml sha1sum sha256sum hexdump base64 ascii85";

struct Filter {
    name: String,
    options: Json,
}

impl Filter {
    /// An option, of which the first may be given as the filter's only value.
    fn main_option(&self, keys: &[&str]) -> Option<String> {
        let plain = self.options.as_str().map(str::to_owned).or_else(|| text_of(&self.options));
        plain.or_else(|| keys.iter().find_map(|key| text_of(&self.options[key])))
    }

    fn value(&self) -> String {
        let keys = ["selector", "path", "id", "class", "tag", "style", "re", "pattern", "query", "text"];
        self.main_option(&keys).unwrap_or_default()
    }

    fn is_among(&self, names: &str) -> bool {
        names.split(' ').any(|name| name == self.name)
    }

    fn describe(&self) -> String {
        match self.value() {
            value if value.is_empty() => format!("the filter `{}`", self.name),
            value => format!("the filter `{}` ({value})", self.name),
        }
    }
}

/// The oldest form is one line: `element-by-id:main,html2text`.
fn filters_of(json: &Json) -> Vec<Filter> {
    let in_line = |one: &str| match one.split_once(':') {
        Some((name, value)) => Filter { name: name.to_owned(), options: value.into() },
        None => Filter { name: one.to_owned(), options: Json::Null },
    };
    let in_list = |one: &Json| match one.as_object().and_then(|fields| fields.iter().next()) {
        Some((name, options)) => Filter { name: name.clone(), options: options.clone() },
        None => Filter { name: text_of(one).unwrap_or_default(), options: Json::Null },
    };
    match json.as_str() {
        Some(line) => line.split(',').filter(|one| !one.is_empty()).map(in_line).collect(),
        None => members(json).iter().map(in_list).collect(),
    }
}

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

/// Python's `\1`, `\g<name>` and escapes, as a template of the regex crate.
fn template(python: &str) -> String {
    let mut out = String::new();
    let mut rest = python;
    while let Some((before, after)) = rest.split_once('\\') {
        out.push_str(&before.replace('$', "$$"));
        let digits = after.find(|c: char| !c.is_ascii_digit()).unwrap_or(after.len());
        let named = after.strip_prefix("g<").and_then(|inside| inside.split_once('>'));
        if let Some((group, later)) = named.or((digits > 0).then(|| after.split_at(digits))) {
            out.push_str(&format!("${{{group}}}"));
            rest = later;
        } else {
            let escapes = [('n', '\n'), ('t', '\t'), ('\\', '\\')];
            let escape = escapes.into_iter().find(|(letter, _)| after.starts_with(*letter));
            out.push(escape.map_or('\\', |(_, meant)| meant));
            rest = if escape.is_some() { &after[1..] } else { after };
        }
    }
    out + &rest.replace('$', "$$")
}

/// `None` if the filter is no rule about lines.
fn stages(filter: &Filter) -> Option<Vec<Table>> {
    let value = filter.value();
    let stage = |key: &str, pattern: String| table([(key, pattern.into())]);
    let by_text_or_pattern = || if is_set(&filter.options["re"]) { value.clone() } else { regex::escape(&value) };
    let rewriting = |key: &str| {
        let mut stage = stage(key, value.clone());
        let replacement = filter.options["repl"].as_str().filter(|text| !text.is_empty());
        stage.extend(replacement.map(|text| ("with".to_owned(), template(text).into())));
        stage
    };
    Some(match filter.name.as_str() {
        "grep" => vec![stage("keep", value)],
        "grepi" => vec![stage("drop", value)],
        "keep_lines_containing" => vec![stage("keep", by_text_or_pattern())],
        "delete_lines_containing" => vec![stage("drop", by_text_or_pattern())],
        "re.sub" => vec![rewriting("replace")],
        "re.findall" => vec![rewriting("extract")],
        "between" => {
            let ends = [("start", "after"), ("end", "before")].into_iter();
            ends.filter_map(|(option, key)| Some(stage(key, text_of(&filter.options[option])?))).collect()
        }
        _ => return None,
    })
}

fn patterns(stage: &Table) -> impl Iterator<Item = &str> {
    stage.iter().filter(|(key, _)| *key != "with").filter_map(|(_, pattern)| pattern.as_str())
}

fn markup_selector(filter: &Filter) -> Option<String> {
    let value = filter.value();
    let by_attribute = |name: &str| format!("[{name}={}]", Json::from(value.as_str()));
    Some(match filter.name.as_str() {
        "css" | "element-by-tag" => value,
        "xpath" => format!("xpath:{value}"),
        "element-by-id" => by_attribute("id"),
        "element-by-class" => by_attribute("class"),
        "element-by-style" => by_attribute("style"),
        _ => return None,
    })
}

/// A plain path is JSONPath, which names what it finds.
fn json_selector(program: &str) -> String {
    let is_path = program.starts_with('.') && program.chars().all(|c| c.is_ascii_alphanumeric() || "._[]".contains(c));
    if is_path && !program.contains("..") {
        format!("${}", program.trim_end_matches('.').replace("[]", "[*]").replace(".[", "["))
    } else {
        format!("jq:{program}")
    }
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
        if let Some(exclude) = text_of(&filter.options["exclude"]) {
            let prefix = if is_xpath(&selector) { "xpath:" } else { "" };
            self.draft.ignore(&format!("{prefix}{exclude}"));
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
