//! `POST /detect`: the report, the first rows beside their original text, and rows over time.

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use serde_json::{Map, Value, json};

use super::failure::Answer;
use super::histogram::Histogram;
use super::segments::{holds_instants, instants};
use super::service::Service;
use super::upload::Upload;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::ingest::files::FileFeed;
use crate::pipeline::ends::{Feed, Monitor, OrderedWrite, Sink};
use crate::pipeline::memory::Collector;
use crate::plan::model::Output;
use crate::run::passes::VerifiedRun;
use crate::run::whole::{Purpose, run_feed};
use crate::write::lines::json_rows;

const ROWS: usize = 10;
const MOST_CHARTS: usize = 8;

/// Keeps the first rows, and counts all of them over time.
struct Preview {
    rows: Collector,
    charts: Mutex<Vec<(String, Histogram)>>,
}

impl Preview {
    fn new(schema: &SchemaRef) -> Preview {
        let charted = schema.fields().iter().filter(|field| holds_instants(field));
        let charts = charted
            .take(MOST_CHARTS)
            .map(|field| (field.name().clone(), Histogram::default()))
            .collect();
        Preview {
            rows: Collector::new(ROWS),
            charts: Mutex::new(charts),
        }
    }
}

impl Sink for Preview {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        for (name, histogram) in lock(&self.charts).iter_mut() {
            for column in batches.iter().filter_map(|batch| instants(batch, name)) {
                column
                    .millis
                    .iter()
                    .flatten()
                    .for_each(|instant| histogram.add(instant));
            }
        }
        self.rows.encode(batches)
    }
}

pub fn detect(service: &Service, upload: &Upload, monitor: &Monitor) -> Answer<Value> {
    let mut feed = upload.feed(service, &upload.settings)?;
    let (preview, run) = run_feed(
        &mut feed,
        &upload.settings,
        Purpose::Detect,
        monitor,
        &mut |schema, _| Ok(Preview::new(schema)),
    )?;
    let (report, remedies) = upload.present(run.report()?)?;
    let charts: Vec<Value> = lock(&preview.charts)
        .drain(..)
        .filter_map(|(name, histogram)| histogram.into_json(&name))
        .collect();
    let rows = json_rows(&preview.rows.into_batches(run.schema())?)?;
    // Rows line up with the input's own only while none is left out or moved.
    let originals =
        if report.rows_skipped + report.rows_filtered_out == 0 && !upload.settings.has_stages() {
            originals(&feed, &run, rows.len())?
        } else {
            Vec::new()
        };
    let sheets = feed.sources().swap_remove(0).sheets;
    Ok(
        json!({ "report": report, "remedies": remedies, "sheets": sheets, "preview": rows, "originals": originals, "rowsOverTime": charts }),
    )
}

/// The text of the first rows' timestamps, where a column of the file has it.
fn originals(feed: &FileFeed, run: &VerifiedRun, rows: usize) -> Result<Vec<Map<String, Value>>> {
    let (sample, source, plan) = (
        feed.sample(0)?,
        feed.sources().swap_remove(0),
        &run.decider.decision.plan,
    );
    let mut originals = vec![Map::new(); sample.rows.min(rows)];
    for (output, field) in plan.outputs.iter().zip(run.schema().fields()) {
        let Output::Column(index) = *output else {
            continue;
        };
        let job = &run.decider.job;
        let column = job.source_column(job.columns[index].inputs[0]);
        let name = column.written_name.as_deref().unwrap_or(&column.name);
        let position = source.columns.iter().position(|column| column.name == name);
        if let Some(position) = position.filter(|_| plan.columns[index].is_timestamp) {
            let column = sample.text(position)?;
            originals.iter_mut().enumerate().for_each(|(row, cells)| {
                drop(cells.insert(field.name().clone(), column.value(row).into()))
            });
        }
    }
    Ok(originals)
}
