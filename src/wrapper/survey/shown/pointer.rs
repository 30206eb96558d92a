//! Writes a selector for one element. It goes by names where it can, then by what the element's record or label
//! says, and by position only where nothing else will do.

use super::{ShownPage, hooks, parent, upward};
use crate::wrapper::support::html::ElementRef;

/// Tags of which a page tends to keep having one.
const LANDMARKS: [&str; 7] = ["html", "body", "main", "h1", "article", "header", "footer"];
/// Tags that say what follows them.
const LABELS: [&str; 9] = ["dt", "th", "label", "h1", "h2", "h3", "h4", "h5", "h6"];
const LEAST_ID_DIGITS: usize = 4;
const LONGEST_LABEL: usize = 80;
/// How many of a record's links or texts are tried as its key.
const KEYS_TRIED: usize = 3;

/// Whether a record may be known by its own id, link or name. One that rotates has none that lasts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keys {
    Used,
    Unused,
}

pub(super) struct Pointer {
    pub selector: String,
    /// Whether it counts siblings, and so would slip if one were added.
    pub is_positional: bool,
}

impl Pointer {
    fn named(selector: String) -> Pointer {
        Pointer { selector, is_positional: false }
    }

    /// For the children that have a tag.
    pub fn children(&self, tag: &str) -> String {
        let step = if self.is_xpath() { "/" } else { " > " };
        format!("{}{step}{tag}", self.selector)
    }

    pub fn is_xpath(&self) -> bool {
        self.selector.starts_with('/')
    }
}

/// The siblings that have an element's tag, itself included.
pub(super) fn namesakes(element: ElementRef<'_>) -> impl Iterator<Item = ElementRef<'_>> {
    let siblings = parent(element).into_iter().flat_map(|parent| parent.child_elements());
    siblings.filter(move |sibling| sibling.name() == element.name())
}

/// Whether an attribute tells which thing a record is. An id such as `result-7` tells only its rank.
fn identifies(name: &str, value: &str) -> bool {
    if name == "id" {
        return value.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() >= LEAST_ID_DIGITS);
    }
    let is_for_tools = ["test", "react"].iter().any(|word| name.contains(word));
    name.starts_with("data-") && !is_for_tools && ["id", "sku", "key", "asin"].iter().any(|end| name.ends_with(end))
}

fn is_inside(inner: ElementRef, outer: ElementRef) -> bool {
    upward(inner).any(|above| above.id() == outer.id())
}

/// An XPath test that an element says what this one does, if that is short and mostly words.
fn says_the_same(element: ElementRef) -> Option<String> {
    let text = element.text().collect::<String>().split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    let is_wordy = text.chars().filter(|c| c.is_alphabetic()).count() * 2 > text.chars().count();
    let quote = if text.contains('"') { '\'' } else { '"' };
    let can_be_written = text.len() <= LONGEST_LABEL && !text.contains(quote);
    Some(format!("normalize-space()={quote}{text}{quote}")).filter(|_| is_wordy && can_be_written)
}

impl ShownPage {
    fn finds_only(&self, selector: &str, element: ElementRef) -> bool {
        self.find_by_text(selector) == [element.id()]
    }

    fn first_that_finds(&self, element: ElementRef, selectors: impl IntoIterator<Item = String>) -> Option<String> {
        selectors.into_iter().find(|selector| self.finds_only(selector, element))
    }

    pub(super) fn pointer(&self, element: ElementRef, keys: Keys) -> Pointer {
        self.pointer_sparing(element, element, keys)
    }

    /// For one record of a list, wherever in the list it stands.
    pub(super) fn record_pointer(&self, record: ElementRef) -> Pointer {
        let key = self.by_id_or_link(record, None).or_else(|| self.by_text(record, None));
        key.map_or_else(|| self.pointer(record, Keys::Used), Pointer::named)
    }

    /// Nothing that `watched` says is used, since that is what will change.
    fn pointer_sparing(&self, element: ElementRef, watched: ElementRef, keys: Keys) -> Pointer {
        let by_record = || if keys == Keys::Used { self.by_text(element, Some(watched)) } else { None };
        let named = self.by_name(element).or_else(|| self.under_anchor(element, watched, keys));
        if let Some(selector) = named.or_else(|| self.by_label(element)).or_else(by_record) {
            return Pointer::named(selector);
        }
        let Some(parent) = parent(element) else { return Pointer::named(":root".to_owned()) };
        let above = self.pointer_sparing(parent, watched, keys);
        let selector = above.children(hooks::tag(element));
        if self.finds_only(&selector, element) {
            return Pointer { selector, ..above };
        }
        if above.is_xpath() {
            let by_class =
                hooks::plain_classes(element).map(|class| format!("{selector}[contains(@class,\"{class}\")]"));
            if let Some(selector) = self.first_that_finds(element, by_class) {
                return Pointer { selector, ..above };
            }
        }
        let place = namesakes(element).take_while(|other| other.id() != element.id()).count() + 1;
        let position = if above.is_xpath() { format!("[{place}]") } else { format!(":nth-of-type({place})") };
        Pointer { selector: selector + &position, is_positional: true }
    }

