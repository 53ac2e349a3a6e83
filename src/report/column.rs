//! What a report says of one column.

use std::ops::RangeInclusive;

use arrow_schema::DataType;
use serde::{Serialize, Serializer};

use crate::convert::block::DstCounts;

/// One column in a [`Report`](crate::Report).
#[derive(Clone, Debug, Serialize)]
pub struct ColumnReport {
    pub(crate) name: String,
    #[serde(rename = "type", serialize_with = "as_text")]
    pub(crate) data_type: DataType,
    #[serde(flatten)]
    pub(crate) timestamp: Option<TimestampReport>,
}

impl ColumnReport {
    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its type in the result.
    pub fn data_type(&self) -> &DataType {
        &self.data_type
    }

    /// The main format of a timestamp column; `None` for any other column.
    pub fn format(&self) -> Option<&str> {
        self.timestamp
            .as_ref()
            .map(|timestamp| timestamp.format.as_str())
    }

    /// That format as a strptime pattern, if one reads every value to the same instant.
    pub fn strptime(&self) -> Option<&str> {
        self.timestamp.as_ref()?.strptime.as_deref()
    }

    /// The same as a Java pattern.
    pub fn java(&self) -> Option<&str> {
        self.timestamp.as_ref()?.java.as_deref()
    }

    /// The formats that a timestamp column has besides its main one.
    pub fn other_formats(&self) -> &[String] {
        self.timestamp
            .as_ref()
            .map_or(&[], |timestamp| &timestamp.other_formats)
    }

    /// Whether the order of day and month rests on the spacing of the rows.
    pub fn used_row_order(&self) -> bool {
        self.timestamp
            .as_ref()
            .is_some_and(|timestamp| timestamp.used_row_order)
    }

    /// Why the column is read as it is.
    pub fn evidence(&self) -> &[String] {
        self.timestamp
            .as_ref()
            .map_or(&[], |timestamp| &timestamp.evidence)
    }

    /// The first and last instant of a timestamp column, in milliseconds since 1970.
    ///
    /// ```
    /// let values = stampsift::arrow_array::StringArray::from(vec![Some("1970-01-02"), None, Some("1970-01-01")]);
    /// let report = stampsift::detect(&values, &stampsift::Settings::new())?;
    /// assert_eq!(report.columns()[0].range(), Some(0..=86_400_000));
    /// assert_eq!((report.columns()[0].nulls(), report.columns()[0].bad_values()), (1, 0));
    /// # Ok::<(), stampsift::Error>(())
    /// ```
    pub fn range(&self) -> Option<RangeInclusive<i64>> {
        self.timestamp
            .as_ref()?
            .range
            .map(|(first, last)| first..=last)
    }

    /// The zone in which a timestamp column's offsetless values were read.
    pub fn time_zone_name(&self) -> Option<&str> {
        self.timestamp
            .as_ref()
            .map(|timestamp| timestamp.time_zone_name.as_str())
    }

    /// The words in the file that state that zone, if it comes from there.
    pub fn time_zone_stated_by(&self) -> Option<&str> {
        self.timestamp.as_ref()?.time_zone_stated_by.as_deref()
    }

    /// The usual step between a timestamp column's first instants, in ISO 8601.
    pub fn sampling_period(&self) -> Option<&str> {
        self.timestamp.as_ref()?.sampling_period.as_deref()
    }

    /// The empty cells of a timestamp column.
    pub fn nulls(&self) -> u64 {
        self.timestamp
            .as_ref()
            .map_or(0, |timestamp| timestamp.nulls)
    }

    /// The bad values of a timestamp column that `onError` let pass.
    pub fn bad_values(&self) -> u64 {
        self.timestamp
            .as_ref()
            .map_or(0, |timestamp| timestamp.bad_values)
    }

    /// The values that lost digits finer than the time unit.
    pub fn floored_fractions(&self) -> u64 {
        self.timestamp
            .as_ref()
            .map_or(0, |timestamp| timestamp.floored_fractions)
    }

    /// The values in repeated and skipped hours.
    pub fn dst(&self) -> DstCounts {
        self.timestamp
            .as_ref()
            .map(|timestamp| timestamp.dst)
            .unwrap_or_default()
    }
}

/// The part of a [`ColumnReport`] that only a timestamp column has.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct TimestampReport {
    pub format: String,
    pub strptime: Option<String>,
    pub java: Option<String>,
    pub other_formats: Vec<String>,
    pub evidence: Vec<String>,
    pub used_row_order: bool,
    pub time_zone_name: String,
    /// The words of the file from which the zone comes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone_stated_by: Option<String>,
    #[serde(skip)]
    pub range: Option<(i64, i64)>,
    pub min: Option<String>,
    pub max: Option<String>,
    pub nulls: u64,
    pub bad_values: u64,
    pub floored_fractions: u64,
    pub dst: DstCounts,
    pub sampling_period: Option<String>,
}

fn as_text<S: Serializer>(data_type: &DataType, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(data_type)
}
