//! Text that may state a zone, as words, numbers and signs.

use std::ops::Range;

/// What a [`Token`] is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    /// Digits, with any colons, points or commas between them.
    Number,
    Sign,
}

/// One word, number or sign.
#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Range<usize>,
    /// Which of the outermost pairs of brackets it is in, counted from 1. It is 0 outside them.
    pub bracket: usize,
}

impl Token<'_> {
    pub fn is_any_of(&self, words: &[&str]) -> bool {
        words
            .iter()
            .any(|word| self.text.eq_ignore_ascii_case(word))
    }

    /// Whether it is east of UTC, if it is a sign or the word for one.
    pub fn is_east(&self) -> Option<bool> {
        match self.kind {
            Kind::Sign => Some(["+", "＋", "±"].contains(&self.text)),
            _ if self.is_any_of(&["plus", "minus"]) => Some(self.is_any_of(&["plus"])),
            _ => None,
        }
    }
}

/// Words also end at the humps of camelCase. Other marks only part tokens.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut all = Vec::new();
    let mut depth = 0_usize;
    let mut brackets = 0;
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let (kind, len) = match first {
            '0'..='9' => (Some(Kind::Number), number_len(&text.as_bytes()[at..])),
            '+' | '＋' | '±' | '-' | '−' | '–' | '—' | '‐' | '‑' | '－' => {
                (Some(Kind::Sign), first.len_utf8())
            }
            _ if first.is_alphabetic() => (Some(Kind::Word), word_len(&text[at..])),
            _ => (None, first.len_utf8()),
        };
        if "([{（".contains(first) {
            brackets += usize::from(depth == 0);
            depth += 1;
        } else if ")]}）".contains(first) {
            depth = depth.saturating_sub(1);
        }
        all.extend(kind.map(|kind| Token {
            kind,
            text: &text[at..at + len],
            span: at..at + len,
            bracket: if depth > 0 { brackets } else { 0 },
        }));
        at += len;
    }
    all
}

fn number_len(text: &[u8]) -> usize {
    let goes_on = |at: &usize| {
        text[*at].is_ascii_digit()
            || b":.,".contains(&text[*at]) && text.get(at + 1).is_some_and(u8::is_ascii_digit)
    };
    (0..text.len()).take_while(goes_on).count()
}

fn word_len(text: &str) -> usize {
    let mut was_lower = false;
    let mut ends_word = |letter: char| {
        let is_hump =
            std::mem::replace(&mut was_lower, letter.is_lowercase()) && letter.is_uppercase();
        is_hump || !letter.is_alphabetic()
    };
    text.find(&mut ends_word).unwrap_or(text.len())
}
