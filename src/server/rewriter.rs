//! Writes the segments anew that an update changes.

use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::columns::{is_alike, reshaped};
use super::keys::BroughtKeys;
use super::segment_writer::SegmentWriter;
use super::segments::{SEGMENT_SIZE, Segment, Segments};
use crate::base::error::{Error, ErrorKind, Result};
use crate::pipeline::ends::Monitor;
use crate::settings::declared::Settings;
use crate::write::sink::write_all;

/// Writes segments anew in the dataset's schema.
pub struct Rewriter<'a> {
    pub stage: &'a Path,
    pub schema: &'a SchemaRef,
    pub main_column: &'a str,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
}

impl Rewriter<'_> {
    pub fn rewrite(
        &self,
        segments: &[Segment],
        mut keep: impl FnMut(RecordBatch) -> Result<RecordBatch>,
    ) -> Result<Vec<Segment>> {
        let writer = SegmentWriter::new(
            self.stage,
            self.schema,
            Some(self.main_column),
            self.settings,
        )?;
        let kept = |batch: Result<RecordBatch>| {
            check_wanted(self.monitor).and_then(|()| keep(reshaped(&batch?, self.schema)?))
        };
        write_all(
            &writer,
            segments.iter().flat_map(Segment::batches).map(kept),
        )?;
        Ok(writer.finish()?.list)
    }

    /// Rewrites the segments that lose rows, and all of them if their types change.
    pub fn keep_old(&self, old: &Segments, keys: &mut BroughtKeys<'_>) -> Result<Vec<Segment>> {
        let fits = is_alike(&*old.schema()?, self.schema);
        let mut kept = Vec::new();
        for segment in &old.list {
            let must_change = !fits || segment.range == Segment::ANY_RANGE;
            let rewritten = (must_change || keys.may_touch(segment)).then(|| {
                self.rewrite(std::slice::from_ref(segment), |batch| {
                    keys.without_replaced(&batch)
                })
            });
            let has_changed = |parts: &Vec<Segment>| {
                must_change || parts.iter().map(|part| part.rows).sum::<u64>() < segment.rows
            };
            kept.extend(
                rewritten
                    .transpose()?
                    .filter(has_changed)
                    .unwrap_or_else(|| vec![segment.clone()]),
            );
        }
        Ok(kept)
    }

    /// Joins long runs of small segments. One that outweighs the rest of its run is left, so that
    /// no row is rewritten often.
    pub fn merge_small(&self, segments: &[Segment]) -> Result<Vec<Segment>> {
        const LEAST_MERGED: usize = 8;
        let is_small = |segment: &Segment| {
            segment.rows < SEGMENT_SIZE.rows as u64 / 2
                && segment.bytes < SEGMENT_SIZE.bytes as u64 / 8
        };
        let mut merged = Vec::new();
        for run in segments.chunk_by(|a, b| is_small(a) && is_small(b)) {
            let outweighs_rest = |at: &usize| {
                run[*at].rows * 2 > run[at + 1..].iter().map(|segment| segment.rows).sum()
            };
            let (left, joined) = run.split_at((0..run.len()).take_while(outweighs_rest).count());
            merged.extend_from_slice(left);
            merged.extend(if joined.len() < LEAST_MERGED {
                joined.to_vec()
            } else {
                self.rewrite(joined, Ok)?
            });
        }
        Ok(merged)
    }
}

pub fn check_wanted(monitor: &Monitor) -> Result<()> {
    if monitor(0, 0) {
        Ok(())
    } else {
        Err(Error::new(ErrorKind::Interrupted, "the update was stopped"))
    }
}
