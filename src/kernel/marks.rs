//! Searching and summing up a block's marks.

use super::cpu::vectorised;
use crate::base::mark::Mark;

/// The bits that any, and that all, of a block's marks have. Most blocks need no closer look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MarkSummary {
    pub any: Mark,
    pub all: Mark,
}

impl MarkSummary {
    pub fn of(marks: &[Mark]) -> MarkSummary {
        vectorised!(|| {
            let (any, all) = marks
                .iter()
                .fold((Mark::PLAIN, Mark::ALL_BITS), |(any, all), mark| {
                    (any | *mark, all & *mark)
                });
            MarkSummary { any, all }
        })
    }

    #[cfg(target_arch = "x86_64")]
    pub fn with(self, other: MarkSummary) -> MarkSummary {
        MarkSummary {
            any: self.any | other.any,
            all: self.all & other.all,
        }
    }

    pub fn any(self, flags: Mark) -> bool {
        self.any.has(flags)
    }

    pub fn all(self, flag: Mark) -> bool {
        self.all.has(flag)
    }

    /// How many of `marks`, which this sums up, have one of `flags`.
    pub fn count(self, marks: &[Mark], flags: Mark) -> u64 {
        match self {
            _ if !self.any(flags) => 0,
            _ if self.all(flags) => marks.len() as u64,
            _ => vectorised!(|| {
                marks
                    .iter()
                    .map(|mark| u32::from(mark.has(flags)))
                    .sum::<u32>()
                    .into()
            }),
        }
    }
}

/// The first row from `from` on that has one of `flags`.
#[inline]
pub fn find_marked(marks: &[Mark], from: usize, flags: Mark) -> Option<usize> {
    let is_clear = |group: &&[Mark; 16]| {
        !group
            .iter()
            .fold(Mark::PLAIN, |any, mark| any | *mark)
            .has(flags)
    };
    let start = from
        + 16 * marks[from..]
            .as_chunks::<16>()
            .0
            .iter()
            .take_while(is_clear)
            .count();
    marks[start..]
        .iter()
        .position(|mark| mark.has(flags))
        .map(|row| start + row)
}

pub fn rows_marked(marks: &[Mark], flags: Mark) -> impl Iterator<Item = usize> + '_ {
    std::iter::successors(find_marked(marks, 0, flags), move |row| {
        find_marked(marks, row + 1, flags)
    })
}