    fn by_name(&self, element: ElementRef) -> Option<String> {
        let mut selectors = hooks::of(element);
        if LANDMARKS.contains(&element.name()) {
            selectors.push(element.name().to_owned());
        }
        self.first_that_finds(element, selectors)
    }

    /// By its own name, under the nearest element that can be told from all others.
    fn under_anchor(&self, element: ElementRef, watched: ElementRef, keys: Keys) -> Option<String> {
        let anchor = upward(element).find_map(|above| {
            let by_key = || if keys == Keys::Used { self.by_id_or_link(above, Some(watched)) } else { None };
            Some((above, self.by_name(above).or_else(by_key)?))
        });
        let (above, anchor) = anchor?;
        if above.id() == element.id() {
            return Some(anchor);
        }
        let tag = hooks::tag(element);
        let names = hooks::of(element);
        let mut selectors: Vec<String> = names.iter().map(|name| format!("{anchor} {name}")).collect();
        if let Some(name) = names.first() {
            selectors.push(format!("{anchor} {tag}{name}"));
            selectors.extend(self.without_rivals(&format!("{anchor} {name}"), element));
        }
        if !LANDMARKS.contains(&above.name()) {
            selectors.push(format!("{anchor} {tag}"));
        }
        self.first_that_finds(element, selectors)
    }

    /// Such as `.price:not(.old)`.
    fn without_rivals(&self, selector: &str, element: ElementRef) -> Vec<String> {
        let rival = self.find_by_text(selector).into_iter().find(|&id| id != element.id());
        let rival = rival.and_then(|id| self.html.get(id).as_element());
        let marks = rival.into_iter().flat_map(hooks::plain_classes);
        marks.map(|class| format!("{selector}:not(.{class})")).collect()
    }

    /// As what follows a heading or a term.
    fn by_label(&self, element: ElementRef) -> Option<String> {
        let label = element.prev_siblings().find_map(|node| node.as_element())?;
        let tag = Some(label.name()).filter(|tag| LABELS.contains(tag) && *tag != element.name())?;
        let selector = format!("//{tag}[{}]/following-sibling::*[1]", says_the_same(label)?);
        self.first_that_finds(element, [selector])
    }

    fn by_id_or_link(&self, record: ElementRef, spared: Option<ElementRef>) -> Option<String> {
        let is_spared = |inner: ElementRef| spared.is_some_and(|spared| is_inside(inner, spared));
        if namesakes(record).nth(1).is_none() || is_spared(record) || !self.is_one_of_many(record) {
            return None;
        }
        let kind = hooks::of(record).into_iter().find(|hook| !hook.starts_with('#'));
        let kind = kind.as_deref().unwrap_or(hooks::tag(record));
        let ids = record.attrs().filter(|(name, value)| identifies(name, value));
        let mut selectors: Vec<String> =
            ids.map(|(name, value)| format!("{kind}[{name}={}]", hooks::quoted(value))).collect();
        let links = record.descendent_elements().filter(|inner| inner.name() == "a" && !is_spared(*inner));
        for link in links.take(KEYS_TRIED) {
            let Some(address) = link.attr("href").filter(|address| !address.starts_with('#')) else { continue };
            // A query often carries a session or a rank.
            let without_query =
                address.split_once('?').map(|(path, _)| format!("^={}", hooks::quoted(&format!("{path}?"))));
            for test in without_query.into_iter().chain([format!("={}", hooks::quoted(address))]) {
                let is_the_link = link.id() == record.id();
                selectors.push(if is_the_link {
                    format!("{kind}[href{test}]")
                } else {
                    format!("{kind}:has(a[href{test}])")
                });
            }
        }
        self.first_that_finds(record, selectors)
    }

