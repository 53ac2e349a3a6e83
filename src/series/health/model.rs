//! What `detect` says of the first timestamp column as a series.

use indexmap::IndexMap;
use serde::Serialize;

use super::places::FlawPlace;

/// The most examples of each kind.
pub const MOST_EXAMPLES: usize = 5;

/// The health of the first timestamp column, within each group of `groupKeys`. Only detecting gives it.
///
/// ```
/// use stampsift::arrow_array::StringArray;
///
/// let days = StringArray::from(vec!["2024-01-13", "2024-01-14", "2024-01-14", "2024-01-17"]);
/// let report = stampsift::detect(&days, &stampsift::Settings::new())?;
/// let series = report.series().unwrap();
/// assert_eq!(series.step.as_deref(), Some("P1D"));
/// assert_eq!((series.gaps, series.missing, series.duplicates), (1, 2, 1));
/// # Ok::<(), stampsift::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct SeriesHealth {
    /// The number of series that have an instant.
    pub groups: u64,
    /// The usual distance between neighbouring instants, in ISO 8601. Without one, there are no gaps.
    pub step: Option<String>,
    /// The stretches of steps that have no row.
    pub gaps: u64,
    /// The steps in those.
    pub missing: u64,
    /// The rows beyond the first of their instant.
    pub duplicates: u64,
    /// The rows that step against the direction of their series.
    pub out_of_order: u64,
    /// The first five flaws of each kind.
    pub examples: Vec<FlawExample>,
    /// The column's name in the output.
    #[serde(skip)]
    #[cfg_attr(
        not(feature = "cli"),
        expect(dead_code, reason = "only the command shows it")
    )]
    pub(crate) column: String,
    /// For equal stretches of the column's range: how full each is, from 0 for no rows to 8 for no gaps.
    #[serde(skip)]
    #[cfg_attr(
        not(feature = "cli"),
        expect(dead_code, reason = "only the command shows it")
    )]
    pub(crate) coverage: Vec<u8>,
    #[serde(skip)]
    #[cfg_attr(
        not(feature = "server"),
        expect(dead_code, reason = "only the page shows them")
    )]
    pub(crate) places: Vec<FlawPlace>,
}

/// The values of a series' group keys.
pub type GroupName = IndexMap<String, Option<String>>;

/// One flaw, and the series that has it.
#[derive(Clone, Debug, Serialize)]
pub struct FlawExample {
    #[serde(flatten)]
    pub(crate) flaw: Flaw,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) group: GroupName,
}

impl FlawExample {
    /// What is wrong, and where.
    pub fn flaw(&self) -> &Flaw {
        &self.flaw
    }

    /// Each group key's name, with its value in this series.
    pub fn group(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.group
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_deref()))
    }
}

/// What keeps a series from being regular. Its instants are text, as the report prints them.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[non_exhaustive]
pub enum Flaw {
    /// Some steps have no row.
    #[non_exhaustive]
    Gap {
        /// The last instant before the gap.
        after: String,
        /// The first instant after it.
        before: String,
        /// The steps between those.
        missing: u64,
    },
    /// An instant has several rows.
    #[non_exhaustive]
    Duplicate {
        /// The instant.
        at: String,
        /// How many rows it has.
        rows: u64,
    },
    /// A row steps against the direction of its series.
    #[non_exhaustive]
    OutOfOrder {
        /// The row's instant.
        at: String,
        /// That of the row before it.
        after: String,
    },
}
