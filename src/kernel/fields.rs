//! Finds a text's lines and the fields that spaces part, 64 bytes at a time.

use std::ops::Range;

use super::cpu::with_lanes;
use super::lanes::{BLOCK, Lanes};
use super::split::push_positions;

/// A field's start and end within its line.
pub type Span = [u32; 2];

/// What lets a field hold spaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Enclosing {
    /// `"a b"`
    Quotes,
    /// `"a b"` or `[a b]`
    QuotesAndBrackets,
    /// `key="a b"`
    QuotedValues,
}

/// One physical line, which may be blank.
pub struct ScannedLine<'a> {
    /// Without its line end.
    pub range: Range<usize>,
    /// `None` if it has an escape, or a quote or bracket that encloses no whole field. Such a line needs a closer look.
    pub fields: Option<&'a [Span]>,
    pub quote_count: usize,
}

/// Calls `each` with every line, until it fails.
#[inline(always)]
pub fn scan_lines<Failure>(
    text: &[u8],
    enclosing: Enclosing,
    mut each: impl FnMut(ScannedLine<'_>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    with_lanes!(|lanes| {
        let mut edges = Vec::new();
        let mut start = 0;
        while start < text.len() {
            let line = scan_line(lanes, text, start, enclosing, &mut edges);
            let end = line.range.end;
            start = end + 1 + usize::from(text[end..].starts_with(b"\r\n"));
            each(line)?;
        }
        Ok(())
    })
}

/// What a block hands on to the next one of its line.
#[derive(Default)]
struct Carry {
    /// These two are all ones or zero.
    in_quotes: u64,
    in_brackets: u64,
    /// These three are one or zero.
    may_open: u64,
    has_closed: u64,
    in_field: u64,
}

#[inline(always)]
fn scan_line<'a>(
    lanes: impl Lanes,
    text: &[u8],
    start: usize,
    enclosing: Enclosing,
    edges: &'a mut Vec<u32>,
) -> ScannedLine<'a> {
    let mut carry = Carry {
        may_open: u64::from(enclosing != Enclosing::QuotedValues),
        ..Carry::default()
    };
    let mut oddities = 0;
    let mut quote_count = 0;
    let mut at = start;
    edges.clear();
    loop {
        let mut last_block;
        let block = match text[at..].first_chunk() {
            Some(block) => block,
            None => {
                last_block = [b'\n'; BLOCK];
                last_block[..text.len() - at].copy_from_slice(&text[at..]);
                &last_block
            }
        };
        let line_ends = lanes.find_in_block(block, b'\n') | lanes.find_in_block(block, b'\r');
        let in_line = line_ends.wrapping_sub(1) & !line_ends;
        let blanks =
            lanes.find_in_block(block, b' ') | lanes.find_in_block(block, b'\t') | !in_line;
        let quotes = lanes.find_in_block(block, b'"') & in_line;
        let mut enclosed = 0;
        let mut openers = 0;
        let mut closers = 0;
        if quotes | carry.in_quotes != 0 {
            enclosed = lanes.parities(quotes) ^ carry.in_quotes;
            carry.in_quotes = (enclosed as i64 >> 63) as u64;
            openers = quotes & enclosed;
            closers = quotes & !enclosed;
            quote_count += quotes.count_ones() as usize;
        }
        if enclosing == Enclosing::QuotesAndBrackets {
            let left = lanes.find_in_block(block, b'[') & in_line & !enclosed;
            let right = lanes.find_in_block(block, b']') & in_line & !enclosed;
            let in_brackets = lanes.parities(left | right) ^ carry.in_brackets;
            carry.in_brackets = (in_brackets as i64 >> 63) as u64;
            oddities |= left & !in_brackets | (right | quotes) & in_brackets;
            enclosed |= in_brackets;
            openers |= left;
            closers |= right;
        }
        let before_openers = match enclosing {
            Enclosing::QuotedValues => lanes.find_in_block(block, b'='),
            _ => blanks,
        };
        oddities |= openers & !(before_openers << 1 | carry.may_open)
            | (closers << 1 | carry.has_closed) & !blanks
            | enclosed & (lanes.find_in_block(block, b'\\') | !in_line);
        let in_fields = !blanks | enclosed;
        let own_edges = in_fields ^ (in_fields << 1 | carry.in_field);
        push_positions(edges, (at - start) as u32, own_edges);
        if line_ends != 0 {
            return ScannedLine {
                range: start..at + line_ends.trailing_zeros() as usize,
                fields: (oddities == 0).then_some(edges.as_chunks().0),
                quote_count,
            };
        }
        carry.may_open = before_openers >> 63;
        carry.has_closed = closers >> 63;
        carry.in_field = in_fields >> 63;
        at += BLOCK;
    }
}
