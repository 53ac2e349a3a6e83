//! Columns by their place in an input.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use crate::table::source::Source;

/// One column of one input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ColumnAddress {
    pub source: usize,
    /// Among the input's columns, once it has been reshaped.
    pub position: usize,
}

/// Something for each column of each input. Inputs that are alike may share theirs, until one is changed.
#[derive(Clone, Debug, PartialEq)]
pub struct ByInputColumn<T>(Vec<Arc<[T]>>);

impl<T> ByInputColumn<T> {
    pub fn of_source(&self, source: usize) -> &[T] {
        &self.0[source]
    }

    pub fn sources(&self) -> impl Iterator<Item = &[T]> {
        self.0.iter().map(|columns| &columns[..])
    }
}

impl<T: PartialEq> ByInputColumn<T> {
    /// Has each input share those of the one before it, if they are equal.
    pub fn share_equal(&mut self) {
        for source in 1..self.0.len() {
            if self.0[source] == self.0[source - 1] {
                self.0[source] = self.0[source - 1].clone();
            }
        }
    }
}

impl<T: Clone> ByInputColumn<T> {
    pub fn of_source_mut(&mut self, source: usize) -> &mut [T] {
        Arc::make_mut(&mut self.0[source])
    }
}

impl<T: Default> ByInputColumn<T> {
    pub fn for_sources(sources: &[Source]) -> ByInputColumn<T> {
        let defaults = |source: &Source| source.columns.iter().map(|_| T::default()).collect();
        ByInputColumn(sources.iter().map(defaults).collect())
    }
}

impl<T> Default for ByInputColumn<T> {
    fn default() -> ByInputColumn<T> {
        ByInputColumn(Vec::new())
    }
}

impl<T, Columns: Into<Arc<[T]>>> FromIterator<Columns> for ByInputColumn<T> {
    fn from_iter<I: IntoIterator<Item = Columns>>(sources: I) -> ByInputColumn<T> {
        ByInputColumn(sources.into_iter().map(Into::into).collect())
    }
}

impl<T> Index<ColumnAddress> for ByInputColumn<T> {
    type Output = T;

    fn index(&self, address: ColumnAddress) -> &T {
        &self.of_source(address.source)[address.position]
    }
}

impl<T: Clone> IndexMut<ColumnAddress> for ByInputColumn<T> {
    fn index_mut(&mut self, address: ColumnAddress) -> &mut T {
        &mut self.of_source_mut(address.source)[address.position]
    }
}
