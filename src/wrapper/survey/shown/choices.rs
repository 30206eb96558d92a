//! What can be meant by pointing at an element, or at a text that the page shows.

use schemars::JsonSchema;
use serde::Serialize;

use super::pointer::{Keys, namesakes};
use super::{ShownPage, hooks, parent, upward};
use crate::oem::text::{shorten, tidy};
use crate::wrapper::Ignore;
use crate::wrapper::page::layout::Layout;
use crate::wrapper::page::outline::{Outline, text_of};
use crate::wrapper::page::price::is_price;
use crate::wrapper::support::html::ElementRef;

const LONGEST_SAMPLE: usize = 60;
/// What has more text than this is more likely a region of the page.
const LONGEST_ITEM: usize = 800;
/// Fewer like siblings than this are no list, unless the page's reader takes them for one.
const LEAST_TWINS: usize = 3;

/// A selector, and what it finds.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Choice {
    pub selector: String,
    /// How many elements it finds.
    pub count: usize,
    /// The start of the text of the first.
    pub sample: String,
    /// Whether it counts siblings, and so would slip if one were added.
    pub positional: bool,
}

impl Choice {
    /// Whether it is one id or class, and so does not depend on what is around it or in it.
    pub fn is_named(&self) -> bool {
        self.selector.starts_with(['#', '.']) && !self.selector.contains([' ', ':', '['])
    }
}

/// The selectors for what can be meant by pointing at an element.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "ElementChoices")]
pub(crate) struct Choices {
    /// For `select`: the element alone.
    pub part: Choice,
    /// For `ignore`: its place, whatever it says. In an item of a list, that place in every item.
    pub exclusion: Choice,
    /// For a record's `select`: the item of a list that it is in.
    pub item: Option<Choice>,
    /// For a record's `select`: all the items of that list.
    pub items: Option<Choice>,
    /// Whether the list is more likely meant than the element: its items are short, and this is no price.
    pub means_items: bool,
    /// The number of the nearest element around it that shows more.
    pub wider: Option<usize>,
}

/// A list's items, and the one that was pointed into.
struct Listed<'a> {
    item: ElementRef<'a>,
    /// With those in the other rows of a grid.
    items: Vec<ElementRef<'a>>,
}

/// Whether two elements are of one kind, and in two like rows of one grid.
fn is_in_another_row(item: ElementRef, other: ElementRef) -> bool {
    let is_alike = |one: ElementRef, other: ElementRef| {
        one.name() == other.name() && hooks::of(one).first() == hooks::of(other).first()
    };
    let Some((row, other_row)) = parent(item).zip(parent(other)) else { return false };
    row != other_row && parent(row) == parent(other_row) && is_alike(row, other_row) && is_alike(item, other)
}

impl ShownPage {
    /// What is ignored is taken out before anything is chosen, and so does not count in a position.
    pub fn choices_ignoring(&self, number: usize, ignore: &Ignore) -> Option<Choices> {
        let on_the_whole = self.choices(number)?;
        if ignore.selectors.is_empty() {
            return Some(on_the_whole);
        }
        match self.without(ignore).choices(number) {
            Some(on_the_rest) => Some(Choices { exclusion: on_the_whole.exclusion, ..on_the_rest }),
            None => Some(on_the_whole),
        }
    }

    pub fn choices(&self, number: usize) -> Option<Choices> {
        let element = self.element(number)?;
        let text = text_of(element);
        let listed = self.list_around(element);
        let part = self.pointer(element, Keys::Used);
        let wider = upward(element).find(|above| text_of(*above) != text);
        let wider = wider.filter(|above| !matches!(above.name(), "body" | "html"));
        Some(Choices {
            part: self.choice(part.selector, part.is_positional),
            exclusion: self.exclusion(element, listed.as_ref()),
            item: listed.as_ref().map(|listed| self.one_item(listed.item)),
            items: listed.as_ref().map(|listed| self.all_items(listed)),
            means_items: !is_price(&text) && listed.is_some_and(|listed| text_of(listed.item).len() <= LONGEST_ITEM),
            wider: wider.map(|above| self.numbers[&above.id()]),
        })
    }

    /// The numbers of the elements that show just `text`, in document order. Of nested ones, only the innermost.
    pub fn showing(&self, text: &str) -> Vec<usize> {
        let text = tidy(text);
        self.innermost(|shown| shown == text, 2 * text.len())
    }

    /// The numbers of the elements that show just a price, apart from those that are struck out or marked as old.
    pub fn prices(&self) -> Vec<usize> {
        let is_former = |element: ElementRef| {
            let mut words = hooks::classes(element).flat_map(|class| class.split(['-', '_']));
            matches!(element.name(), "s" | "del" | "strike")
                || words.any(|word| matches!(word, "old" | "was" | "compare" | "rrp"))
        };
        let mut prices = self.innermost(is_price, LONGEST_SAMPLE);
        prices.retain(|&number| self.element(number).is_some_and(|price| !upward(price).any(is_former)));
        prices
    }

    /// The number of the first item of the longest list in the page's content.
    pub fn main_list(&self) -> Option<usize> {
        let outline = Outline::of(self.html.root_element());
        let layout = Layout::of_page(&outline);
        let longest = layout.content_lists().max_by_key(|list| list.records.len())?;
        let first = outline.parts[longest.elements(&outline).next()?].element?;
        Some(self.numbers[&first.id()])
    }

    /// The number of the innermost element that holds all of these.
    pub fn around(&self, numbers: &[usize]) -> Option<usize> {
        let first = self.element(*numbers.iter().min()?)?;
        let last = self.element(*numbers.iter().max()?)?;
        let common = upward(first).find(|above| upward(last).any(|other| other.id() == above.id()))?;
        Some(self.numbers[&common.id()])
    }

