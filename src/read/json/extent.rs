//! Where JSON values end. Their syntax is checked later.

use crate::base::error::{Error, Result};
use crate::kernel::cpu::with_lanes;
use crate::kernel::lanes::{BLOCK, Lanes};
use crate::kernel::lines::count_lines;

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

/// The end of the last whole value in `data`, whose values have commas or spaces between them.
pub fn last_value_end(data: &[u8], first_line: u64) -> Result<Option<usize>> {
    last_end_after(
        with_lanes!(|lanes| some_value_end(lanes, data)),
        data,
        first_line,
    )
}

/// The end of the last list or object before anything unusual, a block at a time. It is zero if there is none.
#[inline(always)]
fn some_value_end(lanes: impl Lanes, data: &[u8]) -> usize {
    let mut depth = 0;
    let mut end = 0;
    let mut was_inside = 0;
    let mut starts_escaped = false;
    for (index, block) in data.as_chunks::<BLOCK>().0.iter().enumerate() {
        let mut escaped = u64::from(std::mem::take(&mut starts_escaped));
        let backslashes = lanes.find_in_block(block, b'\\');
        let mut escaping = backslashes & !escaped;
        while escaping != 0 {
            let first = escaping & escaping.wrapping_neg();
            escaped |= first << 1;
            escaping &= !(first | first << 1);
            starts_escaped = first << 1 == 0;
        }
        let inside = lanes.parities(lanes.find_in_block(block, b'"') & !escaped) ^ was_inside;
        was_inside = (inside as i64 >> 63) as u64;
        if backslashes & !inside != 0 {
            return end;
        }
        let opening = lanes.find_in_block(block, b'{') | lanes.find_in_block(block, b'[');
        let mut brackets =
            (opening | lanes.find_in_block(block, b'}') | lanes.find_in_block(block, b']'))
                & !inside;
        while brackets != 0 {
            let bit = brackets.trailing_zeros();
            depth += (opening >> bit & 1) as isize * 2 - 1;
            if depth as usize > MAX_DEPTH {
                return end;
            }
            end =
                std::hint::select_unpredictable(depth == 0, index * BLOCK + bit as usize + 1, end);
            brackets &= brackets - 1;
        }
    }
    end
}

/// The same as [`last_value_end`], byte by byte from the end of some value on.
fn last_end_after(mut end: usize, data: &[u8], first_line: u64) -> Result<Option<usize>> {
    loop {
        let at = end
            + data[end..]
                .iter()
                .take_while(|byte| byte.is_ascii_whitespace() || **byte == b',')
                .count();
        match value_len(&data[at..])
            .map_err(|error| error.at_line(first_line + count_lines(&data[..at])))?
        {
            Some(len @ 1..) => end = at + len,
            _ => return Ok((end > 0).then_some(end)),
        }
    }
}

/// The length of the value that `data` starts with, unless it is cut short.
pub fn value_len(data: &[u8]) -> Result<Option<usize>> {
    let mut depth = 0;
    let mut at = 0;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_find_the_end_that_bytes_find() {
        let mut random = fastrand::Rng::with_seed(22);
        let mut quick = 0;
        let pieces = [
            r#"{"a":"\\"},"#,
            r#"{"b\"}":[1,{}]}"#,
            r#"["\\\"\\\\[\n"]"#,
            " 12,",
            "\"",
            "\\",
            "{",
            "]",
            "[[[[[[[[[[[[[[[[",
        ];
        for _ in 0..20_000 {
            let usable = random.usize(4..=pieces.len());
            let data: String = (0..random.usize(..60))
                .map(|_| pieces[random.usize(..usable)])
                .collect();
            let data = &data.as_bytes()[..random.usize(..=data.len())];
            assert_eq!(
                last_value_end(data, 1).ok(),
                last_end_after(0, data, 1).ok(),
                "{}",
                data.escape_ascii()
            );
            quick += usize::from(with_lanes!(|lanes| some_value_end(lanes, data)) > BLOCK);
        }
        assert!(quick > 1000, "{quick}");
    }
}
