//! Settings bound to inputs: which column is which, and what is asked of each.

use std::sync::Arc;

use arrow_schema::DataType;

use super::address::{ByInputColumn, ColumnAddress};
use super::expected::Expected;
use super::filter::Filter;
use super::names::{find_name, is_same_name, loose_name, require_name, split_names};
use super::reshape::Derivation;
use super::rules::Rules;
use super::stages::Stages;
use crate::base::error::Result;
use crate::base::notice::Notice;
use crate::detect::date_part::DatePart;
use crate::detect::header::HeaderHints;
use crate::detect::stated_zone::ZoneStatement;
use crate::detect::zone_column::ZoneLabel;
use crate::settings::declared::{ColumnOptions, Settings};
use crate::settings::values::{OnError, TypeSetting};
use crate::table::account::Account;
use crate::table::history::{ColumnHabits, History, Keeper, TableColumn};
use crate::table::source::{Source, SourceColumn};
use crate::table::text::TextColumn;

/// Whether a column may become a timestamp column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    Never,
    Detect,
    /// The user has called it a timestamp column.
    Named,
}

/// A column of the result: the columns of that name in all inputs.
pub struct Column {
    pub name: String,
    pub header: HeaderHints,
    pub zone_label: ZoneLabel,
    /// The field of a timestamp that its name ends in.
    pub date_part: Option<DatePart>,
    pub selection: Selection,
    pub rules: Arc<Rules>,
    /// What `columns` says of it.
    pub own_options: ColumnOptions,
    /// The plain type that the table which is loaded has for it, unless the settings give one.
    pub inherited_type: Option<TypeSetting>,
    /// False if `select`, `schema` or `onNewColumn` leaves it out.
    pub is_written: bool,
    /// The stages go by it, so it is converted even if it is not written.
    pub is_key: bool,
    /// For the end of an interval, the column of its start.
    pub interval_start: Option<usize>,
    pub inputs: Vec<ColumnAddress>,
}

impl Column {
    /// The type that the settings or the table ask for.
    pub fn asked_type(&self) -> Option<TypeSetting> {
        self.own_options.r#type.or(self.inherited_type)
    }

    /// Whether numbers and other doubtful shapes in it may be timestamps.
    pub fn is_vouched_for(&self) -> bool {
        self.selection == Selection::Named || self.header.is_time_like()
    }
}

/// One column of one input. Its helpers are given by their positions in that input.
#[derive(Clone)]
pub struct InputColumn {
    /// The result's column that it belongs to.
    pub column: usize,
    pub rules: Arc<Rules>,
    pub time_column: Option<usize>,
    pub meridiem_column: Option<usize>,
    pub period_column: Option<usize>,
    pub offset_column: Option<usize>,
    pub zone_columns: Vec<usize>,
    pub group_keys: Vec<usize>,
    pub zone_statement: Option<Arc<ZoneStatement>>,
}

impl InputColumn {
    /// Whether another column tells its rows' times of day.
    pub fn borrows_its_clock(&self) -> bool {
        self.time_column.is_some() || self.period_column.is_some()
    }
}

/// Rules are compiled once for all the inputs that have them, so they are compared by where they are.
impl PartialEq for InputColumn {
    fn eq(&self, other: &InputColumn) -> bool {
        let InputColumn {
            column,
            rules,
            time_column,
            meridiem_column,
            period_column,
            offset_column,
            zone_columns,
            group_keys,
            zone_statement,
        } = self;
        *column == other.column
            && Arc::ptr_eq(rules, &other.rules)
            && *time_column == other.time_column
            && *meridiem_column == other.meridiem_column
            && *period_column == other.period_column
            && *offset_column == other.offset_column
            && *zone_columns == other.zone_columns
            && *group_keys == other.group_keys
            && *zone_statement == other.zone_statement
    }
}

/// A place in the output that `select` or `schema` asks for.
#[derive(Clone, Debug)]
pub enum Wanted {
    Column(usize),
    /// `schema` names it, and no input has it.
    Missing(String, TypeSetting),
}

/// All that is known of a run before any row is read.
pub struct Job {
    pub settings: Settings,
    /// As reshaped.
    pub sources: Vec<Source>,
    /// For each input, how its columns come from the stored ones, unless they are those.
    pub derivations: Vec<Option<Vec<Derivation>>>,
    pub columns: Vec<Column>,
    pub inputs: ByInputColumn<InputColumn>,
    /// The output's columns, in order.
    pub wanted: Vec<Wanted>,
    /// The columns that are left out for not being expected.
    pub dropped: Vec<usize>,
    pub expected: Expected,
    pub filter: Option<Filter>,
    pub stages: Stages,
    pub on_bad_record: OnError,
    pub warnings: Vec<Notice>,
    /// The files in its folders and archives that are not read.
    pub other_files: Account,
}