    /// Selectors for the place of an element, whatever it says, best first. With `whole_list`, of the list it is in.
    pub fn places(&self, number: usize, whole_list: bool) -> Vec<Choice> {
        let Some(mut element) = self.element(number) else { return Vec::new() };
        if whole_list && let Some(holder) = self.list_around(element).and_then(|listed| parent(listed.item)) {
            element = holder;
        }
        let text = text_of(element);
        let mut places = Vec::new();
        for same in upward(element).take_while(|above| text_of(*above) == text) {
            for keys in [Keys::Unused, Keys::Used] {
                let pointer = self.pointer(same, keys);
                places.push(self.choice(pointer.selector, pointer.is_positional));
            }
        }
        places.sort_by_key(|place| (place.positional, place.selector.len()));
        places
    }

    /// The text of the one element that a selector finds.
    pub fn text_at(&self, selector: &str) -> Option<String> {
        let [only] = self.find_by_text(selector)[..] else { return None };
        Some(text_of(self.html.get(only).as_element()?))
    }

    /// How many elements a selector finds.
    pub fn count(&self, selector: &str) -> usize {
        self.find_by_text(selector).len()
    }

    fn innermost(&self, fits: impl Fn(&str) -> bool, longest: usize) -> Vec<usize> {
        let outline = Outline::of(self.html.root_element());
        let mut found: Vec<usize> = Vec::new();
        for (index, part) in outline.parts.iter().enumerate() {
            if part.element.is_some() && (1..=longest).contains(&part.length) && fits(&outline.text(index)) {
                found.pop_if(|outer| outline.parts[*outer].end > index);
                found.push(index);
            }
        }
        let elements = found.into_iter().filter_map(|index| outline.parts[index].element);
        elements.map(|element| self.numbers[&element.id()]).collect()
    }

    fn choice(&self, selector: String, positional: bool) -> Choice {
        let found = self.find_by_text(&selector);
        let first = found.first().and_then(|&id| self.html.get(id).as_element());
        let sample = shorten(&first.map(text_of).unwrap_or_default(), LONGEST_SAMPLE).into_owned();
        Choice { selector, count: found.len(), sample, positional }
    }

    fn list_around<'a>(&'a self, element: ElementRef<'a>) -> Option<Listed<'a>> {
        let outline = Outline::of(self.html.root_element());
        let mut lists: Vec<Vec<ElementRef>> = Vec::new();
        for list in &Layout::all_content(&outline).lists {
            lists.push(list.elements(&outline).filter_map(|item| outline.parts[item].element).collect());
        }
        for list in &lists {
            let Some(item) = upward(element).find(|above| list.contains(above)) else { continue };
            let others = lists.iter().flatten().copied().filter(|other| is_in_another_row(item, *other));
            let mut items = list.clone();
            items.extend(others.filter(|other| !list.contains(other)));
            if items.len() > 1 {
                return Some(Listed { item, items });
            }
        }
        let is_listed = |above: &ElementRef| {
            matches!(above.name(), "li" | "tr") && namesakes(*above).nth(LEAST_TWINS - 1).is_some()
        };
        let item = upward(element).find(is_listed)?;
        Some(Listed { item, items: namesakes(item).collect() })
    }

    fn one_item(&self, item: ElementRef) -> Choice {
        let pointer = self.record_pointer(item);
        self.choice(pointer.selector, pointer.is_positional)
    }

    fn all_items(&self, Listed { item, items }: &Listed) -> Choice {
        let is_shared = |hook: &String| items.iter().all(|other| hooks::of(*other).contains(hook));
        let hook = hooks::of(*item).into_iter().find(is_shared);
        if let Some(hook) = &hook
            && self.count(hook) == items.len()
        {
            return self.choice(hook.clone(), false);
        }
        // A grid may be cut into rows, each of which has some of the items.
        let holds_all =
            |above: &ElementRef| items.iter().all(|item| upward(*item).any(|other| other.id() == above.id()));
        let holder = upward(*item).skip(1).find(holds_all).unwrap_or(self.html.root_element());
        let above = self.pointer(holder, Keys::Unused);
        let mut steps: Vec<&str> = upward(*item).take_while(|above| *above != holder).map(hooks::tag).collect();
        steps.reverse();
        let selector = if above.is_xpath() {
            format!("{}/{}", above.selector, steps.join("/"))
        } else {
            let by_steps = format!("{} > {}{}", above.selector, steps.join(" > "), hook.as_deref().unwrap_or_default());
            let at_any_depth = hook.map(|hook| format!("{} {hook}", above.selector));
            at_any_depth
                .filter(|selector| self.count(selector) <= self.count(&by_steps).max(items.len()))
                .unwrap_or(by_steps)
        };
        self.choice(selector, above.is_positional)
    }

    fn exclusion(&self, element: ElementRef, listed: Option<&Listed>) -> Choice {
        let place = self.pointer(element, Keys::Unused);
        let Some(listed) = listed.filter(|_| place.is_positional || place.is_xpath()) else {
            return self.choice(place.selector, place.is_positional);
        };
        if listed.item.id() == element.id() {
            return self.one_item(element);
        }
        let items = self.all_items(listed);
        if let Some(hook) = hooks::of(element).first().filter(|_| !items.selector.starts_with('/')) {
            return self.choice(format!("{} {hook}", items.selector), items.positional);
        }
        let pointer = self.pointer(element, Keys::Used);
        self.choice(pointer.selector, pointer.is_positional)
    }
}
