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
        mut work_out: impl FnMut(&[u8]) -> T,
    ) -> impl Iterator<Item = &T> + Clone {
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
        ids.iter().map(|id| &answers[*id as usize])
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
        let shapes = Cells {
            data: &self.shapes,
            starts: &self.bounds[..cells.len()],
            ends: &self.bounds[1..],
        };
        self.by_cell.answers(shapes, work_out)
    }
}
