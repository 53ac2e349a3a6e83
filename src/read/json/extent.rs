//! Where JSON values end. Their syntax is checked later.

use std::ops::Range;

use crate::base::error::{Error, Result};
use crate::base::lines::count_lines;

pub const MAX_DEPTH: usize = 128;

pub fn check_depth(record: &[u8]) -> Result<()> {
    if record.len() > MAX_DEPTH
        && memchr::memchr2_iter(b'{', b'[', record)
            .nth(MAX_DEPTH)
            .is_some()
    {
        value_len(record)?;
    }
    Ok(())
}

/// The offset of the first quote, backslash or control character. PERF: `memchr` is slow to start.
#[inline(always)]
pub fn plain_len(text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    let is_below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES * 0x80);
    let (words, rest) = text.as_chunks::<8>();
    for (index, word) in words
        .iter()
        .map(|word| u64::from_le_bytes(*word))
        .enumerate()
    {
        // A borrow can mark a byte falsely, but only after a true one.
        let found = is_below(word ^ (ONES * 0x22), 1)
            | is_below(word ^ (ONES * 0x5C), 1)
            | is_below(word, 0x20);
        if found != 0 {
            return Some(index * 8 + found.trailing_zeros() as usize / 8);
        }
    }
    rest.iter()
        .position(|byte| matches!(byte, b'"' | b'\\' | ..0x20))
        .map(|at| words.len() * 8 + at)
}

/// The length of the string that `data` starts with, quotes included.
#[inline(always)]
pub fn string_len(data: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += plain_len(data.get(at..)?)?;
        match data[at] {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

pub fn too_deep() -> Error {
    Error::limit(format!(
        "the JSON is nested deeper than the limit of {MAX_DEPTH}"
    ))
}

/// The whole values in `data`, with commas or spaces between them, and where the rest begins.
pub fn values(data: &[u8], first_line: u64) -> Result<(Vec<Range<usize>>, usize)> {
    let (mut found, mut at) = (Vec::new(), 0);
    loop {
        at += data[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_whitespace() || **byte == b',')
            .count();
        match value_len(&data[at..])
            .map_err(|error| error.at_line(first_line + count_lines(&data[..at])))?
        {
            Some(len @ 1..) => {
                found.push(at..at + len);
                at += len;
            }
            _ => return Ok((found, at)),
        }
    }
}

/// The length of the value that `data` starts with, unless it is cut short.
pub fn value_len(data: &[u8]) -> Result<Option<usize>> {
    let (mut depth, mut at) = (0, 0);
    while let Some(byte) = data.get(at) {
        match byte {
            b'"' => match string_len(&data[at..]) {
                Some(len) => at += len - 1,
                None => return Ok(None),
            },
            b'{' | b'[' if depth == MAX_DEPTH => return Err(too_deep()),
            b'{' | b'[' => depth += 1,
            b'}' | b']' | b',' if depth == 0 => return Ok(Some(at)),
            b'}' | b']' if depth == 1 => return Ok(Some(at + 1)),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    Ok(None)
}
