//! A session's cookies, byte for byte. The jar takes only UTF-8, and servers set cookies in any encoding.

use reqwest::cookie::{CookieStore, Jar};
use reqwest::header::{HeaderMap, SET_COOKIE};
use url::Url;

/// In the jar, a byte that is not ASCII is the letter this far above it.
const SHIFT: u32 = 0x100;

#[derive(Default)]
pub(super) struct Cookies(Jar);

impl Cookies {
    /// `cookie` is as in a `Set-Cookie` header.
    pub fn add(&self, cookie: &[u8], url: &Url) {
        let letter = |&byte: &u8| char::from_u32(u32::from(byte) + if byte.is_ascii() { 0 } else { SHIFT });
        self.0.add_cookie_str(&cookie.iter().filter_map(letter).collect::<String>(), url);
    }

    pub fn take_in(&self, headers: &HeaderMap, url: &Url) {
        for cookie in headers.get_all(SET_COOKIE) {
            self.add(cookie.as_bytes(), url);
        }
    }

    /// The value of the `Cookie` header.
    pub fn header(&self, url: &Url) -> Option<Vec<u8>> {
        let value = self.0.cookies(url)?;
        Some(
            String::from_utf8_lossy(value.as_bytes()).chars().map(|letter| (u32::from(letter) % SHIFT) as u8).collect(),
        )
    }
}
