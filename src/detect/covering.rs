//! The fewest patterns that cover what a column's values spelt.

use crate::format::catalogue::Reading;
use crate::format::compile::compile_pattern;
use crate::format::pattern::{Length, Pattern, Token};
use crate::format::{notation, subformat};
use crate::parse::spelling::{Quirks, SpellingNotes};

/// The patterns of one column of one input.
#[derive(Clone, Debug, PartialEq)]
pub struct CoveringPatterns {
    /// Most detailed first.
    pub patterns: Vec<Pattern>,
    /// Those that any value has.
    pub quirks: Quirks,
    /// Every pattern that was spelt, subformats too.
    pub all: Vec<Pattern>,
}

/// For values that have a pattern's fields, and are no text that another parser could read.
pub fn of_no_text(pattern: &str) -> CoveringPatterns {
    let patterns = Vec::from_iter(compile_pattern(pattern).map(|(pattern, _)| pattern));
    CoveringPatterns {
        all: patterns.clone(),
        patterns,
        quirks: Quirks::FOREIGN,
    }
}

/// `is_chosen` picks by layout and reading.
pub fn cover(notes: &SpellingNotes, is_chosen: impl Fn(Reading) -> bool) -> CoveringPatterns {
    let chosen = || {
        notes.patterns.iter().filter(|(_, spelling)| {
            is_chosen(Reading {
                layout: spelling.layout,
                index: spelling.reading,
            })
        })
    };
    let has_long_names = chosen().any(|(text, _)| text.contains("mmmm"));
    let mut all: Vec<Pattern> = Vec::new();
    for (text, spelling) in chosen() {
        let Ok((mut pattern, _)) = compile_pattern(text) else {
            continue;
        };
        // "May" is taken for a short name first, but among long names it is one of them.
        for token in pattern
            .tokens
            .iter_mut()
            .filter(|_| has_long_names && spelling.fits_long_names)
        {
            if let Token::MonthName(length) = token {
                *length = Length::Long;
            }
        }
        if !all.contains(&pattern) {
            all.push(pattern);
        }
    }
    let text = |pattern: &Pattern| notation::write(&pattern.tokens);
    all.sort_by_cached_key(|pattern| {
        (
            std::cmp::Reverse((pattern.fields().count(), text(pattern).len())),
            text(pattern),
        )
    });

    let mut patterns = Vec::new();
    let mut covered = Vec::new();
    for pattern in &all {
        if !covered.contains(&text(pattern)) {
            covered.extend(subformat::subformats(pattern).iter().map(text));
            patterns.push(pattern.clone());
        }
    }
    let overflow = if notes.overflows_clock {
        Quirks::FOREIGN
    } else {
        Quirks::empty()
    };
    CoveringPatterns {
        patterns,
        quirks: chosen().fold(overflow, |all, (_, spelling)| all | spelling.quirks),
        all,
    }
}
