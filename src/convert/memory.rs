//! Record batches as the pipeline's input and output.

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::pipeline::{Chunk, Chunks, Sink, Write, lock};
use super::run::Feed;
use crate::error::Result;
use crate::table::{BLOCK_ROWS, Source, Table};

pub struct BatchFeed {
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
    pub chunk_rows: usize,
}

impl Feed for BatchFeed {
    fn sources(&self) -> Vec<Source> {
        vec![Source::of_schema(&self.schema)]
    }

    fn sample(&self, _: usize) -> Result<Table> {
        let mut room = BLOCK_ROWS;
        let first_rows = |batch: &RecordBatch| {
            let rows = batch.num_rows().min(room);
            (room > 0).then(|| batch.slice(0, rows)).inspect(|_| room -= rows)
        };
        let slices: Vec<RecordBatch> = self.batches.iter().map_while(first_rows).collect();
        Ok(Table::of_batch(&arrow_select::concat::concat_batches(&self.schema, &slices)?))
    }

    fn chunks(&self) -> Chunks<'_> {
        let (mut chunks, mut progress) = (Vec::new(), 0);
        for batch in &self.batches {
            for start in (0..batch.num_rows()).step_by(self.chunk_rows) {
                let rows = self.chunk_rows.min(batch.num_rows() - start);
                progress += rows as u64;
                chunks.push(Ok(Chunk {
                    source: 0,
                    progress,
                    load: Box::new(move || Ok(Table::of_batch(&batch.slice(start, rows)))),
                }));
            }
        }
        Box::new(chunks.into_iter())
    }

    fn size(&self) -> u64 {
        self.batches.iter().map(|batch| batch.num_rows() as u64).sum()
    }
}

/// Keeps the first `most_rows` rows.
pub struct Collector {
    most_rows: usize,
    kept: Mutex<(Vec<RecordBatch>, usize)>,
}

impl Collector {
    pub fn new(most_rows: usize) -> Collector {
        Collector { most_rows, kept: Mutex::default() }
    }

    /// The batches under the final schema, whose metadata may know more than the one that they were made with.
    pub fn into_batches(self, schema: &SchemaRef) -> Result<Vec<RecordBatch>> {
        let relabel = |batch: RecordBatch| {
            let options = arrow_array::RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            Ok(RecordBatch::try_new_with_options(schema.clone(), batch.into_parts().1, &options)?)
        };
        std::mem::take(&mut lock(&self.kept).0).into_iter().map(relabel).collect()
    }
}

impl Sink for Collector {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<Write<'_>> {
        Ok(Box::new(move || {
            let (kept, rows) = &mut *lock(&self.kept);
            for batch in batches {
                let taken = batch.num_rows().min(self.most_rows - *rows);
                kept.extend((taken > 0).then(|| batch.slice(0, taken)));
                *rows += taken;
            }
            Ok(())
        }))
    }
}
