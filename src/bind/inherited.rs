//! Reads a column as the table that is being loaded has it, unless the settings say otherwise.

use std::collections::HashMap;

use arrow_schema::DataType;

use super::job::{Job, Selection};
use super::names::loose_name;
use crate::settings::values::{ColumnType, TypeSetting};
use crate::table::history::TableColumn;
use crate::table::text::TextColumn;

/// For each of a job's columns, the table's column of that name.
pub fn table_columns(job: &Job) -> Vec<Option<TableColumn>> {
    let table = job.table_columns().iter();
    let by_name: HashMap<_, _> = table
        .map(|column| (loose_name(&column.name), column))
        .collect();
    let of_column = |index: usize| {
        let is_open = !by_name.is_empty() && !job.is_source_column(index);
        let found = is_open.then(|| by_name.get(&loose_name(job.output_name(index))));
        found.flatten().map(|column| TableColumn::clone(column))
    };
    (0..job.columns.len()).map(of_column).collect()
}

/// Text becomes dates only by a setting, so this must come before the columns' rules are compiled.
pub fn inherit_dates(job: &mut Job, table: &[Option<TableColumn>]) {
    for (index, in_table) in table.iter().enumerate() {
        let is_date = in_table
            .as_ref()
            .and_then(|table_column| table_column.data_type.as_ref())
            == Some(&DataType::Date32);
        if is_date && job.settings.column.r#type.is_none() && has_text(job, index) {
            let asked = &mut job.columns[index].own_options.r#type;
            asked.get_or_insert(ColumnType::Date.into());
        }
    }
}

/// `names_timestamps` is false while the settings have yet to find the column that their format is for.
pub fn inherit_types(job: &mut Job, table: &[Option<TableColumn>], names_timestamps: bool) {
    for (index, in_table) in table.iter().enumerate() {
        let Some((table_column, data_type)) = in_table
            .as_ref()
            .and_then(|found| Some((found, found.data_type.as_ref()?)))
        else {
            continue;
        };
        let plain = plain_type(table_column, data_type, are_all_integers(job, index));
        let column = &mut job.columns[index];
        if matches!(data_type, DataType::Timestamp(..)) {
            if names_timestamps && column.selection == Selection::Detect {
                column.selection = Selection::Named;
            }
            continue;
        }
        column.inherited_type = plain.filter(|_| column.own_options.r#type.is_none());
        // These leave a timestamp column as text, or as it was.
        let may_be_timestamps = column.rules.keeps_original()
            || *data_type == DataType::Utf8
                && matches!(
                    column.rules.column_type,
                    ColumnType::Text | ColumnType::Time
                );
        if column.selection == Selection::Detect
            && !may_be_timestamps
            && *data_type != DataType::Date32
        {
            column.selection = Selection::Never;
        }
    }
}

/// `None` for a type that no setting names, and where the inputs have it already.
fn plain_type(
    table_column: &TableColumn,
    data_type: &DataType,
    are_integers: bool,
) -> Option<TypeSetting> {
    let kind = match data_type {
        DataType::Utf8 => ColumnType::String,
        DataType::Boolean => ColumnType::Boolean,
        DataType::Float64 => ColumnType::Float,
        integer if integer.is_integer() && are_integers => return None,
        DataType::Int64 if table_column.may_widen => ColumnType::Number,
        integer if integer.is_integer() => ColumnType::Int,
        DataType::Decimal128(precision, scale) => {
            return Some(TypeSetting {
                kind: ColumnType::Decimal,
                precision: *precision,
                scale: *scale as u8,
            });
        }
        _ => return None,
    };
    Some(kind.into())
}

fn has_text(job: &Job, column: usize) -> bool {
    let mut inputs = job.columns[column].inputs.iter();
    inputs.any(|address| job.input_type(*address).is_none_or(TextColumn::holds))
}

fn are_all_integers(job: &Job, column: usize) -> bool {
    let mut inputs = job.columns[column].inputs.iter();
    inputs.all(|address| {
        job.input_type(*address)
            .is_some_and(DataType::is_signed_integer)
    })
}
