//! Works something out once for each distinct cell of a column, or for each distinct shape.

use super::interner::Interner;
use crate::base::cells::Cells;
use crate::kernel::shapes::blank_digits;

/// A column of junk must not fill the memory, so beyond this many the answers are forgotten.
const MOST_ANSWERS: usize = 1 << 15;

/// An answer for each distinct cell.
pub struct ByCell<T> {
    cells: Interner,
    answers: Vec<T>,
    ids: Vec<u32>,
}

impl<T> Default for ByCell<T> {
    fn default() -> ByCell<T> {
        ByCell {
            cells: Interner::default(),
            answers: Vec::new(),
            ids: Vec::new(),
        }
    }
}

impl<T> ByCell<T> {
    /// The answer for each of `cells`. `work_out` gets those that have not been met.
    pub fn answers(
        &mut self,
        cells: Cells<'_>,
        work_out: impl FnMut(&[u8]) -> T,
    ) -> impl Iterator<Item = &T> + Clone {
        self.look_up(cells, work_out);
        self.found()
    }

    fn found(&self) -> impl Iterator<Item = &T> + Clone {
        self.ids.iter().map(|id| &self.answers[*id as usize])
    }

    fn look_up(&mut self, cells: Cells<'_>, mut work_out: impl FnMut(&[u8]) -> T) {
        if self.answers.len() > MOST_ANSWERS {
            *self = ByCell::default();
        }
        let ByCell {
            cells: known,
            answers,
            ids,
        } = self;
        ids.resize(cells.len(), 0);
        known.number(cells, ids, |row| answers.push(work_out(cells.get(row))));
    }
}

/// An answer for all cells that differ only in their digits. See [`blank_digits`].
pub struct ByShape<T> {
    shapes: Vec<u8>,
    bounds: Vec<u32>,
    by_cell: ByCell<T>,
}

impl<T> Default for ByShape<T> {
    fn default() -> ByShape<T> {
        ByShape {
            shapes: Vec::new(),
            bounds: Vec::new(),
            by_cell: ByCell::default(),
        }
    }
}

impl<T> ByShape<T> {
    /// The answer for each of `cells`. `work_out` gets the shapes that have not been met.
    pub fn answers(
        &mut self,
        cells: Cells<'_>,
        work_out: impl FnMut(&[u8]) -> T,
    ) -> impl Iterator<Item = &T> + Clone {
        blank_digits(cells, &mut self.shapes, &mut self.bounds);
        let count = cells.len();
        let end = self.bounds[cells.len()] as usize;
        // PERF: where all have one shape, as intervals do, one comparison takes the place of a lookup for each.
        let len = end.checked_div(count).unwrap_or(0);
        let is_one_shape = self.bounds.windows(2).fold(true, |all, ends| {
            all & ((ends[1] - ends[0]) as usize == len)
        }) && self.shapes[..end - len] == self.shapes[len..end];
        let distinct = if is_one_shape { count.min(1) } else { count };
        let shapes = Cells {
            data: &self.shapes,
            starts: &self.bounds[..distinct],
            ends: &self.bounds[1..=distinct],
        };
        self.by_cell.look_up(shapes, work_out);
        let first = self.by_cell.ids.first().copied().unwrap_or(0);
        self.by_cell.ids.resize(count, first);
        self.by_cell.found()
    }
}
