//! Fetches the style sheets, images and fonts of one page that is being shown, and nothing else.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use url::Url;

use crate::config::Config;
use crate::oem::HashMap;
use crate::source::client::Route;
use crate::source::guard::Guard;
use crate::source::{Accept, Document, Fetcher, Limits, Origin, Request, Secret, Validators};
use crate::wrapper::decode::decode;
use crate::wrapper::shown::{Asset, AssetKind, rewrite_sheet};

/// A style sheet names many files that the page never uses, so more are listed than fetched.
const MOST_LISTED: usize = 3000;
const MOST_FETCHES: usize = 400;
const LARGEST: usize = 5 << 20;
const MOST_BYTES: usize = 50 << 20;
const TIMEOUT: Duration = Duration::from_secs(10);
/// As a browser does, and with no pause between them.
const AT_ONCE: usize = 6;

/// How images and fonts begin: at which byte, with what, and their type.
const SIGNATURES: [(usize, &[u8], &str); 11] = [
    (0, b"\x89PNG", "image/png"),
    (0, b"\xff\xd8\xff", "image/jpeg"),
    (0, b"GIF8", "image/gif"),
    (8, b"WEBP", "image/webp"),
    (4, b"ftypavi", "image/avif"),
    (0, b"BM", "image/bmp"),
    (0, b"\0\0\x01\0", "image/x-icon"),
    (0, b"wOFF", "font/woff"),
    (0, b"wOF2", "font/woff2"),
    (0, b"OTTO", "font/otf"),
    (0, b"\0\x01\0\0", "font/ttf"),
];

pub(crate) struct Served {
    /// One of a few, and never the one that the source named.
    pub content_type: &'static str,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
struct Tally {
    listed: Vec<Asset>,
    numbers: HashMap<Asset, usize>,
    fetches: usize,
    bytes: usize,
}

pub(super) struct Assets {
    /// With an asset's number after it, its address at qss.
    address: String,
    fetcher: Fetcher,
    /// How the watch asks for its page.
    request: Option<Request>,
    guard: Option<Guard>,
    tally: Mutex<Tally>,
}

fn says_it_is(document: &Document, media_type: &str) -> bool {
    document.content_type.as_deref().is_some_and(|given| given.trim().to_ascii_lowercase().starts_with(media_type))
}

fn media_type(document: &Document) -> Option<&'static str> {
    let starts = |at: usize, with: &[u8]| document.bytes.get(at..).is_some_and(|rest| rest.starts_with(with));
    let known = SIGNATURES.iter().find(|(at, signature, _)| starts(*at, signature)).map(|(_, _, name)| *name);
    known.or(Some("image/svg+xml").filter(|svg| says_it_is(document, svg)))
}

impl Assets {
    pub fn new(address: String, origin: &Origin, config: &Config) -> Assets {
        let limits = Limits {
            timeout: TIMEOUT,
            max_size: LARGEST.min(config.limits.max_size),
            per_host_concurrency: AT_ONCE,
            per_host_delay: Duration::ZERO,
            ..config.limits.clone()
        };
        let request = if let Origin::Http(request) = origin { Some((**request).clone()) } else { None };
        let guard = config.server.guard.clone();
        Assets { address, fetcher: Fetcher::new(limits, None), request, guard, tally: Mutex::default() }
    }

    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Puts an asset on the list of those that may be asked for, and gives its address at qss.
    pub fn link(&self, asset: Asset) -> Option<String> {
        let mut tally = self.tally();
        let number = tally.numbers.get(&asset).copied().unwrap_or(tally.listed.len());
        if number >= MOST_LISTED {
            return None;
        }
        if number == tally.listed.len() {
            tally.numbers.insert(asset.clone(), number);
            tally.listed.push(asset);
        }
        Some(format!("{}{number}", self.address))
    }

    pub async fn fetch(&self, number: usize) -> Result<(AssetKind, Document)> {
        let Asset { kind, url } = {
            let mut tally = self.tally();
            let asset = tally.listed.get(number).cloned().context("the page has no such file")?;
            ensure!(tally.fetches < MOST_FETCHES && tally.bytes < MOST_BYTES, "the page has too many files");
            tally.fetches += 1;
            asset
        };
        let origin = Origin::Http(Box::new(self.request_for(url)));
        let (fetched, _) = self.fetcher.fetch(&origin, &Validators::default(), Accept::Anything).await?;
        let document = fetched.context("the server sent nothing")?.document;
        self.tally().bytes += document.bytes.len();
        Ok((kind, document))
    }

    /// For a style sheet that cannot be had, an empty one: a browser would complain that the error is no CSS.
    pub fn stand_in(&self, number: usize) -> Option<Served> {
        let is_sheet = self.tally().listed.get(number)?.kind == AssetKind::StyleSheet;
        is_sheet.then(|| Served { content_type: "text/css; charset=utf-8", bytes: Vec::new() })
    }

    /// Refuses what is not of the kind that the page asked for.
    pub fn serve(&self, kind: AssetKind, document: Document) -> Result<Served> {
        if kind == AssetKind::Media {
            let content_type = media_type(&document).context("this is no image or font")?;
            return Ok(Served { content_type, bytes: document.bytes });
        }
        ensure!(says_it_is(&document, "text/css"), "this is no style sheet");
        let address = document.url.as_ref().context("the style sheet has no address")?;
        let css = rewrite_sheet(&decode(&document, None), address, &|asset| self.link(asset));
        Ok(Served { content_type: "text/css; charset=utf-8", bytes: css.into_bytes() })
    }

    /// The watch's credentials go only to its own origin. Any other is guarded, even for a watch in a file.
    fn request_for(&self, mut url: Url) -> Request {
        let route = self.request.as_ref().map(|request| request.route.clone()).unwrap_or_default();
        let home = self.request.as_ref().and_then(|request| Url::parse(&request.url.reveal_url().ok()?).ok());
        let Some((own, home)) = self.request.as_ref().zip(home).filter(|(_, home)| home.origin() == url.origin())
        else {
            let route = Route { guard: self.guard.clone(), ..route };
            return Request { url: Secret::new(url, false), route, ..Request::default() };
        };
        // These fail only for a URL that cannot have a login.
        _ = url.set_username(home.username());
        _ = url.set_password(home.password());
        Request {
            url: Secret::new(url, false),
            headers: own.headers.clone(),
            auth: own.auth.clone(),
            cookies: own.cookies.clone(),
            route,
            ..Request::default()
        }
    }
}
