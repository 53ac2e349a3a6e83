//! The timestamps that start the records of a log.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use super::fields::spaced_fields;
use super::marked_log::LineForm;
use super::stamp_prefix::{is_boundary, timestamp_len};
use super::stamp_shape::StampShape;
use crate::base::digits::whole_number;
use crate::base::offset::leading_digits;
use crate::detect::traits::month_named;
use crate::format::compile::Format;
use crate::parse::reference::{ParseContext, Recipe};

/// Which of day and month comes first in numbers is settled apart, so one pattern serves for both.
static YEARLESS: LazyLock<Format> = LazyLock::new(|| {
    Format::built_in(&[
        "[ddd ]mmm dd HH:MM:SS[.sssssssss][,sssssssss]",
        "[ddd ]dd mmm HH:MM:SS[.sssssssss][,sssssssss]",
        "mm-dd HH:MM:SS[.sssssssss][,sssssssss]",
        "mm/dd HH:MM:SS[.sssssssss][,sssssssss]",
        "dd.mm[.] HH:MM:SS[.sssssssss][,sssssssss]",
    ])
});

/// Where and how one log writes its timestamps.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DatedLog {
    /// A level or a process may stand before the timestamp, in this many fields.
    pub fields_before: usize,
    /// Set where the lines have a form of their own.
    pub form: Option<LineForm>,
    pub yearless: Option<Yearless>,
    /// What stands between the date and the clock, where no format has it: `] [`.
    pub joiner: Option<String>,
    /// A signed number of hours after the clock is its offset, as PostgreSQL writes it.
    pub has_hour_offsets: bool,
    /// The shapes of the timestamps that it has learnt, longest first.
    shapes: Vec<StampShape>,
}

/// What completes timestamps without a year.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Yearless {
    /// That of the first line, if it is given.
    pub year: Option<u16>,
    pub is_day_first: bool,
}

/// The date of a timestamp without a year.
pub struct DayOfYear {
    pub month: u64,
    pub day: u64,
}

/// The hours of an offset like ` +02` at the start of `text`.
pub fn hour_offset(text: &str) -> Option<i8> {
    const GREATEST: i8 = 14;
    match text.as_bytes() {
        [b' ', b'+' | b'-', _, _, rest @ ..] if is_boundary(rest) => text[1..4]
            .parse()
            .ok()
            .filter(|hours| (-GREATEST..=GREATEST).contains(hours)),
        _ => None,
    }
}

/// The length of a syslog priority like `<34>` at the start of `line`.
fn priority_len(line: &str) -> Option<usize> {
    let digits = leading_digits(line.strip_prefix('<')?.as_bytes());
    let len = digits + "<>".len();
    let is_joined = line.as_bytes().get(len).is_some_and(|next| *next != b' ');
    ((1..=3).contains(&digits) && line[1 + digits..].starts_with('>') && is_joined).then_some(len)
}

/// Where a syslog line of RFC 5424 has the dash that says that its sender had no clock: `<34>1 - host`.
pub fn missing_time_in(line: &str) -> Option<Range<usize>> {
    let start = priority_len(line)? + "1 ".len();
    line[start - "1 ".len()..]
        .starts_with("1 - ")
        .then_some(start..start + 1)
}

impl DatedLog {
    pub fn new(fields_before: usize, yearless: Option<Yearless>) -> DatedLog {
        DatedLog {
            fields_before,
            yearless,
            ..DatedLog::default()
        }
    }

    /// The same log, in which `joiner` stands between date and clock.
    pub fn joined_by(&self, joiner: &str) -> DatedLog {
        DatedLog {
            joiner: Some(joiner.to_owned()),
            ..DatedLog::new(self.fields_before, self.yearless)
        }
    }

    pub fn unlearnt(self) -> DatedLog {
        DatedLog {
            shapes: Vec::new(),
            ..self
        }
    }

    /// Remembers the shape of a timestamp, so that others like it are found quickly, even impossible ones.
    pub fn learn(&mut self, stamp: &str) {
        let shape = StampShape::of(stamp.as_bytes());
        if !self.shapes.contains(&shape) {
            let at = self.shapes.partition_point(|old| old.len() >= shape.len());
            self.shapes.insert(at, shape);
        }
    }

