//! Keeps a request's credentials out of what is stored, even where an address or a page repeats them.

use url::Url;

use super::http::without_login;
use super::{Auth, BrowserStep, Origin, Request, Secret};
use crate::oem::stable_hash;

/// In a page, a shorter value would be found where it is just a word or a number.
const LEAST_IN_A_PAGE: usize = 8;
const LEAST_IN_AN_ADDRESS: usize = 4;
/// What stands for a credential that is no longer known.
const HIDDEN: &[u8] = b"***";

/// Values, longest first, each with a tag that says which it is.
#[derive(Default)]
pub(crate) struct Credentials(Vec<(u64, String)>);

/// Where a credential was cut out, and its tag.
pub(super) type Cut = (usize, u64);

impl Credentials {
    pub fn of<'a>(origins: impl Iterator<Item = &'a Origin>) -> Credentials {
        let mut credentials = Credentials::default();
        for origin in origins {
            match origin {
                Origin::Http(request) => credentials.add_request(request),
                Origin::Command(program) => {
                    for word in &program.words {
                        credentials.add_variables(word);
                    }
                }
                Origin::File(_) | Origin::Push => {}
            }
        }
        credentials.0.sort_by_key(|(_, value)| std::cmp::Reverse(value.len()));
        credentials
    }

    fn add_request(&mut self, request: &Request) {
        self.add_variables(&request.url);
        if let Some(url) = request.url.reveal_url().ok().and_then(|url| Url::parse(&url).ok()) {
            self.add("password", url.password().unwrap_or_default());
            for (name, value) in url.query_pairs().filter(|(name, _)| Secret::may_be_named(name)) {
                self.add(&name, &value);
            }
        }
        if let Some(body) = &request.body {
            self.add_variables(body);
        }
        if let Some(Auth::Basic(_, secret) | Auth::Bearer(secret)) = &request.auth {
            self.add_whole("auth", secret);
        }
        let fields = request.login.iter().flat_map(|login| &login.fields);
        for (name, secret) in request.headers.iter().chain(&request.cookies).chain(fields) {
            self.add_variables(secret);
            if Secret::may_be_named(name) {
                self.add_whole(name, secret);
            }
        }
        for step in request.browser.iter().flatten() {
            if let BrowserStep::Fill(_, secret) = step {
                self.add_variables(secret);
            }
        }
    }

    /// Without a scheme such as "Bearer".
    fn add_whole(&mut self, name: &str, secret: &Secret) {
        let value = secret.reveal().unwrap_or_default();
        self.add(name, value.split_once(' ').map_or(&value, |(_, token)| token));
    }

    fn add_variables(&mut self, secret: &Secret) {
        for name in secret.variables() {
            let value = std::env::var(name).unwrap_or_default();
            let Some((_, address)) = value.split_once("://") else {
                self.add(name, &value);
                continue;
            };
            // A secret address is secret by a long part of it, which other addresses of the site repeat.
            let parts = address.split(['/', '?', '&', '=']).skip(1);
            for part in parts.filter(|part| part.len() >= LEAST_IN_A_PAGE) {
                self.add(name, part);
            }
        }
    }

    /// A tag has one byte of the value's hash: enough to see that it has changed, and too little to guess it from.
    fn add(&mut self, name: &str, value: &str) {
        let escaped: String = url::form_urlencoded::byte_serialize(value.as_bytes()).collect();
        for form in [value.to_owned(), escaped] {
            if form.len() >= LEAST_IN_AN_ADDRESS && self.0.iter().all(|(_, known)| *known != form) {
                let name = stable_hash(format!("{name} {}", form.len()));
                self.0.push(((name >> 32) << 8 | stable_hash(&form) & 0xff, form));
            }
        }
    }

    /// Appends `bytes` to `out` without the credentials, and says where they were.
    fn cut(&self, bytes: &[u8], least: usize, out: &mut Vec<u8>) -> Vec<Cut> {
        let mut found = Vec::new();
        for (tag, value) in self.0.iter().filter(|(_, value)| value.len() >= least) {
            found.extend(memchr::memmem::find_iter(bytes, value).map(|start| (start, start + value.len(), *tag)));
        }
        found.sort_by_key(|&(start, ..)| start);
        let first = out.len();
        let mut cuts = Vec::new();
        let mut done = 0;
        for (start, end, tag) in found {
            if start >= done {
                out.extend_from_slice(&bytes[done..start]);
                cuts.push((out.len() - first, tag));
                done = end;
            }
        }
        out.extend_from_slice(&bytes[done..]);
        cuts
    }

    pub(super) fn cut_from_page(&self, bytes: &[u8], out: &mut Vec<u8>) -> Vec<Cut> {
        self.cut(bytes, LEAST_IN_A_PAGE, out)
    }

    /// A redirect may add secrets of its own. They go for good, since no link is relative to them.
    pub(super) fn cut_from_address(&self, url: &Url, out: &mut Vec<u8>) -> Vec<Cut> {
        self.cut(without_secrets(url).as_str().as_bytes(), LEAST_IN_AN_ADDRESS, out)
    }

    /// Stands for where a link leads, and stays the same when credentials are renewed.
    pub(super) fn hash_link(&self, link: &str, base: Option<&Url>) -> u64 {
        let url = Url::options().base_url(base).parse(link);
        let address = url.as_ref().map_or(link, |url| &url[url::Position::BeforeHost..]);
        let mut rest = Vec::new();
        self.cut(address.as_bytes(), LEAST_IN_AN_ADDRESS, &mut rest);
        stable_hash(rest)
    }

    pub(super) fn put_back(&self, bytes: &[u8], cuts: &[Cut]) -> Option<Vec<u8>> {
        let mut out = Vec::with_capacity(bytes.len());
        let mut done = 0;
        for &(at, tag) in cuts {
            out.extend_from_slice(bytes.get(done..at)?);
            let known = self.0.iter().find(|(own, _)| *own == tag);
            out.extend_from_slice(known.map_or(HIDDEN, |(_, value)| value.as_bytes()));
            done = at;
        }
        out.extend_from_slice(&bytes[done..]);
        Some(out)
    }

    /// An address to show to people.
    pub fn hide(&self, url: &Url) -> String {
        let mut rest = Vec::new();
        let cuts = self.cut_from_address(url, &mut rest);
        String::from_utf8_lossy(&Credentials::default().put_back(&rest, &cuts).unwrap_or_default()).into_owned()
    }
}

/// Without its login, and the value of any parameter that is named like a secret.
fn without_secrets(url: &Url) -> Url {
    let mask = |pair: &str| match pair.split_once('=') {
        Some((name, _)) if !name.contains('/') && Secret::may_be_named(name) => format!("{name}=***"),
        _ => pair.to_owned(),
    };
    let mut plain = without_login(url.clone());
    plain.set_fragment(None);
    plain.set_path(&url.path().split(';').map(mask).collect::<Vec<_>>().join(";"));
    plain.set_query(url.query().map(|query| query.split('&').map(mask).collect::<Vec<_>>().join("&")).as_deref());
    plain
}
