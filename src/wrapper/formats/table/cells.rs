//! What a cell holds: a number, a truth value or text.

use std::net::Ipv4Addr;

use unicode_normalization::UnicodeNormalization;

use crate::oem::Value;
use crate::oem::number::find_number;
use crate::oem::text::{composed, name_parts};

const GROUP_GAPS: [char; 3] = ['\'', '\u{a0}', '\u{202f}'];

pub(super) fn is_figure(cell: &str) -> bool {
    let digits = cell.strip_prefix(['-', '−']).unwrap_or(cell);
    let keeps_zero = digits.starts_with('0') && digits[1..].starts_with(|c: char| c.is_ascii_digit());
    !keeps_zero
        && digits.starts_with(|c: char| c.is_ascii_digit())
        && digits.ends_with(|c: char| c.is_ascii_digit())
        && digits.chars().all(|c| c.is_ascii_digit() || matches!(c, '.' | ',') || GROUP_GAPS.contains(&c))
}

/// The decimal mark of a number that is not ambiguous.
pub(super) fn decimal_mark_shown(cell: &str) -> Option<char> {
    let cell = cell.trim();
    let at = cell.rfind(['.', ',']).filter(|_| is_figure(cell))?;
    let mark = char::from(cell.as_bytes()[at]);
    (cell.matches(mark).count() == 1 && matches!(find_number(cell, None), Ok(Some(_)))).then_some(mark)
}

/// The decimal marks that some cells have shown.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Marks {
    #[default]
    None,
    One(char),
    Both,
}

impl Marks {
    pub fn add(&mut self, mark: char) {
        *self = if [Marks::None, Marks::One(mark)].contains(self) { Marks::One(mark) } else { Marks::Both };
    }

    pub fn agreed(self) -> Option<char> {
        if let Marks::One(mark) = self { Some(mark) } else { None }
    }
}

/// A cell that is just a number becomes one. One that is ambiguous, has leading zeros or is an address stays text.
pub(in crate::wrapper) fn typed_cell(cell: &str, mark: Option<char>) -> Value<'static> {
    let cell = cell.trim();
    let text = || if cell.contains('\r') { cell.replace("\r\n", "\n") } else { cell.to_owned() };
    typed_unless_text(cell, mark).unwrap_or_else(|| Value::text(composed(text())))
}

pub(in crate::wrapper) fn typed_unless_text(cell: &str, mark: Option<char>) -> Option<Value<'static>> {
    let cell = cell.trim();
    let number = || match mark {
        _ if cell.matches('.').count() > 1 && (mark != Some(',') || cell.parse::<Ipv4Addr>().is_ok()) => None,
        _ if has_odd_gap(cell) => None,
        None if !cell.contains(',') => find_number(cell, Some('.')).ok()?,
        _ => find_number(cell, mark).ok()?,
    };
    if is_figure(cell) {
        number()
    } else if is_scientific(cell) {
        Value::parse_number(cell).filter(|number| !matches!(number, Value::Digits(_)))
    } else if let Some(narrow) = in_ascii_digits(cell) {
        Some(typed_cell(&narrow, mark)).filter(Value::is_number)
    } else if cell.is_empty() {
        Some(Value::Null)
    } else if cell.eq_ignore_ascii_case("true") {
        Some(Value::Bool(true))
    } else if cell.eq_ignore_ascii_case("false") {
        Some(Value::Bool(false))
    } else {
        None
    }
}

/// As spreadsheets and programs write `1.2E+03`. Without the sign it may be a code.
fn is_scientific(cell: &str) -> bool {
    cell.split_once(['e', 'E']).is_some_and(|(figure, power)| is_figure(figure) && power.starts_with(['+', '-']))
}

/// A figure in the wide digits of Chinese and Japanese text.
fn in_ascii_digits(cell: &str) -> Option<String> {
    let is_wide = |c| matches!(c, '０'..='９' | '．' | '，' | '－');
    (!cell.is_empty() && cell.chars().all(is_wide)).then(|| cell.nfkc().collect())
}

/// Whether a gap parts something other than thousands, as in `5'10`.
fn has_odd_gap(figure: &str) -> bool {
    let Some((first, others)) = figure.split_once(GROUP_GAPS) else { return false };
    let digits = |group: &str| group.bytes().take_while(u8::is_ascii_digit).count();
    let is_odd_start = first.trim_start_matches(['-', '−']).len() > 3;
    let follows_mark = figure.rsplit_once(GROUP_GAPS).is_some_and(|(before, _)| before.contains(['.', ',']));
    is_odd_start || follows_mark || others.split(GROUP_GAPS).any(|group| digits(group) != 3)
}

/// Whether this is a number such as `126.949`, which is a thousand times greater in one country than in another.
pub(super) fn is_ambiguous(cell: &str) -> bool {
    is_figure(cell) && find_number(cell, None).is_err()
}

/// Whether the values under this heading or key are versions.
pub(in crate::wrapper) fn names_versions(heading: &str) -> bool {
    name_parts(heading)
        .last()
        .is_some_and(|word| matches!(word.as_str(), "version" | "versions" | "release" | "firmware"))
}
