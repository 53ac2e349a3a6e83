//! Users' text and counts, as messages show them.

/// Users' text for a message: on one line, and unable to steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let shown = |character: char| {
        if character.is_control() {
            character.escape_default().collect()
        } else {
            character.to_string()
        }
    };
    text.chars().map(shown).collect()
}

/// Users' text in quotes, cut to a length that suits a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("\"{}…\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

/// `1 row`, `2 rows`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The known word that `word` is most likely a slip for.
pub(crate) fn closest<T: AsRef<str>>(word: &str, known: impl IntoIterator<Item = T>) -> Option<T> {
    let plain = |text: &str| {
        text.chars()
            .filter(|c| !"_- ".contains(*c))
            .take(80)
            .collect::<String>()
            .to_lowercase()
    };
    let word = plain(word);
    let likeness = |candidate: &T| {
        let candidate = plain(candidate.as_ref());
        let last_part = candidate.rsplit('/').next().unwrap_or_default();
        let contained = if word.len() >= 4 && candidate.contains(&word) {
            0.7
        } else {
            0.0
        };
        let distance = |other: &str| strsim::normalized_damerau_levenshtein(&word, other);
        distance(&candidate)
            .max(distance(last_part) - 0.01)
            .max(contained + distance(&candidate) / 10.0)
    };
    let rated = known
        .into_iter()
        .map(|candidate| (likeness(&candidate), candidate));
    rated
        .filter(|(likeness, _)| *likeness >= 0.55)
        .reduce(|a, b| if b.0 > a.0 { b } else { a })
        .map(|(_, best)| best)
}

/// The first few of some items, and how many more there are.
pub fn listed(items: &[String]) -> String {
    const MOST: usize = 12;
    match items.split_at_checked(MOST) {
        Some((first, more @ [_, ..])) => format!("{} and {} more", first.join(", "), more.len()),
        _ => items.join(", "),
    }
}

/// ` (likewise "a", "b")`, or nothing if there are no such columns.
pub fn likewise<'a>(columns: impl Iterator<Item = &'a str>) -> String {
    match &columns.map(quoted).collect::<Vec<_>>()[..] {
        [] => String::new(),
        names => format!(" (likewise {})", listed(names)),
    }
}
