//! The template kernel on AVX2, eight values at a time.
//!
//! Three stages: hash each value's shape; compare it with that template and shuffle its digits into
//! pairs; transpose eight results, so that range checks and the calendar run on whole vectors.

use crate::base::cells::{BlockValues, Cells};
use crate::base::civil::{DAY, MARCH_EPOCH_DAYS};
use crate::base::limits::{BLOCK_ROWS, USUAL_YEARS};
use crate::base::mark;
use crate::base::offset::MAX_OFFSET_HOURS;
use crate::kernel::cpu::prefetch;
use crate::kernel::marks::MarkSummary;
use crate::kernel::portable;
use crate::kernel::template::{
    LANE, MAX_LANES, PADDING, PADDING_AFTER, Templates, WEIGHTS, flag, shape_byte,
};

use std::arch::x86_64::{
    _mm256_add_epi32 as add, _mm256_and_si256 as and, _mm256_andnot_si256 as unless,
    _mm256_cmpeq_epi32 as equal, _mm256_cmpgt_epi32 as above, _mm256_or_si256 as or,
    _mm256_sub_epi32 as sub, *,
};

const GROUP: usize = 8;
/// Values go through each stage this many at a time. One loop for all three would be bound by its
/// own latency, as its chain of dependent steps is longer than a processor can look ahead.
const RUN: usize = 16 * GROUP;
const CACHE_LINE: usize = 64;

#[target_feature(enable = "avx2")]
pub fn parse(templates: &Templates, cells: Cells<'_>, mut out: BlockValues<'_>) -> MarkSummary {
    let whole = if cells.data.len() < templates.lanes * LANE {
        0
    } else {
        cells.len() / GROUP * GROUP
    };
    let groups = match templates.lanes {
        1 => parse_groups::<1>(templates, cells, out.rows(0..whole)),
        2 => parse_groups::<2>(templates, cells, out.rows(0..whole)),
        _ => parse_groups::<MAX_LANES>(templates, cells, out.rows(0..whole)),
    };
    let last_cells = Cells {
        starts: &cells.starts[whole..],
        ends: &cells.ends[whole..],
        ..cells
    };
    let last = portable::timestamps::parse(templates, last_cells, out.rows(whole..cells.len()));
    MarkSummary {
        any: groups.any | last.any,
        all: groups.all & last.all,
    }
}

