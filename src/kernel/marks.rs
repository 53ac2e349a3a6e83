//! Searching and summing up a block's marks.

use super::cpu::vectorised;

/// The bits that any, and that all, of a block's marks have. Most blocks need no closer look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MarkSummary {
    pub any: u32,
    pub all: u32,
}

impl MarkSummary {
    pub fn of(marks: &[u32]) -> MarkSummary {
        vectorised!(|| {
            let (any, all) = marks
                .iter()
                .fold((0, u32::MAX), |(any, all), mark| (any | mark, all & mark));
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

    pub fn any(self, flags: u32) -> bool {
        self.any & flags != 0
    }

    pub fn all(self, flag: u32) -> bool {
        self.all & flag != 0
    }

    /// How many of `marks`, which this sums up, have one of `flags`.
    pub fn count(self, marks: &[u32], flags: u32) -> u64 {
        match self {
            _ if !self.any(flags) => 0,
            _ if self.all(flags) => marks.len() as u64,
            _ => vectorised!(|| {
                marks
                    .iter()
                    .map(|mark| u32::from(mark & flags != 0))
                    .sum::<u32>()
                    .into()
            }),
        }
    }
}

/// The first row from `from` on that has one of `flags`.
#[inline]
pub fn find_marked(marks: &[u32], from: usize, flags: u32) -> Option<usize> {
    let is_clear = |group: &&[u32; 16]| group.iter().fold(0, |any, mark| any | mark) & flags == 0;
    let start = from
        + 16 * marks[from..]
            .as_chunks::<16>()
            .0
            .iter()
            .take_while(is_clear)
            .count();
    marks[start..]
        .iter()
        .position(|mark| mark & flags != 0)
        .map(|row| start + row)
}

pub fn rows_marked(marks: &[u32], flags: u32) -> impl Iterator<Item = usize> + '_ {
    std::iter::successors(find_marked(marks, 0, flags), move |row| {
        find_marked(marks, row + 1, flags)
    })
}
