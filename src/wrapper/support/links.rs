//! Makes a link absolute, and strips what changes without changing where it leads.

use url::{Position, Url};

const TRACKING: [&str; 38] = [
    "fbclid",
    "gclid",
    "gclsrc",
    "dclid",
    "gbraid",
    "wbraid",
    "msclkid",
    "yclid",
    "twclid",
    "ttclid",
    "igshid",
    "srsltid",
    "mc_cid",
    "mc_eid",
    "_ga",
    "_gl",
    "_hsenc",
    "_hsmi",
    "mkt_tok",
    "ref_src",
    "phpsessid",
    "jsessionid",
    "sessionid",
    "session_id",
    "csrf",
    "csrf_token",
    "nonce",
    "_wpnonce",
    "_",
    "cb",
    "_cb",
    "cachebust",
    "cachebuster",
    "cache_bust",
    "nocache",
    "rnd",
    "rand",
    "signature",
];
const TRACKING_PREFIXES: [&str; 5] = ["utm_", "pk_", "mtm_", "__hs", "x-amz-"];
/// These often bust caches and often mean something, so they go only if the value is a stamp or hash.
const PERHAPS_STAMPS: [&str; 9] = ["v", "ver", "t", "ts", "timestamp", "hash", "cache", "sid", "expires"];
const FILE_ENDINGS: [&str; 11] = ["pdf", "doc", "docx", "odt", "xls", "xlsx", "ods", "csv", "zip", "gz", "xz"];

fn is_noise(name: &str, value: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_number = value.bytes().all(|byte| byte.is_ascii_digit());
    let shortest_stamp = if is_number && name == "t" { 9 } else { 6 };
    let is_stamp = value.len() >= shortest_stamp && value.bytes().all(|byte| byte.is_ascii_hexdigit());
    TRACKING.contains(&name.as_str())
        || TRACKING_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || (is_stamp && PERHAPS_STAMPS.contains(&name.as_str()))
}

/// Whether a link is more than a place on the same page, or a script.
pub(in crate::wrapper) fn leads_elsewhere(link: &str) -> bool {
    let link = link.trim();
    let has_scheme = |scheme: &str| link.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme));
    !(link.is_empty() || link.starts_with('#') || has_scheme("javascript:") || has_scheme("data:"))
}

/// Whether a link leads to a document or an archive, and not to a page.
pub(in crate::wrapper) fn is_file(link: &str) -> bool {
    let link = link.as_bytes();
    let path = &link[..memchr::memchr2(b'?', b'#', link).unwrap_or(link.len())];
    let Some(dot) = memchr::memrchr(b'.', path) else { return false };
    FILE_ENDINGS.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(&path[dot + 1..]))
}

/// What a URL parser would give, for the common link that it would change nothing in.
fn plainly_absolute(link: &str, base: Option<&Url>) -> Option<String> {
    let is_plain_label = |label: &[u8]| {
        let is_plain = label.iter().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        is_plain && label.first().is_some_and(u8::is_ascii_lowercase) && !label.starts_with(b"xn--")
    };
    let (site, path) = if let Some(rest) = link.strip_prefix("https://") {
        let (host, path) = rest.split_at(rest.bytes().position(|byte| byte == b'/')?);
        if !host.as_bytes().split(|&byte| byte == b'.').all(is_plain_label) {
            return None;
        }
        (&link[..link.len() - path.len()], path)
    } else {
        (&base.filter(|base| matches!(base.scheme(), "https" | "http"))?[..Position::BeforePath], link)
    };
    let bytes = path.as_bytes();
    // These have no early end, so that the compiler looks at many bytes at once.
    let is_plain = bytes.iter().fold(true, |all, &byte| all & is_never_escaped(byte));
    let is_odd_step = |(&one, &next): (&u8, &u8)| (one == b'/') & matches!(next, b'.' | b'/');
    let has_odd_step = bytes.iter().zip(bytes.get(1..)?).fold(false, |any, pair| any | is_odd_step(pair));
    (path.starts_with('/') && is_plain && !has_odd_step).then(|| [site, path].concat())
}

fn is_never_escaped(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() | matches!(byte, b'-'..=b'/') | (byte == b'_') | (byte == b'#')
}

/// `None` for what leads nowhere else.
pub(in crate::wrapper) fn clean(link: &str, base: Option<&Url>) -> Option<String> {
    let link = link.trim();
    if !leads_elsewhere(link) {
        return None;
    }
    let parsed = || Url::options().base_url(base).parse(link).map_or_else(|_| link.to_owned(), String::from);
    let absolute = plainly_absolute(link, base).unwrap_or_else(parsed);
    if memchr::memchr3(b'?', b'#', b';', absolute.as_bytes()).is_none() {
        return Some(absolute);
    }
    let (address, fragment) = absolute.split_once('#').unwrap_or((&absolute, ""));
    let (path, query) = address.split_once('?').unwrap_or((address, ""));
    let is_kept =
        |pair: &&str| !pair.is_empty() && !pair.split_once('=').is_some_and(|(name, value)| is_noise(name, value));
    let mut cleaned = path.split(';').filter(is_kept).collect::<Vec<_>>().join(";");
    let query = query.split('&').filter(is_kept).collect::<Vec<_>>().join("&");
    // A long run of hex in a fragment is a token, such as an address scrambled afresh for each request.
    let is_token = fragment.len() >= 16 && fragment.bytes().all(|byte| byte.is_ascii_hexdigit());
    if !query.is_empty() {
        cleaned.extend(["?", &query]);
    }
    if !fragment.is_empty() && !is_token {
        cleaned.extend(["#", fragment]);
    }
    Some(cleaned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_link_is_what_the_parser_makes_of_it() {
        let bits = [
            "https://", "a.b", "a.b/", "/", "/", "x", ".", "..", "#", "?", "-", "_", "7", "A", "xn--", ":", "@", "%2e",
            "é",
        ];
        let bases = ["https://u:p@shop.example:8443/a/b?c#d", "http://127.0.0.1/", "file:///a/b", "data:,a"];
        let mut plain = 0;
        for seed in 0..20_000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let base = Url::parse(bases[rng.usize(..bases.len())]).unwrap();
            let mut link = ["https://", "/"][rng.usize(..2)].to_owned();
            link.extend((0..rng.usize(..6)).map(|_| bits[rng.usize(..bits.len())]));
            if let Some(absolute) = plainly_absolute(&link, Some(&base)) {
                assert_eq!(absolute, base.join(&link).unwrap().as_str());
                plain += 1;
            }
        }
        assert!(plain > 1000, "{plain}");
    }

    #[test]
    fn only_noise_is_stripped() {
        let base = Url::parse("https://shop.example/a/").unwrap();
        let cleaned = |link| clean(link, Some(&base)).unwrap();
        assert_eq!(cleaned("b;jsessionid=1?id=7&utm_source=x&v=8f3a2c#top"), "https://shop.example/a/b?id=7#top");
        assert_eq!(cleaned("/watch?v=dQw4w9WgXcQ&t=123456"), "https://shop.example/watch?v=dQw4w9WgXcQ&t=123456");
        assert_eq!(clean("JavaScript:void(0)", Some(&base)), None);
    }
}
