//! Numbers as people write them: `1.299,00 €`, `CHF 1'299.–`, `(12.50)`.

use super::Value;

/// Languages that write a decimal comma, and the regions in which they do not.
const COMMA_LANGUAGES: [&str; 37] = [
    "af", "az", "be", "bg", "bs", "ca", "cs", "da", "de", "el", "es", "et", "eu", "fi", "fr", "hr", "hu", "id", "is",
    "it", "lt", "lv", "nb", "nl", "nn", "no", "pl", "pt", "ro", "ru", "sk", "sl", "sr", "sv", "tr", "uk", "vi",
];
const POINT_REGIONS: [&str; 10] = ["CH", "LI", "MX", "US", "PR", "DO", "GT", "HN", "PA", "PE"];

/// A language and perhaps a region, from a tag such as `de-CH`.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Locale {
    pub language: String,
    pub region: Option<String>,
}

impl Locale {
    pub fn parse(tag: &str) -> Option<Locale> {
        let mut parts = tag.trim().split(['-', '_', '.']);
        let language = parts
            .next()
            .filter(|code| (2..=3).contains(&code.len()) && code.chars().all(|c| c.is_ascii_alphabetic()))?;
        Some(Locale {
            language: language.to_lowercase(),
            region: parts.find(|part| part.len() == 2).map(str::to_uppercase),
        })
    }

    pub fn decimal_mark(&self) -> char {
        let in_point_region = self.region.as_deref().is_some_and(|region| POINT_REGIONS.contains(&region));
        if COMMA_LANGUAGES.contains(&self.language.as_str()) && !in_point_region { ',' } else { '.' }
    }
}

/// A number such as `1,299` that is a thousand times greater in one country than in another.
#[derive(Debug, PartialEq)]
pub(crate) struct Ambiguous(pub String);

fn is_group_gap(c: char) -> bool {
    matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
}

pub(crate) fn is_currency_sign(c: char) -> bool {
    matches!(c, '$' | '£' | '¥' | '\u{20a0}'..='\u{20bf}')
}

/// Marks text that a page shows struck out, on both sides.
pub(crate) const STRUCK: &str = "~~";
const MULTIPLES: [(&str, u8); 7] = [("k", 3), ("K", 3), ("M", 6), ("bn", 9), ("万", 4), ("億", 8), ("亿", 8)];

/// The number that `text` gives: the first that is not struck out, or rather the first after a currency sign.
/// `decimal_mark` settles only what the number itself leaves open.
pub(crate) fn find_number(text: &str, decimal_mark: Option<char>) -> Result<Option<Value<'static>>, Ambiguous> {
    let has_digit = |part: &&str| part.contains(|c: char| c.is_ascii_digit());
    let text = text.split(STRUCK).step_by(2).find(has_digit).unwrap_or(text);
    let is_amount = |&(at, sign): &(usize, &str)| text[at + sign.len()..].starts_with(|c: char| c.is_ascii_digit());
    let amount = text.match_indices(is_currency_sign).find(is_amount).map(|(at, _)| at);
    match amount {
        Some(at) if has_digit(&&text[..at]) => first_number(&text[at..], decimal_mark),
        _ => first_number(text, decimal_mark),
    }
}

/// The number of a text as a filter reads it, unless all of its numbers are struck out.
pub(crate) fn standing_number(text: &str) -> Option<f64> {
    let stands = text.split(STRUCK).step_by(2).any(|part| part.contains(|c: char| c.is_ascii_digit()));
    if !stands {
        return None;
    }
    Value::parse_number(text).or_else(|| find_number(text, None).ok()?)?.as_number()
}

/// A run of digits, and the mark that joins it to the run before.
#[derive(Clone, Copy)]
struct Group<'a> {
    mark: Option<char>,
    digits: &'a str,
}

