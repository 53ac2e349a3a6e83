//! The shape of a log's timestamps, in which any digit stands for any other, and any letter for any other.

const WORD: usize = size_of::<u64>();
const TOP_BITS: u64 = u64::from_ne_bytes([0x80; WORD]);

/// PERF: every line of a log is tested, so it compares eight bytes at a time.
#[derive(Clone, Debug, PartialEq)]
pub struct StampShape {
    len: usize,
    words: Vec<ShapeWord>,
}

/// What the eight bytes from `start` on may be.
#[derive(Clone, Debug, PartialEq)]
struct ShapeWord {
    start: usize,
    /// The bit that makes a letter small.
    case_bits: u64,
    least: u64,
    /// Added to a byte's distance from the least, it reaches the top bit only if that is too far.
    headroom: u64,
}

/// Zeros stand for what lies beyond the end.
#[inline(always)]
fn word_at(text: &[u8], start: usize) -> [u8; WORD] {
    let rest = &text[start..];
    let padded = || std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
    rest.first_chunk().copied().unwrap_or_else(padded)
}

impl StampShape {
    pub fn of(stamp: &[u8]) -> StampShape {
        let word = |start: usize| {
            // The last word overlaps the one before it.
            let start = start.min(stamp.len().saturating_sub(WORD));
            let bytes = word_at(stamp, start);
            let by_class = |for_digit: u8, for_letter: u8, for_other: fn(u8) -> u8| {
                u64::from_le_bytes(bytes.map(|byte| match byte {
                    b'0'..=b'9' => for_digit,
                    b'a'..=b'z' | b'A'..=b'Z' => for_letter,
                    other => for_other(other),
                }))
            };
            ShapeWord {
                start,
                case_bits: by_class(0, 0x20, |_| 0),
                least: by_class(b'0', b'a', |byte| byte),
                headroom: by_class(0x7F - 9, 0x7F - 25, |_| 0x7F),
            }
        };
        StampShape {
            len: stamp.len(),
            words: (0..stamp.len()).step_by(WORD).map(word).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// What follows the start of `text`, if that start has this shape.
    #[inline(always)]
    pub fn strip_from<'a>(&self, text: &'a [u8]) -> Option<&'a [u8]> {
        let (stamp, rest) = text.split_at_checked(self.len)?;
        // A byte borrows from or carries into the next only if it has failed itself.
        let fits = |word: &ShapeWord| {
            let bytes = u64::from_le_bytes(word_at(stamp, word.start));
            let distances = (bytes | word.case_bits).wrapping_sub(word.least);
            (distances | distances.wrapping_add(word.headroom)) & TOP_BITS == 0
        };
        self.words.iter().all(fits).then_some(rest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_fits_only_if_it_is_of_the_same_class() {
        let class = |byte: u8| match byte {
            b'0'..=b'9' => b'0',
            b'a'..=b'z' | b'A'..=b'Z' => b'a',
            other => other,
        };
        for stamp in [
            "1/2/24",
            "Mar  5 09:00:01",
            "2024年3月5日 09:00:01.123456+01:00",
        ] {
            let shape = StampShape::of(stamp.as_bytes());
            assert_eq!(shape.strip_from(&stamp.as_bytes()[1..]), None);
            for at in 0..stamp.len() {
                for byte in 0..=u8::MAX {
                    let mut text = [stamp.as_bytes(), b" up"].concat();
                    let fits = class(std::mem::replace(&mut text[at], byte)) == class(byte);
                    assert_eq!(
                        shape.strip_from(&text),
                        fits.then_some(&b" up"[..]),
                        "{stamp} {at} {byte}"
                    );
                }
            }
        }
    }
}
