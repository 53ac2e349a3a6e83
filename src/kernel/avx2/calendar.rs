//! Range checks and the calendar on whole vectors.

use std::arch::x86_64::{
    __m256i as Words, _mm256_add_epi32 as add, _mm256_and_si256 as and,
    _mm256_andnot_si256 as unless, _mm256_cmpeq_epi32 as equal, _mm256_cmpgt_epi32 as above,
    _mm256_madd_epi16 as multiply_pairs, _mm256_min_epu32 as least, _mm256_mullo_epi32 as multiply,
    _mm256_or_si256 as or, _mm256_set1_epi32 as splat, _mm256_shuffle_epi8 as look_up,
    _mm256_sllv_epi32 as shift_left, _mm256_srli_epi32 as shift_right, _mm256_sub_epi32 as sub,
    _mm256_subs_epu16 as subtract_to_zero, _mm256_xor_si256 as xor, *,
};

use crate::base::civil::{DAY, MARCH_EPOCH_DAYS};
use crate::base::mark::Mark;
use crate::base::offset::MAX_OFFSET_HOURS;
use crate::kernel::cpu::prefetch;
use crate::kernel::lanes::LANE;
use crate::kernel::template::flag;

use crate::base::limits::{BLOCK_ROWS, USUAL_YEARS};

/// Values go through each stage of the kernel this many at a time. One loop for all three would be bound
/// by its own latency, as its chain of dependent steps is longer than a processor can look ahead.
pub const RUN: usize = 128;
/// The values in one vector.
pub const GROUP: usize = 8;

/// PERF: the calendar reads no input, so it fetches the next runs' input and the next block's output.
#[inline(always)]
pub fn prefetch_for_group(lanes: usize, data: &[u8], starts: &[u32], millis: &[i64]) {
    const CACHE_LINE: usize = 64;
    for line in (0..starts.len() * lanes * LANE).step_by(CACHE_LINE) {
        prefetch(data, starts[0] as usize + 2 * RUN * lanes * LANE + line);
    }
    prefetch(bytemuck::cast_slice(starts), 2 * RUN * size_of::<u32>());
    for line in (0..size_of_val(millis)).step_by(CACHE_LINE) {
        prefetch(
            bytemuck::cast_slice(millis),
            BLOCK_ROWS * size_of::<i64>() + line,
        );
    }
}

/// Milliseconds and marks from a group's slots, two slots to each 32-bit word. Steps that
/// no template asks for are passed over.
#[inline]
#[target_feature(enable = "avx2")]
pub fn compute<const POSSIBLE_FLAGS: u32>(
    slots: [Words; 8],
    flags_in_use: u32,
) -> ([i64; GROUP], Words) {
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
    let flags_in_use = flags_in_use & POSSIBLE_FLAGS;
    let low = |pair| and(pair, splat(0xFFFF));
    let high = |pair| shift_right::<16>(pair);
    let weigh = |pair, low: i32, high: i32| multiply_pairs(pair, splat(high << 16 | low));
    let excess = |pair, low: i32, high: i32| subtract_to_zero(pair, splat(high << 16 | low));
    let has = |flag: u32| equal(and(flags, splat(flag as i32)), splat(flag as i32));
    let outside =
        |number, least: i32, most: i32| or(above(splat(least), number), above(number, splat(most)));

    let short_year = high(years);
    let pivot = shift_right::<8>(low(years));
    let year = add(
        weigh(and(years, splat(!0xFF00)), 100, 1),
        and(above(pivot, short_year), splat(100)),
    );
    let mut month = low(month_day);
    let mut day = high(month_day);
    let hour = low(hour_minute);
    // 29 February of a year that ends in 00 is left to the reference parser.
    let is_leap = unless(
        equal(short_year, splat(0)),
        equal(and(short_year, splat(3)), splat(0)),
    );
    const MONTH_LENGTHS: [u8; 16] = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0, 0, 0];
    let lengths = bytemuck::cast([MONTH_LENGTHS; GROUP / 4]);
    let mut last_day = sub(
        look_up(lengths, least(month, splat(13))),
        and(is_leap, equal(month, splat(2))),
    );

    // Days from 0000-03-01, which is day 1. 5243 / 2^19 divides a year by 100, and (979 m - 2919) / 32
    // is the number of days from March to month m.
    let count_days = |month, day| {
        let is_early = above(splat(3), month);
        let year = add(year, is_early);
        let month = add(month, and(is_early, splat(12)));
        let centuries = shift_right::<19>(weigh(year, 5243, 0));
        let leap_days = add(
            sub(shift_right::<2>(year), centuries),
            shift_right::<2>(centuries),
        );
        add(
            add(weigh(year, 365, 0), leap_days),
            add(
                shift_right::<5>(sub(weigh(month, 979, 0), splat(2919))),
                day,
            ),
        )
    };
    // Monday is 0, and day 1 is a Wednesday. 4096 is 1 modulo 7, and 9363 / 2^16 divides by 7.
    let weekday_of = |count| {
        let folded = add(
            add(shift_right::<12>(count), and(count, splat(4095))),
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
        let is_quarter = has(flag::QUARTER);
        let is_ordinal = has(flag::DAY_OF_YEAR);
        let is_week = has(flag::WEEK);
        let choose = |mask, if_set, otherwise| or(and(mask, if_set), unless(mask, otherwise));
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
            shift_left(splat(1 << flag::WEEKDAYS_SHIFT), weekday_of(count)),
        );
        faults = or(faults, and(weekdays, equal(allowed, splat(0))));
    }

    let mut minutes = weigh(hour_minute, 60, 1);
    let mut offset_minutes = splat(0);
    if flags_in_use & Mark::HAS_OFFSET.bits() != 0 {
        let is_negative = has(flag::NEGATIVE_OFFSET);
        offset_minutes = sub(xor(weigh(offset, 60, 1), is_negative), is_negative);
        minutes = sub(minutes, offset_minutes);
        faults = or(faults, excess(offset, MAX_OFFSET_HOURS, 59));
    }
    if flags_in_use & flag::TWELVE_HOUR != 0 {
        let twelve_hour = has(flag::TWELVE_HOUR);
        let half_days = sub(and(twelve_hour, equal(hour, splat(12))), has(flag::PM));
        minutes = add(minutes, weigh(half_days, 720, 0));
        faults = or(faults, and(twelve_hour, outside(hour, 1, 12)));
    }
    let time = add(
        multiply(minutes, splat(60_000)),
        add(weigh(second_fine, 1000, 0), weigh(fraction, 100, 1)),
    );
    let days = sub(count, splat(MARCH_EPOCH_DAYS as i32 + 1));

    let floored = unless(
        equal(or(high(second_fine), finest), splat(0)),
        splat(Mark::FLOORED.bits() as i32),
    );
    let missed = unless(equal(faults, splat(0)), splat(Mark::MISS.bits() as i32));
    (
        widen(days, time),
        or(
            or(unless(splat(0xFFFF), flags), low(offset_minutes)),
            or(floored, missed),
        ),
    )
}

/// Milliseconds from days and times of day.
#[inline]
#[target_feature(enable = "avx2")]
fn widen(days: __m256i, times: __m256i) -> [i64; GROUP] {
    let days: [__m128i; 2] = bytemuck::cast(days);
    let times: [__m128i; 2] = bytemuck::cast(times);
    let half = |half: usize| {
        _mm256_add_epi64(
            _mm256_mul_epi32(_mm256_cvtepi32_epi64(days[half]), _mm256_set1_epi64x(DAY)),
            _mm256_cvtepi32_epi64(times[half]),
        )
    };
    bytemuck::cast([half(0), half(1)])
}
