//! Amounts of money in text, with their currencies: `US $1,299.00`, `1.049 €`, `25€99`, `30,000원`.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use super::HashSet;
use super::number::{Locale, find_number, is_currency_sign};

/// Each ISO code, and the other ways in which it is written. Where one of those is a sign, messages use the first.
const CURRENCIES: &str = "USD $ US$ U$S|EUR € Euro euro euros|GBP £|JPY ¥ ￥ 円|INR ₹ Rs. Rs|KRW ₩ 원|CNY 元 ¥ ￥ RMB|\
    CAD CA$ C$ CDN$ $|AUD A$ AU$ $|NZD NZ$ $|HKD HK$ $|SGD S$ $|TWD NT$ 元 $|MXN MX$ $|BRL R$|ARS $|CLP $|COP $|\
    CHF Fr. SFr.|SEK kr kr. Kr|NOK kr kr. Kr|DKK kr kr. Kr|ISK kr kr.|PLN zł|CZK Kč|HUF Ft|RON lei Lei|BGN лв. лв|\
    HRK kn Kn|RSD din дин|RUB ₽ руб. руб р. рублей|UAH ₴ грн. грн|BYN руб.|KZT ₸ тг|TRY ₺ TL|ILS ₪|ZAR R|NGN ₦|\
    KES KSh|EGP ج.م جنيه|SAR ر.س ريال|AED د.إ درهم|QAR ر.ق|KWD د.ك|BHD د.ب|OMR ر.ع|JOD د.أ|TND DT|MAD DH|IRR تومان|\
    THB ฿ บาท|VND ₫ đ VNĐ|IDR Rp Rp.|MYR RM|PHP ₱|PKR Rs. Rs|BDT ৳|PEN S/ S/.";
/// These are words, names and measures too, so they are money only beside a figure that is long enough.
const DOUBTFUL: [&str; 18] = [
    "R", "Ft", "kn", "Kn", "din", "TL", "DT", "DH", "RM", "PHP", "COP", "PEN", "MAD", "TRY", "Fr.", "р.", "Euro", "S/",
];
const DOUBTFUL_DIGITS: usize = 3;
/// Those that are written with three decimals.
const IN_THOUSANDTHS: [&str; 11] = ["KWD", "BHD", "OMR", "JOD", "TND", "DT", "د.ك", "د.ب", "ر.ع", "د.أ", "LYD"];
/// In bytes.
const LONGEST_UNIT: usize = 12;

static UNITS: LazyLock<HashSet<&str>> = LazyLock::new(|| CURRENCIES.split(['|', ' ']).collect());

/// The code and the other spellings of each currency that `unit` may stand for.
fn meanings(unit: &str) -> impl Iterator<Item = std::str::Split<'static, char>> {
    CURRENCIES.split('|').map(|row| row.split(' ')).filter(move |row| row.clone().any(|known| known == unit))
}

pub(crate) fn is_unit(text: &str) -> bool {
    let mut chars = text.chars();
    UNITS.contains(text) || (chars.next().is_some_and(is_currency_sign) && chars.next().is_none())
}

/// False only if both are known, and no currency is written in both ways.
pub(crate) fn may_be_same_currency(one: &str, other: &str) -> bool {
    let are_known = UNITS.contains(one) && UNITS.contains(other);
    !are_known || meanings(one).any(|mut spellings| spellings.any(|known| known == other))
}

/// An amount as a message gives it: `$40`, `€32.50`, `990 SEK`.
pub(crate) fn describe(amount: f64, currency: &str) -> String {
    let is_in_cents = amount.fract() != 0.0 && (amount * 100.0).round() / 100.0 == amount;
    let figure = if is_in_cents { format!("{amount:.2}") } else { amount.to_string() };
    let own_sign = meanings(currency).find_map(|mut spellings| {
        let is_code = spellings.next() == Some(currency);
        spellings.next().filter(|sign| is_code && (*sign != "$" || currency == "USD"))
    });
    match own_sign.into_iter().chain([currency]).find(|sign| sign.ends_with(is_currency_sign)) {
        Some(sign) => format!("{sign}{figure}"),
        None => format!("{figure} {currency}").trim_end().to_owned(),
    }
}

/// A figure in a text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Amount {
    pub value: f64,
    /// As it is written; empty for a bare figure.
    pub unit: String,
    /// The figure with its unit.
    pub span: Range<usize>,
    pub first_digit: usize,
}

