//! Converts a small batch under the decision that was made for an earlier one.

use arrow_array::RecordBatch;

use super::decider::Decider;
use crate::convert::chunk::ChunkConverter;
use crate::convert::finish::finish;
use crate::detect::evidence::ColumnEvidence;
use crate::pipeline::sequencer::Sequencer;
use crate::plan::model::Method;
use crate::report::model::Report;
use crate::table::chunk::Chunk;
use crate::table::source::SourceColumn;

/// Whether evidence is the same but for its first cells, on which no decision rests. `before` loses those.
fn is_as_before(evidence: &mut [ColumnEvidence], before: &mut [ColumnEvidence]) -> bool {
    evidence.iter_mut().zip(before).all(|(now, before)| {
        let first_cells = std::mem::take(&mut now.first_cells);
        before.first_cells.clear();
        now.kinds |= before.kinds;
        let is_same = now == before;
        now.first_cells = first_cells;
        is_same
    })
}

/// [`Decider::scanned`] must be the evidence of the decision, and after `None` the decider is of no more use.
///
/// `None` unless the batch's own evidence leads to the same plan, and every value is good.
pub fn convert_as_before(
    decider: &mut Decider,
    batch: &RecordBatch,
) -> Option<(RecordBatch, Report)> {
    let Decider { job, decision, .. } = &*decider;
    let has_same_types = job.sources[0]
        .columns
        .iter()
        .map(SourceColumn::data_type)
        .eq(batch.columns().iter().map(|array| Some(array.data_type())));
    let reads_text = decision
        .plan
        .inputs
        .of_source(0)
        .iter()
        .all(|input| matches!(input.method, Some(Method::Enforced | Method::Catalogue(_))));
    if !has_same_types || !reads_text {
        return None;
    }
    let chunk = ChunkConverter::new(decider.config())
        .convert(0, Chunk::of_batch(batch))
        .ok()?;
    if chunk.columns.iter().any(|column| column.counts.bad > 0) {
        return None;
    }
    let mut sequencer = Sequencer::new(job, Vec::new(), usize::MAX);
    sequencer.accept(chunk).ok()?;
    sequencer.end();
    if !is_as_before(
        sequencer.totals.evidence.of_source_mut(0),
        decider.scanned.of_source_mut(0),
    ) {
        let next = decider.reconsider(&mut sequencer.totals.evidence).ok()?;
        if next.plan != decider.decision.plan || next.error.is_some() {
            return None;
        }
        decider.decision = next;
    }
    if !sequencer.totals.failures.is_empty() {
        return None;
    }
    let finished = finish(
        decider.config(),
        &decider.decision.schema,
        sequencer.release()?.0,
    )
    .ok()?;
    sequencer.totals.note_written(&finished);
    decider.scanned = sequencer.totals.evidence.clone();
    let report = decider.report(&sequencer.totals);
    report.check().is_ok().then_some((finished.batch, report))
}