#[target_feature(enable = "avx2")]
fn parse_groups<const LANES: usize>(
    templates: &Templates,
    cells: Cells<'_>,
    out: BlockValues<'_>,
) -> MarkSummary {
    let BlockValues {
        millis,
        marks,
        nanos,
    } = out;
    let Some(last_start) = cells.data.len().checked_sub(LANES * LANE) else {
        return MarkSummary::of(&[]);
    };
    let rows_per_entry = Templates::rows_per_entry(LANES);
    assert!(
        templates.lanes == LANES
            && templates.rows.len() == templates.entries.len() * rows_per_entry
    );
    assert!(templates.places.len() == 1 << (32 - templates.shift));
    let (rows, entries) = (
        templates.rows.as_ptr().cast::<__m256i>(),
        &templates.places[..],
    );
    // SAFETY: with two entries, `rows` holds those of the second, as asserted above.
    let only = (templates.entries.len() == 2)
        .then(|| unsafe { Template::<LANES>::at(rows.add(rows_per_entry)) });
    let (mut places, mut slots) = ([0; RUN], [splat(0); RUN]);
    let (mut any, mut all) = (splat(0), splat(-1));

    for (run, (millis, marks)) in millis
        .chunks_mut(RUN)
        .zip(marks.chunks_mut(RUN))
        .enumerate()
    {
        let (starts, ends) = (
            &cells.starts[run * RUN..][..marks.len()],
            &cells.ends[run * RUN..][..marks.len()],
        );
        // PERF: no iterator adapter may take a closure from here. It would lack the target feature, and
        // so could not inline it.
        let value =
            |index: usize| Value::<LANES>::at(cells.data, last_start, starts[index], ends[index]);
        let is_uniform = match &only {
            Some(only) => only.read_all(cells.data, last_start, starts, ends, &mut slots),
            None => false,
        };
        if !is_uniform {
            for (index, sum) in slots[..marks.len()].iter_mut().enumerate() {
                *sum = value(index).weighed_shape();
            }
            for (sums, places) in slots
                .as_chunks::<GROUP>()
                .0
                .iter()
                .zip(places.as_chunks_mut::<GROUP>().0)
            {
                let hashes =
                    _mm256_mullo_epi32(sum_each(*sums), splat(templates.multiplier as i32));
                *places = words(_mm256_srlv_epi32(hashes, splat(templates.shift as i32)));
            }
            for (index, slots) in slots[..marks.len()].iter_mut().enumerate() {
                // SAFETY: a place has `32 - shift` bits and so indexes `entries`, each of which names an
                // entry; `rows` holds `rows_per_entry` aligned rows for every entry. Both are asserted above.
                let template = unsafe {
                    Template::at(rows.add(
                        usize::from(*entries.get_unchecked(places[index] as usize))
                            * rows_per_entry,
                    ))
                };
                *slots = value(index).read(&template);
            }
        }
        let results = millis
            .as_chunks_mut::<GROUP>()
            .0
            .iter_mut()
            .zip(marks.as_chunks_mut::<GROUP>().0);
        let groups = slots
            .as_chunks::<GROUP>()
            .0
            .iter()
            .zip(starts.as_chunks::<GROUP>().0);
        for ((slots, starts), (millis, marks)) in groups.zip(results) {
            // PERF: this stage reads no input, so it fetches the next runs' input and the next block's output.
            for line in 0..GROUP * LANES * LANE / CACHE_LINE {
                prefetch(
                    cells.data,
                    starts[0] as usize + RUN * LANES * LANE + line * CACHE_LINE,
                );
            }
            prefetch(bytemuck::cast_slice(starts), 2 * RUN * size_of::<u32>());
            prefetch(bytemuck::cast_slice(millis), BLOCK_ROWS * size_of::<i64>());
            let (group_millis, group_marks) = compute(transpose(*slots), templates.flags);
            (*millis, *marks) = (bytemuck::cast(group_millis), words(group_marks));
            (any, all) = (or(any, group_marks), and(all, group_marks));
        }
        // PERF: a loop of its own, so that milliseconds do not pay for it.
        if let Some(nanos) = nanos.get_mut(run * RUN..run * RUN + starts.len()) {
            for (slots, nanos) in slots
                .as_chunks::<GROUP>()
                .0
                .iter()
                .zip(nanos.as_chunks_mut::<GROUP>().0)
            {
                let [_, _, _, second_fine, _, _, _, finest] = transpose(*slots);
                let first_pair = _mm256_madd_epi16(second_fine, splat(10_000 << 16));
                *nanos = words(add(
                    first_pair,
                    _mm256_madd_epi16(finest, splat(1 << 16 | 100)),
                ));
            }
        }
    }
    MarkSummary {
        any: MarkSummary::of(&words(any)).any,
        all: MarkSummary::of(&words(all)).all,
    }
}

/// One entry of [`Templates::rows`].
#[derive(Clone, Copy)]
#[repr(C)]
struct Template<const LANES: usize> {
    shape: [__m256i; LANES],
    shuffles: [[__m256i; 2]; LANES],
    constants: __m256i,
}

impl<const LANES: usize> Template<LANES> {
    /// # Safety
    /// `rows` must point at the first of an entry's rows, in a table that is `LANES` wide.
    #[inline(always)]
    unsafe fn at(rows: *const __m256i) -> Self {
        // SAFETY: an entry's rows are laid out as this type's fields are.
        unsafe { *rows.cast() }
    }

