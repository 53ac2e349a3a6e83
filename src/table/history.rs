//! What earlier loads of a table, or earlier uploads of a dataset, have settled for a new input.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow_schema::DataType;
use serde::{Deserialize, Serialize};

use crate::settings::values::DateOrder;

/// What remembers the earlier files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    not(all(feature = "delta", feature = "server")),
    allow(dead_code, reason = "each is made by a feature of its own")
)]
pub enum Keeper {
    /// A table that `load` fills. It holds later files to its columns and its order of day and month.
    Table,
    /// A dataset of the service. It takes an update in any format, and only settles what that leaves open.
    Dataset,
}

impl Keeper {
    /// The files that its habits come from, in words.
    pub fn earlier_files(self) -> &'static str {
        match self {
            Keeper::Table => "earlier files of its folder",
            Keeper::Dataset => "earlier uploads of the dataset",
        }
    }
}

/// The same for all inputs from one folder, or of one upload.
#[derive(Clone, Debug)]
pub struct History {
    pub keeper: Keeper,
    /// It stands for the sender. Files of other folders say nothing about these.
    pub folder: String,
    pub habits: Habits,
    /// The keeper's columns, which are none before its first file.
    pub columns: Arc<[TableColumn]>,
}

/// A column that a table has already.
#[derive(Clone, Debug)]
pub struct TableColumn {
    pub name: String,
    /// `None` while it has held only nulls.
    pub data_type: Option<DataType>,
    /// Whether fractions may turn its integers into floats.
    pub may_widen: bool,
}

/// How one sender writes each column, by the column's name in lower case. Ledgers and datasets store it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Habits(pub BTreeMap<String, ColumnHabits>);

/// How one sender writes one column.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct ColumnHabits {
    /// For each shape of date, the orders that fit all its files. None does if they have proved different ones.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub date_orders: BTreeMap<String, Vec<DateOrder>>,
    /// Those that its numbers have proved.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub decimal_marks: BTreeSet<char>,
    /// For timestamps, the settings that last gave them their meaning, such as a zone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_with: Option<BTreeMap<String, String>>,
}

#[cfg(any(feature = "delta", feature = "server"))]
impl ColumnHabits {
    /// Notes that one more file's dates of this shape fit just these orders.
    pub fn narrow_orders(&mut self, shape: &str, orders: &[DateOrder]) {
        let known = self.date_orders.entry(shape.to_owned());
        let known = known.or_insert_with(|| orders.to_vec());
        known.retain(|order| orders.contains(order));
    }
}

impl Habits {
    /// `column` is a name in its loose form.
    pub fn of_column(&self, column: &str) -> Option<&ColumnHabits> {
        self.0.get(column)
    }

    /// The marks that any of the sender's columns has proved.
    pub fn decimal_marks(&self) -> BTreeSet<char> {
        let columns = self.0.values();
        columns
            .flat_map(|habit| &habit.decimal_marks)
            .copied()
            .collect()
    }
}
