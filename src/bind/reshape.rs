//! Columns that settings make from an input's own: joined, split, taken out of structs, or added.

use std::sync::Arc;

use arrow_schema::{DataType, Field};

use super::names::{find_name, loose_name, require_name, split_names};
use super::shared_names::Columns;
use crate::base::error::{Error, Result};
use crate::base::nested_types::value_type;
use crate::base::wording::quoted;
use crate::detect::date_part::DatePart;
use crate::settings::declared::{ColumnOptions, Settings};
use crate::settings::values::Period;
use crate::table::source::{PartitionValue, Source, SourceColumn, unique_names};
use crate::table::text::TextColumn;

/// The name of the column that `timestampParts` makes.
pub const JOINED_NAME: &str = "timestamp";

/// How one column comes from those that the input stores. The numbers are positions among those.
#[derive(Clone, Debug, PartialEq)]
pub enum Derivation {
    Stored(usize),
    /// A struct's member, by its position.
    Member(Box<Derivation>, usize),
    /// A dictionary's values, row by row.
    Unpacked(Box<Derivation>),
    Trimmed(Box<Derivation>),
    IntervalStart(Box<Derivation>),
    IntervalEnd(Box<Derivation>),
    /// Year, then month and day or the day of the year, then any finer parts.
    Joined {
        parts: Vec<Derivation>,
        has_day_of_year: bool,
    },
    Constant(String),
    Partition(Box<PartitionValue>),
}

impl Derivation {
    /// The stored column whose cells it has, but for their padding.
    pub fn stored_position(&self) -> Option<usize> {
        match self {
            Derivation::Stored(position) => Some(*position),
            Derivation::Trimmed(whole) => whole.stored_position(),
            _ => None,
        }
    }
}

type Derived = (SourceColumn, Derivation);

/// Gives `source` the columns that the settings make of it. `None` where those are the stored ones.
pub fn reshape(source: &mut Source, settings: &Settings) -> Result<Option<Vec<Derivation>>> {
    let stored_count = source.columns.len();
    let mut columns: Vec<Derived> = Vec::new();
    for (position, column) in std::mem::take(&mut source.columns).into_iter().enumerate() {
        source.is_flattened |=
            settings.flattens() && matches!(column.data_type(), Some(DataType::Struct(_)));
        push_leaves(
            (column, Derivation::Stored(position)),
            settings.flattens(),
            &mut columns,
        );
    }
    if stored_count > 0 {
        if let Some(file) = &source.own_settings {
            source
                .warnings
                .extend(for_renaming(&mut columns).rename_in_file(file)?);
        }
        add_partition_values(source, settings, &mut columns);
        if settings.table.folder_columns.unwrap_or(settings.tidies()) {
            add_folder_values(&source.folder_values, &mut columns);
        }
        for_renaming(&mut columns).apply_aliases(settings)?;
        name_first_timestamp(source, settings, &mut columns)?;
        columns = trim_and_split(columns, settings)?;
        join_parts(
            &mut columns,
            settings
                .table
                .timestamp_parts
                .as_deref()
                .unwrap_or_default(),
        )?;
        // It may be the one that has just been joined.
        name_first_timestamp(source, settings, &mut columns)?;
        if let Some(name) = &settings.table.source_column {
            let column = SourceColumn::typed(Arc::new(Field::new(name, DataType::Utf8, true)));
            let constant = Derivation::Constant(source.name.clone().unwrap_or_default());
            columns.push((vacant(&columns, column, "sourceColumn")?, constant));
        }
    }
    let derivations: Vec<Derivation>;
    (source.columns, derivations) = columns.into_iter().unzip();
    source.columns.shrink_to_fit();
    let is_as_stored = derivations
        .iter()
        .cloned()
        .eq((0..stored_count).map(Derivation::Stored));
    if source.is_flattened {
        let names = unique_names(
            source
                .columns
                .iter()
                .map(|column| column.name.clone())
                .collect(),
        );
        for (column, name) in source.columns.iter_mut().zip(names) {
            column.name = name;
        }
    }
    Ok((!is_as_stored).then_some(derivations))
}

fn for_renaming(columns: &mut [Derived]) -> Columns<'_> {
    Columns(columns.iter_mut().map(|(column, _)| column).collect())
}

fn name_first_timestamp(
    source: &Source,
    settings: &Settings,
    columns: &mut [Derived],
) -> Result<()> {
    match (&source.first_timestamp, &settings.table.timestamp_as) {
        (Some(first), Some(name)) => for_renaming(columns).apply_timestamp_as(first, name),
        _ => Ok(()),
    }
}

fn push_leaves((column, from): Derived, flattens: bool, columns: &mut Vec<Derived>) {
    let retyped = |field: &Field| SourceColumn::typed(Arc::new(field.clone().with_nullable(true)));
    match (column.field.as_deref(), column.data_type()) {
        (_, Some(DataType::Struct(members))) if flattens && !members.is_empty() => {
            for (position, member) in members.iter().enumerate() {
                let named = retyped(&member.as_ref().clone().with_name(format!(
                    "{}.{}",
                    column.name,
                    member.name()
                )));
                push_leaves(
                    (named, Derivation::Member(Box::new(from.clone()), position)),
                    flattens,
                    columns,
                );
            }
        }
        (Some(field), Some(stored)) if is_packed_timestamp(stored) => {
            columns.push((
                retyped(&field.clone().with_data_type(value_type(stored).clone())),
                Derivation::Unpacked(Box::new(from)),
            ));
        }

        _ => columns.push((column, from)),
    }
}

