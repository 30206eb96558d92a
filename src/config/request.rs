//! The keys that say where a source is and how to ask it. A wrapper may give them, and a subscription override them.

use std::path::{Path, PathBuf};

use chrono_tz::Tz;
use reqwest::Method;

use super::table::{Key, Table};
use crate::oem::Time;
use crate::oem::time::parse_duration;
use crate::source::client::Route;
use crate::source::command::Program;
use crate::source::{Auth, BrowserStep, Login, Origin, Part, Request, Secret, Trouble, dates};

/// Keys that change how a source is asked, and not what is made of its answer.
pub(super) const ACCESS_KEYS: [&str; 12] = [
    "headers",
    "auth",
    "cookies",
    "login",
    "proxy",
    "ca",
    "timeout",
    "robots",
    "dates",
    "cache",
    "accept_status",
    "tolerate",
];
const METHODS: [(&str, &Method); 5] = [
    ("GET", &Method::GET),
    ("HEAD", &Method::HEAD),
    ("POST", &Method::POST),
    ("PUT", &Method::PUT),
    ("PATCH", &Method::PATCH),
];

#[derive(Clone, Default)]
pub(super) struct SourceKeys {
    /// A file, a command or a push; a URL is in `request`.
    pub other: Option<Origin>,
    pub request: Request,
    has_dates: bool,
}

pub(super) fn check_url(text: &str) -> Result<(), String> {
    // What holds a parameter or a variable is not whole until it is used.
    let is_open = text.contains('{') && (text.starts_with(['$', '{']) || text.starts_with("http"));
    if is_open {
        return Ok(());
    }
    match url::Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(()),
        Ok(url) if url.scheme() == "file" => {
            Err("a URL must start with http:// or https://; for a file, use the key `file`".to_owned())
        }
        Ok(_) | Err(url::ParseError::RelativeUrlWithoutBase) => {
            Err("this is not a web address; start it with https://".to_owned())
        }
        Err(error) => Err(format!("this is not a valid URL; {error}")),
    }
}

pub(super) fn url(table: &Table, key: Key) -> Option<Secret> {
    table.parsed(key, |text| {
        check_url(text.trim())?;
        Ok(table.secret_of(key.name, text.trim()))
    })
}

pub(super) fn program(table: &Table, key: Key, folder: &Path) -> Option<Program> {
    let words = table.each(key, |word| Ok(table.secret_of(key.name, word)))?;
    let is_shell_line = match &words[..] {
        [only] => only.written().contains(' ') && !folder.join(only.written()).exists(),
        _ => false,
    };
    if words.is_empty() || is_shell_line {
        table.fault(
            key.name,
            "a command is a list of words, and is not run by a shell",
            "write [\"program\", \"argument\"]",
        );
        return None;
    }
    Some(Program { words, folder: folder.to_owned() })
}

pub(super) fn headers(table: &Table) -> Vec<(String, Secret)> {
    table.map(Key::new("headers", "A table of further headers"), |headers, key| {
        let value = headers.secret(key)?;
        if reqwest::header::HeaderName::try_from(key.name).is_err() || value.written().contains(['\r', '\n']) {
            headers.fault(key.name, "this is not a valid header", "its name has no spaces, and its value is one line");
        }
        Some((key.name.to_owned(), value))
    })
}

pub(super) fn certificates(table: &Table, folder: &Path) -> Option<PathBuf> {
    table.text(Key::new("ca", "A PEM file of further certificates to trust")).map(|path| folder.join(path))
}

pub(super) fn route(table: &Table, folder: &Path) -> Route {
    let proxy = table.secret(Key::new("proxy", "An `http://`, `https://` or `socks5://` proxy"));
    Route { proxy, ca: certificates(table, folder), guard: None }
}

fn method(text: &str) -> Result<Method, String> {
    match METHODS.into_iter().find(|(name, _)| text.eq_ignore_ascii_case(name)) {
        Some((_, method)) => Ok(method.clone()),
        None => Err("this is not a method; write GET, HEAD, POST, PUT or PATCH".to_owned()),
    }
}

fn part(text: &str) -> Result<Part, String> {
    let choices = r#""status", "header:NAME", "redirect", "error_page" or "images""#;
    Part::parse(text).ok_or_else(|| format!("this cannot be included; write {choices}"))
}

fn login(table: &Table) -> Option<Login> {
    table.need("url", "\"https://example.org/login\"");
    table.need("fields", "{ user = \"me\", password = \"${PASSWORD}\" }");
    let fields = table.secrets(Key::new("fields", "What to fill in, by the names of the form's fields"));
    let url = url(table, Key::new("url", "The page with the form, or the address that it posts to"))?;
    Some(Login { fields, url })
}

