//! Sources that count upwards, and the proof that each step recorded was delivered.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::*;

#[derive(Clone)]
pub struct Counters {
    pub site: Site,
    /// The messages that were answered with success, in order.
    accepted: Arc<Mutex<Vec<Request>>>,
}

impl Counters {
    pub fn new() -> Counters {
        Counters { site: Site::new(), accepted: Arc::default() }
    }

    pub fn channel(&self, name: &str) -> String {
        format!("[channels.{name}]\ntype = 'webhook'\nurl = '{}/to/{name}'\ntimeout = '2s'\n", self.site.url)
    }

    pub fn accept(&self, request: &Request) -> Reply {
        self.accepted.lock().unwrap().push(request.clone());
        Reply::status(200)
    }

    /// The (old, new) steps that a channel was told of, by subscription. A repeat must be the same message.
    pub fn told(&self, channel: &str) -> HashMap<String, Vec<Json>> {
        let mut bodies = HashMap::new();
        let mut steps = HashMap::<String, Vec<Json>>::new();
        for request in self.accepted.lock().unwrap().iter().filter(|request| request.path == format!("/to/{channel}")) {
            let body = request.json();
            match bodies.insert(request.header("webhook-id").to_owned(), body.clone()) {
                Some(earlier) => assert_eq!(earlier, body),
                None => {
                    let rows = body["rows"].as_array().unwrap().iter().map(|row| json!([row["old"], row["new"]]));
                    steps.entry(body["subscription"].as_str().unwrap().into()).or_default().extend(rows);
                }
            }
        }
        steps
    }
}

/// The steps in a history, each of which must go on from the one before.
pub fn recorded(rows: &Json) -> Vec<Json> {
    let steps: Vec<Json> =
        rows.as_array().unwrap().iter().map(|row| json!([row["old-value"], row["new-value"]])).collect();
    assert!(steps.windows(2).all(|pair| pair[0][1] == pair[1][0]), "a step is missing: {steps:?}");
    assert!(steps.iter().all(|step| step[0].as_u64() < step[1].as_u64()), "a step does not go up: {steps:?}");
    steps
}

pub const STEPS: &str = "select Old, New from n<upd at T from Old to New> order by T";
