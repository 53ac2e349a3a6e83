//! The template kernel on AVX2, eight values at a time.
//!
//! For each value: hash its shape, fetch that template, compare, and shuffle the digits into pairs.
//! The eight results are then transposed, so that range checks and the calendar run on whole vectors.

use std::arch::x86_64::{
    _mm256_add_epi32 as add, _mm256_and_si256 as and, _mm256_andnot_si256 as unless, _mm256_cmpeq_epi32 as equal,
    _mm256_cmpgt_epi32 as above, _mm256_or_si256 as or, _mm256_sub_epi32 as sub, *,
};

use super::mark::{self, Summary};
use super::portable::{self, PADDING_AFTER};
use super::template::{LANE, MAX_LANES, Templates, WEIGHTS, flag};
use super::{Cells, USUAL_YEARS};
use crate::civil::{DAY, MARCH_EPOCH_DAYS};
use crate::zone::MAX_OFFSET_HOURS;

const GROUP: usize = 8;

#[target_feature(enable = "avx2")]
pub(super) fn parse(templates: &Templates, cells: Cells<'_>, millis: &mut [i64], marks: &mut [u32]) -> Summary {
    let whole = if cells.data.len() < templates.lanes * LANE { 0 } else { cells.len() / GROUP * GROUP };
    let (millis, last_millis) = millis.split_at_mut(whole);
    let (marks, last_marks) = marks.split_at_mut(whole);
    let groups = match templates.lanes {
        1 => parse_groups::<1>(templates, cells, millis, marks),
        2 => parse_groups::<2>(templates, cells, millis, marks),
        _ => parse_groups::<MAX_LANES>(templates, cells, millis, marks),
    };
    let last_cells = Cells { starts: &cells.starts[whole..], ends: &cells.ends[whole..], ..cells };
    let last = portable::parse(templates, last_cells, last_millis, last_marks);
    Summary { any: groups.any | last.any, all: groups.all & last.all }
}

