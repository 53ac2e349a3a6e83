//! Numbers as they are printed for people: grouped, in a currency, as a percentage, or negative in brackets.

const SYMBOLS: &str = "$€£¥￥₹₩₽₺₪฿₫₴₦₱%元円원";
/// Currencies that are written in letters. Any three capitals would also take product codes for amounts.
const CURRENCIES: &str = "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW MXN MYR \
    NGN NOK NZD PEN PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR US$ NT$ HK$ NZ$ CA$ AU$ R$ A$ C$ S$ \
    Rs. Rs kr. kr zł Kč Ft lei руб. руб";

pub fn is_currency(word: &str) -> bool {
    CURRENCIES
        .split_whitespace()
        .any(|currency| currency == word)
}

/// A number without its dress.
#[derive(Clone, Debug, PartialEq)]
pub struct Undressed<'a> {
    /// A minus if it is negative, its digits, and any fraction after a point.
    pub plain: String,
    /// Its currency or `%`, or nothing.
    pub unit: &'a str,
    /// The mark between its groups of digits, and how many such marks it has.
    pub grouping: Option<(char, usize)>,
    /// Whether there was anything to take off.
    pub was_dressed: bool,
}

/// Reads a cell in which `decimal_mark` starts the fraction.
pub fn undress(cell: &str, decimal_mark: char) -> Option<Undressed<'_>> {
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
    let grouping = grouping(whole)?;
    // A leading zero makes it a code, and a plus before spaced digits a phone number.
    let is_code = whole.len() > 1 && whole.starts_with('0')
        || has_plus && fraction.is_none() && unit.is_empty() && whole.len() > 6;
    if is_code
        || minuses + usize::from(has_plus) > 1
        || !fraction
            .unwrap_or_default()
            .bytes()
            .all(|byte| byte.is_ascii_digit())
    {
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
    let was_dressed = grouping.is_some()
        || !unit.is_empty()
        || minuses == 1 && !cell.trim_start().starts_with(['-', '−']);
    Some(Undressed {
        plain,
        unit,
        grouping,
        was_dressed,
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

/// `None` unless the digits are ungrouped, in threes, or in the Indian way.
fn grouping(whole: &str) -> Option<Option<(char, usize)>> {
    let Some(mark) = whole.chars().find(|character| !character.is_ascii_digit()) else {
        return Some(None);
    };
    let groups: Vec<&str> = whole.split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else {
        return None;
    };
    let has_middle_of = |len: usize| {
        middle.iter().all(|group| group.len() == len) && (1..=len).contains(&first.len())
    };
    let is_grouped = ",.'’ \u{a0}\u{202f}\u{2009}".contains(mark)
        && groups
            .iter()
            .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && last.len() == 3
        && (has_middle_of(3) || mark == ',' && has_middle_of(2));
    is_grouped.then_some(Some((mark, groups.len() - 1)))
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
            let found = undress(cell, mark)
                .map(|number| (number.plain, number.unit))
                .unwrap_or_default();
            assert_eq!(found, (plain.to_owned(), unit), "{cell}");
        }
    }
}