impl Job {
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns.iter().map(|column| column.name.as_str())
    }

    pub fn find_column(&self, name: &str) -> Option<usize> {
        find_name(self.names(), name)
    }

    /// The columns that a setting lists. It fails if one is not there.
    pub fn columns_named(&self, names: &[String], setting: &str) -> Result<Vec<usize>> {
        split_names(self.names(), names)
            .into_iter()
            .map(|name| require_name(self.names(), self.current_name(name), setting))
            .collect()
    }

    /// For a name that no column has, the one that the settings have put in its place.
    pub fn current_name<'a>(&'a self, name: &'a str) -> &'a str {
        if self.find_column(name).is_some() {
            return name;
        }
        let was_called_so = |address: &ColumnAddress| {
            self.source_column(*address)
                .written_name
                .as_deref()
                .is_some_and(|written| is_same_name(written, name))
        };
        if let Some(column) = self
            .columns
            .iter()
            .find(|column| column.inputs.iter().any(was_called_so))
        {
            return &column.name;
        }
        let table = &self.settings.table;
        let is_it = |other: &String| is_same_name(other, name);
        let mut aliases = table.aliases.iter().flatten();
        let name = aliases
            .find(|(_, others)| others.iter().any(is_it))
            .map_or(name, |(new, _)| new);
        let mut firsts = self
            .sources
            .iter()
            .filter_map(|source| source.first_timestamp.as_deref());
        match &table.timestamp_as {
            Some(new) if firsts.any(|first| is_same_name(first, name)) => new,
            _ => name,
        }
    }

    /// The column that `timestampAs` has made of each input's first timestamps.
    pub fn timestamp_as_column(&self) -> Option<usize> {
        let name = self.settings.table.timestamp_as.as_ref()?;
        let is_marked =
            |address: &ColumnAddress| self.sources[address.source].first_timestamp.is_some();
        let is_it = |column: &Column| column.name == *name && column.inputs.iter().any(is_marked);
        self.columns.iter().position(is_it)
    }

    pub fn source_column(&self, address: ColumnAddress) -> &SourceColumn {
        &self.sources[address.source].columns[address.position]
    }

    /// The result's column that an input's column belongs to.
    pub fn column_at(&self, address: ColumnAddress) -> &Column {
        &self.columns[self.inputs[address].column]
    }

    /// `None` where the input's columns are the stored ones.
    pub fn derivation(&self, address: ColumnAddress) -> Option<&Derivation> {
        Some(&self.derivations[address.source].as_ref()?[address.position])
    }

    pub fn is_joined(&self, address: ColumnAddress) -> bool {
        matches!(self.derivation(address), Some(Derivation::Joined { .. }))
    }

    /// The type that a column has in its input, if that is typed.
    pub fn input_type(&self, address: ColumnAddress) -> Option<&DataType> {
        self.source_column(address).data_type()
    }

    pub fn file_of(&self, address: ColumnAddress) -> Option<&str> {
        self.sources[address.source].name.as_deref()
    }

    /// Whether an input's column could hold timestamps as text or as numbers.
    pub fn may_spell_timestamps(&self, address: ColumnAddress) -> bool {
        let column = self.column_at(address);
        let suits = |data_type: &DataType| {
            TextColumn::holds(data_type) || column.is_vouched_for() && data_type.is_numeric()
        };
        column.selection != Selection::Never
            && !self.is_joined(address)
            && self.input_type(address).is_none_or(suits)
    }

    /// Whether rows are kept or placed by the first timestamp column.
    pub fn needs_first_timestamp(&self) -> bool {
        self.settings.table.from.is_some()
            || self.settings.table.to.is_some()
            || self.stages.every.is_some()
    }

    pub fn group_keys_of(&self, column: usize) -> Result<Vec<usize>> {
        let names = self.columns[column].rules.options.group_keys.as_deref();
        self.columns_named(names.unwrap_or_default(), "groupKeys")
    }

    /// The first input's history, if that is one of this keeper. All inputs have one keeper and its columns.
    pub fn history_in(&self, keeper: Keeper) -> Option<&History> {
        self.sources.first()?.history_in(keeper)
    }

    pub fn is_load(&self) -> bool {
        self.history_in(Keeper::Table).is_some()
    }

    pub fn is_filtered_on(&self, column: usize) -> bool {
        self.filter
            .iter()
            .flat_map(Filter::columns)
            .flatten()
            .any(|name| self.find_column(name) == Some(column))
    }

    /// The columns of the table that is loaded. There are none in any other run, and in a first load.
    pub fn table_columns(&self) -> &[TableColumn] {
        let history = self.history_in(Keeper::Table);
        history.map_or(&[], |history| &history.columns)
    }

    pub fn is_in_table(&self, name: &str) -> bool {
        let mut columns = self.table_columns().iter();
        columns.any(|column| is_same_name(&column.name, name))
    }

    /// How earlier files of an input's sender have written one of its columns.
    pub fn habits_at(&self, address: ColumnAddress) -> Option<&ColumnHabits> {
        let history = self.sources[address.source].history.as_ref()?;
        history
            .habits
            .of_column(&loose_name(&self.column_at(address).name))
    }

    /// Whether it is the column that `sourceColumn` adds.
    pub fn is_source_column(&self, column: usize) -> bool {
        self.settings.table.source_column.as_ref() == Some(&self.columns[column].name)
    }

    /// The name in the output of what `select` or `schema` asks for.
    pub fn wanted_name<'a>(&'a self, wanted: &'a Wanted) -> &'a str {
        match wanted {
            Wanted::Column(index) => self.output_name(*index),
            Wanted::Missing(name, _) => {
                let renamed = self.settings.table.rename.as_ref();
                renamed.and_then(|names| names.get(name)).unwrap_or(name)
            }
        }
    }

    /// A column's name in the output.
    pub fn output_name(&self, column: usize) -> &str {
        let mut renamed = self.settings.table.rename.iter().flatten();
        renamed
            .find(|(old, _)| self.find_column(old) == Some(column))
            .map_or(&self.columns[column].name, |(_, new)| new)
    }
}
