//! What a card, or the top of a product's page, shows of its stock: the buy button, and the words beside it.

use std::ops::Range;

use crate::oem::stock::{Stock, offers_to_buy, says_only_stock};
use crate::wrapper::page::outline::{Outline, Part, Piece};
use crate::wrapper::page::price::is_named;

/// In bytes.
const LONGEST_PIECE: usize = 160;
/// How many elements up a piece may be made a button, a choice or hidden from.
const DEPTH: usize = 8;
/// Words after the buy button that are further than this many pieces are about something else.
const AFTER_BUTTON: usize = 6;
/// With no button in sight, so are words that are this many pieces down.
const STATEMENT_REACH: usize = 100;
const STOCK_NAMES: [&str; 6] = ["stock", "availability", "inventory", "outofstock", "soldout", "unavailable"];
const CHOICE_NAMES: [&str; 7] = ["swatch", "swatches", "size", "sizes", "option", "variant", "tooltip"];
const HIDING_CLASSES: [&str; 7] = ["hidden", "hide", "d-none", "is-hidden", "u-hidden", "ng-hide", "invisible"];

#[derive(Clone, Copy)]
pub(in crate::wrapper::page) struct Button {
    /// Its place among the page's pieces.
    pub piece: usize,
    /// `None` if it is only waiting for a size or a colour to be chosen.
    stock: Option<Stock>,
}

#[derive(Clone, Copy)]
struct Statement {
    stock: Stock,
    /// Whether its element is called after stock, and is no badge that a style sheet may hide.
    is_in_its_place: bool,
}

/// The first buy button and the first statement.
#[derive(Default)]
pub(in crate::wrapper::page) struct Signs {
    pub button: Option<Button>,
    statement: Option<Statement>,
}

fn is_hidden(part: &Part) -> bool {
    // `hidden md:block` hides on small screens alone.
    let is_conditional = part.class.contains(':') || part.class.contains("-block") || part.class.contains("-flex");
    let has_class = part.class.split_ascii_whitespace().any(|class| HIDING_CLASSES.contains(&class));
    part.is_hidden || (has_class && !is_conditional)
}

pub(in crate::wrapper::page) fn is_button(part: &Part) -> bool {
    matches!(part.tag(), "button" | "input")
        || part.attr("role") == Some("button")
        || (part.tag() == "a" && part.is_called(&["button", "btn"]))
}

pub(in crate::wrapper::page) fn is_disabled(part: &Part) -> bool {
    let is_called_so = |class: &str| class.ends_with("disabled") && !class.contains(':');
    // A link leads where it leads, whatever it says while the page is loading.
    (part.attr("disabled").is_some() && part.target().is_none())
        || part.attr("aria-disabled") == Some("true")
        || part.class.split_ascii_whitespace().any(is_called_so)
}

/// Whether an element's names say that it buys, in whatever language its words are.
pub(super) fn is_called_buy(part: &Part) -> bool {
    if !matches!(part.tag(), "a" | "button" | "input") {
        return false;
    }
    let is_about_cart = is_named(part, &["cart", "basket", "bag"]);
    let adds =
        is_named(part, &["add"]) || (part.tag() == "button" && part.attr("id").is_some_and(|id| id.contains("cart")));
    (is_about_cart && adds) || is_named(part, &["addtocart", "buy", "buynow"])
}

/// Some themes write a "Sold out" badge beside every price, and show it by a class on the box around it.
fn is_dormant_badge(outline: &Outline, holder: usize) -> bool {
    let badge = &outline.parts[holder];
    let mut boxes = outline.upward(badge.parent).take(3);
    badge.is_called(&["badge"])
        && badge.is_called(&["price"])
        && !boxes.any(|above| outline.parts[above].is_called(&["sold"]))
}

/// Whether the form that a button is in has a choice that is yet to be made.
fn awaits_choice(outline: &Outline, button: usize) -> bool {
    let Some(form) = outline.upward(button).find(|&above| outline.parts[above].tag() == "form") else { return false };
    let parts = outline.within(form);
    let is_prompt = |part: &Part| part.tag() == "option" && part.attr("value") == Some("");
    let is_open = |part: &Part| {
        (part.tag() == "option" || part.attr("type") == Some("radio")) && !is_prompt(part) && !is_disabled(part)
    };
    let is_made = |part: &Part| is_open(part) && part.attr("selected").or(part.attr("checked")).is_some();
    let asks = parts.iter().any(|part| is_prompt(part) || part.attr("type") == Some("radio"));
    asks && parts.iter().any(is_open) && !parts.iter().any(is_made)
}

