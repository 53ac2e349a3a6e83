//! Numbers as they are printed for people: grouped, in a currency, as a percentage, or negative in brackets.

const SYMBOLS: &str = "$€£¥￥₹₩₽₺₪฿₫₴₦₱%元円원";
/// Currencies that are written in letters. Any three capitals would also take product codes for amounts.
const CURRENCIES: &str = "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW MXN MYR \
    NGN NOK NZD PEN PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR US$ NT$ HK$ NZ$ CA$ AU$ R$ A$ C$ S$ \
    Rs. Rs kr. kr zł Kč Ft lei руб. руб";

/// A plus before this many digits starts a phone number, which would lose it as a number.
pub const SHORTEST_PHONE_NUMBER: usize = 7;

pub fn is_currency(word: &str) -> bool {
    CURRENCIES
        .split_whitespace()
        .any(|currency| currency == word)
}

/// A number without its formatting.
#[derive(Clone, Debug, PartialEq)]
pub struct PlainNumber<'a> {
    /// A minus if it is negative, its digits, and any fraction after a point.
    pub plain: String,
    /// Its currency or `%`, or nothing.
    pub unit: &'a str,
    /// Whether its digits were in groups.
    pub was_grouped: bool,
    /// Whether there was anything to take off.
    pub had_formatting: bool,
}

/// Reads a cell in which `decimal_mark` starts the fraction.
pub fn strip_formatting(cell: &str, decimal_mark: char) -> Option<PlainNumber<'_>> {
    let mut text = cell.trim();
    let mut unit = "";
    let mut minuses = 0;
    let mut has_plus = false;
    // Brackets, signs and the unit come in any order: `-$5`, `$-5`, `($5)`, `$(5)`, `5- €`.
    while !text.starts_with(|first: char| first.is_ascii_digit() || first == decimal_mark)
        || !text.ends_with(|last: char| last.is_ascii_digit())
    {
        let bracketed = text
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'));
        if let Some(size) = bracketed
            .or(text.strip_prefix(['-', '−', '▲', '△']))
            .or(text.strip_suffix('-'))
        {
            text = size;
            minuses += 1;
        } else if let Some(size) = text.strip_prefix('+').filter(|_| !has_plus) {
            text = size;
            has_plus = true;
        } else if unit.is_empty() {
            (unit, text) = split_unit(text)?;
        } else {
            return None;
        }
        text = text.trim();
    }
    let (whole, fraction) = text
        .split_once(decimal_mark)
        .map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    let separator = whole.chars().find(|character| !character.is_ascii_digit());
    if separator.is_some_and(|separator| !is_grouped_by(separator, whole)) {
        return None;
    }
    let was_grouped = separator.is_some();
    let is_code = whole.len() > 1 && whole.starts_with('0');
    let is_phone_number =
        has_plus && fraction.is_none() && unit.is_empty() && whole.len() >= SHORTEST_PHONE_NUMBER;
    let has_two_signs = minuses + usize::from(has_plus) > 1;
    let is_fraction_digits = fraction
        .unwrap_or_default()
        .bytes()
        .all(|byte| byte.is_ascii_digit());
    if is_code || is_phone_number || has_two_signs || !is_fraction_digits {
        return None;
    }
    let mut plain = String::from(if minuses == 1 { "-" } else { "" });
    plain.extend(
        whole
            .chars()
            .filter(char::is_ascii_digit)
            .chain(whole.is_empty().then_some('0')),
    );
    plain.extend(fraction.into_iter().flat_map(|fraction| [".", fraction]));
    let had_formatting = was_grouped
        || !unit.is_empty()
        || minuses == 1 && !cell.trim_start().starts_with(['-', '−']);
    Some(PlainNumber {
        plain,
        unit,
        was_grouped,
        had_formatting,
    })
}

/// The unit at either end, and the rest.
fn split_unit(text: &str) -> Option<(&str, &str)> {
    let symbols = SYMBOLS
        .char_indices()
        .map(|(at, symbol)| &SYMBOLS[at..at + symbol.len_utf8()]);
    CURRENCIES
        .split_whitespace()
        .chain(symbols)
        .find_map(|unit| Some((unit, text.strip_prefix(unit).or(text.strip_suffix(unit))?)))
}

/// Whether the digits are grouped in threes, or in the Indian way.
fn is_grouped_by(separator: char, whole: &str) -> bool {
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else {
        return false;
    };
    let has_middle_of = |len: usize| {
        middle.iter().all(|group| group.len() == len) && (1..=len).contains(&first.len())
    };
    ",.'’ \u{a0}\u{202f}\u{2009}".contains(separator)
        && groups
            .iter()
            .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && last.len() == 3
        && (has_middle_of(3) || separator == ',' && has_middle_of(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_off_groups_units_and_signs() {
        let cases = [
            ("$1,234.50", '.', "1234.50", "$"),
            ("($12.00)", '.', "-12.00", "$"),
            ("$(12)", '.', "-12", "$"),
            ("1.234,5 €", ',', "1234.5", "€"),
            ("12,34,567", '.', "1234567", ""),
            ("CHF 1'234.-", '.', "", ""),
            ("1\u{a0}234,00-", ',', "-1234.00", ""),
            ("+7.5%", '.', "7.5", "%"),
            ("1,23", '.', "", ""),
            ("192.168.1.1", ',', "", ""),
            ("+49 170 123", ',', "", ""),
            ("012,345", '.', "", ""),
            ("-(5)", '.', "", ""),
            ("5 kg", '.', "", ""),
            ("$", '.', "", ""),
        ];
        for (cell, mark, plain, unit) in cases {
            let found = strip_formatting(cell, mark)
                .map(|number| (number.plain, number.unit))
                .unwrap_or_default();
            assert_eq!(found, (plain.to_owned(), unit), "{cell}");
        }
    }
}
