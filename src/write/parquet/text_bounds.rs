//! The least and the greatest text of a column, for its statistics.

use crate::kernel::cpu::with_lanes;
use crate::kernel::lanes::{LANE, Lanes, first_bytes};

/// PERF: the first bytes after what both bounds start with, as all links do, mostly show that a text lies between them.
#[derive(Clone, Copy)]
pub struct TextBounds<'a> {
    pub min: &'a [u8],
    pub max: &'a [u8],
    /// What both start with, up to a lane of it.
    shared: [u8; LANE],
    shared_len: usize,
    min_head: u128,
    max_head: u128,
}

/// The first bytes of a text, as a number that sorts as they do.
#[inline(always)]
fn head_of(data: &[u8], start: usize, len: usize) -> u128 {
    #[cold]
    fn of_last_bytes(bytes: &[u8]) -> u128 {
        u128::from_be_bytes(std::array::from_fn(|at| {
            bytes.get(at).copied().unwrap_or(0)
        }))
    }
    let number = |bytes: &[u8]| bytes.first_chunk().map(|bytes| u128::from_be_bytes(*bytes));
    number(&data[start..]).unwrap_or_else(|| of_last_bytes(&data[start..]))
        & number(first_bytes(len)).unwrap_or(0)
}

impl<'a> TextBounds<'a> {
    pub fn new(min: &'a [u8], max: &'a [u8]) -> TextBounds<'a> {
        let pairs = min.iter().zip(max).take(LANE);
        let shared_len = pairs.take_while(|(one, other)| one == other).count();
        let mut shared = [0; LANE];
        shared[..shared_len].copy_from_slice(&min[..shared_len]);
        TextBounds {
            min,
            max,
            shared,
            shared_len,
            min_head: head_of(min, shared_len, min.len() - shared_len),
            max_head: head_of(max, shared_len, max.len() - shared_len),
        }
    }

    /// Takes in the texts that have these starts and lengths in `data`.
    pub fn widen(&mut self, data: &'a [u8], spans: impl Iterator<Item = (usize, usize)>) {
        let mut bounds = *self;
        with_lanes!(|lanes| for (start, len) in spans {
            if !bounds.surely_hold(lanes, data, start, len) {
                let text = &data[start..start + len];
                if text < bounds.min || text > bounds.max {
                    bounds = TextBounds::new(bounds.min.min(text), bounds.max.max(text));
                }
            }
        });
        *self = bounds;
    }

    #[inline(always)]
    fn surely_hold(&self, lanes: impl Lanes, data: &[u8], start: usize, len: usize) -> bool {
        let (Some(bytes), Some(rest_len)) = (
            data[start..].first_chunk(),
            len.checked_sub(self.shared_len),
        ) else {
            return false;
        };
        let starts_alike =
            lanes.equal(bytes, &self.shared).trailing_ones() as usize >= self.shared_len;
        let head = head_of(data, start + self.shared_len, rest_len);
        starts_alike & (self.min_head < head) & (head < self.max_head)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_least_and_the_greatest() {
        let mut random = fastrand::Rng::with_seed(46);
        for _ in 0..3000 {
            let usual_start = random.usize(..60);
            let mut text = |_| {
                let start = if random.u8(..30) == 0 {
                    random.usize(..60)
                } else {
                    usual_start
                };
                let rest = (0..random.usize(..20)).map(|_| b"\0mz"[random.usize(..3)]);
                std::iter::repeat_n(b'm', start).chain(rest).collect()
            };
            let texts: Vec<Vec<u8>> = (0..40).map(&mut text).collect();
            let data = texts.concat();
            let spans = texts.iter().scan(0, |next, text| {
                Some((std::mem::replace(next, *next + text.len()), text.len()))
            });
            let mut bounds = TextBounds::new(&texts[0], &texts[0]);
            bounds.widen(&data, spans);
            assert_eq!(bounds.min, texts.iter().min().unwrap());
            assert_eq!(bounds.max, texts.iter().max().unwrap());
        }
    }
}