#[target_feature(enable = "avx2")]
fn parse_groups<const LANES: usize>(
    templates: &Templates,
    cells: Cells<'_>,
    millis: &mut [i64],
    marks: &mut [u32],
) -> Summary {
    let Some(last_start) = cells.data.len().checked_sub(LANES * LANE) else { return Summary::of(&[]) };
    let rows_per_entry = Templates::rows_per_entry(LANES);
    assert!(templates.lanes == LANES && templates.rows.len() == templates.entries.len() * rows_per_entry);
    assert!(templates.places.len() == 1 << (32 - templates.shift));
    let last_start = splat(u32::try_from(last_start).unwrap_or(u32::MAX) as i32);
    let weights: [__m256i; LANES] = std::array::from_fn(|lane| vector(WEIGHTS.as_chunks::<16>().0[lane]));
    let (data, rows) = (cells.data.as_ptr(), templates.rows.as_ptr().cast::<__m256i>());
    let (mut any, mut all) = (splat(0), splat(-1));

    let spans = cells.starts.as_chunks::<GROUP>().0.iter().zip(cells.ends.as_chunks::<GROUP>().0);
    let results = millis.as_chunks_mut::<GROUP>().0.iter_mut().zip(marks.as_chunks_mut::<GROUP>().0);
    for ((starts, ends), (millis, marks)) in spans.zip(results) {
        // Clamping keeps every load in bounds whatever the spans hold. No template is as long as a
        // clamped length, and a value whose start moved is a miss.
        let lens = _mm256_min_epu32(sub(vector(*ends), vector(*starts)), splat((LANES * LANE) as i32));
        let safe_starts = _mm256_min_epu32(vector(*starts), last_start);
        let mut fits = equal(safe_starts, vector(*starts));
        // PERF: through memory, since extracting lanes one by one would crowd the shuffle ports.
        let (safe_starts, lens) = (std::hint::black_box(words(safe_starts)), std::hint::black_box(words(lens)));

        let shape = |value: usize, lane: usize| {
            // SAFETY: the start is at most `data.len() - LANES * LANE` and the length at most
            // `MAX_LANES * LANE`, so both loads lie within their buffers.
            let padded = unsafe {
                let bytes = data.add(safe_starts[value] as usize + lane * LANE);
                let padding = PADDING_AFTER.as_ptr().add(MAX_LANES * LANE - lens[value] as usize + lane * LANE);
                or(_mm256_loadu_si256(bytes.cast()), _mm256_loadu_si256(padding.cast()))
            };
            _mm256_max_epu8(_mm256_sub_epi8(padded, _mm256_set1_epi8(b'0' as i8)), _mm256_set1_epi8(9))
        };
        let mut sums = [splat(0); GROUP];
        for (value, sum) in sums.iter_mut().enumerate() {
            for (lane, weights) in weights.iter().enumerate() {
                *sum = add(*sum, _mm256_madd_epi16(shape(value, lane), *weights));
            }
        }
        let hashes = _mm256_mullo_epi32(sum_each(sums), splat(templates.multiplier as i32));
        let places = std::hint::black_box(words(_mm256_srlv_epi32(hashes, splat(templates.shift as i32))));

        // SAFETY: a place has `32 - shift` bits and so indexes `places`, each of which names an entry;
        // `rows` holds `rows_per_entry` aligned rows for every entry. Both are asserted above.
        let row = |value: usize, index: usize| unsafe {
            *rows.add(usize::from(*templates.places.get_unchecked(places[value] as usize)) * rows_per_entry + index)
        };
        let difference = |value: usize| {
            (0..LANES).fold(splat(0), |bits, lane| or(bits, _mm256_xor_si256(shape(value, lane), row(value, lane))))
        };
        let mut differences = splat(0);
        let mut slots = [splat(0); GROUP];
        for (value, slots) in slots.iter_mut().enumerate() {
            differences = or(differences, difference(value));
            let mut digits = splat(0);
            for half in 0..2 * LANES {
                // SAFETY: as for the shape, these 16 bytes lie within the value's `LANES * LANE`.
                let bytes = unsafe { _mm_loadu_si128(data.add(safe_starts[value] as usize + half * 16).cast()) };
                digits = or(digits, _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(bytes), row(value, LANES + half)));
            }
            let pairs = _mm256_maddubs_epi16(and(digits, _mm256_set1_epi8(0x0F)), _mm256_set1_epi16(1 << 8 | 10));
            *slots = _mm256_add_epi16(pairs, row(value, 3 * LANES));
        }
        if !is_zero(differences) {
            let same: [i32; GROUP] = std::array::from_fn(|value| -i32::from(is_zero(difference(value))));
            fits = and(fits, vector(same));
        }

        let (group_millis, group_marks) = compute(transpose(slots), fits);
        *millis = bytemuck::cast(group_millis);
        *marks = words(group_marks);
        (any, all) = (or(any, group_marks), and(all, group_marks));
    }
    Summary { any: Summary::of(&words(any)).any, all: Summary::of(&words(all)).all }
}

