//! Numbers of up to nineteen digits, with or without an exponent. Anything unusual is left to the plain parsers.

use std::ops::RangeInclusive;

use super::cpu::{prefetch, with_lanes};
use super::lanes::{LANE, Lanes, first_bytes, top_bit};
use crate::base::cell_kinds::CellKinds;
use crate::base::cells::Cells;

/// The powers of ten under which nineteen digits make a normal float.
const EXPONENTS: RangeInclusive<i32> = -300..=280;

/// For each of those, the top 64 bits of the power, rounded down, and the power of two that their last stands for.
static POWERS: [(u64, i32); (*EXPONENTS.end() - *EXPONENTS.start() + 1) as usize] = {
    const TOP_BIT: u32 = 123;
    const fn normal(bits: u128, twos: i32) -> (u128, i32) {
        let excess = bits.ilog2() - TOP_BIT;
        (bits >> excess, twos + excess as i32)
    }
    let mut all = [(0, 0); _];
    let zero = -*EXPONENTS.start() as usize;
    let mut step = 0;
    let mut up = (1 << TOP_BIT, -(TOP_BIT as i32));
    let mut down = up;
    while step <= zero {
        all[zero - step] = ((down.0 >> 60) as u64, down.1 + 60);
        if zero + step < all.len() {
            all[zero + step] = ((up.0 >> 60) as u64, up.1 + 60);
        }
        up = normal(up.0 * 10, up.1);
        down = normal((down.0 << 4) / 10, down.1 - 4);
        step = step + 1;
    }
    all
};

/// Cells go through each step this many at a time. One loop for all steps would be bound by its own latency.
const RUN: usize = 64;

/// What the steps have found of a run of cells.
struct Decimals {
    /// Where the digits end, and how many characters come before that. The length is zero for an unusual cell.
    ends: [u32; RUN],
    lens: [u32; RUN],
    /// The first two characters.
    heads: [u32; RUN],
    /// A bit for each character that is a decimal mark, and for each that is no digit.
    marks: [u32; RUN],
    others: [u32; RUN],
    /// The power of ten that the digits stand for.
    powers: [i32; RUN],
    /// Zero for an unusual cell.
    kinds: [u32; RUN],
    /// The number of digits, and of those that follow the mark or else a lane's length.
    counts: [u32; RUN],
    after_marks: [u32; RUN],
    eights: [[u32; 4]; RUN],
}

impl Decimals {
    /// Gives `value` each usual cell's kind, sign, digits and power of ten, and returns the kinds that it returns.
    #[inline(always)]
    fn read_all<T>(
        lanes: impl Lanes,
        cells: Cells<'_>,
        decimal_mark: u8,
        values: &mut [T],
        missed: &mut Vec<u32>,
        value: impl Fn(CellKinds, bool, u64, i32) -> Option<(CellKinds, T)>,
    ) -> CellKinds {
        let [ends, lens, heads, marks, others, kinds, counts, after_marks] = [[0; RUN]; 8];
        let mut run = Decimals {
            ends,
            lens,
            heads,
            marks,
            others,
            powers: [0; RUN],
            kinds,
            counts,
            after_marks,
            eights: [[0; 4]; RUN],
        };
        let spans = cells.starts.chunks(RUN).zip(cells.ends.chunks(RUN));
        let mut all_kinds = CellKinds::empty();
        for (index, ((starts, ends), values)) in spans.zip(values.chunks_mut(RUN)).enumerate() {
            run.find_marks(
                lanes,
                Cells {
                    starts,
                    ends,
                    ..cells
                },
                decimal_mark,
            );
            run.classify(decimal_mark);
            run.read_digits(lanes, cells.data, starts.len());
            for (at, slot) in values.iter_mut().enumerate().take(RUN) {
                let [highest, high, middle, low] = run.eights[at].map(u64::from);
                let found = if run.kinds[at] != 0 && highest == 0 && high < 1000 {
                    let digits = high * 10_u64.pow(16) + middle * 10_u64.pow(8) + low;
                    value(
                        CellKinds::from_bits_retain(run.kinds[at] as u16),
                        run.heads[at] as u8 == b'-',
                        digits,
                        run.powers[at],
                    )
                } else {
                    None
                };
                match found {
                    Some((kind, number)) => {
                        all_kinds |= kind;
                        *slot = number;
                    }
                    None => missed.push((index * RUN + at) as u32),
                }
            }
        }
        all_kinds
    }

    #[inline(always)]
    fn find_marks(&mut self, lanes: impl Lanes, cells: Cells<'_>, decimal_mark: u8) {
        self.kinds = [0; RUN];
        for (at, (start, len)) in cells.spans().enumerate().take(RUN) {
            self.powers[at] = 0;
            self.look_at(lanes, cells.data, start, len, decimal_mark, at);
        }
        // Only an exponent makes a cell with any other character usual.
        for (at, (start, len)) in cells.spans().enumerate().take(RUN) {
            let rest = self.others[at] & !self.marks[at] & !1;
            if rest != 0 {
                let before = rest.trailing_zeros() as usize;
                if let Some(exponent) = cells
                    .data
                    .get(start + before..start + len)
                    .and_then(exponent_in)
                {
                    self.powers[at] = exponent;
                    self.kinds[at] = CellKinds::EXPONENT.bits().into();
                    self.look_at(lanes, cells.data, start, before, decimal_mark, at);
                }
            }
        }
    }