fn auth(table: &Table) -> Option<Auth> {
    let bearer = table.secret(Key::new("bearer", "A bearer token"));
    let user = table.secret(Key::new("user", "The name, for basic authentication"));
    let password = table.secret(Key::new("password", "The password, for basic authentication"));
    match (bearer, user, password) {
        (Some(token), None, None) => Some(Auth::Bearer(token)),
        (None, Some(user), password) => Some(Auth::Basic(user, password.unwrap_or_default())),
        _ => {
            table.fault(
                "",
                "`auth` needs one kind of login",
                "write { user = \"…\", password = \"…\" } or { bearer = \"…\" }",
            );
            None
        }
    }
}

fn browser_step(table: &Table) -> Option<BrowserStep> {
    let css = |text: &str| {
        if text.trim().is_empty() { Err("this needs a CSS selector".to_owned()) } else { Ok(text.to_owned()) }
    };
    let wait = Key::new("wait", "A CSS selector to wait for, or a duration");
    let wait = table.parsed(wait, |text| match parse_duration(text) {
        Some(time) => Ok(BrowserStep::Pause(time)),
        None => css(text).map(BrowserStep::WaitFor),
    });
    let click = table.parsed(Key::new("click", "A CSS selector for what to click"), css);
    let fill = table.parsed(Key::new("fill", "A CSS selector for the input to fill in"), css);
    let value = table.secret(Key::new("value", "The text for `fill`"));
    match (wait, click, fill, value) {
        (Some(wait), None, None, None) => Some(wait),
        (None, Some(selector), None, None) => Some(BrowserStep::Click(selector)),
        (None, None, Some(selector), Some(value)) => Some(BrowserStep::Fill(selector, value)),
        _ => {
            table.fault(
                "",
                "a step does one thing",
                "write { wait = \"#id\" }, { click = \"#id\" } or { fill = \"#id\", value = \"text\" }",
            );
            None
        }
    }
}

impl SourceKeys {
    /// What `table` says, over what `self` does.
    pub fn ask(mut self, table: &Table, folder: &Path) -> SourceKeys {
        self.ask_origin(table, folder);
        self.ask_request(table, folder);
        self.ask_expectations(table);
        self.ask_dates(table);
        self.ask_browser(table);
        self.ask_included(table);
        self
    }

    fn ask_origin(&mut self, table: &Table, folder: &Path) {
        let url = url(table, Key::new("url", "An HTTP or HTTPS address"));
        let file = table.text(Key::new("file", "A local file"));
        let command = Key::new("command", "A program and its arguments, run with no shell; its output is the document");
        let program = program(table, command, folder);
        let push = table.flag(Key::new("push", "`true` if the source sends its snapshots to the API"));
        if let Some(second) = ["url", "file", "command", "push"].into_iter().filter(|key| table.has(key)).nth(1) {
            table.fault(second, "there is more than one source", "keep one of `url`, `file`, `command` and `push`");
        }
        if let Some(url) = url {
            self.request.url = url;
            self.other = None;
        }
        if let Some(path) = file {
            self.other = Some(Origin::File(folder.join(path)));
        } else if let Some(program) = program {
            self.other = Some(Origin::Command(program));
        } else if push == Some(true) {
            self.other = Some(Origin::Push);
        }
    }

    fn ask_request(&mut self, table: &Table, folder: &Path) {
        let request = &mut self.request;
        if let Some(body) = table.secret(Key::new("body", "The request's body")) {
            request.body = Some(body);
        }
        let key = Key::new("method", "`GET`, `HEAD`, `POST`, `PUT` or `PATCH`; with a body, `POST` is the default");
        if let Some(method) = table.parsed(key, method) {
            request.method = method;
        } else if table.has("body") {
            request.method = Method::POST;
        }
        request.headers.extend(headers(table));
        request.cookies.extend(table.secrets(Key::new("cookies", "A table of cookies")));
        if let Some(auth) = table.table(Key::new("auth", "`{ user, password }` or `{ bearer }`"), auth).flatten() {
            request.auth = Some(auth);
        }
        let key = Key::new("login", "A form to fill in before each poll, keeping its hidden fields and cookies");
        if let Some(login) = table.table(key, login).flatten() {
            request.login = Some(Box::new(login));
        }
        let given = route(table, folder);
        let earlier = std::mem::take(&mut request.route);
        request.route = Route { proxy: given.proxy.or(earlier.proxy), ca: given.ca.or(earlier.ca), guard: None };
        if let Some(timeout) = table.duration(Key::new("timeout", "How long a request may take")) {
            request.timeout = Some(timeout);
        }
        if let Some(obeys) = table.flag(Key::new("robots", "`false` follows links that robots.txt forbids")) {
            request.ignores_robots = !obeys;
        }
    }

