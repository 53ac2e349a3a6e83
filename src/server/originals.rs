//! The cells of the first file from which the first timestamps were made.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::base::error::Result;
use crate::bind::address::ColumnAddress;
use crate::bind::job::Job;
use crate::bind::reshape::Derivation;
use crate::ingest::files::FileFeed;
use crate::pipeline::ends::Feed;
use crate::plan::model::Output;
use crate::run::verified::VerifiedRun;
use crate::table::source::SourceColumn;

/// For each timestamp column of the result.
#[derive(Default)]
pub struct Originals {
    pub columns: Vec<OriginalColumn>,
    rows: usize,
}

/// A timestamp column, and the file's columns that it is made of: its own first, and then those of its time and zone.
#[derive(Serialize)]
pub struct OriginalColumn {
    column: String,
    sources: Vec<SourceCells>,
    /// Whether the first source has the whole date.
    #[serde(skip)]
    has_whole_dates: bool,
}

/// The first cells of one of the file's columns.
#[derive(Serialize)]
struct SourceCells {
    name: String,
    cells: Vec<String>,
}

impl Originals {
    /// `stored` are the first file's columns.
    pub fn of(
        feed: &FileFeed,
        stored: &[SourceColumn],
        run: &VerifiedRun,
        most_rows: usize,
    ) -> Result<Originals> {
        if most_rows == 0 {
            return Ok(Originals::default());
        }
        let job = &run.decider.job;
        let plan = &run.decider.decision.plan;
        let sample = feed.sample(0)?;
        let rows = sample.rows.min(most_rows);
        let cells_at = |position: usize| {
            // A column that cannot be shown as text, such as a struct, is left out.
            let column = sample.text(position).ok()?;
            Some(SourceCells {
                name: stored.get(position)?.name.clone(),
                cells: (0..rows).map(|row| column.value(row)).collect(),
            })
        };
        let mut columns = Vec::new();
        for (output, field) in plan.outputs.iter().zip(run.schema().fields()) {
            let Output::Column(index) = *output else {
                continue;
            };
            let in_first_file = job.columns[index]
                .inputs
                .iter()
                .find(|address| address.source == 0);
            if let Some(&address) =
                in_first_file.filter(|_| plan.columns[index].is_timestamp && rows > 0)
            {
                let sources: Option<Vec<SourceCells>> = stored_positions(job, address)
                    .into_iter()
                    .map(cells_at)
                    .collect();
                columns.push(OriginalColumn {
                    column: field.name().clone(),
                    sources: sources.unwrap_or_default(),
                    has_whole_dates: !job.is_joined(address),
                });
            }
        }
        Ok(Originals { columns, rows })
    }

    /// Row by row, the one cell that holds each timestamp's date.
    pub fn whole_cells(&self) -> Vec<Map<String, Value>> {
        let cell_of = |column: &OriginalColumn, row: usize| {
            let source = column.sources.first().filter(|_| column.has_whole_dates)?;
            Some((column.column.clone(), source.cells[row].as_str().into()))
        };
        let row_of = |row: usize| {
            self.columns
                .iter()
                .filter_map(|column| cell_of(column, row))
                .collect()
        };
        (0..self.rows).map(row_of).collect()
    }
}

/// The file's columns that go into a timestamp column. None if it is no cell of the file, as a folder's name is not.
fn stored_positions(job: &Job, address: ColumnAddress) -> Vec<usize> {
    let positions_of = |position: usize| match job.derivation(ColumnAddress {
        position,
        ..address
    }) {
        Some(derivation) => made_of(derivation),
        None => vec![position],
    };
    let mut positions = positions_of(address.position);
    if positions.is_empty() {
        return positions;
    }
    let input = &job.inputs[address];
    let helpers = [
        input.time_column,
        input.meridiem_column,
        input.period_column,
        input.offset_column,
    ];
    let helpers = helpers
        .into_iter()
        .flatten()
        .chain(input.zone_columns.iter().copied());
    positions.extend(helpers.flat_map(positions_of));
    positions
}

fn made_of(derivation: &Derivation) -> Vec<usize> {
    match derivation {
        Derivation::Stored(position) => vec![*position],
        Derivation::Unpacked(whole)
        | Derivation::Trimmed(whole)
        | Derivation::IntervalStart(whole)
        | Derivation::IntervalEnd(whole) => made_of(whole),
        Derivation::Joined { parts, .. } => parts.iter().flat_map(made_of).collect(),
        Derivation::Member(..) | Derivation::Constant(_) | Derivation::Partition(_) => Vec::new(),
    }
}
