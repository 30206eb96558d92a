//! Jobs of other tools over pages that change, and the polls at which each must alert.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::*;

pub const POLLS: usize = 5;

pub struct Case {
    name: &'static str,
    /// In the tool's own words, without its name and address.
    pub job: Json,
    versions: [Reply; POLLS],
    /// For each poll: `!` if both alert, `.` if neither, `p` if only the peer, and `q` if only qss.
    alerts: &'static str,
    /// What the import must say, if the two differ.
    said: &'static str,
    /// Without these headers the server refuses.
    headers: &'static [(&'static str, &'static str)],
}

pub fn case(name: &'static str, job: Json, versions: [Reply; POLLS], alerts: &'static str) -> Case {
    Case { name, job, versions, alerts, said: "", headers: &[] }
}

pub fn html(body: &str) -> Reply {
    Reply::ok(format!("<html>\n<body>\n{body}\n</body>\n</html>")).with("content-type", "text/html; charset=utf-8")
}

/// A page with a paragraph for each part of `texts` between bars.
pub fn page(texts: &str) -> Reply {
    let paragraphs: String = texts.split('|').map(|text| format!("<p>{text}</p>\n")).collect();
    html(&format!("<main>\n{paragraphs}</main>"))
}

pub fn data(json: Json) -> Reply {
    Reply::ok(json.to_string()).with("content-type", "application/json")
}

pub fn with_status(status: u16, reply: Reply) -> Reply {
    let Reply::Whole(_, headers, body) = reply else { unreachable!() };
    Reply::Whole(status, headers, body)
}

/// Alerts at the second and fourth poll.
pub fn changing() -> [Reply; POLLS] {
    ["Tea", "Rum", "Rum", "Gin", "Gin"].map(page)
}

impl Case {
    pub fn because(self, said: &'static str) -> Case {
        Case { said, ..self }
    }

    pub fn needing(self, headers: &'static [(&'static str, &'static str)]) -> Case {
        Case { headers, ..self }
    }

    /// Its title, which no other title contains.
    pub fn mark(&self) -> String {
        format!("case-{}-end", self.name)
    }
}

/// The cases' pages on one server, and who has alerted so far.
pub struct Stage {
    pub cases: Vec<Case>,
    site: Site,
    poll: Arc<AtomicUsize>,
    /// Takes the place of the world outside.
    proxy: Site,
    seen: Vec<String>,
}

impl Stage {
    pub fn new(cases: Vec<Case>) -> Stage {
        let site = Site::new();
        let poll = Arc::new(AtomicUsize::new(0));
        for case in &cases {
            let versions = case.versions.clone();
            let headers = case.headers;
            let poll = poll.clone();
            site.on(&format!("/{}", case.mark()), move |request| {
                if !headers.iter().all(|(name, value)| request.header(name).contains(value)) {
                    return Reply::status(403);
                }
                if request.header("if-none-match").is_empty() {
                    versions[poll.load(Ordering::SeqCst)].clone()
                } else {
                    Reply::status(304)
                }
            });
        }
        Stage { seen: vec![String::new(); cases.len()], cases, site, poll, proxy: Site::new() }
    }

    pub fn url(&self, case: &Case) -> String {
        format!("{}/{}", self.site.url, case.mark())
    }

    /// A Python program of the peers that can reach nothing but loopback.
    pub fn peer(&self, home: &Home, program: &str) -> std::process::Command {
        let path = std::path::PathBuf::from(python().get_program()).with_file_name(program);
        let mut command = home.program(path.to_str().unwrap());
        command.envs([("https_proxy", &*self.proxy.url), ("http_proxy", &self.proxy.url), ("no_proxy", "127.0.0.1")]);
        command.envs([("DISABLE_VERSION_CHECK", "yes"), ("LITELLM_LOCAL_MODEL_COST_MAP", "True")]);
        command.env("ALLOW_IANA_RESTRICTED_ADDRESSES", "true");
        command
    }

    pub fn turn_to(&self, poll: usize) {
        self.poll.store(poll, Ordering::SeqCst);
    }

    /// Polls are minutes apart, so that what a server said of its cache still counts.
    pub fn poll_qss(&self, home: &Home) -> String {
        let now = format!("2026-03-01T12:0{}:00Z", self.poll.load(Ordering::SeqCst));
        String::from_utf8(home.run(&["poll", "--now", &now]).stdout).unwrap()
    }

    /// Notes which cases are named in what each has sent at this poll.
    pub fn record(&mut self, by_peer: &str, by_qss: &str) {
        for (case, seen) in self.cases.iter().zip(&mut self.seen) {
            seen.push(match (by_peer.contains(&case.mark()), by_qss.contains(&case.mark())) {
                (true, true) => '!',
                (true, false) => 'p',
                (false, true) => 'q',
                (false, false) => '.',
            });
        }
    }

    /// `import` is what the import printed.
    pub fn judge(&self, import: &str) {
        let mut faults = Vec::new();
        let (by_watch, remarks) = import.split_once("For all of them").unwrap();
        for (case, seen) in self.cases.iter().zip(&self.seen) {
            if seen != case.alerts {
                faults.push(format!("{}: {seen}, and not {}", case.name, case.alerts));
            }
            let from_own_line = by_watch.lines().skip_while(|line| !line.starts_with(&case.mark())).skip(1);
            let notes: String = from_own_line.take_while(|line| line.starts_with(' ')).collect();
            let is_explained = !case.said.is_empty() && (notes.contains(case.said) || remarks.contains(case.said));
            if seen.contains(['p', 'q']) && !is_explained {
                faults.push(format!("{}: the import does not say why they differ", case.name));
            }
        }
        assert!(faults.is_empty(), "{}\n\n{import}", faults.join("\n"));
        assert!(self.proxy.requests("").is_empty(), "the peer tried to leave: {:?}", self.proxy.requests(""));
    }
}
