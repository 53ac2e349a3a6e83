//! Compiles patterns into one DFA that reports every pattern whose shape a value has.

use regex_automata::MatchKind;
use regex_automata::dfa::{StartKind, dense};
use regex_automata::nfa::thompson;
use regex_automata::util::syntax;

use crate::Result;
use crate::pattern::Token;
use crate::table::Row;

// Names and ranges stay out of the automaton, which would otherwise be many times larger.
const WORD: &str = r"[A-Za-z\x80-\xFF]+";
const OFFSET: &str =
    r" ?(?:[Zz]|UTC|GMT|(?:[+-]|\xE2\x88\x92)[0-9]{1,2}(?::?[0-9]{2}(?::[0-9]{2})?)?)";

pub fn compile(rows: &[Row], big_endian: bool) -> Result<Vec<u8>> {
    let regexes: Vec<String> = rows
        .iter()
        .map(|row| {
            row.pattern
                .tokens
                .iter()
                .map(|token| regex(*token))
                .collect()
        })
        .collect();
    let automaton = dense::Builder::new()
        .configure(
            dense::Config::new()
                .match_kind(MatchKind::All)
                .start_kind(StartKind::Anchored)
                .accelerate(false),
        )
        .syntax(syntax::Config::new().unicode(false).utf8(false))
        .thompson(thompson::Config::new().utf8(false))
        .build_many(&regexes)?
        .to_sparse()?;
    Ok(if big_endian {
        automaton.to_bytes_big_endian()
    } else {
        automaton.to_bytes_little_endian()
    })
}

fn regex(token: Token) -> String {
    match token {
        Token::Number { min, max, .. } => format!("[0-9]{{{min},{max}}}"),
        Token::MonthName(_) => format!(r"{WORD}\.?"),
        Token::WeekdayName(_) => format!(r"{WORD}(?:-{WORD}|\.)?"),
        Token::Meridiem => r"(?:[AaPp](?:(?:\. ?)?[Mm]\.?)?|[\x80-\xFF]+)".into(),
        Token::Era => r"(?:[MTSHR]|[\x80-\xFF]+)".into(),
        Token::Ordinal => r"[A-Za-z\x80-\xFF]{2}".into(),
        Token::Offset => OFFSET.into(),
        Token::Zone => r"(?: ?[A-Za-z+\[(\x80-\xFF-][\x20-\xFF]*|[0-9]:[A-Z]{3})".into(),
        Token::Space => " ".into(),
        Token::Literal(character) => character
            .to_string()
            .bytes()
            .map(|byte| format!(r"\x{byte:02X}"))
            .collect(),
        Token::Open => "(?:".into(),
        Token::Close => ")?".into(),
    }
}
