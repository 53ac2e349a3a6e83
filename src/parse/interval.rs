//! A start and an end in one cell.

const SEPARATORS: [&str; 9] = [" - ", " – ", " to ", " bis ", " ~ ", "～", "~", "--", "/"];

/// The text on either side of the middle separator. Dates may hold `/` themselves, but both as often.
pub fn split_interval(cell: &str) -> Option<(&str, &str)> {
    // PERF: this search is far quicker to set up than the one that counts.
    let is_possible = |separator: &&str| cell.contains(separator);
    SEPARATORS
        .into_iter()
        .filter(is_possible)
        .find_map(|separator| {
            let count = cell.matches(separator).count();
            let (at, _) = cell
                .match_indices(separator)
                .nth(count / 2)
                .filter(|_| count % 2 == 1)?;
            Some((cell[..at].trim(), cell[at + separator.len()..].trim()))
        })
}

/// The length of one clock, if a value ends in two alike with a minus between them: `09:00-10:00`
/// or `09:00:00-10:00:00`.
#[inline]
pub fn clock_pair_len(value: &[u8]) -> Option<usize> {
    let from_end = |back: usize| value.trim_ascii_end().iter().rev().nth(back).copied();
    let is_colon = |back: usize| from_end(back) == Some(b':');
    let len = [5, 8]
        .into_iter()
        .find(|len| from_end(*len) == Some(b'-'))?;
    let are_alike = is_colon(2)
        && is_colon(len + 3)
        && is_colon(len + 6) == (len == 8)
        && (len == 5 || is_colon(5));
    are_alike.then_some(len)
}

/// The minutes of the day of those two clocks.
#[inline]
pub fn clock_range(value: &[u8]) -> Option<(u16, u16)> {
    let len = clock_pair_len(value)?;
    let value = value.trim_ascii_end();
    let minutes_at = |colon: usize| {
        let digit = |at: usize| {
            value
                .get(at)
                .filter(|byte| byte.is_ascii_digit())
                .map(|byte| u16::from(byte - b'0'))
        };
        let hours = digit(colon.wrapping_sub(2)).unwrap_or(0) * 10 + digit(colon.wrapping_sub(1))?;
        Some(hours * 60 + digit(colon + 1)? * 10 + digit(colon + 2)?)
    };
    let second_colon = value.len() - len + 2;
    Some((
        minutes_at(second_colon - len - 1)?,
        minutes_at(second_colon)?,
    ))
}
