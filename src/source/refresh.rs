//! Pages that only send the reader on, by a `Refresh` header or its `<meta>` tag.

use std::cell::RefCell;

use html5ever::tendril::StrTendril;
use html5ever::tokenizer::states::RawKind;
use html5ever::tokenizer::{BufferQueue, Tag, TagKind, Token, TokenSink, TokenSinkResult, Tokenizer};
use url::Url;

use super::Document;

/// How much of a page is looked through.
const HEAD: usize = 128 << 10;
/// Nobody can read a page that leaves within this many seconds.
const AT_ONCE: f64 = 1.0;
/// A page that waits longer is left only if it is a short notice. Others are slide shows, or end an idle session.
const LONGEST_DELAY: f64 = 30.0;
const LONGEST_NOTICE: usize = 500;

/// Where `page` sends its reader, if it is not itself what they came for.
pub(super) fn target(page: &Document, header: Option<&str>) -> Option<Url> {
    let url = page.url.as_ref()?;
    let head = &page.bytes[..page.bytes.len().min(HEAD)];
    let is_html = match &page.content_type {
        Some(kind) => kind.to_ascii_lowercase().contains("html"),
        None => head.trim_ascii_start().starts_with(b"<"),
    };
    let may_refresh = header.is_some() || (is_html && mentions_refresh(head));
    if !may_refresh {
        return None;
    }
    let seen = look_through(head);
    let (delay, address) = parse(header.or(seen.refresh.as_deref())?)?;
    let is_notice = page.bytes.len() <= HEAD && seen.letters <= LONGEST_NOTICE;
    let leaves = delay <= AT_ONCE || (delay <= LONGEST_DELAY && is_notice);
    if seen.is_other_format || !leaves {
        return None;
    }
    let base = seen.base.and_then(|base| url.join(&base).ok());
    let mut target = base.as_ref().unwrap_or(url).join(address).ok()?;
    target.set_fragment(url.fragment());
    let is_other_page = matches!(target.scheme(), "http" | "https") && target != *url;
    is_other_page.then_some(target)
}

/// A quick test that nearly every page fails: `refresh` as the value of `http-equiv`.
fn mentions_refresh(head: &[u8]) -> bool {
    let mut names = memchr::memchr2_iter(b'q', b'Q', head).filter_map(|at| head[at..].split_at_checked(4));
    names.any(|(name, rest)| {
        if !name.eq_ignore_ascii_case(b"quiv") {
            return false;
        }
        let start = rest.iter().take_while(|byte| b"=\"' \t\r\n".contains(byte)).count();
        rest.get(start..start + 7).is_some_and(|value| value.eq_ignore_ascii_case(b"refresh"))
    })
}

/// The delay and address of `5; url='/new'`, in each spelling that browsers take.
fn parse(content: &str) -> Option<(f64, &str)> {
    let content = content.trim();
    let (delay, rest) = content.split_at(content.find(|c: char| !c.is_ascii_digit() && c != '.')?);
    let mut address = rest.trim_start().trim_start_matches([';', ',']).trim_start();
    if let Some((name, value)) = address.split_once('=')
        && name.trim_end().eq_ignore_ascii_case("url")
    {
        address = value.trim_start();
    }
    if let Some(quote) = address.chars().next().filter(|first| matches!(first, '"' | '\'')) {
        address = address[1..].split(quote).next()?;
    }
    if address.is_empty() { None } else { Some((delay.parse().ok()?, address)) }
}

#[derive(Default)]
struct Seen {
    refresh: Option<String>,
    base: Option<String>,
    /// Of the text that is shown.
    letters: usize,
    /// A feed or other XML, which may quote a page.
    is_other_format: bool,
    is_in_raw_text: bool,
    has_tags: bool,
}

impl Seen {
    fn start(&mut self, tag: &Tag) -> TokenSinkResult<()> {
        let attribute = |name: &str| {
            let found = tag.attrs.iter().find(|attribute| &*attribute.name.local == name);
            found.map(|attribute| attribute.value.to_string())
        };
        let is_root = !std::mem::replace(&mut self.has_tags, true);
        match &*tag.name {
            "rss" | "feed" | "rdf:rdf" if is_root => self.is_other_format = true,
            "meta" if attribute("http-equiv").is_some_and(|name| name.trim().eq_ignore_ascii_case("refresh")) => {
                self.refresh = self.refresh.take().or(attribute("content"));
            }
            "base" => self.base = self.base.take().or(attribute("href")),
            // A refresh in `noscript` leads to a page that asks for scripts.
            "script" | "style" | "noscript" | "template" | "title" | "textarea" | "iframe" | "xmp" => {
                self.is_in_raw_text = true;
                return TokenSinkResult::RawData(RawKind::Rawtext);
            }
            _ => {}
        }
        TokenSinkResult::Continue
    }
}

struct Sink(RefCell<Seen>);

impl TokenSink for Sink {
    type Handle = ();

    fn process_token(&self, token: Token, _line: u64) -> TokenSinkResult<()> {
        let mut seen = self.0.borrow_mut();
        match token {
            Token::TagToken(tag) if tag.kind == TagKind::StartTag => return seen.start(&tag),
            Token::TagToken(_) => seen.is_in_raw_text = false,
            Token::CharacterTokens(text) if !seen.is_in_raw_text => {
                seen.letters += text.chars().filter(|c| !c.is_whitespace()).count();
            }
            _ => {}
        }
        TokenSinkResult::Continue
    }
}

/// By tokens alone, since building a tree takes quadratic time in its depth.
fn look_through(head: &[u8]) -> Seen {
    let input = BufferQueue::default();
    input.push_back(StrTendril::from_slice(&String::from_utf8_lossy(head)));
    let tokenizer = Tokenizer::new(Sink(RefCell::default()), Default::default());
    // The sink never asks for a pause, so this reads all.
    let _ = tokenizer.feed(&input);
    tokenizer.end();
    tokenizer.sink.0.take()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path_after(markup: &str) -> Option<String> {
        let page = Document { bytes: markup.into(), url: "http://a.example/x/old".parse().ok(), ..Document::default() };
        target(&page, None).map(|url| url[url::Position::BeforePath..].to_owned())
    }

    #[test]
    fn only_a_page_that_sends_the_reader_on_is_left() {
        let meta = |content: &str| format!("<meta http-equiv=\"refresh\" content=\"{content}\">");
        for content in ["0; url=new", "0;URL='new'", " 5 , Url = new", "0.5;new", "0 url=/x/new#top"] {
            assert_eq!(path_after(&meta(content)).as_deref(), Some("/x/new"), "{content}");
        }
        assert_eq!(path_after("<META CONTENT='0;url=?a=1&amp;b' HTTP-EQUIV=Refresh>").unwrap(), "/x/old?a=1&b");
        assert_eq!(path_after(&format!("<base href='/y/'>{}", meta("0;url=new"))).unwrap(), "/y/new");
        for content in ["300", "0;", "0;url=old", "0;url=#a", "900;url=/logout", "0;url=mailto:a@b", "x;url=new"] {
            assert_eq!(path_after(&meta(content)), None, "{content}");
        }
        let tag = meta("3;url=new");
        let article = "word ".repeat(200);
        for (before, after) in [("<!--", "-->"), ("<noscript>", ""), ("<script>'", "'"), ("<rss>", ""), ("", &article)]
        {
            assert_eq!(path_after(&format!("{before}{tag}{after}")), None, "{before}");
        }
    }
}
