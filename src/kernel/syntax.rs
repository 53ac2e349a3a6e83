//! The syntax of delimited text: a plain state machine, and the same on a block's bits.

use super::lanes::{BLOCK, Lanes};

/// The bytes that structure a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CsvSyntax {
    pub separator: u8,
    pub quote: Option<u8>,
    /// A backslash in a quoted field escapes the next character.
    pub backslash: bool,
    /// Spaces after a separator are padding, so a quote after them still opens a field.
    pub padded: bool,
}

/// Where in a field the next byte is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    Start,
    Unquoted,
    Quoted,
    /// Just after a quote in a quoted field: its end, or the first of a pair.
    AfterQuote,
    AfterBackslash,
}

impl State {
    pub fn is_quoted(self) -> bool {
        matches!(self, State::Quoted | State::AfterBackslash)
    }
}

/// One bit for each byte of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Breaks {
    pub separators: u64,
    /// Both CR and LF.
    pub line_ends: u64,
    /// The bytes that follow a closing quote in the same field: the second of a pair of quotes, or stray text.
    pub after_quotes: u64,
    /// The quotes that start a field.
    pub opening_quotes: u64,
}

impl CsvSyntax {
    /// Commas and double quotes.
    pub const USUAL: CsvSyntax = CsvSyntax {
        separator: b',',
        quote: Some(b'"'),
        backslash: false,
        padded: false,
    };

    /// For cells that are found in another way, and are as they stand.
    pub const UNQUOTED: CsvSyntax = CsvSyntax {
        quote: None,
        ..CsvSyntax::USUAL
    };

    /// Whether nothing but spaces lies between a closing quote and the end of its field.
    pub fn ends_field(self, after_quote: &[u8]) -> bool {
        after_quote
            .iter()
            .find(|byte| **byte == self.separator || !matches!(byte, b' ' | b'\t'))
            .is_none_or(|byte| [self.separator, b'\n', b'\r'].contains(byte))
    }

    /// Whether what follows a closing quote is neither the second of a pair nor the end of the field.
    #[inline(always)]
    pub fn is_stray_text(self, after_quote: &[u8]) -> bool {
        after_quote.first().copied() != self.quote && !self.ends_field(after_quote)
    }

    /// The plain state machine: the definition of the syntax, and the path for unusual blocks.
    pub fn scan_bytes(self, bytes: &[u8], state: &mut State) -> Breaks {
        let mut breaks = Breaks::default();
        for (bit, &byte) in bytes.iter().enumerate() {
            let is_quote = Some(byte) == self.quote;
            let is_break = byte == self.separator || byte == b'\n' || byte == b'\r';
            breaks.after_quotes |= u64::from(*state == State::AfterQuote && !is_break) << bit;
            breaks.opening_quotes |= u64::from(*state == State::Start && is_quote) << bit;
            *state = match *state {
                State::Quoted if is_quote => State::AfterQuote,
                State::Quoted if byte == b'\\' && self.backslash => State::AfterBackslash,
                State::Quoted | State::AfterBackslash => State::Quoted,
                State::Start | State::AfterQuote if is_quote => State::Quoted,
                _ if byte == self.separator => {
                    breaks.separators |= 1 << bit;
                    State::Start
                }
                _ if byte == b'\n' || byte == b'\r' => {
                    breaks.line_ends |= 1 << bit;
                    State::Start
                }
                State::Start if byte == b' ' && self.padded => State::Start,
                _ => State::Unquoted,
            };
        }
        breaks
    }

    /// The scan that every instruction set shares.
    #[inline(always)]
    pub(super) fn scan_with(
        self,
        data: &[u8],
        lanes: impl Lanes,
        mut each: impl FnMut(usize, Breaks),
    ) -> State {
        let mut carry = Carry::of(State::Start);
        let (blocks, rest) = data.as_chunks::<BLOCK>();
        for (index, block) in blocks.iter().enumerate() {
            let found = Breaks {
                separators: lanes.find_in_block(block, self.separator),
                line_ends: lanes.find_in_block(block, b'\n') | lanes.find_in_block(block, b'\r'),
                ..Breaks::default()
            };
            let is_plain = !(self.backslash
                && (carry.is_escaped || lanes.find_in_block(block, b'\\') != 0)
                || self.padded && block[BLOCK - 1] == b' ');
            let breaks = match self.quote {
                Some(quote) if is_plain => {
                    outside_quotes(lanes, found, lanes.find_in_block(block, quote), &mut carry)
                }
                Some(_) => None,
                None => Some(found),
            };
            let by_bytes = || {
                std::hint::cold_path();
                let mut state = carry.state();
                let breaks = self.scan_bytes(block, &mut state);
                carry = Carry::of(state);
                breaks
            };
            each(index * BLOCK, breaks.unwrap_or_else(by_bytes));
        }
        let mut state = carry.state();
        each(blocks.len() * BLOCK, self.scan_bytes(rest, &mut state));
        state
    }
}

/// A [`State`] as the bits that the next block needs.
#[derive(Clone, Copy)]
struct Carry {
    /// All ones inside quotes, and else zero.
    inside: u64,
    /// One after a separator or line end, and after a quote.
    after_end: u64,
    after_quote: u64,
    is_escaped: bool,
}

impl Carry {
    fn of(state: State) -> Carry {
        Carry {
            inside: if state.is_quoted() { u64::MAX } else { 0 },
            after_end: (state == State::Start).into(),
            after_quote: (state == State::AfterQuote).into(),
            is_escaped: state == State::AfterBackslash,
        }
    }

    fn state(self) -> State {
        match self {
            Carry {
                is_escaped: true, ..
            } => State::AfterBackslash,
            Carry { inside: 1.., .. } => State::Quoted,
            Carry { after_quote: 1, .. } => State::AfterQuote,
            Carry { after_end: 1, .. } => State::Start,
            _ => State::Unquoted,
        }
    }
}

/// Masks out what lies between quotes by their parity. That is right only while every opening quote
/// starts a field or ends a pair, so a block with a stray quote (`5" disk`) gets `None`.
#[inline(always)]
fn outside_quotes(
    lanes: impl Lanes,
    found: Breaks,
    quotes: u64,
    carry: &mut Carry,
) -> Option<Breaks> {
    let inside = lanes.parities(quotes) ^ carry.inside;
    let ends = found.separators | found.line_ends;
    let after_ends = ends << 1 | carry.after_end;
    let may_open = after_ends | quotes << 1 | carry.after_quote;
    if quotes & inside & !may_open != 0 {
        return None;
    }
    let after_closing = (quotes & !inside) << 1 | carry.after_quote & !carry.inside;
    *carry = Carry {
        inside: (inside as i64 >> 63) as u64,
        after_end: ends >> 63,
        after_quote: quotes >> 63,
        is_escaped: false,
    };
    Some(Breaks {
        separators: found.separators & !inside,
        line_ends: found.line_ends & !inside,
        after_quotes: after_closing & !ends,
        opening_quotes: quotes & inside & after_ends,
    })
}
