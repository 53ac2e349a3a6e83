//! `POST /detect`: the report, the first rows beside their original text, and rows over time.

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};
use serde_json::{Map, Value, json};

use super::histogram::Histogram;
use super::upload::Upload;
use super::versions::instants;
use super::{Answer, Service};
use crate::convert::memory::Collector;
use crate::convert::pipeline::{Sink, Write, lock};
use crate::convert::plan::timestamp_type;
use crate::convert::run::{self, Feed};
use crate::error::Result;
use crate::write::text::json_rows;

const ROWS: usize = 10;
const MOST_CHARTS: usize = 8;

struct Preview {
    rows: Collector,
    charts: Mutex<Vec<(String, Histogram)>>,
}

impl Preview {
    fn new(schema: &SchemaRef) -> Preview {
        let charted =
            schema.fields().iter().filter(|field| [timestamp_type(), DataType::Date32].contains(field.data_type()));
        let charts = charted.take(MOST_CHARTS).map(|field| (field.name().clone(), Histogram::default())).collect();
        Preview { rows: Collector::new(ROWS), charts: Mutex::new(charts) }
    }
}

impl Sink for Preview {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<Write<'_>> {
        for (name, histogram) in lock(&self.charts).iter_mut() {
            for column in batches.iter().filter_map(|batch| instants(batch, name)) {
                column.iter().flatten().for_each(|instant| histogram.add(instant));
            }
        }
        self.rows.encode(batches)
    }
}

pub fn detect(service: &Service, upload: Upload) -> Answer<Value> {
    let mut feed = upload.feed(service, &upload.settings)?;
    let (preview, outcome) = run::run(&mut feed, &upload.settings, &|_, _| true, |schema| Ok(Preview::new(schema)))?;
    let report = outcome.report();
    let charts: Vec<Value> =
        lock(&preview.charts).iter().filter_map(|(name, histogram)| histogram.to_json(name)).collect();
    let rows = json_rows(&preview.rows.into_batches(&outcome.decision.schema)?)?;

    // Rows line up with the input's own only while none is left out.
    let mut originals = Vec::new();
    if outcome.ledger.rows_skipped + report.rows_filtered_out == 0 {
        let sample = feed.sample(0)?;
        originals.resize(sample.rows.min(rows.len()), Map::new());
        for (position, slot) in outcome.job.slots[0]
            .iter()
            .enumerate()
            .filter(|(_, slot)| outcome.decision.plan.columns[slot.column].is_timestamp)
        {
            let (name, column) = (&outcome.job.columns[slot.column].name, sample.text(position)?);
            originals
                .iter_mut()
                .enumerate()
                .for_each(|(row, cells)| drop(cells.insert(name.clone(), column.value(row).into())));
        }
    }
    Ok(json!({ "report": report, "preview": rows, "originals": originals, "rowsOverTime": charts }))
}