    #[inline(always)]
    fn look_at(
        &mut self,
        lanes: impl Lanes,
        data: &[u8],
        start: usize,
        len: usize,
        decimal_mark: u8,
        at: usize,
    ) {
        // A byte to spare on either side.
        let window = data
            .get((start + len).wrapping_sub(LANE + 1)..start + len + 1)
            .and_then(<[u8]>::first_chunk::<{ LANE + 2 }>);
        let (Some(window), 1..=LANE) = (window, len) else {
            self.lens[at] = 0;
            self.others[at] = 0;
            return;
        };
        // PERF: the next columns' cells follow, and a wide table's are far from the cache.
        prefetch(data, start + len + 2 * LANE);
        let bytes = &window[1..].as_chunks().0[0];
        self.heads[at] =
            u16::from_le_bytes([window[LANE + 1 - len], window[LANE + 2 - len]]).into();
        self.marks[at] = lanes.find(bytes, decimal_mark) >> (LANE - len);
        self.others[at] = !lanes.within(bytes, b'0', b'9') >> (LANE - len);
        self.ends[at] = (start + len) as u32;
        self.lens[at] = len as u32;
    }

    /// PERF: it has no branch, so that it runs on vectors.
    #[inline(always)]
    fn classify(&mut self, decimal_mark: u8) {
        for at in 0..RUN {
            let len = self.lens[at];
            let head = self.heads[at];
            let marks = self.marks[at];
            let has_exponent = self.kinds[at] != 0;
            let sign = u32::from(head & 0xFF == u32::from(b'-'));
            let has_mark = marks != 0;
            let count = len.wrapping_sub(sign + u32::from(has_mark));
            let whole = if has_mark {
                top_bit(marks).wrapping_sub(sign)
            } else {
                count
            };
            let decimals = count.wrapping_sub(whole);
            let starts_with_zero = head >> (8 * sign) & 0xFF == u32::from(b'0');
            let has_no_others =
                (self.others[at] == marks | sign) & (marks & marks.wrapping_sub(1) == 0);
            let is_usual = has_no_others
                & (len > sign)
                & (whole > 0)
                & (has_mark == (decimals > 0))
                & !(starts_with_zero & (whole > 1));
            let could_be_thousands =
                (decimals == 3) & (whole <= 3) & !starts_with_zero & !has_exponent;
            let without_mark = if has_exponent {
                CellKinds::EXPONENT
            } else {
                CellKinds::INTEGER
            };
            let kind = if has_mark {
                CellKinds::of_fraction(decimal_mark, could_be_thousands)
            } else {
                without_mark
            };
            self.kinds[at] = if is_usual { kind.bits().into() } else { 0 };
            self.counts[at] = count;
            self.after_marks[at] = if has_mark { decimals } else { LANE as u32 };
            self.powers[at] = self.powers[at].wrapping_sub(decimals as i32);
        }
    }

    /// The digits before a mark move up by one, over it.
    #[inline(always)]
    fn read_digits(&mut self, lanes: impl Lanes, data: &[u8], cell_count: usize) {
        for at in 0..cell_count.min(RUN) {
            let end = self.ends[at] as usize;
            let Some(window) = data
                .get(end.wrapping_sub(LANE + 1)..end)
                .and_then(<[u8]>::first_chunk::<{ LANE + 1 }>)
            else {
                continue;
            };
            let all_but = |count: u32| first_bytes(LANE - (count as usize).min(LANE));
            let moved = all_but(self.after_marks[at]);
            let dropped = all_but(self.counts[at]);
            let mut digits = [0; LANE];
            for (at, digit) in digits.iter_mut().enumerate() {
                *digit =
                    (window[at] & moved[at] | window[at + 1] & !moved[at]) & 0x0F & !dropped[at];
            }
            self.eights[at] = lanes.eights(&digits);
        }
    }
}

/// Returns the kinds of the cells that it read.
pub fn long_integers(cells: Cells<'_>, values: &mut [i64], missed: &mut Vec<u32>) -> CellKinds {
    with_lanes!(|lanes| Decimals::read_all(
        lanes,
        cells,
        b'.',
        values,
        missed,
        #[inline(always)]
        |kind, is_negative, digits, _| {
            let size = i64::try_from(digits)
                .ok()
                .filter(|_| kind == CellKinds::INTEGER)?;
            Some((
                if size > 1 << 53 {
                    CellKinds::HUGE_INTEGER
                } else {
                    CellKinds::INTEGER
                },
                if is_negative { -size } else { size },
            ))
        }
    ))
}