/// The groups of the number that `text` starts with, and its length.
fn groups_of(text: &str) -> (Vec<Group<'_>>, usize) {
    let digits_at = |at: usize| text[at..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits_at(0);
    let mut groups = vec![Group { mark: None, digits: &text[..end] }];
    while let Some(mark) = text[end..].chars().next() {
        let after = end + mark.len_utf8();
        let count = digits_at(after);
        let is_punctuated = || groups.iter().any(|group| matches!(group.mark, Some('.' | ',')));
        let is_grouping = is_group_gap(mark) && count == 3 && groups[0].digits.len() <= 3 && !is_punctuated();
        let is_punctuation = matches!(mark, '.' | ',') && count > 0;
        if !is_grouping && !is_punctuation {
            break;
        }
        groups.push(Group { mark: Some(mark), digits: &text[after..after + count] });
        end = after + count;
    }
    (groups, end)
}

/// Whether the text around a number gives it a minus sign, or an accountant's brackets.
fn is_negative(before: &str, after: &str) -> bool {
    let is_currency = |c: char| !c.is_alphanumeric() && !c.is_whitespace() && !"-−(".contains(c);
    let lead = before.trim_end_matches(is_currency);
    let is_minus = lead.strip_suffix(['-', '−']).is_some_and(|rest| !rest.ends_with(char::is_alphanumeric));
    let closes_bracket = || after.trim_end().strip_suffix(')').is_some_and(|unit| unit.trim().chars().all(is_currency));
    is_minus || (lead.trim() == "(" && closes_bracket())
}

fn first_number(text: &str, decimal_mark: Option<char>) -> Result<Option<Value<'static>>, Ambiguous> {
    let Some(start) = text.find(|c: char| c.is_ascii_digit()) else { return Ok(None) };
    let (before, rest) = text.split_at(start);
    let (mut groups, length) = groups_of(rest);
    let (written, after) = rest.split_at(length);
    let follows_point = before.ends_with('.') && !before.trim_end_matches('.').ends_with(char::is_alphabetic);
    if groups.len() == 1 && follows_point {
        groups = vec![Group { mark: None, digits: "0" }, Group { mark: Some('.'), digits: written }];
    }
    let first = groups[0];
    let last = groups[groups.len() - 1];
    let is_alone = groups.iter().filter(|group| group.mark == last.mark).count() == 1;
    let could_be_thousands = first.digits.len() <= 3 && !first.digits.starts_with('0');
    let could_group = groups.len() == 2 && could_be_thousands && last.digits.len() == 3;
    // In `1.299,-` the dash stands for the fraction.
    let ends_in_dash = after.starts_with(['.', ',']) && after[1..].starts_with(['-', '–', '—']);
    let has_fraction = match last.mark {
        Some('.' | ',') if could_group && ends_in_dash => false,
        Some(',') if could_group && before.ends_with(['$', '£', '¥']) && decimal_mark.is_none() => false,
        Some(mark @ ('.' | ',')) if could_group => decimal_mark.ok_or_else(|| Ambiguous(written.to_owned()))? == mark,
        Some('.' | ',') => is_alone,
        _ => false,
    };
    let whole = &groups[..groups.len() - usize::from(has_fraction)];
    let has_odd_group = whole.iter().skip(1).any(|group| !(2..=3).contains(&group.digits.len()));
    let has_odd_end = whole.len() > 1 && whole[whole.len() - 1].digits.len() != 3;
    if has_odd_group || has_odd_end {
        return Ok(None);
    }
    let mut plain = String::new();
    if is_negative(before, after) {
        plain.push('-');
    }
    plain.extend(whole.iter().map(|group| group.digits));
    if has_fraction {
        plain.extend([".", last.digits]);
    }
    if let Some(exponent) = after.strip_prefix(['e', 'E']).filter(|rest| rest.trim().parse::<i16>().is_ok()) {
        plain.extend(["e", exponent.trim()]);
    }
    let follows = |word: &str| {
        after.strip_prefix(word).is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_alphanumeric()))
    };
    if let Some((_, zeros)) = MULTIPLES.iter().find(|(word, _)| follows(word)) {
        plain.push_str(&format!("e{zeros}"));
    }
    Ok(Value::parse_number(&plain))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_from_many_countries() {
        for (text, number) in [
            ("1.299,00 €", 1299.0),
            ("$1,299.00", 1299.0),
            ("1 299,00", 1299.0),
            ("CHF 1'299.–", 1299.0),
            ("1.299,- €", 1299.0),
            ("(12.50)", -12.5),
            ("-$3.5", -3.5),
            ("₹1,29,900.50", 129_900.5),
            ("Rs.40", 40.0),
            ("~~$40~~ $25", 25.0),
            ("Save 20% $40", 40.0),
            ("$1.5M", 1_500_000.0),
            ("1.2k stars", 1200.0),
            ("3万円", 30_000.0),
            ("5kg", 5.0),
            ("0,125", 0.125),
            ("$.99", 0.99),
            ("COVID-19", 19.0),
            ("Stock (12)", 12.0),
            ("1,234,567", 1_234_567.0),
        ] {
            assert_eq!(find_number(text, None), Ok(Some(Value::number(number))), "{text}");
        }
        assert_eq!(find_number("v1.2.3", None), Ok(None));
    }

    #[test]
    fn an_ambiguous_number_needs_a_locale() {
        assert_eq!(find_number("1,299", None), Err(Ambiguous("1,299".into())));
        let read = |tag| find_number("1,299", Some(Locale::parse(tag).unwrap().decimal_mark()));
        assert_eq!(
            [read("en"), read("de-DE"), read("es-MX")],
            [1299.0, 1.299, 1299.0].map(|n| Ok(Some(Value::number(n))))
        );
    }
}
