//! Why an input was read as it was, and which other tables it has.

use serde::{Serialize, Serializer};

use crate::base::message::{Remedy, merged_settings};

/// One question about an input's layout, and how it was answered. The texts are for people, and may change.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LayoutChoice {
    /// What was asked, such as `header`.
    pub question: &'static str,
    /// The answer that explains most.
    pub chosen: WeighedReading,
    /// The next best answers.
    pub rivals: Vec<WeighedReading>,
}

/// One answer in a [`LayoutChoice`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WeighedReading {
    /// The answer.
    pub reading: String,
    /// What speaks for it.
    pub reasons: Vec<&'static str>,
    /// What speaks against it.
    pub unexplained: Vec<&'static str>,
}

/// One of the tables that an input has.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ListedTable {
    /// Empty for one that has only its number.
    pub name: String,
    /// `None` for a sheet, whose rows are counted only when it is read.
    pub rows: Option<u64>,
    /// Whether it has a column of timestamps.
    pub dated: bool,
    /// Whether it is the one that was read.
    pub read: bool,
    /// The settings that pick it.
    #[serde(serialize_with = "as_settings")]
    pub settings: Vec<Remedy>,
}

fn as_settings<S: Serializer>(remedies: &[Remedy], out: S) -> Result<S::Ok, S::Error> {
    merged_settings(remedies).serialize(out)
}
