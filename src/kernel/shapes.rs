//! A cell's shape, and the number that the digits of a known shape spell.

use super::appender::Appender;
use super::cpu::with_lanes;
use super::lanes::{LANE, Lanes};
use crate::base::cells::Cells;
use crate::base::digits::{ZEROS, eight_digits};
use crate::base::limits::SLACK;

/// A lane from `at` on, filled up with zeros where the data ends.
#[inline(always)]
fn lane(data: &[u8], at: usize) -> [u8; LANE] {
    match data.get(at..).and_then(<[u8]>::first_chunk) {
        Some(bytes) => *bytes,
        None => std::array::from_fn(|index| data.get(at + index).copied().unwrap_or(0)),
    }
}

/// Writes each cell with a 1 for every digit, and lists where each starts and the last ends.
/// A first digit that is 0 stays, as it tells a code or a fraction from a group of thousands.
pub fn blank_digits(cells: Cells<'_>, shapes: &mut Vec<u8>, bounds: &mut Vec<u32>) {
    shapes.clear();
    bounds.clear();
    bounds.resize(cells.len() + 1, 0);
    with_lanes!(|lanes| {
        let mut out = Appender::to(shapes);
        for ((start, len), end) in cells.spans().zip(&mut bounds[1..]) {
            let mut has_met_digit = false;
            for at in (0..len).step_by(LANE) {
                let bytes = lane(cells.data, start + at);
                let mut shape = bytes;
                for byte in &mut shape {
                    *byte = if byte.is_ascii_digit() { b'1' } else { *byte };
                }
                let digits = lanes.within(&bytes, b'0', b'9');
                let first_digit = digits & digits.wrapping_neg();
                if !has_met_digit && first_digit & lanes.find(&bytes, b'0') != 0 {
                    shape[digits.trailing_zeros() as usize % LANE] = b'0';
                }
                has_met_digit |= digits != 0;
                out.push_first(&shape, LANE.min(len - at));
            }
            *end = out.len() as u32;
        }
        out.push(&[0; SLACK]);
    });
}

/// Where the digits of one shape are.
#[derive(Clone, Copy, Debug)]
pub struct DigitPlaces {
    /// Two words of places, with the last digit's at the end.
    places: [[u8; 8]; 2],
    /// For each word, all ones in the bytes that have a digit.
    used: [u64; 2],
}

impl DigitPlaces {
    /// With no more digits than this, the number is exact as a float.
    pub const MOST_DIGITS: usize = 15;

    /// `None` for a shape with more digits than that, or longer than a lane.
    pub fn of(shape: &[u8]) -> Option<DigitPlaces> {
        let digits: Vec<u8> = (0..=u8::MAX)
            .zip(shape)
            .filter(|(_, byte)| byte.is_ascii_digit())
            .map(|(at, _)| at)
            .collect();
        if shape.len() > LANE || digits.len() > DigitPlaces::MOST_DIGITS {
            return None;
        }
        let mut places = [[0; 8]; 2];
        let mut used = [[0; 8]; 2];
        places.as_flattened_mut()[16 - digits.len()..].copy_from_slice(&digits);
        used.as_flattened_mut()[16 - digits.len()..].fill(0xFF);
        Some(DigitPlaces {
            places,
            used: used.map(u64::from_le_bytes),
        })
    }

    /// For the cell of this shape that starts at `start`.
    #[inline(always)]
    pub fn number(&self, data: &[u8], start: usize) -> u64 {
        let padded;
        let bytes = match data.get(start..).and_then(<[u8]>::first_chunk::<LANE>) {
            Some(bytes) => bytes,
            None => {
                padded = lane(data, start);
                &padded
            }
        };
        let word = |index: usize| {
            let places = self.places[index].iter().rev();
            let word = places.fold(0, |word, place| {
                word << 8 | u64::from(bytes[usize::from(*place) % LANE])
            });
            eight_digits((word ^ ZEROS) & self.used[index] ^ ZEROS).unwrap_or(0)
        };
        match self.used[0] {
            0 => word(1),
            _ => word(0) * 100_000_000 + word(1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_and_numbers_agree_with_plain_loops() {
        let mut random = fastrand::Rng::with_seed(20);
        let data: Vec<u8> = (0..2000)
            .map(|_| b"0019$,. xx"[random.usize(..10)])
            .collect();
        let starts: Vec<u32> = (0..3000).map(|_| random.u32(..2000)).collect();
        let ends: Vec<u32> = starts
            .iter()
            .map(|start| (start + random.u32(..70)).min(2000))
            .collect();
        let cells = Cells {
            data: &data,
            starts: &starts,
            ends: &ends,
        };
        let mut shapes = Vec::new();
        let mut bounds = Vec::new();
        let mut read = 0;
        blank_digits(cells, &mut shapes, &mut bounds);
        for (row, cell) in cells.iter().enumerate() {
            let first = cell.iter().position(u8::is_ascii_digit);
            let blank = |(at, byte): (usize, &u8)| match byte {
                b'0' if Some(at) == first => b'0',
                b'0'..=b'9' => b'1',
                other => *other,
            };
            let shape = &shapes[bounds[row] as usize..bounds[row + 1] as usize];
            assert_eq!(shape, Vec::from_iter(cell.iter().enumerate().map(blank)));
            if let Some(places) = DigitPlaces::of(shape) {
                let digits = cell.iter().filter(|byte| byte.is_ascii_digit());
                let number = digits.fold(0, |number, digit| number * 10 + u64::from(digit - b'0'));
                assert_eq!(places.number(&data, starts[row] as usize), number);
                read += 1;
            }
        }
        assert!(read > 1000);
    }
}