    #[inline(always)]
    pub fn timestamp_in(&self, line: &str) -> Option<Range<usize>> {
        if let Some(form) = self.form {
            return form.timestamp_in(line);
        }
        let start = match self.fields_before {
            0 => 0,
            1 if let Some(len) =
                priority_len(line).filter(|len| !line[*len..].starts_with("1 ")) =>
            {
                len
            }
            count => spaced_fields(line, false).nth(count)?.start,
        };
        let start = start + usize::from(line[start..].starts_with('['));
        let rest = &line[start..];
        let len = self.known_len(rest).or_else(|| self.searched_len(rest))?;
        let has_offset = self.has_hour_offsets && hour_offset(&rest[len..]).is_some();
        Some(start..start + len + if has_offset { " +00".len() } else { 0 })
    }

    #[inline(always)]
    fn known_len(&self, text: &str) -> Option<usize> {
        // PERF: `find` would be a call for each line.
        for shape in &self.shapes {
            if shape.strip_from(text.as_bytes()).is_some_and(is_boundary) {
                return Some(shape.len());
            }
        }
        None
    }

    #[inline(never)]
    fn searched_len(&self, text: &str) -> Option<usize> {
        if self.yearless.is_some() {
            return yearless_len(text);
        }
        let Some(joiner) = &self.joiner else {
            return timestamp_len(text);
        };
        let start = &text[..text.floor_char_boundary(100)];
        let len = timestamp_len(&self.joined(start))?;
        let is_joined = start.find(joiner).is_some_and(|at| at < len);
        Some(if is_joined {
            len + joiner.len() - 1
        } else {
            len
        })
    }

    /// A timestamp with a space in place of the joiner.
    pub fn joined<'a>(&self, stamp: &'a str) -> Cow<'a, str> {
        match &self.joiner {
            Some(joiner) => stamp.replacen(joiner, " ", 1).into(),
            None => stamp.into(),
        }
    }
}

fn yearless_len(text: &str) -> Option<usize> {
    const LENGTHS: Range<usize> = 11..36;
    let bytes = text.as_bytes();
    let is_whole = |end: &usize| {
        bytes[end - 1].is_ascii_digit()
            && is_boundary(&bytes[*end..])
            && Recipe::of_first(&YEARLESS.patterns, &text[..*end], ParseContext::default()).is_ok()
    };
    if bytes.first()?.is_ascii_whitespace() {
        return None;
    }
    LENGTHS
        .rev()
        .filter(|end| *end <= text.len())
        .find(is_whole)
}

impl Yearless {
    pub fn parts(self, stamp: &str) -> Option<DayOfYear> {
        let (date, _) = stamp.rsplit_once(' ')?;
        let mut words = date
            .split([' ', '-', '/', '.'])
            .filter(|word| !word.is_empty());
        let second = words.next_back()?;
        // glog writes `0313`.
        let Some(first) = words.next_back() else {
            let (month, day) = second.split_at_checked(2).filter(|_| second.len() == 4)?;
            return Some(DayOfYear {
                month: whole_number(month.as_bytes())?,
                day: whole_number(day.as_bytes())?,
            });
        };
        let is_number = |word: &str| leading_digits(word.as_bytes()) > 0;
        let is_day_first = is_number(first) && (self.is_day_first || !is_number(second));
        let (day, month) = if is_day_first {
            (first, second)
        } else {
            (second, first)
        };
        Some(DayOfYear {
            month: whole_number(month.as_bytes()).or_else(|| month_named(month).map(u64::from))?,
            day: whole_number(day.as_bytes())?,
        })
    }
}

/// Months since the year 0 of a line in `month`, given those of the line before it, or 0 for the first line. A step
/// back of one month is only lines out of order; any further one is a new year.
pub fn months_after(previous: u64, month: u64, first_year: u16) -> u64 {
    let month = month.clamp(1, 12) - 1;
    match previous {
        0 => u64::from(first_year) * 12 + month,
        _ => previous - 1 + (month + 12 - (previous - 1) % 12) % 12,
    }
}
