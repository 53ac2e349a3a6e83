//! The template kernel in plain Rust, one value at a time.

use crate::base::cells::{BlockValues, Cells, Stamp};
use crate::base::civil::{self, DAY, HOUR, MINUTE};
use crate::base::limits::USUAL_YEARS;
use crate::base::mark::Mark;
use crate::base::offset::MAX_OFFSET_HOURS;
use crate::kernel::marks::MarkSummary;
use crate::kernel::template::{
    FINE_SLOTS, LANE, PADDING_AFTER, Slot, Template, Templates, flag, shape_byte,
};

/// The days that each month has in every year, and none for what is no month. A table spares unpredictable branches.
static SURE_DAYS: [u8; 256] = {
    let mut days = [0; 256];
    let mut month = 1;
    while month <= 12 {
        days[month] = civil::days_in_month(1970, month as i64) as u8;
        month += 1;
    }
    days
};

/// The two-digit numbers of a value, one for each slot of its template.
pub type Numbers = [u16; LANE / 2];

/// Picks a value's digits by its template. This is the step that an instruction set can do at once.
pub trait Gather {
    fn numbers<const WIDTH: usize>(&mut self, template: &Template, value: &[u8; WIDTH]) -> Numbers;
}

/// Room for a value's digits. Any position, "no digit" too, indexes it.
struct DigitBuffer([u8; 256]);

impl Gather for DigitBuffer {
    #[inline(always)]
    fn numbers<const WIDTH: usize>(&mut self, template: &Template, value: &[u8; WIDTH]) -> Numbers {
        self.0
            .iter_mut()
            .zip(value)
            .for_each(|(digit, byte)| *digit = byte & 0x0F);
        let digit = |place: usize| u16::from(self.0[usize::from(template.positions[place])]);
        std::array::from_fn(|slot| {
            (digit(2 * slot) * 10 + digit(2 * slot + 1)).wrapping_add(template.constants[slot])
        })
    }
}

pub fn parse(templates: &Templates, cells: Cells<'_>, out: BlockValues<'_>) -> MarkSummary {
    parse_with(templates, cells, out, DigitBuffer([0; 256]))
}

#[inline(always)]
pub fn parse_with(
    templates: &Templates,
    cells: Cells<'_>,
    mut out: BlockValues<'_>,
    gather: impl Gather,
) -> MarkSummary {
    match templates.lanes {
        1 => read_all::<LANE>(templates, cells, &mut out, gather),
        2 => read_all::<{ 2 * LANE }>(templates, cells, &mut out, gather),
        _ => read_all::<{ 3 * LANE }>(templates, cells, &mut out, gather),
    }
    MarkSummary::of(out.marks)
}

fn read_all<const WIDTH: usize>(
    templates: &Templates,
    cells: Cells<'_>,
    out: &mut BlockValues<'_>,
    mut gather: impl Gather,
) {
    let mut entry = &templates.entries[0];
    let mut read = |start: usize, len: usize| {
        let padding = PADDING_AFTER[..WIDTH].get(len)?.0.first_chunk::<WIDTH>()?;
        let rest = cells.data.get(start..)?;
        let value = rest
            .first_chunk::<WIDTH>()
            .copied()
            .unwrap_or_else(|| filled_up(rest));
        let mut shape = [0; WIDTH];
        for at in 0..WIDTH {
            shape[at] = shape_byte(value[at] | padding[at]);
        }
        let fits = |known_shape: &[u8]| {
            known_shape
                .iter()
                .zip(&shape)
                .fold(0, |difference, (a, b)| difference | (a ^ b))
                == 0
        };
        if !fits(&entry.0) {
            entry = &templates.entries[usize::from(templates.places[templates.place_of(&shape)])];
            if !fits(&entry.0) {
                return None;
            }
        }
        compute(&entry.1, &gather.numbers(&entry.1, &value))
    };
    for (row, (start, len)) in cells.spans().enumerate() {
        out.set(row, read(start, len).unwrap_or(Stamp::none(Mark::MISS)));
    }
}

#[cold]
fn filled_up<const WIDTH: usize>(bytes: &[u8]) -> [u8; WIDTH] {
    std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}

#[inline(always)]
fn compute(template: &Template, numbers: &Numbers) -> Option<Stamp> {
    let number = |slot: usize| i64::from(numbers[slot]);
    let get = |slot: Slot| number(slot as usize);
    let flags = template.flags();
    let mark = Mark::from_bits(flags).without(Mark::OFFSET_BITS);
    let has = |flag: u32| flags & flag != 0;

    let century = get(Slot::Century) & 0xFF;
    let pivot = get(Slot::Century) >> 8;
    let year = (century + i64::from(get(Slot::Year) < pivot)) * 100 + get(Slot::Year);
    let month = get(Slot::Month);
    let day = get(Slot::Day);
    let hour = get(Slot::Hour);
    let (offset_hours, offset_minutes) = if mark.has_offset() {
        (get(Slot::OffsetHours), get(Slot::OffsetMinutes))
    } else {
        (0, 0)
    };
    let is_valid = (1..=9999).contains(&year)
        & (!has(flag::USUAL_YEARS_ONLY) | USUAL_YEARS.contains(&(year as i32)))
        & if has(flag::TWELVE_HOUR) {
            (1..=12).contains(&hour)
        } else {
            hour < 24
        }
        & (get(Slot::Minute).max(get(Slot::Second)).max(offset_minutes) < 60)
        & (offset_hours <= MAX_OFFSET_HOURS.into());
    let days = match flags & (flag::QUARTER | flag::DAY_OF_YEAR | flag::WEEK) {
        0 if (1..=SURE_DAYS[month as usize & 0xFF].into()).contains(&day)
            || (month, day) == (2, 29) && civil::is_leap(year) =>
        {
            civil::days_from_civil(year, month, day)
        }
        flag::QUARTER if (1..=4).contains(&month) => civil::days_from_civil(year, month * 3 - 2, 1),
        flag::DAY_OF_YEAR if (1..=365).contains(&(month * 100 + day)) => {
            civil::days_from_civil(year, 1, month * 100 + day)
        }
        flag::WEEK if (1..=52).contains(&month) && (1..=7).contains(&day) => {
            civil::iso_year_start(year) + month * 7 + day - 8
        }
        _ => return None,
    };
    if !is_valid
        || has(flag::WEEKDAYS) && !has(1 << (flag::WEEKDAYS_SHIFT + civil::weekday(days) as u32))
    {
        return None;
    }
    let hour =
        hour + 12 * (i64::from(has(flag::PM)) - i64::from(has(flag::TWELVE_HOUR) & (hour == 12)));
    let offset =
        (offset_hours * 60 + offset_minutes) * if has(flag::NEGATIVE_OFFSET) { -1 } else { 1 };
    let seconds = get(Slot::Second) * 1000 + get(Slot::Tenths) * 100 + get(Slot::Millis);
    let nanos = FINE_SLOTS
        .iter()
        .fold(0, |nanos, slot| nanos * 100 + number(*slot));
    let millis = days * DAY + hour * HOUR + (get(Slot::Minute) - offset) * MINUTE + seconds;
    Some(Stamp::new(
        millis,
        nanos as u32,
        mark | Mark::from_bits(offset as u32) & Mark::OFFSET_BITS,
    ))
}
