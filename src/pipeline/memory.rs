//! Record batches as the pipeline's input and output.

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};

use super::ends::{Feed, OrderedWrite, PendingChunk, PendingChunks, Sink};
use crate::base::error::{Error, Result};
use crate::base::limits::BLOCK_ROWS;
use crate::base::sync::lock;
use crate::table::chunk::Chunk;
use crate::table::source::Source;

/// Batches in memory, cut into chunks of at most `chunk_rows`.
pub struct BatchFeed {
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
    pub chunk_rows: usize,
}

/// The sample of a feed of batches.
pub fn first_rows(
    schema: &SchemaRef,
    mut batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<Chunk> {
    let mut room = BLOCK_ROWS;
    let mut slices = Vec::new();
    while room > 0
        && let Some(batch) = batches.next().transpose()?
    {
        let rows = batch.num_rows().min(room);
        slices.push(batch.slice(0, rows));
        room -= rows;
    }
    Ok(Chunk::of_batch(&arrow_select::concat::concat_batches(
        schema, &slices,
    )?))
}

pub fn check_types(schema: &Schema, batch: &RecordBatch) -> Result<()> {
    let expected = schema.fields().iter().map(|field| field.data_type());
    if expected.eq(batch.columns().iter().map(|array| array.data_type())) {
        Ok(())
    } else {
        Err(Error::bad_input("a batch does not have the schema's types"))
    }
}

impl Feed for BatchFeed {
    fn sources(&self) -> Vec<Source> {
        vec![Source::of_schema(&self.schema)]
    }

    fn sample(&self, _: usize) -> Result<Chunk> {
        first_rows(&self.schema, self.batches.iter().cloned().map(Ok))
    }

    fn is_in_memory(&self) -> bool {
        true
    }

    fn chunks(&self) -> PendingChunks<'_> {
        let mut chunks = Vec::new();
        let mut progress = 0;
        for batch in &self.batches {
            for start in (0..batch.num_rows()).step_by(self.chunk_rows) {
                let rows = self.chunk_rows.min(batch.num_rows() - start);
                progress += rows as u64;
                chunks.push(Ok(PendingChunk {
                    source: 0,
                    progress,
                    load: Box::new(move || Ok(Chunk::of_batch(&batch.slice(start, rows)))),
                }));
            }
        }
        Box::new(chunks.into_iter())
    }

    fn size(&self) -> u64 {
        self.batches
            .iter()
            .map(|batch| batch.num_rows() as u64)
            .sum()
    }
}

/// Keeps the first rows, up to a number of them or of their bytes.
pub struct Collector {
    most_bytes: u64,
    kept: Mutex<KeptRows>,
}

/// What a [`Collector`] holds, and has room for.
struct KeptRows {
    batches: Vec<RecordBatch>,
    room: usize,
    bytes: u64,
}

impl Collector {
    pub fn new(most_rows: usize) -> Collector {
        Collector {
            most_bytes: u64::MAX,
            kept: Mutex::new(KeptRows {
                batches: Vec::new(),
                room: most_rows,
                bytes: 0,
            }),
        }
    }

    /// Keeps all rows if they fit in `most_bytes`, and else none.
    pub fn within(most_bytes: u64) -> Collector {
        Collector {
            most_bytes,
            ..Collector::new(usize::MAX)
        }
    }

    pub fn has_overflowed(&self) -> bool {
        lock(&self.kept).bytes > self.most_bytes
    }

    /// The batches under the final schema, whose metadata may know more than the one that they were made with.
    pub fn into_batches(self, schema: &SchemaRef) -> Result<Vec<RecordBatch>> {
        let relabel = |batch: RecordBatch| {
            let options =
                arrow_array::RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            Ok(RecordBatch::try_new_with_options(
                schema.clone(),
                batch.into_parts().1,
                &options,
            )?)
        };
        std::mem::take(&mut lock(&self.kept).batches)
            .into_iter()
            .map(relabel)
            .collect()
    }
}

impl Sink for Collector {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        Ok(Box::new(move || {
            let kept = &mut *lock(&self.kept);
            for batch in batches {
                let taken = batch.num_rows().min(kept.room);
                kept.bytes += if self.most_bytes < u64::MAX {
                    batch.get_array_memory_size() as u64
                } else {
                    0
                };
                if taken > 0 {
                    kept.batches.push(batch.slice(0, taken));
                }
                kept.room -= taken;
            }
            if kept.bytes > self.most_bytes {
                kept.batches = Vec::new();
                kept.room = 0;
            }
            Ok(())
        }))
    }
}
