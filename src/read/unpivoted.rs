//! Any input, with the setting `unpivot`.

use super::budget::UnpackBudget;
use super::reader::{Load, Loads, TableReader, only_error};
use crate::base::error::Result;
use crate::table::chunk::{Chunk, Revision};
use crate::table::source::Source;
use crate::unpivot::rows::Unpivot;

/// A wide input, read as a long one.
struct Unpivoted {
    wide: Box<dyn TableReader>,
    unpivot: Unpivot,
    budget: UnpackBudget,
}

pub fn open(wide: Box<dyn TableReader>, budget: UnpackBudget) -> Result<Box<dyn TableReader>> {
    let source = wide.source();
    if source.columns.is_empty() {
        return Ok(wide);
    }
    let unpivot = Unpivot::of(&source, &wide.sample()?)?;
    Ok(Box::new(Unpivoted {
        wide,
        unpivot,
        budget,
    }))
}

impl Unpivoted {
    /// For when the wide input's columns may have changed.
    fn renew(&mut self) -> Result<()> {
        self.unpivot = Unpivot::of(&self.wide.source(), &self.wide.sample()?)?;
        Ok(())
    }

    /// `spent` is what the pass has made so far, as a small file can give a vast table.
    fn long_loads<'a>(&'a self, wide: Load<'a>, spent: &mut u64) -> Result<Loads<'a>> {
        let progress = wide.progress;
        let parts = self.unpivot.parts((wide.run)()?)?;
        *spent += parts.bytes;
        self.budget.reach(*spent)?;
        Ok(Box::new(
            parts
                .chunks
                .into_iter()
                .map(move |run| Ok(Load { progress, run })),
        ))
    }
}

impl TableReader for Unpivoted {
    fn source(&self) -> Source {
        self.unpivot.source(self.wide.source())
    }

    /// A wide chunk is loaded in turn, as it makes many long ones.
    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let wide = self.wide.chunks(chunk_bytes)?;
        let mut spent = 0;
        Ok(Box::new(wide.flat_map(move |load| {
            load.and_then(|load| self.long_loads(load, &mut spent))
                .unwrap_or_else(only_error)
        })))
    }

    fn sample(&self) -> Result<Chunk> {
        self.unpivot.sample(self.wide.sample()?)
    }

    fn revise(&mut self, revisions: &[Revision]) -> Result<()> {
        self.wide.revise(revisions).and_then(|()| self.renew())
    }

    fn look_for_tables(&mut self, line: u64) -> Result<bool> {
        let has_changed = self.wide.look_for_tables(line)?;
        self.renew().map(|()| has_changed)
    }

    fn learn_all_columns(&mut self) -> Result<()> {
        self.wide.learn_all_columns().and_then(|()| self.renew())
    }
}
