//! What a number in a timestamp column counts.

use super::civil;
use super::excel::DateSystem;

/// A unit of time, and the day from which it is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NumberUnit {
    Seconds,
    Millis,
    Micros,
    Nanos,
    /// Days in Excel's 1900 date system, and in its 1904 one.
    Excel,
    Excel1904,
    /// Windows: 100 ns since 1601.
    Filetime,
    /// .NET: 100 ns since the year 1.
    Ticks,
    /// Chromium: microseconds since 1601.
    Webkit,
    /// Apple: seconds since 2001.
    Cocoa,
}

use NumberUnit::*;

impl NumberUnit {
    pub const ALL: [NumberUnit; 10] = [
        Seconds, Millis, Micros, Nanos, Excel, Excel1904, Filetime, Ticks, Webkit, Cocoa,
    ];
    /// Those that count from 1970.
    pub const UNIX: [NumberUnit; 4] = [Seconds, Millis, Micros, Nanos];

    pub fn word(self) -> &'static str {
        const WORDS: [&str; NumberUnit::ALL.len()] = [
            "epoch-s",
            "epoch-ms",
            "epoch-us",
            "epoch-ns",
            "excel",
            "excel-1904",
            "filetime",
            "ticks",
            "webkit",
            "cocoa",
        ];
        WORDS[self as usize]
    }

    pub fn named(word: &str) -> Option<NumberUnit> {
        match word {
            "%s" | "%s.%f" | "%s%.f" => Some(Seconds),
            _ => NumberUnit::ALL.into_iter().find(|unit| unit.word() == word),
        }
    }

    /// For a workbook's serial days, which are wall-clock time. Every other unit gives an instant.
    pub fn date_system(self) -> Option<DateSystem> {
        match self {
            Excel => Some(DateSystem::From1900),
            Excel1904 => Some(DateSystem::From1904),
            _ => None,
        }
    }

    /// One count is ten to this power of nanoseconds.
    pub fn power_of_nanos(self) -> u32 {
        match self {
            Nanos => 0,
            Filetime | Ticks => 2,
            Micros | Webkit => 3,
            Millis => 6,
            Seconds | Cocoa | Excel | Excel1904 => 9,
        }
    }

    /// The instant of count 0.
    pub fn epoch(self) -> i64 {
        civil::year_start(match self {
            Filetime | Webkit => 1601,
            Ticks => 1,
            Cocoa => 2001,
            _ => 1970,
        })
    }

    /// Whether a number that by itself would be taken for `other` is at home in a column of this unit.
    pub fn covers(self, other: NumberUnit) -> bool {
        self == other
            || matches!(
                (self, other),
                (Nanos, Filetime | Ticks) | (Excel1904, Excel)
            )
    }
}