/// Returns the kinds of the cells that it read.
pub fn long_floats(
    cells: Cells<'_>,
    decimal_mark: u8,
    values: &mut [f64],
    missed: &mut Vec<u32>,
) -> CellKinds {
    with_lanes!(|lanes| Decimals::read_all(
        lanes,
        cells,
        decimal_mark,
        values,
        missed,
        #[inline(always)]
        |kind, is_negative, digits, power| {
            let bits = match rounded_bits(digits, power) {
                _ if kind == CellKinds::INTEGER && digits > 1 << 53 => return None,
                Some(bits) => bits,
                None => exact_product(digits, power)?.to_bits(),
            };
            Some((kind, f64::from_bits(bits | u64::from(is_negative) << 63)))
        }
    ))
}

#[inline(always)]
fn exponent_in(text: &[u8]) -> Option<i32> {
    let [b'e' | b'E', first, ..] = text else {
        return None;
    };
    let digits = &text[1 + usize::from((*first == b'-') | (*first == b'+'))..];
    let digit = |byte: &u8| byte.is_ascii_digit().then(|| i32::from(byte - b'0'));
    let size = match digits {
        [ones] => digit(ones)?,
        [tens, ones] => digit(tens)? * 10 + digit(ones)?,
        [hundreds, tens, ones] => digit(hundreds)? * 100 + digit(tens)? * 10 + digit(ones)?,
        _ => return None,
    };
    Some(if *first == b'-' { -size } else { size })
}

/// `digits * 10^power` by the method of Eisel and Lemire, unless that is too near a float or a tie to tell.
#[inline(always)]
fn rounded_bits(digits: u64, power: i32) -> Option<u64> {
    let (factor, twos) = *POWERS.get((power - EXPONENTS.start()) as usize)?;
    let zeros = std::num::NonZeroU64::new(digits)?.leading_zeros();
    // The true product lies at or above this, by less than three of its last bits.
    let product = ((u128::from(digits << zeros) * u128::from(factor)) >> 64) as u64;
    if product.wrapping_add(3) & 0x1FF <= 3 {
        return None;
    }
    let dropped = 9 + (product >> 63) as i32;
    let mantissa = ((product >> dropped) + 1) >> 1;
    let exponent = twos + 64 + dropped + 1 - zeros as i32;
    // The mantissa's leading bit adds one to the exponent, and two if rounding carried.
    Some((((exponent + 52 + 1022) as u64) << 52) + mantissa)
}

/// Where both factors are exact as floats, one operation rounds correctly.
#[inline(always)]
fn exact_product(digits: u64, power: i32) -> Option<f64> {
    const EXACT: [f64; 23] = {
        let mut all = [1.0; 23];
        let mut at = 1;
        while at < all.len() {
            all[at] = all[at - 1] * 10.0;
            at += 1;
        }
        all
    };
    let factor = *EXACT
        .get(power.unsigned_abs() as usize)
        .filter(|_| digits <= 1 << 53)?;
    Some(if power < 0 {
        digits as f64 / factor
    } else {
        digits as f64 * factor
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(12);
        let mut hits = [0; 9];
        for round in 0..200_000 {
            let mut digits = |most: usize| {
                (0..random.usize(..most))
                    .map(|_| random.digit(10))
                    .collect::<String>()
            };
            let mut text = match round % 8 {
                0 => digits(22),
                1 => format!("{}.{}", digits(15), digits(20)),
                2 => format!("0.000{}", digits(30)),
                3 => format!("{}.{}e{}", digits(3), digits(18), random.i32(-330..330)),
                4 => format!("{}E{:+03}", digits(21), random.i32(-30..30)),
                5 => format!("{:e}", f64::from_bits(random.u64(..))),
                // Halfway between two floats, and next to that.
                6 => format!(
                    "{}e0",
                    (random.u64(1 << 53..1 << 54) << random.u32(..9)) + random.u64(..2)
                ),
                _ => format!(
                    "{:.*}",
                    [12, 18][random.usize(..2)],
                    f64::from(random.u16(..)) / 8192.0 + [0.0, f64::EPSILON][random.usize(..2)]
                ),
            };
            if random.usize(..3) == 0 {
                text.insert(
                    random.usize(..=text.len()) * random.usize(..2),
                    random.choice(['-', '-', 'e', '.', ' ']).unwrap(),
                );
            }
            let data = format!("{}{text}12345.789", "7".repeat(40));
            let cells = Cells {
                data: data.as_bytes(),
                starts: &[40],
                ends: &[40 + text.len() as u32],
            };
            let mut float = [0.0];
            let mut integer = [0];
            if !long_floats(cells, b'.', &mut float, &mut Vec::new()).is_empty() {
                assert_eq!(
                    text.parse().map(f64::to_bits),
                    Ok(float[0].to_bits()),
                    "{text}"
                );
                hits[round % 8] += 1;
            }
            if !long_integers(cells, &mut integer, &mut Vec::new()).is_empty() {
                assert_eq!(integer[0].to_string(), text.replace("-0", "0"));
                hits[8] += 1;
            }
        }
        assert!(hits.iter().all(|count| *count > 1000), "{hits:?}");
    }
}
