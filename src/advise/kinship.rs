//! Whether the names of two columns are about the same thing, as `start_date` and `start_time` are.

use std::collections::BTreeSet;

use crate::detect::header::header_words;

/// Words that say what kind of thing a column holds, and not whose. They are also cut off the end of a longer word.
const KIND_WORDS: [&str; 33] = [
    "timezone",
    "timestamp",
    "datetime",
    "uhrzeit",
    "zeitzone",
    "date",
    "time",
    "zone",
    "offset",
    "datum",
    "zeit",
    "tijd",
    "fecha",
    "hora",
    "heure",
    "dato",
    "klokkeslett",
    "godzina",
    "horario",
    "clock",
    "hour",
    "aika",
    "дата",
    "время",
    "日付",
    "日期",
    "時刻",
    "時間",
    "时间",
    "일자",
    "날짜",
    "시간",
    "日",
];
/// These count only as whole words.
const SHORT_KIND_WORDS: [&str; 38] = [
    "day", "tag", "data", "ora", "tid", "saat", "dt", "tm", "ts", "tz", "kl", "at", "on", "of",
    "de", "d", "la", "the", "local", "utc", "gmt", "name", "cd", "column", "am", "pm", "ampm",
    "meridiem", "hh", "mm", "ss", "dd", "yy", "yyyy", "hhmm", "hhmmss", "yyyymmdd", "minutes",
];

/// How two names are related, from the closest down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kinship {
    /// They have the same words, beside those for their kind.
    Same,
    /// They share some of those words.
    Shared,
    /// One of them has no such words, so it could go with anything.
    Open,
    Different,
}

/// The words of a name that say whose date, time or zone it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Owner(BTreeSet<String>);

impl Owner {
    pub fn of(name: &str) -> Owner {
        let stem = |word: String| {
            let rest = KIND_WORDS
                .iter()
                .find_map(|kind| word.strip_suffix(kind).or(word.strip_prefix(kind)))
                .unwrap_or(&word);
            (!SHORT_KIND_WORDS.contains(&rest) && !rest.is_empty()).then(|| rest.to_owned())
        };
        let mut words: BTreeSet<String> = header_words(name).into_iter().filter_map(stem).collect();
        // `date2` goes with `time2`, but the names that a file without a header gets say nothing.
        let number = &name[name
            .trim_end_matches(|last: char| last.is_ascii_digit())
            .len()..];
        if !number.is_empty() && !name.starts_with("column_") {
            words.insert(number.to_owned());
        }
        Owner(words)
    }

    pub fn is_nobody(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_any_of(&self, words: &[&str]) -> bool {
        self.0.iter().any(|word| words.contains(&word.as_str()))
    }

    /// Its words that `other` lacks.
    pub fn without(&self, other: &Owner) -> Owner {
        // `dep` is short for `departure`.
        let are_alike = |one: &String, other: &String| {
            one == other
                || one.len().min(other.len()) >= 3
                    && (one.starts_with(other) || other.starts_with(one))
        };
        let is_its_own = |word: &&String| !other.0.iter().any(|theirs| are_alike(word, theirs));
        Owner(self.0.iter().filter(is_its_own).cloned().collect())
    }

    pub fn kinship(&self, other: &Owner) -> Kinship {
        let shared = self.0.len() - self.without(other).0.len();
        match shared {
            _ if self.is_nobody() != other.is_nobody() => Kinship::Open,
            _ if shared == self.0.len() && shared == other.0.len() => Kinship::Same,
            0 => Kinship::Different,
            _ => Kinship::Shared,
        }
    }
}
