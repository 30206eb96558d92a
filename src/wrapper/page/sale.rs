//! A chosen price that a sale has struck out, and the price that stands beside it.

use super::outline::{Outline, Role, text_of};
use super::price::{Styles, has_price, is_payable};
use crate::oem::number::STRUCK;
use crate::oem::text::tidy;
use crate::wrapper::support::html::{ElementRef, Node};

/// A longer text is more than a price.
const LONGEST_PRICE: usize = 40;
/// How many elements up the new price is looked for, and how many neighbours to each side.
const REACH: usize = 3;

pub(super) struct Sale {
    pub former: String,
    pub present: Option<String>,
}

impl Sale {
    /// `None` unless `element`, which is one of `chosen`, is struck out.
    pub fn of(element: ElementRef, chosen: &[ElementRef], styles: &Styles) -> Option<Sale> {
        let text = text_of(element);
        if !is_struck(element, styles) && !standing(&text).is_empty() {
            return None;
        }
        let former = tidy(&text.replace(STRUCK, ""));
        if former.is_empty() {
            return None;
        }
        let present = if has_price(&former) { price_beside(element, chosen, styles) } else { None };
        // Such a part reads as struck out already.
        let is_marked = Outline::part_of(element).is_struck() || text.contains(STRUCK);
        if is_marked && present.is_none() { None } else { Some(Sale { former, present }) }
    }

    pub fn text(&self) -> String {
        tidy(&format!("{STRUCK}{}{STRUCK} {}", self.former, self.present.as_deref().unwrap_or_default()))
    }
}

fn is_struck(element: ElementRef, styles: &Styles) -> bool {
    element.upward().any(|above| styles.strike(&Outline::part_of(above)))
}

fn standing(text: &str) -> String {
    tidy(&text.split(STRUCK).step_by(2).collect::<Vec<_>>().join(" "))
}

/// The nearest price that is not struck out, unless that is itself chosen and so read anyway.
fn price_beside(element: ElementRef, chosen: &[ElementRef], styles: &Styles) -> Option<String> {
    let former = text_of(element);
    // Beyond what holds only the old price and the new, a price is that of something else.
    let holders =
        element.upward().take(REACH).take_while(|holder| text_of(*holder).len() <= former.len() + LONGEST_PRICE);
    for holder in holders {
        if holder.parent_element().is_some_and(|parent| is_struck(parent, styles)) {
            continue;
        }
        for node in holder.next_siblings().take(2 * REACH).chain(holder.prev_siblings().take(2 * REACH)) {
            let text = match node.value() {
                Node::Text(text) => tidy(text),
                Node::Element(other) if is_shown_plainly(other, styles) => standing(&text_of(other)),
                _ => continue,
            };
            if text.len() > LONGEST_PRICE || !has_price(&text) || !is_payable(&text) {
                continue;
            }
            let is_chosen = node.descendants().any(|inner| chosen.iter().any(|part| part.id() == inner.id()));
            return if is_chosen { None } else { Some(text) };
        }
    }
    None
}

fn is_shown_plainly(element: ElementRef, styles: &Styles) -> bool {
    let part = Outline::part_of(element);
    part.role != Role::Unseen && !part.is_hidden && !styles.strike(&part)
}