fn is_packed_timestamp(data_type: &DataType) -> bool {
    let values = value_type(data_type);
    values != data_type && matches!(values, DataType::Timestamp(..))
}

/// They are columns of their table, unless `folderColumns` is off. The output's own partitions take
/// the place of theirs.
fn add_partition_values(source: &mut Source, settings: &Settings, columns: &mut Vec<Derived>) {
    let levels = settings.table.partition_by.map_or(&[][..], Period::levels);
    for value in std::mem::take(&mut source.partition_values) {
        source.folder_values.retain(|(key, _)| *key != value.name);
        let name = loose_name(&value.name);
        let is_taken = levels.contains(&name.as_str())
            || names(columns).any(|taken_name| loose_name(taken_name) == name);
        if !is_taken && settings.table.folder_columns != Some(false) {
            let field = Field::new(&value.name, value.data_type.clone(), true);
            columns.push((
                SourceColumn::typed(Arc::new(field)),
                Derivation::Partition(Box::new(value)),
            ));
        }
    }
}

/// A folder's value gives way to a column of that name in the file itself. Hive ignores case in names.
fn add_folder_values(values: &[(String, String)], columns: &mut Vec<Derived>) {
    for (key, value) in values {
        if !columns
            .iter()
            .any(|(column, _)| column.name.to_lowercase() == key.to_lowercase())
        {
            columns.push((
                SourceColumn::untyped(key),
                Derivation::Constant(value.clone()),
            ));
        }
    }
}

fn vacant(columns: &[Derived], column: SourceColumn, setting: &str) -> Result<SourceColumn> {
    if columns.iter().any(|(other, _)| other.name == column.name) {
        Err(Error::bad_input(format!(
            "the input has a column {}, which {setting} would add",
            quoted(&column.name)
        ))
        .in_column(&column.name))
    } else {
        Ok(column)
    }
}

fn names(columns: &[Derived]) -> impl Iterator<Item = &str> + Clone {
    columns.iter().map(|(column, _)| column.name.as_str())
}

fn trim_and_split(mut columns: Vec<Derived>, settings: &Settings) -> Result<Vec<Derived>> {
    let mut trims = vec![settings.column.trim == Some(true); columns.len()];
    let mut splits = vec![false; columns.len()];
    if settings.column.interval == Some(true) {
        let chosen = settings
            .table
            .timestamp_column
            .iter()
            .flatten()
            .filter_map(|name| find_name(names(&columns), name));
        chosen
            .chain(settings.table.timestamp_column.is_none().then_some(0))
            .for_each(|position| splits[position] = true);
    }
    for (name, column_settings) in settings.table.columns.iter().flatten() {
        let ColumnOptions { trim, interval, .. } = column_settings.options;
        if let Some(position) = trim
            .or(interval)
            .and_then(|_| find_name(names(&columns), name))
        {
            trims[position] = trim.unwrap_or(trims[position]);
            splits[position] = interval.unwrap_or(splits[position]);
        }
    }
    for position in (0..columns.len()).rev() {
        let (column, from) = &mut columns[position];
        if !(trims[position] || splits[position])
            || !column.data_type().is_none_or(TextColumn::holds)
        {
            continue;
        }
        column.field = column.field.as_deref().map(|field| {
            Arc::new(
                field
                    .clone()
                    .with_data_type(DataType::Utf8)
                    .with_nullable(true),
            )
        });
        if trims[position] {
            *from = Derivation::Trimmed(Box::new(from.clone()));
        }
        if splits[position] {
            let whole = Box::new(from.clone());
            *from = Derivation::IntervalStart(whole.clone());
            column.is_dated = true;
            let end = SourceColumn {
                name: format!("{}End", column.name),
                ..column.clone()
            };
            columns.insert(
                position + 1,
                (
                    vacant(&columns, end, "interval")?,
                    Derivation::IntervalEnd(whole),
                ),
            );
        }
    }
    Ok(columns)
}

fn join_parts(columns: &mut Vec<Derived>, parts: &[String]) -> Result<()> {
    let parts = split_names(names(columns), parts)
        .into_iter()
        .map(|name| require_name(names(columns), name, "timestampParts"));
    let parts = parts.collect::<Result<Vec<usize>>>()?;
    let Some(&first) = parts.iter().min() else {
        return Ok(());
    };
    if !(2..=6).contains(&parts.len()) {
        return Err(Error::settings(
            "timestampParts takes two to six columns, from the year down to the second",
        ));
    }
    let has_day_of_year = match DatePart::named(&columns[parts[1]].0.name) {
        Some(part) => part != DatePart::Month,
        None => parts.len() == 2,
    };
    let column = SourceColumn {
        is_dated: true,
        ..SourceColumn::untyped(JOINED_NAME)
    };
    let parts = parts
        .iter()
        .map(|position| columns[*position].1.clone())
        .collect();
    columns.insert(
        first,
        (
            vacant(columns, column, "timestampParts")?,
            Derivation::Joined {
                parts,
                has_day_of_year,
            },
        ),
    );
    Ok(())
}
