//! One input, before its rows.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Schema};

use super::account::Account;
use super::history::{History, Keeper};
use super::input_report::InputReport;
use crate::base::excel::DateSystem;
use crate::base::notice::Notice;
use crate::settings::declared::Settings;

/// An input's columns, and what the file says around them.
#[derive(Clone, Debug, Default)]
pub struct Source {
    pub name: Option<String>,
    pub columns: Vec<SourceColumn>,
    /// What the setting `files` says of it.
    pub own_settings: Option<Arc<Settings>>,
    /// For `timestampAs`, the name that its first timestamp column has until then.
    pub first_timestamp: Option<String>,
    /// Set where it is loaded into a table, or uploaded to the service.
    pub history: Option<Arc<History>>,
    /// Set for a workbook, whose date cells arrive as ISO text whatever format is enforced.
    pub date_system: Option<DateSystem>,
    /// The names of a workbook's sheets.
    pub sheets: Vec<String>,
    pub surroundings: Arc<Surroundings>,
    /// What was left out of its first rows, and why its table was chosen.
    pub account: Arc<Account>,
    /// The `key=value` folders in its path.
    pub folder_values: Vec<(String, String)>,
    /// What the log of a Delta table around it says of all its rows.
    pub partition_values: Box<[PartitionValue]>,
    /// Its text columns may hold JSON objects, which `flatten` would take apart.
    pub is_json: bool,
    /// Some of its columns were nested, and have been taken apart.
    pub is_flattened: bool,
    /// The file's own metadata, for typed input.
    pub metadata: arrow_schema::Metadata,
    pub report: Option<InputReport>,
    pub warnings: Vec<Notice>,
}

/// A column that has one value in a whole file, and so is not stored in it.
#[derive(Clone, Debug, PartialEq)]
pub struct PartitionValue {
    pub name: String,
    pub data_type: DataType,
    pub text: Option<String>,
}

/// What stands around a table, and may state a time zone.
#[derive(Debug, Default)]
pub struct Surroundings {
    /// Titles and comments.
    pub lines_above: Vec<String>,
    /// The keys and values of the JSON objects that wrap it.
    pub members: Vec<(String, String)>,
}

/// One column of a [`Source`].
#[derive(Clone, Debug, Default)]
pub struct SourceColumn {
    pub name: String,
    /// Its name in the file, if the settings have given it another. That may state a zone or an order.
    pub written_name: Option<Box<str>>,
    /// `None` for text whose type is to be detected.
    pub field: Option<FieldRef>,
    /// What the rows of units below the header say of it.
    pub units: String,
    /// It is dropped if it is empty, as is a nameless last column that a trailing separator made.
    pub is_optional: bool,
    /// It is known to be text, whatever its cells look like.
    pub is_text: bool,
    /// The kind of file says that it holds timestamps, whatever its name is.
    pub is_dated: bool,
}

impl SourceColumn {
    pub fn untyped(name: impl Into<String>) -> SourceColumn {
        SourceColumn {
            name: name.into(),
            ..SourceColumn::default()
        }
    }

    pub fn typed(field: FieldRef) -> SourceColumn {
        SourceColumn {
            name: field.name().clone(),
            field: Some(field),
            ..SourceColumn::default()
        }
    }

    pub fn data_type(&self) -> Option<&DataType> {
        self.field.as_ref().map(|field| field.data_type())
    }
}

impl Source {
    /// Its history, if that is one of this keeper.
    pub fn history_in(&self, keeper: Keeper) -> Option<&History> {
        self.history
            .as_deref()
            .filter(|history| history.keeper == keeper)
    }

    /// Equal for inputs that have the same columns, kind and settings.
    pub fn layout(&self) -> impl Eq + std::hash::Hash + use<'_> {
        let columns = self
            .columns
            .iter()
            .map(|column| (&column.name, column.data_type()));
        (
            Vec::from_iter(columns),
            self.report.as_ref().map(|report| report.kind),
            self.own_settings.as_ref().map(Arc::as_ptr),
        )
    }

    pub fn of_schema(schema: &Schema) -> Source {
        let columns = schema
            .fields()
            .iter()
            .cloned()
            .map(SourceColumn::typed)
            .collect();
        Source {
            columns,
            metadata: schema.metadata().clone(),
            ..Source::default()
        }
    }
}

/// Gives blank and repeated names ones of their own: `column_3`, `name_2`.
pub fn unique_names(names: Vec<String>) -> Vec<String> {
    let written: HashSet<String> = names.iter().cloned().collect();
    let mut taken = HashSet::new();
    let mut repeats = HashMap::<String, usize>::new();
    let mut all = Vec::new();
    for (index, name) in names.into_iter().enumerate() {
        let base = if name.is_empty() {
            format!("column_{}", index + 1)
        } else {
            name.clone()
        };
        let mut unique = base.clone();
        while taken.contains(&unique) || unique != name && written.contains(&unique) {
            let number = repeats
                .entry(base.clone())
                .and_modify(|number| *number += 1)
                .or_insert(2);
            unique = format!("{base}_{number}");
        }
        taken.insert(unique.clone());
        all.push(unique);
    }
    all
}