/// Milliseconds and marks from eight values' slots, two slots to each 32-bit word.
#[inline]
#[target_feature(enable = "avx2")]
fn compute(slots: [__m256i; 8], fits: __m256i) -> ([__m256i; 2], __m256i) {
    let [years, month_day, hour_minute, second_fine, fraction, offset, flags, finest] = slots;
    let low = |pair| and(pair, splat(0xFFFF));
    let high = |pair| _mm256_srli_epi32::<16>(pair);
    let weigh = |pair, low: i32, high: i32| _mm256_madd_epi16(pair, splat(high << 16 | low));
    let excess = |pair, low: i32, high: i32| _mm256_subs_epu16(pair, splat(high << 16 | low));
    let has = |flag: u32| equal(and(flags, splat(flag as i32)), splat(flag as i32));
    let outside = |number, least: i32, most: i32| or(above(splat(least), number), above(number, splat(most)));

    let (short_year, pivot) = (high(years), _mm256_srli_epi32::<8>(low(years)));
    let year = add(weigh(and(years, splat(!0xFF00)), 100, 1), and(above(pivot, short_year), splat(100)));
    let (month, day, hour) = (low(month_day), high(month_day), low(hour_minute));
    // 29 February of a year that ends in 00 is left to the reference parser.
    let is_leap = unless(equal(short_year, splat(0)), equal(and(short_year, splat(3)), splat(0)));
    let lengths = _mm_setr_epi8(0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0, 0, 0);
    let month_length = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(lengths), month);
    let month_length = sub(month_length, and(is_leap, equal(month, splat(2))));
    let twelve_hour = has(flag::TWELVE_HOUR);

    let mut faults = or(outside(year, 1, 9999), or(equal(day, splat(0)), above(day, month_length)));
    faults = or(faults, or(excess(month_day, 12, 31), excess(hour_minute, 23, 59)));
    faults = or(faults, or(excess(second_fine, 59, 99), excess(offset, MAX_OFFSET_HOURS, 59)));
    faults = or(faults, and(twelve_hour, outside(hour, 1, 12)));
    faults = or(faults, and(has(flag::USUAL_YEARS_ONLY), outside(year, *USUAL_YEARS.start(), *USUAL_YEARS.end())));

    // Years start in March here. 5243 / 2^19 divides a year by 100, and (979 m - 2919) / 32 is the
    // number of days from March to month m.
    let is_early = above(splat(3), month);
    let (year, month) = (add(year, is_early), add(month, and(is_early, splat(12))));
    let centuries = _mm256_srli_epi32::<19>(weigh(year, 5243, 0));
    let leap_days = add(sub(_mm256_srli_epi32::<2>(year), centuries), _mm256_srli_epi32::<2>(centuries));
    let day_of_year = add(_mm256_srli_epi32::<5>(sub(weigh(month, 979, 0), splat(2919))), day);
    let count = add(add(weigh(year, 365, 0), leap_days), day_of_year);

    let weekdays = and(flags, splat(flag::WEEKDAYS as i32));
    if !is_zero(weekdays) {
        // Day 1 of the count is a Wednesday. 4096 is 1 modulo 7, and 9363 / 2^16 divides by 7.
        let folded = add(add(_mm256_srli_epi32::<12>(count), and(count, splat(4095))), splat(1));
        let weekday = sub(folded, weigh(high(weigh(folded, 9363, 0)), 7, 0));
        let allowed = and(weekdays, _mm256_sllv_epi32(splat(1 << flag::WEEKDAYS_SHIFT), weekday));
        faults = or(faults, and(weekdays, equal(allowed, splat(0))));
    }

    let is_negative = has(flag::NEGATIVE_OFFSET);
    let offset = sub(_mm256_xor_si256(weigh(offset, 60, 1), is_negative), is_negative);
    let half_days = sub(and(twelve_hour, equal(hour, splat(12))), has(flag::PM));
    let minutes = sub(add(weigh(hour_minute, 60, 1), weigh(half_days, 720, 0)), offset);
    let time =
        add(_mm256_mullo_epi32(minutes, splat(60_000)), add(weigh(second_fine, 1000, 0), weigh(fraction, 100, 1)));
    let days = sub(count, splat(MARCH_EPOCH_DAYS as i32 + 1));
    let widen = |days, time| {
        _mm256_add_epi64(
            _mm256_mul_epi32(_mm256_cvtepi32_epi64(days), _mm256_set1_epi64x(DAY)),
            _mm256_cvtepi32_epi64(time),
        )
    };
    let first = widen(_mm256_castsi256_si128(days), _mm256_castsi256_si128(time));
    let second = widen(_mm256_extracti128_si256::<1>(days), _mm256_extracti128_si256::<1>(time));

    let floored = unless(equal(or(high(second_fine), finest), splat(0)), splat(mark::FLOORED as i32));
    let missed = unless(and(fits, equal(faults, splat(0))), splat(mark::MISS as i32));
    ([first, second], or(_mm256_blend_epi16::<0b0101_0101>(flags, offset), or(floored, missed)))
}

/// The sum of each vector's eight words.
#[inline]
#[target_feature(enable = "avx2")]
fn sum_each([a, b, c, d, e, f, g, h]: [__m256i; 8]) -> __m256i {
    let pair = |a, b| add(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let quad = |a, b| add(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    let (first, second) = (quad(pair(a, b), pair(c, d)), quad(pair(e, f), pair(g, h)));
    add(_mm256_permute2x128_si256::<0x20>(first, second), _mm256_permute2x128_si256::<0x31>(first, second))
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
    [low(0), low(1), low(2), low(3), high(0), high(1), high(2), high(3)]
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
