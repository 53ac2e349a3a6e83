//! Everything that a run assumed, moved, skipped or left as text, in words.

use super::job::{Job, Selection};
use super::plan::{Decision, Method};
use super::sequence::Ledger;
use crate::civil::{self, Civil};
use crate::detect::admit;
use crate::detect::header::Topic;
use crate::detect::kinds;
use crate::error::{Place, counted, printable, quoted};
use crate::format::pattern::Field;
use crate::format::{Format, Unit};
use crate::parse::reference::{self, Context, DEFAULT_CENTURY_START};
use crate::settings::{Offsets, OnError};
use crate::table::{Remark, Treatment};

/// A run of thousands of files must not bury one warning under thousands of others.
const MOST_ABOUT_FILES: usize = 50;

pub fn all(job: &Job, decision: &Decision, ledger: &Ledger) -> Vec<String> {
    let mut warnings = Vec::new();
    for (source, remarks) in job.sources.iter().zip(&ledger.remarks) {
        warnings.extend(
            source
                .warnings
                .iter()
                .map(|warning| format!("{}: {warning}", printable(source.name.as_deref().unwrap_or_default()))),
        );
        let mut remarks: Vec<&Remark> = remarks.iter().collect();
        remarks.sort_by_key(|remark| remark.treatment);
        warnings.extend(remarks.into_iter().map(|remark| of_remark(remark, &source.name)));
    }
    if warnings.len() > MOST_ABOUT_FILES {
        let more = warnings.drain(MOST_ABOUT_FILES..).count();
        warnings.push(format!("and {} about files", counted(more as u64, "more warning")));
    }
    if ledger.bad_records > 0 {
        let first = first_example(ledger, None);
        warnings.push(format!("left out {}{first}", counted(ledger.bad_records, "malformed row")));
    }
    for warning in job.warnings.iter().chain(&decision.warnings) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    let with_columns = job.sources.iter().filter(|source| !source.columns.is_empty()).count();
    for (index, column) in job.columns.iter().enumerate() {
        let plan = &decision.plan.columns[index];
        let mut notes = if plan.is_timestamp {
            of_timestamps(job, decision, ledger, index)
        } else {
            Vec::from_iter(of_text(job, decision, ledger, index))
        };
        if column.slots.len() < with_columns && (plan.is_timestamp || plan.plain_type.is_some()) {
            notes.push(format!(
                "it is missing from {} of {with_columns} inputs, and null there",
                with_columns - column.slots.len()
            ));
        }
        warnings.extend(notes.into_iter().map(|note| format!("column {}: {note}", quoted(&column.name))));
    }
    warnings
}

fn of_remark(remark: &Remark, file: &Option<String>) -> String {
    let what = match remark.treatment {
        Treatment::PaddedShortRow => format!("padded {} with nulls", counted(remark.count, "short row")),
        Treatment::SkippedComment => format!("skipped {}", counted(remark.count, "comment line")),
        Treatment::SkippedRepeatedHeader => format!("skipped {}", counted(remark.count, "repeated header")),
        Treatment::SkippedFooter => {
            format!("skipped {} of totals or notes below the table", counted(remark.count, "row"))
        }
        Treatment::DecodedStrayByte => {
            format!("{} not valid in the file's encoding", counted(remark.count, "byte sequence"))
        }
    };
    let place = Place { file: file.clone(), line: Some(remark.first_line), row: None };
    format!("{place}: {what}{} {}", if remark.count == 1 { ":" } else { ", the first" }, quoted(&remark.first_text))
}

fn first_example(ledger: &Ledger, column: Option<usize>) -> String {
    ledger.first_problems.get(&column).map_or_else(String::new, |error| {
        let place = Place { file: error.file().map(str::to_owned), line: error.line(), row: error.row() };
        let value = error.value().map(|value| format!("{} ", quoted(value))).unwrap_or_default();
        format!("; the first is {value}at {place}: {}", error.reason())
    })
}

