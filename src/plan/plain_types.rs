//! One type for a column that is no timestamp, across all inputs.

use arrow_schema::DataType;

use super::asked_types::as_asked;
use super::column_traits::traits_of;
use super::decimal_mark::{FileMarks, read_numbers};
use super::model::Decision;
use crate::base::cell_kinds::CellKinds;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::nested_types::with_inner_types;
use crate::base::wording::quoted;
use crate::bind::address::{ByInputColumn, ColumnAddress};
use crate::bind::job::Job;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::number_signs::NumberSigns;
use crate::detect::traits::SomeCell;
use crate::parse::kinds::{MarkEvidence, PlainType};
use crate::settings::values::ColumnType;
use crate::table::history::{Keeper, TableColumn};
use crate::table::text::TextColumn;

/// For each input, what its columns of numbers show together.
pub fn marks_by_source(job: &Job, evidence: &ByInputColumn<ColumnEvidence>) -> Vec<FileMarks> {
    let sources = evidence.sources().enumerate();
    sources
        .map(|(source, columns)| FileMarks::of(job, source, columns, read_numbers))
        .collect()
}

/// Plans a column that stays in the result as something other than timestamps.
pub fn choose(
    decision: &mut Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    marks: &[FileMarks],
    index: usize,
) -> Result<()> {
    match job.columns[index].asked_type() {
        Some(asked) if asked.kind == ColumnType::Text => as_asked(
            decision,
            job,
            evidence,
            marks,
            index,
            ColumnType::String.into(),
        ),
        Some(asked) if asked.kind.is_plain() => {
            as_asked(decision, job, evidence, marks, index, asked)
        }
        None if has_numbers_by_habit(job, evidence, marks, index) => {
            let number = ColumnType::Number.into();
            as_asked(decision, job, evidence, marks, index, number)
        }
        _ => return as_detected(decision, job, evidence, marks, index),
    }
    Ok(())
}

/// By itself, a column with `1.234` or `1.234,5` may stay text. A dataset that has numbers there
/// and knows the mark can read it.
fn has_numbers_by_habit(
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    marks: &[FileMarks],
    index: usize,
) -> bool {
    let Some(dataset) = job.history_in(Keeper::Dataset) else {
        return false;
    };
    let inputs = &job.columns[index].inputs;
    let marks_at = |address: ColumnAddress| marks[address.source].with_habits(job, address);
    let would_stay_text = |address: &ColumnAddress| {
        detected_type(job, evidence, marks, *address) == Some(PlainType::Text)
    };
    let has_only_numbers = |address: &ColumnAddress| {
        let kinds = evidence[*address].kinds;
        let signs = NumberSigns::clone(&evidence[*address].number_signs).with_kinds(kinds);
        let is_given = job.inputs[*address]
            .rules
            .options
            .decimal_separator
            .is_some();
        job.input_type(*address).is_none()
            && (kinds.has_doubtful_marks() || !would_stay_text(address))
            && !kinds.has(CellKinds::BOOLEAN)
            && (is_given || marks_at(*address).is_sure())
            && signs.units.is_empty()
            && !(signs.point.is_proven && signs.comma.is_proven)
    };
    let has_its_numbers = |stored: &TableColumn| {
        stored.name == job.output_name(index)
            && stored.data_type.as_ref().is_some_and(DataType::is_numeric)
    };
    // PERF: the search among a wide dataset's columns comes last, as few columns get that far.
    inputs.iter().any(would_stay_text)
        && inputs.iter().all(has_only_numbers)
        && dataset.columns.iter().any(has_its_numbers)
}

/// The type that one input's cells suggest. `None` if all are empty.
fn detected_type(
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    marks: &[FileMarks],
    address: ColumnAddress,
) -> Option<PlainType> {
    evidence[address].kinds.plain(MarkEvidence {
        given: job.inputs[address].rules.options.decimal_separator,
        file_uses_commas: marks[address.source]
            .with_habits(job, address)
            .uses_commas(),
    })
}

