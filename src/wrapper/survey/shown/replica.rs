//! A copy of a page that looks like it, and can do nothing. It is written afresh from lists of what is harmless.

use std::fmt::Write;

use html5ever::tree_builder::QuirksMode;

use super::styles::{Addresses, AssetKind, Linker};
use super::{Marks, ShownPage, Side, Words};
use crate::oem::text::escape_html;
use crate::wrapper::support::html::{ElementRef, Node, NodeId};

/// Any other element becomes a `span`, unless it is one of `DROPPED_TAGS`.
const TAGS: &str = "a abbr address article aside b bdi bdo big blockquote body br button caption center cite code col \
    colgroup data dd del details dfn dialog div dl dt em fieldset figcaption figure font footer form h1 h2 h3 h4 h5 h6 \
    head header hgroup hr html i img input ins kbd label legend li main mark menu meter nav nobr ol optgroup option \
    output p picture pre progress q rp rt ruby s samp search section select small span strike strong sub summary sup \
    table tbody td textarea tfoot th thead time tr tt u ul var wbr";
const DROPPED_TAGS: &str = "applet area audio base canvas datalist embed frame frameset iframe meta noembed noframes \
    noscript object param script source template title track video";
const VOID_TAGS: &str = "br col hr img input wbr";
const ATTRIBUTES: &str = "align alt bgcolor border cellpadding cellspacing checked class color colspan dir disabled \
    face height hidden id itemprop lang max min open placeholder reversed role rowspan selected size span start title \
    type valign value width";
/// Any other element of a drawing is dropped.
const SVG_TAGS: &str = "circle clipPath defs ellipse g line linearGradient mask path polygon polyline radialGradient \
    rect stop svg symbol text tspan use";
/// These are read as CSS values, since some can hold a `url()`.
const SVG_ATTRIBUTES: &str = "clip-path clip-rule cx cy d fill fill-opacity fill-rule gradientTransform gradientUnits \
    mask offset opacity points preserveAspectRatio r rx ry stop-color stop-opacity stroke stroke-linecap \
    stroke-linejoin stroke-width transform viewBox x x1 x2 y y1 y2";
/// Scripts that load images late keep the address in one of the first three, and a blank in `src`.
const IMAGE_SOURCES: [&str; 4] = ["data-src", "data-lazy-src", "data-original", "src"];
const OWN_STYLE: &str = include_str!("replica.css");

fn is_in(list: &str, name: &str) -> bool {
    list.split(' ').any(|known| known == name)
}

fn is_plain(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || matches!(byte, b'-' | b'_'))
}

fn is_drawing(element: ElementRef) -> bool {
    element.qualified_name().ns == html5ever::ns!(svg)
}

/// The tag of an element's copy, if it has one.
fn tag_of<'a>(element: ElementRef<'a>, in_drawing: bool) -> Option<&'a str> {
    let name = element.name();
    if in_drawing || is_drawing(element) {
        let is_in_place = is_drawing(element) && (in_drawing || name == "svg");
        return Some(name).filter(|_| is_in_place && is_in(SVG_TAGS, name));
    }
    let is_custom = name.contains('-') && is_plain(name);
    match name {
        _ if is_in(DROPPED_TAGS, name) => None,
        _ if is_in(TAGS, name) || is_custom => Some(name),
        "xmp" | "listing" | "plaintext" => Some("pre"),
        _ => Some("span"),
    }
}

/// The one address that stands for an image's several.
fn image_source(image: ElementRef<'_>) -> Option<&str> {
    let first_of_set = |name: &str| Some(image.attr(name)?.split_ascii_whitespace().next()?.trim_end_matches(','));
    let written = IMAGE_SOURCES.iter().filter_map(|name| image.attr(name));
    let mut sources = written.chain(["data-srcset", "srcset"].into_iter().filter_map(first_of_set));
    sources.find(|source| !source.trim().is_empty() && !source.starts_with("data:")).or(image.attr("src"))
}