impl Signs {
    /// From those of the page's pieces in `pieces` that `is_eligible`.
    pub fn of(outline: &Outline, pieces: Range<usize>, is_eligible: impl Fn(&Piece) -> bool) -> Signs {
        let mut signs = Signs::default();
        for at in pieces.clone() {
            let piece = &outline.pieces[at];
            if signs.button.is_some_and(|button| at > button.piece + AFTER_BUTTON) {
                break;
            }
            if piece.length <= LONGEST_PIECE && is_eligible(piece) {
                signs.note(outline, at, at < pieces.start + STATEMENT_REACH);
            }
        }
        signs
    }

    fn note(&mut self, outline: &Outline, at: usize, is_in_reach: bool) {
        let piece = &outline.pieces[at];
        let text = outline.text_in(&piece.parts);
        let said = Stock::of_words(&text);
        let around = || outline.upward(piece.holder).take(DEPTH).map(|above| &outline.parts[above]);
        let button = around().take(4).find(|part| is_button(part));
        if said.is_none() && !offers_to_buy(&text) && !button.is_some_and(is_called_buy) {
            return;
        }
        let close = || around().take_while(|part| part.length <= 2 * piece.length + 16);
        let is_choice = around().any(|part| matches!(part.tag(), "option" | "label"))
            || (said.is_some() && close().any(|part| part.is_called(&CHOICE_NAMES)));
        if is_choice || around().any(is_hidden) || is_dormant_badge(outline, piece.holder) {
            return;
        }
        match said {
            Some(_) if button.is_none() && !is_in_reach => {}
            Some(stock) if button.is_none() || stock.is_in_stock() => {
                let is_in_its_place =
                    close().any(|part| is_named(part, &STOCK_NAMES)) && !close().any(|part| part.is_called(&["badge"]));
                self.statement.get_or_insert(Statement { stock, is_in_its_place });
            }
            Some(stock) => {
                self.button.get_or_insert(Button { piece: at, stock: Some(stock) });
            }
            None => {
                let stock = if !button.is_some_and(is_disabled) {
                    Some(Stock::Ready)
                } else if awaits_choice(outline, piece.holder) {
                    None
                } else {
                    Some(Stock::Out)
                };
                self.button.get_or_insert(Button { piece: at, stock });
            }
        }
    }

    /// Words in their own place count for most, then the button, and then any words.
    pub fn stock(&self) -> Option<Stock> {
        let placed = self.statement.filter(|statement| statement.is_in_its_place).map(|statement| statement.stock);
        let of_button = self.button.and_then(|button| button.stock);
        placed.or(of_button).or(self.statement.map(|statement| statement.stock))
    }

    /// Whether they are more than words that any page might have.
    pub fn are_a_shops(&self) -> bool {
        self.button.is_some() || self.statement.is_some_and(|statement| statement.is_in_its_place)
    }

    /// Whether the page says in words that it cannot be had, and has a button that does not work.
    pub fn deny_stock(&self) -> bool {
        let is_button_off = self.button.is_some_and(|button| button.stock >= Some(Stock::Out));
        let is_said = self.statement.is_some_and(|said| said.is_in_its_place && said.stock >= Stock::Out);
        is_said && is_button_off
    }
}

/// Whether a piece says "Sold out" or the like, and nothing else.
pub(super) fn is_bare_denial(outline: &Outline, piece: &Piece) -> bool {
    if piece.length > LONGEST_PIECE || piece.link.is_some() {
        return false;
    }
    let text = outline.text_in(&piece.parts);
    Stock::of_words(&text) == Some(Stock::Out) && says_only_stock(&text)
}

/// A card's stock. `is_eligible` leaves out its title, which may say anything.
pub(in crate::wrapper::page) fn of_card(
    outline: &Outline,
    card: &Range<usize>,
    is_eligible: impl Fn(&Piece) -> bool,
) -> Option<Stock> {
    let signs = Signs::of(outline, outline.piece_range(card), is_eligible);
    let of_class = |class: &str| Stock::of_term(class).filter(|stock| *stock == Stock::Ready || *stock >= Stock::Out);
    let by_class = || outline.parts[card.start].class.split_ascii_whitespace().find_map(of_class);
    signs.stock().or_else(by_class)
}
