//! What earlier loads of a table have settled for one of its inputs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow_schema::DataType;
use serde::{Deserialize, Serialize};

use crate::settings::values::DateOrder;

/// The same for all inputs from one folder.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// It stands for the sender. Files of other folders say nothing about these.
    pub folder: String,
    pub habits: Habits,
    /// The table's columns, which are none before its first load.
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

/// How one folder writes each column, by the column's name in lower case. A ledger stores it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Habits(pub BTreeMap<String, ColumnHabits>);

/// How one folder writes one column.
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

impl Habits {
    /// `column` is a name in its loose form.
    pub fn of_column(&self, column: &str) -> Option<&ColumnHabits> {
        self.0.get(column)
    }

    /// The marks that any of the folder's columns has proved.
    pub fn decimal_marks(&self) -> BTreeSet<char> {
        let columns = self.0.values();
        columns
            .flat_map(|own| &own.decimal_marks)
            .copied()
            .collect()
    }
}
