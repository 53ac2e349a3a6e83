//! `POST /detect`: the report, the first rows beside their original text, and rows over time.

use std::sync::Mutex;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use serde_json::{Value, json};

use super::failure::{Answer, Failure};
use super::histogram::Histogram;
use super::originals::Originals;
use super::segments::{holds_instants, instants};
use super::service::Service;
use super::target::Target;
use super::upload::Upload;
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::pipeline::ends::{Feed, Monitor, OrderedWrite, Sink};
use crate::pipeline::memory::Collector;
use crate::report::model::Report;
use crate::run::whole::{Purpose, run_feed};
use crate::settings::declared::Settings;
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

/// With a `target`, the files are read as an update of it would be.
pub fn detect(
    service: &Service,
    upload: &Upload,
    target: Option<&Target>,
    monitor: &Monitor,
) -> Answer<Value> {
    let (mut feed, settings) = match target {
        Some(target) => (target.feed(service, upload)?, &target.settings),
        None => (upload.feed(service, &upload.settings)?, &upload.settings),
    };
    let open = |schema: &SchemaRef| Ok(Preview::new(schema));
    let outcome = run_feed(&mut feed, settings, Purpose::Detect, monitor, &open);
    let first_file = feed.sources().swap_remove(0);
    let tables = &first_file.account.tables;
    let (preview, run) =
        outcome.map_err(|error| Failure::from(error).with_tables(tables.clone()))?;
    let (report, remedies) = upload.present(run.report()?)?;
    let charts: Vec<Value> = lock(&preview.charts)
        .drain(..)
        .filter_map(|(name, histogram)| chart(&name, histogram, &report))
        .collect();
    let rows = json_rows(&preview.rows.into_batches(run.schema())?)?;
    let originals = Originals::of(
        &feed,
        &first_file.columns,
        &run,
        rows_in_place(&report, settings).min(rows.len()),
    )?;
    Ok(json!({
        "report": report,
        "remedies": remedies,
        "sheets": first_file.sheets,
        "tables": tables,
        "preview": rows,
        "originals": originals.whole_cells(),
        "originalCells": originals.columns,
        "rowsOverTime": charts,
    }))
}

/// The column that was examined as a series also has its gaps and duplicates.
fn chart(column: &str, histogram: Histogram, report: &Report) -> Option<Value> {
    let mut chart = histogram.into_json(column)?;
    if let Some(series) = report.series().filter(|series| series.column == column) {
        chart["flaws"] = json!(series.places);
    }
    Some(chart)
}

/// How many of the result's first rows are the input's first: those before any is left out or moved.
fn rows_in_place(report: &Report, settings: &Settings) -> usize {
    if report.rows_filtered_out > 0 || settings.has_stages() {
        return 0;
    }
    if report.rows_skipped == 0 {
        return ROWS;
    }
    let first_bad = report.bad_value_examples.first().and_then(Error::row);
    first_bad.unwrap_or(0) as usize
}