fn as_detected(
    decision: &mut Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    marks: &[FileMarks],
    index: usize,
) -> Result<()> {
    let column = &job.columns[index];
    let mut all_kinds = CellKinds::default();
    let mut unified = None::<DataType>;
    let mut found = Vec::new();
    for &address in &column.inputs {
        let plain = detected_type(job, evidence, marks, address);
        let declared = job.input_type(address).map(|declared| {
            match job.inputs[address].rules.options.time_zone_name {
                Some(_) if declared.is_nested() => with_nested_instants(declared),
                _ => declared.clone(),
            }
        });
        let data_type = declared.or(plain.map(|plain| match plain {
            PlainType::Integer => DataType::Int64,
            PlainType::Float { .. } => DataType::Float64,
            PlainType::Boolean => DataType::Boolean,
            PlainType::Text | PlainType::Asked(_) => DataType::Utf8,
        }));
        unified = match (unified, data_type) {
            (Some(earlier), Some(next)) => Some(widen(decision, job, address, &earlier, &next)?),
            (earlier, next) => earlier.or(next),
        };
        all_kinds |= evidence[address].kinds;
        found.push(plain);
    }
    let is_typed = column
        .inputs
        .iter()
        .any(|address| job.input_type(*address).is_some());
    let has_codes = !is_typed && traits_of(column, evidence).has(SomeCell::CODE);
    if unified == Some(DataType::Float64) && (has_codes || all_kinds.has(CellKinds::HUGE_INTEGER)) {
        unified = Some(DataType::Utf8);
    }
    let data_type = unified.unwrap_or(DataType::Utf8);
    for (&address, plain) in column
        .inputs
        .iter()
        .zip(found)
        .filter(|(address, _)| job.input_type(**address).is_none())
    {
        decision.plan.inputs[address].plain = Some(match (&data_type, plain) {
            (DataType::Float64, Some(float @ PlainType::Float { .. })) => float,
            (DataType::Float64, _) => PlainType::Float { decimal_mark: b'.' },
            (DataType::Boolean, _) => PlainType::Boolean,
            (other, _) if TextColumn::holds(other) => PlainType::Text,
            // Besides integers, only nulls get here, beside typed input of some other type.
            _ => PlainType::Integer,
        });
    }
    let is_dropped = all_kinds == CellKinds::default()
        && column
            .inputs
            .iter()
            .all(|address| job.source_column(*address).is_optional);
    decision.plan.columns[index].plain_type = (!is_dropped).then_some(data_type);
    Ok(())
}

/// The type that holds both, with a warning where a declared type gives way to text.
fn widen(
    decision: &mut Decision,
    job: &Job,
    address: ColumnAddress,
    earlier: &DataType,
    next: &DataType,
) -> Result<DataType> {
    let name = &job.source_column(address).name;
    let clash = || {
        format!(
            "column {} has the type {next} here, and {earlier} in an earlier input",
            quoted(name)
        )
    };
    let common = common_type(earlier, next).ok_or_else(|| {
        Error::bad_input(clash())
            .in_column(name)
            .in_file(job.file_of(address))
    })?;
    let is_declared = job.input_type(address).is_some()
        || job
            .input_type(job.columns[job.inputs[address].column].inputs[0])
            .is_some();
    if is_declared
        && common == DataType::Utf8
        && !(TextColumn::holds(earlier) && TextColumn::holds(next))
    {
        let warning = Code::TypeChanged.warning(format!("{}, so it is text", clash()));
        decision
            .warnings
            .push(warning.about_file(job.file_of(address)).in_column(name));
    }
    Ok(common)
}

/// A nested type whose naive timestamps have become instants.
pub fn with_nested_instants(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Timestamp(unit, zone) if zone.as_deref().is_none_or(str::is_empty) => {
            DataType::Timestamp(*unit, Some("UTC".into()))
        }
        other => with_inner_types(other, &mut with_nested_instants),
    }
}

/// A type that holds the values of both without loss.
pub fn common_type(a: &DataType, b: &DataType) -> Option<DataType> {
    let fits_int64 =
        |data_type: &DataType| data_type.is_integer() && *data_type != DataType::UInt64;
    let is_float_like = |data_type: &DataType| data_type.is_floating() || fits_int64(data_type);
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (DataType::Null, other) | (other, DataType::Null) => other.clone(),
        (
            DataType::Decimal128(a_digits, a_scale @ 0..),
            DataType::Decimal128(b_digits, b_scale @ 0..),
        ) => {
            let scale = *a_scale.max(b_scale);
            match (*a_digits as i8 - a_scale).max(*b_digits as i8 - b_scale) + scale {
                digits @ ..=38 => DataType::Decimal128(digits as u8, scale),
                digits => DataType::Decimal256(digits as u8, scale),
            }
        }
        _ if fits_int64(a) && fits_int64(b) => DataType::Int64,
        _ if is_float_like(a) && is_float_like(b) => DataType::Float64,
        _ if a.is_nested() || b.is_nested() => return None,
        _ => DataType::Utf8,
    })
}
