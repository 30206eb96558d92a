//! Rewrites CSS so that every address in it leads where the caller says, or nowhere.

use cssparser::{ParseError, Parser, Token, serialize_string};
use url::Url;

/// What an address leads to when it may not be loaded.
const NOWHERE: &str = "data:,";
/// Inside `image-set`, these could bring in a string, which is an address there.
const SUBSTITUTIONS: [&str; 5] = ["var", "env", "attr", "if", "inherit"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AssetKind {
    StyleSheet,
    /// An image or a font.
    Media,
}

/// A file that a page needs to look as it should.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Asset {
    pub kind: AssetKind,
    pub url: Url,
}

/// Gives the address at which a copy is to ask for an asset, or `None` to go without it.
pub(crate) type Linker<'a> = &'a dyn Fn(Asset) -> Option<String>;

/// Turns the addresses of one page or style sheet into those of its copy.
#[derive(Clone, Copy)]
pub(super) struct Addresses<'a> {
    pub base: Option<&'a Url>,
    pub linker: Linker<'a>,
}

/// What a string means where it stands.
#[derive(Clone, Copy, PartialEq)]
enum Strings {
    Text,
    Address(AssetKind),
}

pub(crate) fn rewrite_sheet(css: &str, address: &Url, linker: Linker) -> String {
    Addresses { base: Some(address), linker }.rewrite(css)
}

impl Addresses<'_> {
    pub fn link(self, written: &str, kind: AssetKind) -> Option<String> {
        let written = written.trim();
        if written.is_empty() || written.starts_with('#') {
            return None;
        }
        let mut url = Url::options().base_url(self.base).parse(written).ok()?;
        match (url.scheme(), kind) {
            ("data", AssetKind::Media) => Some(url.into()),
            ("http" | "https", _) => {
                url.set_fragment(None);
                (self.linker)(Asset { kind, url })
            }
            _ => None,
        }
    }

    /// A style sheet, a list of declarations or one value.
    pub fn rewrite(self, css: &str) -> String {
        let mut out = String::with_capacity(css.len());
        self.copy(&mut Parser::new(css), Strings::Text, &mut out);
        out
    }

    fn copy(self, input: &mut Parser, strings: Strings, out: &mut String) {
        let mut at_rule = String::new();
        loop {
            let start = input.position();
            let Ok(token) = input.next_including_whitespace_and_comments().cloned() else { return };
            let written = input.slice_from(start);
            let is_import = at_rule == "import";
            let kind = if is_import { AssetKind::StyleSheet } else { AssetKind::Media };
            match &token {
                Token::AtKeyword(name) => at_rule = name.to_ascii_lowercase(),
                Token::Semicolon | Token::CurlyBracketBlock => at_rule.clear(),
                _ => {}
            }
            match (token, strings) {
                (Token::UnquotedUrl(address), _) => {
                    out.push_str("url(");
                    self.write_address(&address, kind, out);
                    out.push(')');
                }
                (Token::QuotedString(address), Strings::Address(kind)) => self.write_address(&address, kind, out),
                (Token::QuotedString(address), _) if is_import => self.write_address(&address, kind, out),
                (Token::BadUrl(_) | Token::BadString(_), _) => out.push_str(" invalid "),
                (Token::Comment(_), _) => out.push_str("/**/"),
                (Token::Function(name), _) => {
                    let name = name.to_ascii_lowercase();
                    let is_substitution = SUBSTITUTIONS.contains(&name.as_str()) || name.starts_with("--");
                    if is_substitution && strings != Strings::Text {
                        out.push_str(" invalid ");
                        self.copy_block(input, Strings::Text, &mut String::new());
                        continue;
                    }
                    let takes_addresses = matches!(&*name, "url" | "src" | "image") || name.ends_with("image-set");
                    out.push_str(written);
                    self.copy_block(input, if takes_addresses { Strings::Address(kind) } else { Strings::Text }, out);
                    out.push(')');
                }
                (Token::ParenthesisBlock, _) => self.copy_between(['(', ')'], input, out),
                (Token::SquareBracketBlock, _) => self.copy_between(['[', ']'], input, out),
                (Token::CurlyBracketBlock, _) => self.copy_between(['{', '}'], input, out),
                _ => out.push_str(written),
            }
        }
    }

    fn copy_between(self, [open, close]: [char; 2], input: &mut Parser, out: &mut String) {
        out.push(open);
        self.copy_block(input, Strings::Text, out);
        out.push(close);
    }

    /// What is nested too deep is left out.
    fn copy_block(self, input: &mut Parser, strings: Strings, out: &mut String) {
        let _: Result<(), ParseError<()>> = input.parse_nested_block(|inner| {
            self.copy(inner, strings, out);
            Ok(())
        });
    }

    fn write_address(self, written: &str, kind: AssetKind, out: &mut String) {
        let is_in_the_page = written.starts_with('#') && kind == AssetKind::Media;
        let link = if is_in_the_page { Some(written.to_owned()) } else { self.link(written, kind) };
        // Writing to a string cannot fail.
        _ = serialize_string(link.as_deref().unwrap_or(NOWHERE), out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_write_an_address_is_rewritten() {
        let base = "https://shop.example/css/site.css".parse().unwrap();
        let linker = |asset: Asset| Some(format!("{:?}{}", asset.kind, asset.url.path()));
        for (css, expected) in [
            ("a{b:url(x.png)}", r#"a{b:url("Media/css/x.png")}"#),
            (r"a{b:U\52L( '//cdn.example/x' )}", r#"a{b:U\52L( "Media/x" )}"#),
            (r#"@import "/a.css" print;b{content:"/c"}"#, r#"@import "StyleSheet/a.css" print;b{content:"/c"}"#),
            (r"@\69mport url(/a);b{c:url(/d)}", r#"@\69mport url("StyleSheet/a");b{c:url("Media/d")}"#),
            ("@import 'data:text/css,a{}';", r#"@import "data:,";"#),
            ("a{b:image-set('/1' 1x,var(--u) 2x)}", r#"a{b:image-set("Media/1" 1x, invalid  2x)}"#),
            ("a{--b:url(javascript:x);fill:url(#c)}", r##"a{--b:url("data:,");fill:url("#c")}"##),
            ("a{b:url(/x", r#"a{b:url("Media/x")}"#),
            ("@media (width < 40em){a/* url(/x) */{b:c}}", "@media (width < 40em){a/**/{b:c}}"),
        ] {
            assert_eq!(rewrite_sheet(css, &base, &linker), expected);
        }
    }
}
