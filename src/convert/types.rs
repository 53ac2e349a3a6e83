//! One type for a column that is no timestamp, across all inputs.

use arrow_schema::DataType;

use super::job::{Column, Job};
use super::plan::BySlot;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::kinds::{self, Kinds, MarkEvidence, Plain};
use crate::error::{Error, Result, quoted};
use crate::table::TextColumn;

pub struct PlainPlan {
    /// `None` for a column that is dropped.
    pub data_type: Option<DataType>,
    pub slots: Vec<Option<Plain>>,
    pub warning: Option<String>,
}

/// For each input, the kinds of its columns that hold no text.
pub fn marks_by_source(evidence: &BySlot<ColumnEvidence>) -> Vec<Kinds> {
    let numeric = |columns: &Vec<ColumnEvidence>| {
        Kinds(
            columns.iter().filter(|column| !column.kinds.has(kinds::TEXT)).fold(0, |all, column| all | column.kinds.0),
        )
    };
    evidence.iter().map(numeric).collect()
}

pub fn unify(job: &Job, evidence: &BySlot<ColumnEvidence>, marks: &[Kinds], column: &Column) -> Result<PlainPlan> {
    let mut all_kinds = Kinds::default();
    let mut unified: Option<DataType> = None;
    let mut found = Vec::new();
    for &(source, position) in &column.slots {
        let kinds = evidence[source][position].kinds;
        let given = job.slots[source][position].rules.options.decimal_separator;
        let plain = kinds.plain(MarkEvidence { given, in_file: marks[source] });
        let data_type = job.slot_type((source, position)).cloned().or(plain.map(|plain| match plain {
            Plain::Integer => DataType::Int64,
            Plain::Float { .. } => DataType::Float64,
            Plain::Boolean => DataType::Boolean,
            Plain::Text => DataType::Utf8,
        }));
        unified = match (unified, data_type) {
            (Some(a), Some(b)) => Some(common_type(&a, &b).ok_or_else(|| {
                let reason =
                    format!("column {} has the type {b} here, and {a} in an earlier input", quoted(&column.name));
                Error::bad_input(reason).in_column(&column.name).in_file(job.sources[source].name.as_deref())
            })?),
            (a, b) => a.or(b),
        };
        all_kinds |= kinds;
        found.push(plain);
    }
    if unified == Some(DataType::Float64) && all_kinds.has(kinds::HUGE_INTEGER) {
        unified = Some(DataType::Utf8);
    }
    let is_dropped =
        all_kinds == Kinds::default() && column.slots.iter().all(|slot| job.source_column(*slot).is_trailing);
    let data_type = unified.unwrap_or(DataType::Utf8);
    let read_as = |(slot, plain): (&(usize, usize), Option<Plain>)| match (&data_type, plain) {
        _ if job.slot_type(*slot).is_some() => None,
        (DataType::Float64, Some(float @ Plain::Float { .. })) => Some(float),
        (DataType::Float64, _) => Some(Plain::Float { decimal_mark: b'.' }),
        (DataType::Int64, _) => Some(Plain::Integer),
        (DataType::Boolean, _) => Some(Plain::Boolean),
        (other, _) if TextColumn::holds(other) => Some(Plain::Text),
        // Only nulls get here, beside typed input of some other type.
        _ => Some(Plain::Integer),
    };
    let warning = (data_type == DataType::Utf8 && all_kinds.has_doubtful_marks()).then(|| {
        let help = match all_kinds.has(kinds::PRINTED) || all_kinds.has(kinds::POINTS) && all_kinds.has(kinds::COMMAS) {
            true => "its numbers have thousands separators, mixed decimal marks, or unusual signs or digits",
            false => "its points or commas may mark thousands; if they are decimal marks, pass --decimal-separator",
        };
        format!("column {} stays text: {help}", quoted(&column.name))
    });
    Ok(PlainPlan {
        slots: column.slots.iter().zip(found).map(read_as).collect(),
        data_type: (!is_dropped).then_some(data_type),
        warning,
    })
}

/// A type that holds the values of both without loss.
pub fn common_type(a: &DataType, b: &DataType) -> Option<DataType> {
    let fits_int64 = |data_type: &DataType| data_type.is_integer() && *data_type != DataType::UInt64;
    let is_float_like = |data_type: &DataType| data_type.is_floating() || fits_int64(data_type);
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (DataType::Null, other) | (other, DataType::Null) => other.clone(),
        _ if fits_int64(a) && fits_int64(b) => DataType::Int64,
        _ if is_float_like(a) && is_float_like(b) => DataType::Float64,
        _ if a.is_nested() || b.is_nested() => return None,
        _ => DataType::Utf8,
    })
}