    /// The short cut for a column of one shape: nothing is looked up, padded or tested value by value.
    /// False unless every value has this shape.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn read_all(
        &self,
        data: &[u8],
        last_start: usize,
        starts: &[u32],
        ends: &[u32],
        slots: &mut [__m256i; RUN],
    ) -> bool {
        let bytes = |byte: u8| _mm256_set1_epi8(byte as i8);
        // A byte fits if it differs from `expected` by at most `slack`: 9 for a digit, anything after the end.
        let (mut expected, mut slack, mut len) = (self.shape, self.shape, 0);
        for lane in 0..LANES {
            let is_digit = _mm256_cmpeq_epi8(self.shape[lane], bytes(shape_byte(b'0')));
            let is_padding = _mm256_cmpeq_epi8(self.shape[lane], bytes(shape_byte(PADDING)));
            expected[lane] = _mm256_add_epi8(unless(is_digit, self.shape[lane]), bytes(b'0'));
            slack[lane] = or(and(is_digit, bytes(9)), is_padding);
            len += _mm256_movemask_epi8(is_padding).count_zeros();
        }
        let (mut furthest, mut other_lengths) = (0, 0);
        for index in 0..starts.len().min(ends.len()) {
            furthest = starts[index].max(furthest);
            other_lengths |= ends[index].wrapping_sub(starts[index]) ^ len;
        }
        if furthest as usize > last_start || other_lengths != 0 || starts.len() != ends.len() {
            return false;
        }
        // PERF: a compiler that knows what the slack is made of takes five steps in place of one.
        let (mut excess, slack) = (splat(0), std::hint::black_box(slack));
        for (start, slots) in starts.iter().zip(slots) {
            let mut digits = splat(0);
            for lane in 0..LANES {
                // SAFETY: no start is beyond `last_start`, after which `data` has `LANES * LANE` bytes.
                let (read, halves) = unsafe {
                    let bytes = data.as_ptr().add(*start as usize + lane * LANE);
                    (
                        _mm256_loadu_si256(bytes.cast()),
                        [
                            _mm_loadu_si128(bytes.cast()),
                            _mm_loadu_si128(bytes.add(16).cast()),
                        ],
                    )
                };
                excess = or(
                    excess,
                    _mm256_subs_epu8(_mm256_xor_si256(read, expected[lane]), slack[lane]),
                );
                for (half, shuffle) in halves.into_iter().zip(self.shuffles[lane]) {
                    digits = or(
                        digits,
                        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(half), shuffle),
                    );
                }
            }
            *slots = self.slots(and(digits, bytes(0x0F)));
        }
        is_zero(excess)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn slots(&self, digits: __m256i) -> __m256i {
        _mm256_add_epi16(
            _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10)),
            self.constants,
        )
    }
}

/// Invariant: `LANES * LANE` bytes can be read from both pointers.
#[derive(Clone, Copy)]
struct Value<const LANES: usize> {
    bytes: *const u8,
    padding: *const u8,
}

impl<const LANES: usize> Value<LANES> {
    /// Holds the invariant whatever the span is, if `last_start + LANES * LANE` is the length of `data`.
    /// A value that is too long, or too near the end, gets no padding and so matches no template.
    #[inline(always)]
    fn at(data: &[u8], last_start: usize, start: u32, end: u32) -> Self {
        let (start, len) = (start as usize, end.wrapping_sub(start) as usize);
        let (start, len) = if start <= last_start && len < LANES * LANE {
            (start, len)
        } else {
            std::hint::cold_path();
            (0, LANES * LANE)
        };
        Value {
            bytes: data.as_ptr().wrapping_add(start),
            padding: PADDING_AFTER[len].0.as_ptr(),
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn shape(self, lane: usize) -> __m256i {
        assert!(lane < LANES);
        // SAFETY: the type's invariant.
        let padded = unsafe {
            or(
                _mm256_loadu_si256(self.bytes.add(lane * LANE).cast()),
                _mm256_loadu_si256(self.padding.add(lane * LANE).cast()),
            )
        };
        _mm256_max_epu8(
            _mm256_sub_epi8(padded, _mm256_set1_epi8(b'0' as i8)),
            _mm256_set1_epi8(9),
        )
    }

    /// Eight words whose sum is the shape's hash.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn weighed_shape(self) -> __m256i {
        let mut sum = splat(0);
        for lane in 0..LANES {
            sum = add(
                sum,
                _mm256_madd_epi16(self.shape(lane), vector(WEIGHTS.as_chunks::<16>().0[lane])),
            );
        }
        sum
    }

    /// The value's slots; all zero, which is no date, unless it has the template's shape.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn read(self, template: &Template<LANES>) -> __m256i {
        let (mut difference, mut digits) = (splat(0), splat(0));
        for lane in 0..LANES {
            difference = or(
                difference,
                _mm256_xor_si256(self.shape(lane), template.shape[lane]),
            );
            for half in 0..2 {
                // SAFETY: the type's invariant.
                let bytes =
                    unsafe { _mm_loadu_si128(self.bytes.add(lane * LANE + half * 16).cast()) };
                digits = or(
                    digits,
                    _mm256_shuffle_epi8(
                        _mm256_broadcastsi128_si256(bytes),
                        template.shuffles[lane][half],
                    ),
                );
            }
        }
        if !is_zero(difference) {
            std::hint::cold_path();
            return splat(0);
        }
        template.slots(and(digits, _mm256_set1_epi8(0x0F)))
    }
}

