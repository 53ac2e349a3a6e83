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
    /// Adds the next input's, which are shared with the one before it if they are equal.
    pub fn push_shared(&mut self, columns: Vec<T>) {
        let equal = self.0.last().filter(|last| last[..] == columns).cloned();
        self.0.push(equal.unwrap_or_else(|| columns.into()));
    }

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
        let mut last: Arc<[T]> = Arc::default();
        let defaults = |source: &Source| {
            if last.len() != source.columns.len() {
                last = source.columns.iter().map(|_| T::default()).collect();
            }
            last.clone()
        };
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::source::SourceColumn;

    #[test]
    fn alike_inputs_share_until_one_is_changed() {
        let sources = [2, 2, 2, 1].map(|width| Source {
            columns: vec![SourceColumn::default(); width],
            ..Source::default()
        });
        let mut all = ByInputColumn::<u8>::for_sources(&sources);
        all.of_source_mut(1)[0] = 7;
        all.push_shared(vec![0]);
        all.push_shared(vec![1]);
        let expected: [&[u8]; 6] = [&[0, 0], &[7, 0], &[0, 0], &[0], &[0], &[1]];
        assert_eq!(Vec::from_iter(all.sources()), expected);
        assert!(std::ptr::eq(all.of_source(0), all.of_source(2)));
        assert!(std::ptr::eq(all.of_source(3), all.of_source(4)));
    }
}
