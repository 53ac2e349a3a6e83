//! The output's fields: their order, names, types and metadata.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, TimeUnit};

use super::column_traits::number_signs_of;
use super::model::{Decision, Output};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::number_unit::NumberUnit;
use crate::base::wording::{listed, quoted};
use crate::bind::address::ByInputColumn;
use crate::bind::job::{Job, Wanted};
use crate::detect::evidence::ColumnEvidence;
use crate::parse::kinds::PlainType;
use crate::settings::values::{ColumnType, Precision, Shadow, TypeSetting};

/// File metadata that describes the columns as they were, and would mislead a reader of the output.
const STALE_METADATA: [&str; 6] = [
    "pandas",
    "org.apache.spark",
    "ARROW:",
    "parquet.avro",
    "avro.",
    "writer.model",
];
const SHADOWS: [(Shadow, &str, DataType); 3] = [
    (Shadow::InputOffset, "InputOffset", DataType::Utf8),
    (Shadow::Millis, "InMillis", DataType::Int64),
    (Shadow::Iso, "ISO", DataType::Utf8),
];

#[cfg(feature = "server")]
pub fn is_shadow_of(name: &str, column: &str) -> bool {
    SHADOWS
        .iter()
        .any(|(_, suffix, _)| name.strip_prefix(column) == Some(suffix))
}

/// The Arrow type of a column whose type the settings give.
pub fn arrow_type(asked: TypeSetting, precision: Precision) -> DataType {
    match asked.kind {
        ColumnType::Timestamp => DataType::Timestamp(precision.arrow_unit(), Some("UTC".into())),
        ColumnType::Date | ColumnType::Day => DataType::Date32,
        ColumnType::Time if precision == Precision::Millis => {
            DataType::Time32(TimeUnit::Millisecond)
        }
        ColumnType::Time => DataType::Time64(precision.arrow_unit()),
        ColumnType::Text | ColumnType::String | ColumnType::Auto => DataType::Utf8,
        ColumnType::Int => DataType::Int64,
        ColumnType::Float | ColumnType::Number => DataType::Float64,
        ColumnType::Boolean => DataType::Boolean,
        ColumnType::Decimal => DataType::Decimal128(asked.precision, asked.scale as i8),
    }
}

/// Gives the decision its schema, and its plan the source of each field.
pub fn lay_out(
    decision: &mut Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
) -> Result<()> {
    let mut fields = Vec::new();
    let mut missing = Vec::new();
    for wanted in &job.wanted {
        match wanted {
            Wanted::Column(index) => {
                fields.extend(
                    main_field(decision, job, evidence, *index)
                        .map(|field| (Output::Column(*index), field)),
                );
                add_shadows(decision, job, *index, &mut fields);
            }
            Wanted::Missing(name, asked) => {
                let column_unit = job
                    .settings
                    .table
                    .columns
                    .as_ref()
                    .and_then(|columns| columns.get(name)?.options.time_unit);
                let precision = column_unit
                    .or(job.settings.column.time_unit)
                    .unwrap_or(Precision::Millis);
                let data_type = arrow_type(*asked, precision);
                fields.push((
                    Output::Nulls,
                    Field::new(job.wanted_name(wanted), data_type, true),
                ));
                missing.push(name);
            }
        }
    }
    let dropped = job.dropped.iter().map(|index| &job.columns[*index].name);
    let owner = job.expected.owner;
    let gaps = [
        (
            missing,
            Code::MissingColumn,
            "is not in the input, and is null".to_owned(),
        ),
        (
            dropped.collect(),
            Code::ExtraColumn,
            format!("is not in {owner}, and was dropped"),
        ),
    ];
    for (names, code, fate) in gaps {
        let shown: Vec<String> = names.iter().map(|name| quoted(name)).collect();
        let warning = |first: &&String| {
            code.warning(format!("column {} {fate}", listed(&shown)))
                .in_column(first)
        };
        decision.warnings.extend(names.first().map(warning));
    }
    if job.settings.table.rename.is_some() || job.settings.table.select.is_some() {
        let mut names = HashSet::new();
        if let Some((_, field)) = fields.iter().find(|(_, field)| !names.insert(field.name())) {
            return Err(Error::settings(format!(
                "the output would have two columns called {}",
                quoted(field.name())
            )));
        }
    }
    let (outputs, fields): (Vec<Output>, Vec<Field>) = fields.into_iter().unzip();
    decision.plan.outputs = outputs;
    decision.schema = Arc::new(Schema::new_with_metadata(fields, shared_metadata(job)));
    Ok(())
}