/// Milliseconds and marks from eight values' slots, two slots to each 32-bit word. Steps that
/// no template asks for are passed over.
#[inline]
#[target_feature(enable = "avx2")]
fn compute(slots: [__m256i; 8], flags_in_use: u32) -> ([__m256i; 2], __m256i) {
    let [
        years,
        month_day,
        hour_minute,
        second_fine,
        fraction,
        offset,
        flags,
        finest,
    ] = slots;
    let low = |pair| and(pair, splat(0xFFFF));
    let high = |pair| _mm256_srli_epi32::<16>(pair);
    let weigh = |pair, low: i32, high: i32| _mm256_madd_epi16(pair, splat(high << 16 | low));
    let excess = |pair, low: i32, high: i32| _mm256_subs_epu16(pair, splat(high << 16 | low));
    let has = |flag: u32| equal(and(flags, splat(flag as i32)), splat(flag as i32));
    let outside =
        |number, least: i32, most: i32| or(above(splat(least), number), above(number, splat(most)));

    let (short_year, pivot) = (high(years), _mm256_srli_epi32::<8>(low(years)));
    let year = add(
        weigh(and(years, splat(!0xFF00)), 100, 1),
        and(above(pivot, short_year), splat(100)),
    );
    let (mut month, mut day, hour) = (low(month_day), high(month_day), low(hour_minute));
    // 29 February of a year that ends in 00 is left to the reference parser.
    let is_leap = unless(
        equal(short_year, splat(0)),
        equal(and(short_year, splat(3)), splat(0)),
    );
    let lengths = _mm256_broadcastsi128_si256(_mm_setr_epi8(
        0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0, 0, 0,
    ));
    let mut last_day = sub(
        _mm256_shuffle_epi8(lengths, _mm256_min_epu32(month, splat(13))),
        and(is_leap, equal(month, splat(2))),
    );

    // Days from 0000-03-01, which is day 1. 5243 / 2^19 divides a year by 100, and (979 m - 2919) / 32
    // is the number of days from March to month m.
    let count_days = |month, day| {
        let is_early = above(splat(3), month);
        let (year, month) = (add(year, is_early), add(month, and(is_early, splat(12))));
        let centuries = _mm256_srli_epi32::<19>(weigh(year, 5243, 0));
        let leap_days = add(
            sub(_mm256_srli_epi32::<2>(year), centuries),
            _mm256_srli_epi32::<2>(centuries),
        );
        add(
            add(weigh(year, 365, 0), leap_days),
            add(
                _mm256_srli_epi32::<5>(sub(weigh(month, 979, 0), splat(2919))),
                day,
            ),
        )
    };
    // Monday is 0, and day 1 is a Wednesday. 4096 is 1 modulo 7, and 9363 / 2^16 divides by 7.
    let weekday_of = |count| {
        let folded = add(
            add(_mm256_srli_epi32::<12>(count), and(count, splat(4095))),
            splat(1),
        );
        sub(folded, weigh(high(weigh(folded, 9363, 0)), 7, 0))
    };

    let mut faults = or(
        outside(year, 1, 9999),
        or(excess(hour_minute, 23, 59), excess(second_fine, 59, 99)),
    );
    if flags_in_use & flag::USUAL_YEARS_ONLY != 0 {
        faults = or(
            faults,
            and(
                has(flag::USUAL_YEARS_ONLY),
                outside(year, *USUAL_YEARS.start(), *USUAL_YEARS.end()),
            ),
        );
    }
    let mut first_day = splat(1);
    if flags_in_use & (flag::QUARTER | flag::DAY_OF_YEAR | flag::WEEK) != 0 {
        let (is_quarter, is_ordinal, is_week) =
            (has(flag::QUARTER), has(flag::DAY_OF_YEAR), has(flag::WEEK));
        let choose = |mask, if_set, otherwise| _mm256_blendv_epi8(otherwise, if_set, mask);
        // Week 53 is left to the reference parser too.
        faults = or(
            faults,
            or(
                and(is_quarter, outside(month, 1, 4)),
                and(is_week, or(outside(month, 1, 52), outside(day, 1, 7))),
            ),
        );
        let in_weeks = sub(
            weigh(month_day, 7, 1),
            add(weekday_of(count_days(splat(1), splat(4))), splat(4)),
        );
        day = choose(
            is_ordinal,
            weigh(month_day, 100, 1),
            choose(is_week, in_weeks, day),
        );
        month = choose(
            is_quarter,
            sub(weigh(month, 3, 0), splat(2)),
            choose(or(is_ordinal, is_week), splat(1), month),
        );
        first_day = choose(is_week, day, first_day);
        last_day = choose(
            is_ordinal,
            sub(splat(365), is_leap),
            choose(is_week, day, last_day),
        );
    }
    faults = or(faults, or(above(first_day, day), above(day, last_day)));
    let count = count_days(month, day);
    if flags_in_use & flag::WEEKDAYS != 0 {
        let weekdays = and(flags, splat(flag::WEEKDAYS as i32));
        let allowed = and(
            weekdays,
            _mm256_sllv_epi32(splat(1 << flag::WEEKDAYS_SHIFT), weekday_of(count)),
        );
        faults = or(faults, and(weekdays, equal(allowed, splat(0))));
    }

    let (mut minutes, mut offset_minutes) = (weigh(hour_minute, 60, 1), splat(0));
    if flags_in_use & mark::HAS_OFFSET != 0 {
        let is_negative = has(flag::NEGATIVE_OFFSET);
        offset_minutes = sub(
            _mm256_xor_si256(weigh(offset, 60, 1), is_negative),
            is_negative,
        );
        (minutes, faults) = (
            sub(minutes, offset_minutes),
            or(faults, excess(offset, MAX_OFFSET_HOURS, 59)),
        );
    }
    if flags_in_use & flag::TWELVE_HOUR != 0 {
        let twelve_hour = has(flag::TWELVE_HOUR);
        let half_days = sub(and(twelve_hour, equal(hour, splat(12))), has(flag::PM));
        (minutes, faults) = (
            add(minutes, weigh(half_days, 720, 0)),
            or(faults, and(twelve_hour, outside(hour, 1, 12))),
        );
    }
    let time = add(
        _mm256_mullo_epi32(minutes, splat(60_000)),
        add(weigh(second_fine, 1000, 0), weigh(fraction, 100, 1)),
    );
    let days = sub(count, splat(MARCH_EPOCH_DAYS as i32 + 1));
    let widen = |days, time| {
        _mm256_add_epi64(
            _mm256_mul_epi32(_mm256_cvtepi32_epi64(days), _mm256_set1_epi64x(DAY)),
            _mm256_cvtepi32_epi64(time),
        )
    };
    let first = widen(_mm256_castsi256_si128(days), _mm256_castsi256_si128(time));
    let second = widen(
        _mm256_extracti128_si256::<1>(days),
        _mm256_extracti128_si256::<1>(time),
    );

    let floored = unless(
        equal(or(high(second_fine), finest), splat(0)),
        splat(mark::FLOORED as i32),
    );
    let missed = unless(equal(faults, splat(0)), splat(mark::MISS as i32));
    (
        [first, second],
        or(
            _mm256_blend_epi16::<0b0101_0101>(flags, offset_minutes),
            or(floored, missed),
        ),
    )
}