fn of_timestamps(job: &Job, decision: &Decision, ledger: &Ledger, index: usize) -> Vec<String> {
    let (column, tally, extent) = (&job.columns[index], &ledger.tallies[index], ledger.extents[index]);
    let (rules, zone) = (&column.rules, &column.rules.context.zone.name);
    let methods =
        || column.slots.iter().filter_map(|(source, position)| decision.plan.slots[*source][*position].method.as_ref());
    let covers =
        || column.slots.iter().filter_map(|(source, position)| decision.findings[*source][*position].cover.as_ref());
    let spelt = || covers().flat_map(|cover| &cover.all);
    let is_detected = methods().any(|method| matches!(method, Method::Catalogue(_)));
    let wall = |millis: Option<i64>| {
        civil::instant_text(millis.unwrap_or(0)).replace('T', " ").replace(".000", "").replace('Z', "")
    };
    let mut notes = Vec::new();

    if tally.bad > 0 {
        let fate = if rules.on_error == OnError::Skip { "whose rows were skipped" } else { "set to null" };
        notes.push(format!("{} {fate}{}", counted(tally.bad, "bad value"), first_example(ledger, Some(index))));
    }
    let has_days = spelt().any(|pattern| pattern.has_day());
    let has_periods = spelt().any(|pattern| !pattern.has_day());
    if is_detected && has_days && has_periods {
        notes.push("some values are coarser than a day, and were read as the start of their period".into());
    }
    let is_layout = |layout: u8| !has_days || admit::layout_name(layout).contains(['d', 'j', 'u']);
    if methods().any(|method| matches!(method, Method::Catalogue(chosen) if chosen.iter().filter(|(layout, _)| is_layout(*layout)).count() > 1)) {
        let formats: Vec<&str> = decision.formats(job, index).into_iter().take(6).map(String::as_str).collect();
        notes.push(format!("its values are in several layouts: {}", formats.join(" and ")));
    }
    let mixes_offsets = spelt().any(|pattern| pattern.has_zone()) && spelt().any(|pattern| !pattern.has_zone());
    if is_detected && mixes_offsets && rules.offsets == Offsets::Use && rules.options.offset_column.is_none() {
        let zone = if rules.zone_columns().is_empty() { zone } else { "their rows' zones" };
        notes.push(format!("some values have an offset and some do not; those without were read in {zone}"));
    }
    if spelt().any(|pattern| pattern.has(Field::ShortYear))
        && rules.options.two_digit_year_start.is_none()
        && extent.min <= extent.max
    {
        let year = |instant: i64| Civil::from_millis(instant + rules.context.zone.offset_at(instant)).year;
        let own_start =
            rules.format.iter().flat_map(|format| &format.patterns).find_map(|pattern| pattern.century_start);
        let start = own_start.unwrap_or(DEFAULT_CENTURY_START);
        let (first, last) = (year(extent.min), year(extent.max));
        notes.push(format!(
            "two-digit years gave {first} to {last}, as they fall in {start}-{}; --two-digit-year-start moves that",
            start + 99
        ));
    }
    if methods().any(|method| *method == Method::Number(Unit::Excel)) {
        notes.push(
            "its numbers were read as Excel serial days, counted from 1900; --timestamp-format excel confirms that"
                .into(),
        );
    }
    if tally.outlying > 0 {
        notes.push(format!(
            "{} far from the usual years; if they mean \"none\", pass --null-values",
            counted(tally.outlying, "number")
        ));
    }
    if tally.dst.repeated_assumed > 0 {
        notes.push(format!(
            "{} in a repeated hour, which row order does not settle, taken as the earlier instant; the first is {}; see --ambiguous-time and --group-keys",
            counted(tally.dst.repeated_assumed, "time"),
            wall(tally.first_assumed),
        ));
    }
    if tally.dst.nonexistent_moved > 0 {
        let (count, direction) =
            (counted(tally.dst.nonexistent_moved, "nonexistent time"), rules.nonexistent_time.word());
        notes.push(format!(
            "{count} moved {direction} by the gap in the clocks; the first is {}; see --nonexistent-time",
            wall(tally.first_moved)
        ));
    }
    notes
}

/// For a column that was not converted, though someone may have expected it.
fn of_text(job: &Job, decision: &Decision, ledger: &Ledger, index: usize) -> Option<String> {
    let column = Some(&job.columns[index]).filter(|column| column.selection == Selection::Detect)?;
    if let Some((count, filled)) = decision.near_misses[index] {
        return Some(format!(
            "left as it is, as only {count} of its {filled} filled cells are timestamps; --timestamp-column converts it"
        ));
    }
    let evidence = column
        .slots
        .iter()
        .map(|(source, position)| &ledger.evidence[*source][*position])
        .find(|evidence| evidence.first.is_some())?;
    let value = &evidence.first.as_ref()?.value;
    let is_text = evidence.kinds.has(kinds::TEXT) || evidence.kinds == Default::default();
    let if_named = admit::admit(evidence, column.header, true);
    if is_text
        && column.header.topic == Topic::Unknown
        && admit::is_enough(if_named.count, evidence.filled, column.header, true)
    {
        return Some(format!(
            "left as text, as values like {} may be dates or codes; --timestamp-column converts it",
            quoted(value)
        ));
    }
    let is_clock = reference::parse(&Format::time_of_day().patterns, value, Context::default()).is_ok();
    let could_be_a_date =
        value.bytes().filter(u8::is_ascii_digit).count() >= 3 && value.parse::<f64>().is_err() && !is_clock;
    (is_text && column.header.topic == Topic::Date && could_be_a_date).then(|| {
        format!(
            "left as text, as values like {} fit no known format; --timestamp-format takes any pattern",
            quoted(value)
        )
    })
}