/// CSS that cannot end its `style` element, or start another tag.
fn without_tags(css: &str) -> String {
    let mut pieces = css.split('<');
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let could_be_tag = piece.starts_with(|c: char| c.is_ascii_alphabetic() || matches!(c, '/' | '!' | '?'));
        out.extend([if could_be_tag { "\\3c " } else { "<" }, piece]);
    }
    out
}

struct Copier<'a> {
    page: &'a ShownPage,
    addresses: Addresses<'a>,
    marks: &'a Marks,
    out: String,
}

impl ShownPage {
    /// Each element has its number in `data-qss`.
    pub fn replica(&self, marks: &Marks, linker: Linker) -> String {
        let addresses = Addresses { base: self.base.as_ref(), linker };
        let mut copier = Copier { page: self, addresses, marks, out: String::new() };
        if self.html.quirks_mode != QuirksMode::Quirks {
            copier.out.push_str("<!doctype html>");
        }
        copier.element(self.html.root_element(), false);
        copier.out
    }
}

impl Copier<'_> {
    fn element(&mut self, element: ElementRef, in_drawing: bool) {
        match element.name() {
            "style" => return self.style(element, in_drawing),
            "link" if !in_drawing => return self.style_sheet(element),
            _ => {}
        }
        let Some(tag) = tag_of(element, in_drawing) else { return };
        _ = write!(self.out, "<{tag} data-qss=\"{}\"", self.page.numbers[&element.id()]);
        self.attributes(element, tag);
        self.out.push('>');
        if is_in(VOID_TAGS, tag) {
            return;
        }
        for child in element.children() {
            if let Some(child) = child.as_element() {
                self.gone_beside(child, Side::Before);
                self.element(child, is_drawing(element));
                self.gone_beside(child, Side::After);
            } else if let Node::Text(text) = child.value() {
                self.text(child.id(), text);
            }
        }
        if tag == "head" {
            _ = write!(self.out, "<style id=\"qss-style\">{OWN_STYLE}</style>");
        }
        _ = write!(self.out, "</{tag}>");
    }

    fn gone_beside(&mut self, element: ElementRef, side: Side) {
        let is_row = element.name() == "tr";
        let (start, end) = if is_row { ("<tr><td colspan=\"99\">", "</td></tr>") } else { ("", "") };
        for text in self.marks.gone.get(&(element.id(), side)).into_iter().flatten() {
            _ = write!(self.out, "{start}<qss-removed data-gone>{}</qss-removed>{end}", escape_html(text));
        }
    }

    fn attribute(&mut self, name: &str, value: &str) {
        _ = write!(self.out, " {name}=\"{}\"", escape_html(value));
    }

    fn attributes(&mut self, element: ElementRef, tag: &str) {
        for (name, value) in element.attrs() {
            let is_for_styles = (name.starts_with("data-") || name.starts_with("aria-")) && is_plain(name);
            if is_in(ATTRIBUTES, name) || (is_for_styles && !name.starts_with("data-qss")) {
                self.attribute(name, value);
            } else if name == "style" || (is_drawing(element) && is_in(SVG_ATTRIBUTES, name)) {
                self.attribute(name, &self.addresses.rewrite(value));
            } else if name == "href" && tag == "a" {
                // It still looks like a link.
                self.attribute(name, "#");
            } else if name == "href" && tag == "use" && value.starts_with('#') {
                self.attribute(name, value);
            }
        }
        if tag == "img"
            && let Some(link) = image_source(element).and_then(|source| self.addresses.link(source, AssetKind::Media))
        {
            self.attribute("src", &link);
        }
    }

    fn style(&mut self, element: ElementRef, in_drawing: bool) {
        let css = self.addresses.rewrite(&element.text().collect::<String>());
        // In a drawing, it is parsed as any other text.
        let css = if in_drawing { escape_html(&css) } else { without_tags(&css) };
        self.out.push_str("<style");
        self.attribute("media", element.attr("media").unwrap_or("all"));
        _ = write!(self.out, ">{css}</style>");
    }

    /// A sheet that a script would switch on once it has loaded is on from the start.
    fn style_sheet(&mut self, link: ElementRef) {
        let relations = link.attr("rel").unwrap_or_default().to_ascii_lowercase();
        let is = |relation: &str| relations.split_ascii_whitespace().any(|word| word == relation);
        let is_late = link.attr("onload").is_some();
        let is_preloaded = is("preload") && link.attr("as") == Some("style") && is_late;
        let is_sheet = (is("stylesheet") && !is("alternate")) || is_preloaded;
        let Some(written) = link.attr("href").filter(|_| is_sheet) else { return };
        let Some(address) = self.addresses.link(written, AssetKind::StyleSheet) else { return };
        self.out.push_str("<link rel=\"stylesheet\"");
        self.attribute("href", &address);
        self.attribute("media", link.attr("media").filter(|_| !is_late).unwrap_or("all"));
        self.out.push('>');
    }

    fn text(&mut self, node: NodeId, text: &str) {
        let Some(marked) = self.marks.words.get(&node) else { return self.out.push_str(&escape_html(text)) };
        for words in marked {
            _ = match words {
                Words::Kept(text) => write!(self.out, "{}", escape_html(text)),
                Words::Added(text) => write!(self.out, "<qss-added>{}</qss-added>", escape_html(text)),
                Words::Gone(text) => write!(self.out, "<qss-removed data-gone>{}</qss-removed>", escape_html(text)),
                Words::Removed(text) => write!(self.out, "<qss-removed>{}</qss-removed>", escape_html(text)),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::page_of;
    use super::*;

    const TRAPS: [&str; 24] = [
        "<script>out()</script>",
        "<img src=//out/a srcset='//out/b 2x' onerror=out()>",
        "<base href=//out/>",
        "<meta http-equiv=refresh content='0;url=//out'>",
        "<link rel=prefetch href=//out/c>",
        "<link rel=stylesheet href=//out/d>",
        "<form action=//out><input type=image src=//out/e formaction=//out>",
        "<a href=//out ping=//out target=_top>",
        "<iframe src=//out srcdoc='<p>out'></iframe>",
        "<table background=//out/f><td>",
        "<p style='background:url(//out/g)'>",
        "<style>@import '//out/h'; a{b:'</sty'}</style>",
        "<style>a{b:'<img src=x>'}</style>",
        "<svg>",
        "<use href=//out/i#a fill=url(//out/j) />",
        "<image href=//out/k />",
        "<foreignObject>",
        "</svg>",
        "<math><mtext>",
        "<mglyph>",
        "<select>",
        "<textarea>&lt;/textarea>&lt;script></textarea>",
        "<noscript><img src=//out/l></noscript>",
        "<video poster=//out/m>",
    ];

    #[test]
    fn no_mix_of_traps_leaves_a_script_or_an_address_when_the_copy_is_parsed_again() {
        let mut random = fastrand::Rng::with_seed(19);
        for _ in 0..300 {
            let markup: String = (0..8).map(|_| TRAPS[random.usize(..TRAPS.len())]).collect();
            let copy = page_of(&markup).replica(&Marks::default(), &|_| Some("/asset".to_owned()));
            assert!(!copy.contains("//out") && !copy.contains("out()"), "{markup}\n{copy}");
            for element in page_of(&copy).html.root_element().descendent_elements() {
                assert!(!is_in(DROPPED_TAGS, element.name()), "{markup}\n{copy}");
                for address in ["src", "href"].into_iter().filter_map(|name| element.attr(name)) {
                    assert!(matches!(address, "/asset" | "#"), "{markup}\n{copy}");
                }
            }
        }
    }

    #[test]
    fn styles_classes_and_late_images_are_kept() {
        let markup = "<!doctype html><base href=/b/><link rel=stylesheet href=s.css><s class=old data-x=1>$9</s>\
                      <img src='data:image/gif,' data-src=big.png><svg viewBox='0 0 1 1'><path d='M0 0h1'/></svg>";
        let copy = page_of(markup).replica(&Marks::default(), &|asset| Some(asset.url.path().to_owned()));
        for part in ["href=\"/b/s.css\"", "class=\"old\" data-x=\"1\">$9</s>", "\" src=\"/b/big.png\"", "d=\"M0 0h1\""]
        {
            assert!(copy.contains(part), "{part} is not in {copy}");
        }
    }
}