/// The sum of each vector's eight words.
#[inline]
#[target_feature(enable = "avx2")]
fn sum_each([a, b, c, d, e, f, g, h]: [__m256i; 8]) -> __m256i {
    let pair = |a, b| add(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let quad = |a, b| add(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    let (first, second) = (quad(pair(a, b), pair(c, d)), quad(pair(e, f), pair(g, h)));
    add(
        _mm256_permute2x128_si256::<0x20>(first, second),
        _mm256_permute2x128_si256::<0x31>(first, second),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn transpose([a, b, c, d, e, f, g, h]: [__m256i; 8]) -> [__m256i; 8] {
    let quad = |a, b, c, d| {
        let (ab_low, cd_low) = (_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d));
        let (ab_high, cd_high) = (_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d));
        [
            _mm256_unpacklo_epi64(ab_low, cd_low),
            _mm256_unpackhi_epi64(ab_low, cd_low),
            _mm256_unpacklo_epi64(ab_high, cd_high),
            _mm256_unpackhi_epi64(ab_high, cd_high),
        ]
    };
    let (first, second) = (quad(a, b, c, d), quad(e, f, g, h));
    let low = |word: usize| _mm256_permute2x128_si256::<0x20>(first[word], second[word]);
    let high = |word: usize| _mm256_permute2x128_si256::<0x31>(first[word], second[word]);
    [
        low(0),
        low(1),
        low(2),
        low(3),
        high(0),
        high(1),
        high(2),
        high(3),
    ]
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(word: i32) -> __m256i {
    _mm256_set1_epi32(word)
}

#[inline]
#[target_feature(enable = "avx2")]
fn is_zero(bits: __m256i) -> bool {
    _mm256_testz_si256(bits, bits) == 1
}

#[inline(always)]
fn vector<T: bytemuck::Pod>(numbers: T) -> __m256i {
    bytemuck::cast(numbers)
}

#[inline(always)]
fn words(vector: __m256i) -> [u32; GROUP] {
    bytemuck::cast(vector)
}
