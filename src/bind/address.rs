//! Columns by their place in an input.

use std::ops::{Index, IndexMut};

use crate::table::source::Source;

/// One column of one input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ColumnAddress {
    pub source: usize,
    /// Among the input's columns, once it has been reshaped.
    pub position: usize,
}

/// Something for each column of each input.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ByInputColumn<T>(pub Vec<Vec<T>>);

impl<T: Default> ByInputColumn<T> {
    pub fn for_sources(sources: &[Source]) -> ByInputColumn<T> {
        ByInputColumn(
            sources
                .iter()
                .map(|source| source.columns.iter().map(|_| T::default()).collect())
                .collect(),
        )
    }
}

impl<T> Index<ColumnAddress> for ByInputColumn<T> {
    type Output = T;

    fn index(&self, address: ColumnAddress) -> &T {
        &self.0[address.source][address.position]
    }
}

impl<T> IndexMut<ColumnAddress> for ByInputColumn<T> {
    fn index_mut(&mut self, address: ColumnAddress) -> &mut T {
        &mut self.0[address.source][address.position]
    }
}
