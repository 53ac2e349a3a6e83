//! Puts in words why the stages have failed, with the lines of the rows that are to blame.

use arrow_array::RecordBatch;

use super::decider::Decider;
use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind, Place, Result};
use crate::base::message::{any_of, message, setting};
use crate::base::wording::{counted, quoted};
use crate::pipeline::ends::Feed;
use crate::series::cell_text::cell_text;
use crate::series::grid::{GridColumns, GridCounts};
use crate::series::rounds::Rounds;
use crate::series::time_scale::counts_at;
use crate::series::unique::Conflict;

/// The places of rows that are given by their numbers among the rows of all inputs.
///
/// PERF: the inputs are read again for this, so that a run that succeeds need not count lines.
fn places_of(decider: &Decider, feed: &dyn Feed, numbers: &[u64]) -> Result<Vec<Place>> {
    let mut places = vec![Place::default(); numbers.len()];
    let mut first_row = 0;
    let mut source_start = (0, 0);
    for pending in feed.chunks() {
        if numbers.iter().all(|number| *number < first_row) {
            break;
        }
        let pending = pending?;
        if pending.source != source_start.0 {
            source_start = (pending.source, first_row);
        }
        let file = &decider.job.sources[pending.source].name;
        let chunk = (pending.load)()?;
        let rows = first_row..first_row + chunk.rows as u64;
        for (place, number) in places
            .iter_mut()
            .zip(numbers)
            .filter(|(_, number)| rows.contains(number))
        {
            *place = Place {
                file: file.clone(),
                line: chunk.place((number - first_row) as usize).line,
                row: Some(number - source_start.1),
            };
        }
        first_row = rows.end;
    }
    Ok(places)
}

fn cell(row: &RecordBatch, column: usize) -> String {
    cell_text(row, 0, column).map_or("null".into(), |text| quoted(&text))
}

pub fn conflict_error(
    decider: &Decider,
    feed: &dyn Feed,
    rounds: &Rounds,
    conflict: &Conflict,
) -> Result<Error> {
    let rows = [&conflict.earlier, &conflict.later];
    let mut numbers = Vec::new();
    for (row, column) in rows
        .iter()
        .flat_map(|row| rounds.row_number.map(|column| (row, column)))
    {
        numbers.push(counts_at(row, column)?.value(0) as u64);
    }
    let places = places_of(decider, feed, &numbers)?;
    let job = &decider.job;
    let keys = rounds
        .unique
        .iter()
        .flat_map(|unique| &unique.keys)
        .filter(|key| Some(**key) != rounds.source);
    let shown = job.stages.unique.iter().zip(keys).map(|(column, key)| {
        format!(
            "{} is {}",
            quoted(&job.columns[*column].name),
            cell(&conflict.later, *key)
        )
    });
    let name = decider.decision.schema.field(conflict.column).name();
    let headline = format!(
        "two rows in which {} differ in column {}",
        Vec::from_iter(shown).join(" and "),
        quoted(name)
    );
    let has = |row: &RecordBatch| format!("has {}", cell(row, conflict.column));
    // An error with a file lets that file be skipped, which is fair only if both rows are in it.
    let error = if places[0].file == places[1].file {
        Error::new(ErrorKind::BadInput, format!("it {}", has(rows[1]))).at(places[1].clone())
    } else {
        Error::new(
            ErrorKind::BadInput,
            format!("{}: it {}", places[1], has(rows[1])),
        )
    };
    Ok(error
        .headed(headline)
        .with_code(Code::ConflictingRows)
        .with_note(format!("{}: it {}", places[0], has(rows[0])))
        .with_help(message![
            "pass ",
            any_of("keep", ["first", "last"]),
            ", or more columns as ",
            setting("unique")
        ]))
}

pub fn large_grid_error(
    decider: &Decider,
    feed: &dyn Feed,
    grid: &GridColumns,
    counts: &GridCounts,
) -> Result<Error> {
    let ends = counts
        .widest_gaps
        .iter()
        .flat_map(|gap| [gap.from.number, gap.to.number]);
    let places = places_of(decider, feed, &Vec::from_iter(ends))?;
    let reason = message![
        setting("every").to(grid.step.to_string()),
        format!(
            " would make {} of {}, which is over ten million and over 100 times as many",
            counted(counts.grid_rows(), "row"),
            counts.rows_seen
        )
    ];
    let mut error = Error::limit(reason);
    let scale = grid.series.scale;
    for (gap, places) in counts.widest_gaps.iter().zip(places.chunks(2)) {
        error = error.with_note(format!(
            "{} between {} at {} and {} at {}",
            counted(gap.steps, "step"),
            scale.text(gap.from.count),
            places[0],
            scale.text(gap.to.count),
            places[1]
        ));
    }
    // In a load, each series lies within one file.
    let file = places
        .first()
        .and_then(|place| place.file.as_deref())
        .filter(|_| decider.job.is_load());
    Ok(error.in_file(file).with_help(message![
        "leave stray values out with ",
        setting("from"),
        ", ",
        setting("to"),
        " or ",
        setting("nullValues"),
        ", or take a longer step"
    ]))
}

/// Only rows can show which column has timestamps, so a file without any is no fault.
pub fn check_grid_has_column(decider: &Decider, rows: u64) -> Result<()> {
    let job = &decider.job;
    let has_column = decider.decision.plan.first_timestamp(job).is_some();
    if job.stages.every.is_none() || has_column || rows == 0 {
        return Ok(());
    }
    Err(Error::settings(message![
        setting("every"),
        " needs a timestamp column, and there is none"
    ])
    .with_help(message!["name one with ", setting("timestampColumn")]))
}