/// The end of the figure that starts at `start`.
fn figure_end(text: &str, start: usize) -> usize {
    let digits_at = |at: usize| text[at..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = start + digits_at(start);
    let mut may_group = end - start <= 3;
    while let Some(mark) = text[end..].chars().next() {
        let count = digits_at(end + mark.len_utf8());
        match mark {
            '.' | ',' if count > 0 => may_group = false,
            ' ' | '\u{a0}' | '\u{202f}' | '\'' | '’' if count == 3 && may_group => {}
            _ => break,
        }
        end += mark.len_utf8() + count;
    }
    end
}

fn may_be_in_unit(byte: &u8) -> bool {
    *byte != b' ' && !byte.is_ascii_digit()
}

/// Where the unit that `text` ends in is. One on the line before counts if it is all of that line.
fn unit_at_end(text: &str) -> Option<Range<usize>> {
    let end = text.trim_end().len();
    let is_on_other_line = text[end..].contains('\n');
    let room = text[..end].bytes().rev().take(LONGEST_UNIT).take_while(may_be_in_unit).count();
    let starts = (end - room..end).filter(|&start| text.is_char_boundary(start));
    starts.map(|start| start..end).find(|place| {
        let (before, unit) = text[..end].split_at(place.start);
        let is_in_word = unit.starts_with(char::is_alphabetic) && before.ends_with(char::is_alphabetic);
        let is_own_line = || before.trim_end_matches(' ').chars().next_back().is_none_or(|c| c == '\n');
        !is_in_word && is_unit(unit) && (!is_on_other_line || is_own_line())
    })
}

/// Where the unit that follows `from` is, past the dash of `20,- €`.
fn unit_after(text: &str, from: usize) -> Option<Range<usize>> {
    let rest = &text[from..];
    let dashed = rest.strip_prefix([',', '.']).filter(|rest| rest.starts_with(['-', '–', '—']));
    let start = text.len() - dashed.map_or(rest, |rest| rest.trim_start_matches(['-', '–', '—'])).trim_start().len();
    let is_on_other_line = text[from..start].contains('\n');
    let room = text[start..].bytes().take(LONGEST_UNIT).take_while(may_be_in_unit).count();
    let ends = (start + 1..=start + room).rev().filter(|&end| text.is_char_boundary(end));
    ends.map(|end| start..end).find(|place| {
        let unit = &text[place.clone()];
        let after = &text[place.end..];
        let is_cased = |c: char| c.is_lowercase() || c.is_uppercase();
        let is_in_word = unit.ends_with(is_cased) && after.starts_with(is_cased);
        let is_own_line = || after.trim_start_matches(' ').chars().next().is_none_or(|c| c == '\n');
        !is_in_word && is_unit(unit) && (!is_on_other_line || is_own_line())
    })
}

/// Whether a unit between two figures is the second's, as in `Size 5 € 20`.
fn leads_next_figure(text: &str, unit: &Range<usize>) -> bool {
    let next = text.len() - text[unit.end..].trim_start_matches(' ').len();
    let is_spaced = text[..unit.start].ends_with(char::is_whitespace);
    let has_own_unit = || unit_after(text, figure_end(text, next)).is_some();
    let is_sign = text[unit.clone()].ends_with(is_currency_sign);
    let is_percentage = || text[figure_end(text, next)..].trim_start().starts_with('%');
    let precedes_figure = text[next..].starts_with(|c: char| c.is_ascii_digit());
    is_spaced && is_sign && precedes_figure && !is_percentage() && (next == unit.end || !has_own_unit())
}

/// Three digits after a lone mark are thousands, but for a price such as that of a litre of fuel, in its own locale.
fn decimal_mark(figure: &str, unit: &str, locale: Option<&Locale>) -> char {
    let Some(mark) = figure.chars().rfind(|c| matches!(c, '.' | ',')) else { return '.' };
    let is_local = locale.is_some_and(|locale| locale.decimal_mark() == mark);
    let suits_unit =
        if mark == ',' { matches!(unit, "€" | "EUR") } else { matches!(unit, "$" | "£" | "CHF" | "USD") };
    let is_small = figure.find(mark) == Some(1);
    if IN_THOUSANDTHS.contains(&unit) || (is_local && suits_unit && is_small) {
        mark
    } else if mark == '.' {
        ','
    } else {
        '.'
    }
}

/// Every figure in a text, each with the currency that stands beside it.
pub(crate) fn figures(text: &str, locale: Option<&Locale>) -> Vec<Amount> {
    figures_with(text, locale, |_| true)
}

/// The figures whose unit, which may be empty, `is_wanted`.
fn figures_with(text: &str, locale: Option<&Locale>, is_wanted: fn(&str) -> bool) -> Vec<Amount> {
    let mut found = Vec::new();
    let mut done = 0;
    while let Some(offset) = text[done..].find(|c: char| c.is_ascii_digit()) {
        let start = done + offset;
        let end = figure_end(text, start);
        let mut figure = Cow::Borrowed(&text[start..end]);
        let digits = figure.bytes().filter(u8::is_ascii_digit).count();
        let is_money = |unit: &Range<usize>| digits >= DOUBTFUL_DIGITS || !DOUBTFUL.contains(&&text[unit.clone()]);
        let before = unit_at_end(&text[done..start]).map(|unit| done + unit.start..done + unit.end).filter(is_money);
        let after = || unit_after(text, end).filter(|unit| is_money(unit) && !leads_next_figure(text, unit));
        let unit = before.or_else(after).unwrap_or(end..end);
        let mut span = unit.start.min(start)..unit.end.max(end);
        // In `25€99` the sign is the decimal mark.
        let cents = &text[span.end..figure_end(text, span.end)];
        let has_cents = cents.len() == 2 && cents.bytes().all(|byte| byte.is_ascii_digit());
        if unit.end > end && has_cents && !figure.contains(',') && unit_after(text, span.end + 2).is_none() {
            figure = format!("{figure},{cents}").into();
            span.end += 2;
        }
        done = span.end;
        let unit = &text[unit];
        if !is_wanted(unit) {
            continue;
        }
        let number = find_number(&figure, Some(decimal_mark(&figure, unit, locale))).ok().flatten();
        if let Some(value) = number.and_then(|number| number.as_number()) {
            let value = value * multiple(&text[end..]);
            found.push(Amount { value, unit: unit.to_owned(), span, first_digit: start });
        }
    }
    found
}

/// What the letters straight after a figure multiply it by, as in `$1.5M`.
fn multiple(after: &str) -> f64 {
    match after.split(|c: char| !c.is_alphabetic()).next() {
        Some("k" | "K") => 1e3,
        Some("M") => 1e6,
        Some("bn") => 1e9,
        _ if after.starts_with('万') => 1e4,
        _ => 1.0,
    }
}

/// The figures in a text that have a currency.
pub(crate) fn amounts(text: &str, locale: Option<&Locale>) -> Vec<Amount> {
    figures_with(text, locale, |unit| !unit.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, locale: &str) -> String {
        let found = amounts(text, Locale::parse(locale).as_ref());
        found.iter().map(|amount| format!("{} {}", amount.value, amount.unit)).collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn amounts_from_many_countries() {
        for (text, locale, expected) in [
            ("US $1,299.00", "", "1299 $"),
            ("1.049 €", "de", "1049 €"),
            ("1.049 €", "en", "1049 €"),
            ("1,799 €", "de", "1.799 €"),
            ("$24.990", "es-CL", "24990 $"),
            ("$1,299", "es", "1299 $"),
            ("KWD 12.500", "", "12.5 KWD"),
            ("25€99", "fr", "25.99 €"),
            ("1 299,- Kč", "cs", "1299 Kč"),
            ("CHF 1'299.–", "", "1299 CHF"),
            ("30,000원~", "ko", "30000 원"),
            ("最低價$99元起", "", "99 $"),
            ("2 490 руб.", "ru", "2490 руб."),
            ("R$ 59,90", "pt", "59.9 R$"),
            ("Was $89, now $59", "", "89 $; 59 $"),
            ("89 € 59 €", "", "89 €; 59 €"),
            ("Size 5 € 20", "", "20 €"),
            ("$\n25", "", "25 $"),
            ("Pay in EUR\n25 reviews", "", ""),
            ("A 6 Ft cable, PHP 8 and 12 kraken", "", ""),
        ] {
            assert_eq!(read(text, locale), expected, "{text}");
        }
    }

    #[test]
    fn any_text_is_read_in_order() {
        let bits = ["1", "25", "000", ".", ",", " ", "\n", "€", "$", "kr", "円", "-", "’", "é", "R", "%", "ر.س"];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..5000 {
            let text: String = (0..random.usize(..9)).map(|_| bits[random.usize(..bits.len())]).collect();
            let found = figures(&text, None);
            assert!(found.iter().all(|amount| text[amount.span.clone()].contains(&amount.unit)), "{text}");
            assert!(found.windows(2).all(|pair| pair[0].span.end <= pair[1].span.start), "{text}");
        }
    }

    #[test]
    fn amounts_are_described_with_their_currency() {
        let amounts =
            [(40.0, "USD"), (32.5, "€"), (990.0, "SEK"), (5.0, "CAD"), (5.0, "CLP"), (1.799, ""), (9.0, "zł")];
        let described = amounts.map(|(amount, currency)| describe(amount, currency));
        assert_eq!(described, ["$40", "€32.50", "990 SEK", "CA$5", "5 CLP", "1.799", "9 zł"]);
    }
}
