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
    pub(crate) examples: Vec<Example>,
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
pub struct Example {
    #[serde(flatten)]
    pub flaw: Flaw,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub group: GroupName,
}

/// Its instants are printed.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Flaw {
    /// There are rows at both ends, and none between.
    Gap {
        after: String,
        before: String,
        missing: u64,
    },
    Duplicate {
        at: String,
        rows: u64,
    },
    /// The row before it in its series is at `after`.
    OutOfOrder {
        at: String,
        after: String,
    },
}
