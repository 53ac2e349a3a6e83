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
