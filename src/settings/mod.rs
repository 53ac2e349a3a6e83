//! The one settings type, shared by the library, the command, Python and the service.

mod json;
pub(crate) mod presets;
mod values;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
pub use values::{
    AmbiguousTime, ColumnType, Compression, DateOrder, NonexistentTime, Offsets, OnError, OutputKind, Shadow, ZoneNode,
};
use values::{names, one_or_list, optional_name};

/// Declares a group of settings once for its JSON keys, flags, builders and help text.
macro_rules! settings {
    (
        $(#[$doc:meta])* $visibility:vis struct $name:ident, set on $owners:tt {
            $($(#[doc = $field_doc:literal])* [$($flag:tt)*] $(($($json:tt)*))? $field:ident: $kind:ty = $builder:ident $how:tt;)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
        #[serde(rename_all = "camelCase", default)]
        $visibility struct $name {
            $(
                $(#[doc = $field_doc])*
                #[cfg_attr(feature = "cli", arg($($flag)*))]
                #[serde(skip_serializing_if = "Option::is_none", $($($json)*)?)]
                pub(crate) $field: Option<$kind>,
            )*
        }

        impl $name {
            const FIELDS: &[&str] = &[$(stringify!($field)),*];

            /// Takes from `fallback` whatever is not set here.
            pub(crate) fn or(self, fallback: &Self) -> Self {
                Self { $($field: self.$field.or_else(|| fallback.$field.clone()),)* }
            }
        }

        $(builder!($owners, [$($field_doc)*], $field, $kind, $builder, $how);)*
    };
}

macro_rules! builder {
    ([$($owner:ident $(.$part:ident)?),*], $docs:tt, $field:ident, $kind:ty, $builder:ident, $how:tt) => {
        $(builder!(@one $owner ($(.$part)? .$field), $docs, $kind, $builder, $how);)*
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (none)) => {};
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (value)) => {
        builder!(@method $owner $path, $docs, $builder, |value: $kind| value);
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (text)) => {
        builder!(@method $owner $path, $docs, $builder, |text: impl Into<String>| text.into());
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (text in list)) => {
        builder!(@method $owner $path, $docs, $builder, |text: impl Into<String>| vec![text.into()]);
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (list of $item:ty)) => {
        builder!(@method $owner $path, $docs, $builder,
            |items: impl IntoIterator<Item = impl Into<$item>>| items.into_iter().map(Into::into).collect());
    };
    (@method $owner:ident ($($path:tt)*), [$($doc:literal)*], $builder:ident, |$argument:ident: $kind:ty| $value:expr) => {
        impl $owner {
            $(#[doc = $doc])*
            #[must_use]
            pub fn $builder(mut self, $argument: $kind) -> Self {
                self $($path)* = Some($value);
                self
            }
        }
    };
}

settings! {
    pub(crate) struct ColumnOptions, set on [Settings.column, ColumnSettings.options] {
        /// Enforce a format: a pattern (own notation, strptime or Java), or `auto`, `default`, `iso`,
        /// `epoch-s`, `epoch-ms`, `epoch-us`, `epoch-ns` or `excel`.
        [long, value_name = "FORMAT", help_heading = "Timestamps"]
        (deserialize_with = "names", serialize_with = "one_or_list")
        timestamp_format: Vec<String> = with_timestamp_format (text in list);
        /// Whether a format also accepts itself cut short. The default is true.
        [long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", help_heading = "Timestamps"]
        subformats: bool = with_subformats (value);
        /// The order of day, month and year, where the values do not tell.
        [long, value_name = "ORDER", help_heading = "Timestamps"]
        date_order: DateOrder = with_date_order (value);
        /// The first of the hundred years that two digits can mean. The default is 1950.
        [long, value_name = "YEAR", help_heading = "Timestamps"]
        two_digit_year_start: u16 = with_two_digit_year_start (value);
        /// A column with the time of day to add to the date.
        [long, value_name = "COLUMN", help_heading = "Timestamps"] (deserialize_with = "optional_name")
        time_column: String = with_time_column (text);
        /// Columns that split the rows into series, for evidence from row order.
        [long, value_name = "COLUMN", help_heading = "Timestamps"] (deserialize_with = "names")
        group_keys: Vec<String> = with_group_keys (list of String);
        /// A built-in set of settings, which the others override.
        [long, value_name = "NAME", help_heading = "Timestamps"]
        preset: String = with_preset (text);
        /// The zone of values without an offset: an IANA name or a fixed offset. The default is UTC.
        [long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Time zones"]
        time_zone_name: String = with_time_zone_name (text);
        /// What to do in the hour that repeats when clocks go back. The default is `infer`.
        [long, value_name = "RULE", help_heading = "Time zones"]
        ambiguous_time: AmbiguousTime = with_ambiguous_time (value);
        /// What to do in the hour that is skipped when clocks go forward. The default is `later`.
        [long, value_name = "RULE", help_heading = "Time zones"]
        nonexistent_time: NonexistentTime = with_nonexistent_time (value);
        /// Whether values must, may or may not have an offset. The default is `use`.
        [long, value_name = "RULE", help_heading = "Time zones"]
        offsets: Offsets = with_offsets (value);
        /// A column that gives the offset of values that have none.
        [long, value_name = "COLUMN", help_heading = "Time zones"] (deserialize_with = "optional_name")
        offset_column: String = with_offset_column (text);
        /// Columns that give each row's zone: the first that yields one decides.
        [long, value_name = "COLUMN", help_heading = "Time zones"] (deserialize_with = "names")
        time_zone_columns: Vec<String> = with_time_zone_columns (list of String);
        /// Ids that zone columns may hold, each with a parent, a zone or both.
        [long, value_name = "JSON", value_parser = json::flag::<BTreeMap<String, ZoneNode>>, help_heading = "Time zones"]
        time_zone_tree: BTreeMap<String, ZoneNode> = with_time_zone_tree (list of (String, ZoneNode));
        /// A server's zone: each row takes that or its own, whichever is further ahead.
        [long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Time zones"]
        furthest_ahead_of: String = with_furthest_ahead_of (text);
        /// What to do with a bad value. The default is `fail`.
        [long, value_name = "RULE", help_heading = "Bad values"]
        on_error: OnError = with_on_error (value);
        /// Whether an empty timestamp is a bad value.
        [long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", help_heading = "Bad values"]
        required: bool = with_required (value);
        /// Texts that mean null in any column, in place of the usual markers.
        [long, value_name = "TEXT", value_delimiter = ',', allow_hyphen_values = true, help_heading = "Bad values"] (deserialize_with = "names")
        null_values: Vec<String> = with_null_values (list of String);
        /// The decimal mark of numbers: a point or a comma.
        [long, value_name = "MARK", help_heading = "Input"]
        decimal_separator: char = with_decimal_separator (value);
        /// What timestamp columns become. The default is `timestamp`.
        [long = "type", value_name = "TYPE", help_heading = "Output"]
        r#type: ColumnType = with_type (value);
        /// Columns to add beside each timestamp column.
        [long, value_name = "SHADOW", value_delimiter = ',', help_heading = "Output"]
        shadows: Vec<Shadow> = with_shadows (list of Shadow);
        /// Whether the source column stays as it was, beside its shadows.
        [long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", help_heading = "Output"]
        keep_original: bool = with_keep_original (value);
        /// The pattern for the type `text` and the `iso` shadow.
        [skip]
        output_format: String = with_output_format (text);
        /// The zone for the type `text` and the `iso` shadow. The default is the input's zone.
        [long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Output"]
        output_time_zone_name: String = with_output_time_zone_name (text);
    }
}

settings! {
    pub(crate) struct TableOptions, set on [Settings.table] {
        /// Convert only these columns, each given by name or by position from 1.
        [long, value_name = "COLUMN", help_heading = "Timestamps"]
        (deserialize_with = "names", serialize_with = "one_or_list")
        timestamp_column: Vec<String> = with_timestamp_columns (list of String);
        /// Settings for single columns, by name.
        [long, value_name = "JSON", value_parser = json::flag::<BTreeMap<String, ColumnSettings>>, help_heading = "Timestamps"]
        columns: BTreeMap<String, ColumnSettings> = with_columns (list of (String, ColumnSettings));
        /// The character between fields; `tab` means a tab.
        [long, value_name = "CHAR", help_heading = "Input"]
        csv_separator: String = with_csv_separator (text);
        /// The character around quoted fields, or `none`.
        [long, value_name = "CHAR", help_heading = "Input"]
        csv_quote: String = with_csv_quote (text);
        /// Whether a backslash escapes a quote inside a quoted field.
        [long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", help_heading = "Input"]
        csv_backslash: bool = with_csv_backslash (value);
        /// The text encoding, such as `utf-8`, `utf-16le`, `windows-1252` or `shift_jis`.
        [long, value_name = "NAME", help_heading = "Input"]
        encoding: String = with_encoding (text);
        /// Whether the first row holds the column names.
        [long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true", help_heading = "Input"]
        header: bool = with_header (value);
        /// The number of lines above the table.
        [long, value_name = "N", help_heading = "Input"]
        skip_lines: u64 = with_skip_lines (value);
        /// The sheet of a workbook, by name or by position from 1.
        [long, value_name = "SHEET", help_heading = "Input"] (deserialize_with = "optional_name")
        sheet: String = with_sheet (text);
        /// Input settings and timestamp formats for single files, by path.
        [skip]
        files: BTreeMap<String, Settings> = with_files (none);
        /// Keep rows whose first timestamp is this instant or later.
        [long, value_name = "INSTANT", help_heading = "Rows"]
        from: String = with_from (text);
        /// Keep rows whose first timestamp is this instant or earlier.
        [long, value_name = "INSTANT", help_heading = "Rows"]
        to: String = with_to (text);
        /// Keep rows that match, as in `Start ge datetime('2024-01-05T00:00Z')`.
        [long = "where", value_name = "FILTER", help_heading = "Rows"]
        r#where: String = with_where (text);
        /// The kind of output file. The default follows its extension.
        [skip]
        output_kind: OutputKind = with_output_kind (value);
        /// How Parquet output is compressed. The default is `snappy`.
        [long, value_name = "CODEC", help_heading = "Output"]
        compression: Compression = with_compression (value);
        /// Whether CSV output guards text that a spreadsheet would run. The default is true.
        [skip]
        escape_formulas: bool = with_escape_formulas (value);
        /// The number of threads. The default is one for each core, up to 16.
        [long, value_name = "N", help_heading = "Speed"]
        threads: usize = with_threads (value);
        /// How much input a thread takes at a time. Results do not depend on it.
        [long, value_name = "BYTES", help_heading = "Speed"]
        chunk_bytes: usize = with_chunk_bytes (value);
    }
}

/// How to read, convert and write. Whatever is not set is detected or has a default.
///
/// The same settings, under the same names, go in a JSON file (camelCase), in flags (kebab-case)
/// and in Python (snake_case).
///
/// ```
/// use stampsift::{DateOrder, Settings};
///
/// let built = Settings::new().with_date_order(DateOrder::Dmy).with_time_zone_name("Europe/Berlin");
/// let read = Settings::from_json(r#"{"dateOrder": "dmy", "timeZoneName": "Europe/Berlin"}"#)?;
/// assert_eq!(built, read);
/// # Ok::<(), stampsift::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Settings {
    #[serde(flatten)]
    pub(crate) column: ColumnOptions,
    #[serde(flatten)]
    pub(crate) table: TableOptions,
}

/// Settings for one column, which override the general ones.
///
/// ```
/// use stampsift::{ColumnSettings, Offsets, Settings};
///
/// let settings = Settings::new().with_column("start", ColumnSettings::new().with_offsets(Offsets::Forbid));
/// assert_eq!(settings.to_json(), r#"{"columns":{"start":{"offsets":"forbid"}}}"#);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(transparent)]
pub struct ColumnSettings {
    pub(crate) options: ColumnOptions,
}

impl ColumnSettings {
    /// Nothing set.
    pub fn new() -> ColumnSettings {
        ColumnSettings::default()
    }
}

impl Settings {
    /// Nothing set: everything is detected.
    pub fn new() -> Settings {
        Settings::default()
    }

    /// Convert only this column, given by name or by position from 1.
    #[must_use]
    pub fn with_timestamp_column(self, column: impl Into<String>) -> Settings {
        self.with_timestamp_columns([column.into()])
    }

    /// Adds settings for one column.
    #[must_use]
    pub fn with_column(mut self, name: impl Into<String>, settings: ColumnSettings) -> Settings {
        self.table.columns.get_or_insert_default().insert(name.into(), settings);
        self
    }

    /// Takes from `fallback` whatever is not set here, column by column too.
    pub(crate) fn or(mut self, fallback: &Settings) -> Settings {
        for (name, settings) in fallback.table.columns.iter().flatten() {
            let own = self.table.columns.get_or_insert_default().entry(name.clone()).or_default();
            own.options = std::mem::take(&mut own.options).or(&settings.options);
        }
        Settings { column: self.column.or(&fallback.column), table: self.table.or(&fallback.table) }
    }

    /// What `files` says about one input.
    pub(crate) fn of_file(&self, name: &str) -> Option<&Settings> {
        self.table.files.as_ref()?.get(name)
    }

    /// What bears on reading one input. Thousands of inputs each keep a copy, so the rest is left out.
    pub(crate) fn for_reading(&self, name: &str) -> Settings {
        let of = |Settings { column, table }: &Settings| Settings {
            column: ColumnOptions { null_values: column.null_values.clone(), ..ColumnOptions::default() },
            table: TableOptions {
                csv_separator: table.csv_separator.clone(),
                csv_quote: table.csv_quote.clone(),
                csv_backslash: table.csv_backslash,
                encoding: table.encoding.clone(),
                header: table.header,
                skip_lines: table.skip_lines,
                sheet: table.sheet.clone(),
                chunk_bytes: table.chunk_bytes,
                ..TableOptions::default()
            },
        };
        self.of_file(name).map(of).unwrap_or_default().or(&of(self))
    }

    pub(crate) fn thread_count(&self) -> usize {
        const MOST_BY_DEFAULT: usize = 16;
        const MOST: usize = 256;
        let from_rayon = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|count| *count > 0);
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_BY_DEFAULT));
        self.table.threads.filter(|count| *count > 0).or_else(from_rayon).unwrap_or_else(cores).min(MOST)
    }
}