    fn by_text(&self, record: ElementRef, spared: Option<ElementRef>) -> Option<String> {
        if !self.is_one_of_many(record) {
            return None;
        }
        let is_apart =
            |inner: &ElementRef| spared.is_none_or(|spared| !is_inside(*inner, spared) && !is_inside(spared, *inner));
        let innermost = record.descendent_elements().filter(|inner| inner.child_elements().next().is_none());
        let tests = innermost.filter(is_apart).filter_map(says_the_same).take(KEYS_TRIED);
        let tag = hooks::tag(record);
        let class = hooks::plain_classes(record).next().map(|class| format!("[contains(@class,\"{class}\")]"));
        let class = class.unwrap_or_default();
        self.first_that_finds(record, tests.map(|test| format!("//{tag}{class}[descendant-or-self::*[{test}]]")))
    }

    /// Whether a sibling is of the same kind.
    fn is_one_of_many(&self, element: ElementRef) -> bool {
        let kind = hooks::classes(element).next();
        let is_listed = matches!(element.name(), "li" | "tr" | "td" | "article");
        let is_twin = |other: &ElementRef| is_listed || (kind.is_some() && hooks::classes(*other).next() == kind);
        namesakes(element).filter(is_twin).nth(1).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::super::page_of;
    use super::*;
    use crate::wrapper::page::outline::text_of;

    fn text_found(markup: &str, selector: &str) -> Vec<String> {
        let page = page_of(markup);
        let found = page.find_by_text(selector).into_iter();
        found.map(|id| text_of(page.html.get(id).as_element().unwrap())).collect()
    }

    #[test]
    fn a_selector_survives_a_small_change_of_the_page() {
        for (before, after) in [
            (
                "<div><p>a</p><b class='mt-2 price'>X</b></div>",
                "<p>Sale</p><div><div><i class='price mt-4'>Y</i></div></div>",
            ),
            ("<b class='in-stock stock'>X</b>", "<b class='sold-out stock'>Y</b>"),
            ("<b class='Price_now__a1B2c'>X</b><b>a</b>", "<b>a</b><b class='Price_now__Zz9x0'>Y</b>"),
            ("<b class='price old'>a</b><b class=price>X</b>", "<b class=price>Y</b>"),
            ("<dl><dt>Size<dd>a<dt>Stock<dd>X</dl>", "<dl><dt>Hue<dd>b<dt>Size<dd>a<dt>Stock<dd>Y</dl>"),
            ("<table><tr><td>Oak<td>1<tr><td>Elm<td>X</table>", "<table><tr><td>Elm<td>Y<tr><td>Oak<td>1</table>"),
            (
                "<ul><li><a href='/a?r=1'>A</a><b class=p>1</b><li><a href='/b?r=2'>B</a><b class=p>X</b></ul>",
                "<ul><li><a href='/b?r=1'>B</a><b class=p>Y</b><li><a href='/a?r=2'>A</a><b class=p>1</b></ul>",
            ),
            (
                "<ul><li id=hit-1><a href=/a>A</a><b>X</b><li id=hit-2><a href=/b>B</a><b>2</b></ul>",
                "<ul><li id=hit-1><a href=/b>B</a><b>2</b><li id=hit-2><a href=/a>A</a><b>Y</b></ul>",
            ),
            (
                "<p class=card data-sku=7><b>X</b></p><p class=card data-sku=8><b>2</b></p>",
                "<p class=card data-sku=9><b>3</b></p><p class=card data-sku=7><b>Y</b></p>",
            ),
        ] {
            let page = page_of(before);
            let element = page.html.root_element().descendent_elements().filter(|each| text_of(*each) == "X").last();
            let selector = page.pointer(element.unwrap(), Keys::Used).selector;
            assert_eq!(text_found(before, &selector), ["X"], "{selector}");
            assert_eq!(text_found(after, &selector), ["Y"], "{selector}");
        }
    }

    #[test]
    fn every_element_of_a_random_page_gets_a_selector_that_finds_it_alone() {
        let pieces = [
            "<div>",
            "<div class=a>",
            "<div class='a b'>",
            "</div>",
            "<li>",
            "<p id=x>",
            "<h2>It's \"so\"</h2>",
            "<h2>Oak</h2>",
            "<a href='/\"?q'>Elm</a>",
            "<table><tr><td>Ash<td>",
            "<b data-id='1]'>",
            "words",
        ];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..40 {
            let markup: String = (0..14).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let page = page_of(&markup);
            for element in page.html.root_element().descendent_elements() {
                for pointer in [page.pointer(element, Keys::Unused), page.record_pointer(element)] {
                    assert!(page.finds_only(&pointer.selector, element), "{} in {markup}", pointer.selector);
                }
            }
        }
    }
}