    /// Dates are asked for, since an address may have had `{today}` in it as mere text.
    fn ask_dates(&mut self, table: &Table) {
        let key = Key::new("dates", "`true` makes `{today}` in `url` and `body` the date of the poll");
        self.has_dates = table.flag(key).unwrap_or(self.has_dates);
        if !self.has_dates {
            return;
        }
        for (key, text) in [("url", Some(&self.request.url)), ("body", self.request.body.as_ref())] {
            if let Some(Err(error)) = text.map(|text| dates::fill(text.written(), Time(0), Tz::UTC)) {
                let error = error.to_string();
                let (message, hint) = error.split_once("; ").unwrap_or((&error, ""));
                table.fault(key, message, hint);
            }
        }
    }

    pub fn take_dates_in(&mut self, zone: Tz) {
        self.request.dates = self.has_dates.then_some(zone);
    }

    fn ask_expectations(&mut self, table: &Table) {
        if let Some(caches) = table.flag(Key::new("cache", "`false` asks for the whole document at each poll")) {
            self.request.ignores_validators = !caches;
        }
        let key =
            Key::new("accept_status", "Error statuses, such as `404` or `5xx`, whose body is read as the content");
        let status =
            |text| Trouble::parse_status(text).ok_or(r#"this is no error status; write "404" or "5xx""#.into());
        if let Some(accepted) = table.each(key, status) {
            self.request.accepted = accepted;
        }
        let key = Key::new("tolerate", "Statuses, `timeout`, `connection` or `redirects`: such a poll is skipped");
        let choices = r#"this is no kind of trouble; write "404", "5xx", "timeout", "connection" or "redirects""#;
        if let Some(tolerated) = table.each(key, |text| Trouble::parse(text).ok_or(choices.into())) {
            self.request.tolerated = tolerated;
        }
    }

    fn ask_included(&mut self, table: &Table) {
        let key = Key::new(
            "include",
            "Also watch the `status`, a `header:NAME`, the `redirect`, the `error_page` or `images`",
        );
        if let Some(parts) = table.each(key, part) {
            self.request.include = parts;
        }
        let Request { include, method, browser, .. } = &self.request;
        if self.other.is_some() && table.has("include") {
            table.fault("include", "only a `url` has a response", "leave `include` out");
        }
        let needs_content = include.is_empty() || include.contains(&Part::Images) || browser.is_some();
        if *method == Method::HEAD && needs_content {
            let hint = r#"use it with no browser and no images, and with include = ["status"] or a header"#;
            table.fault("method", "a HEAD request brings no content", hint);
        }
    }

    fn ask_browser(&mut self, table: &Table) {
        let key = Key::new("steps", "What the browser does: a list of `{ wait }`, `{ click }` and `{ fill, value }`");
        let steps = table.tables(key, browser_step);
        if !steps.is_empty() {
            self.request.browser = Some(steps);
        }
        match table.flag(Key::new("browser", "`true` loads the page in headless Chromium")) {
            Some(false) => self.request.browser = None,
            Some(true) if self.request.browser.is_none() => self.request.browser = Some(Vec::new()),
            _ => {}
        }
    }

    /// Every text that may hold a parameter or a secret.
    pub fn texts(&mut self) -> impl Iterator<Item = &mut Secret> {
        let Request { url, headers, body, auth, cookies, login, route, browser, .. } = &mut self.request;
        let mut texts = vec![url];
        texts.extend(body);
        texts.extend(&mut route.proxy);
        texts.extend(headers.iter_mut().chain(cookies).map(|(_, value)| value));
        if let Some(Login { url, fields }) = login.as_deref_mut() {
            texts.push(url);
            texts.extend(fields.iter_mut().map(|(_, value)| value));
        }
        match auth {
            Some(Auth::Basic(user, password)) => texts.extend([user, password]),
            Some(Auth::Bearer(token)) => texts.push(token),
            None => {}
        }
        for step in browser.iter_mut().flatten() {
            if let BrowserStep::Fill(_, value) = step {
                texts.push(value);
            }
        }
        if let Some(Origin::Command(program)) = &mut self.other {
            texts.extend(&mut program.words);
        }
        texts.into_iter()
    }

    pub fn into_origin(self) -> Option<Origin> {
        if self.other.is_some() || self.request.url.written().is_empty() {
            return self.other;
        }
        Some(Origin::Http(Box::new(self.request)))
    }
}