/// What all inputs' own metadata agree on.
fn shared_metadata(job: &Job) -> HashMap<String, String> {
    let entries = job
        .sources
        .iter()
        .take(1)
        .flat_map(|source| source.metadata.iter());
    let is_kept = |(key, value): &(&String, &String)| {
        !STALE_METADATA.iter().any(|start| key.starts_with(start))
            && job
                .sources
                .iter()
                .all(|source| source.metadata.get(key) == Some(value))
    };
    entries
        .filter(is_kept)
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

fn main_field(
    decision: &Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    index: usize,
) -> Option<Field> {
    let column = &job.columns[index];
    let plan = &decision.plan.columns[index];
    let name = job.output_name(index);
    let declared = job.source_column(column.inputs[0]).field.as_deref();
    let mut metadata = declared
        .map(|field| field.metadata().clone())
        .unwrap_or_default();
    if declared.map(Field::data_type) != plan.plain_type.as_ref() {
        metadata.remove("ARROW:extension:name");
        metadata.remove("ARROW:extension:metadata");
    }
    if let Some(data_type) = plan.plain_type.clone() {
        let is_asked = matches!(
            decision.plan.inputs[column.inputs[0]].plain,
            Some(PlainType::Asked(_))
        );
        if let Some(unit) = is_asked
            .then(|| number_signs_of(column, evidence).units.pop_first())
            .flatten()
        {
            metadata.insert("stampsift.unit".to_owned(), unit);
        }
        let is_required = job.sources.len() == 1
            && !is_asked
            && job.stages.every.is_none()
            && declared.is_some_and(|field| !field.is_nullable());
        let is_ordered =
            job.sources.len() == 1 && declared.and_then(Field::dict_is_ordered) == Some(true);
        let field = Field::new(name, data_type, !is_required).with_dict_is_ordered(is_ordered);
        return Some(field.with_metadata(metadata));
    }
    let formats = decision.formats(job, index);
    if !formats.is_empty() {
        metadata.insert("stampsift.format".to_owned(), formats.join(" or "));
    }
    if !formats.is_empty() || !metadata.contains_key("stampsift.timeZoneName") {
        metadata.insert(
            "stampsift.timeZoneName".to_owned(),
            decision.plan.zone_of(job, column.inputs[0]).name.clone(),
        );
    }
    let data_type = arrow_type(column.rules.column_type.into(), column.rules.precision);
    plan.is_timestamp
        .then(|| Field::new(name, data_type, true).with_metadata(metadata))
}

fn add_shadows(
    decision: &mut Decision,
    job: &Job,
    index: usize,
    fields: &mut Vec<(Output, Field)>,
) {
    for (shadow, suffix, data_type) in SHADOWS {
        if !decision.plan.columns[index].is_timestamp
            || !job.columns[index].rules.has_shadow(shadow)
            || shadow == Shadow::Millis
                && decision.formats(job, index) == [NumberUnit::Millis.word()]
        {
            continue;
        }
        let name = format!("{}{suffix}", job.output_name(index));
        if job
            .columns
            .iter()
            .any(|other| other.name == name && other.is_written)
        {
            let error = Error::bad_input(format!(
                "the input has a column {}, which shadows would add",
                quoted(&name)
            ));
            decision.refuse(error.in_column(&name).with_help(format!(
                "remove that column, or the shadow {}",
                shadow.word()
            )));
        }
        fields.push((
            Output::Shadow(index, shadow),
            Field::new(name, data_type, true),
        ));
    }
}
