//! The one settings type, shared by the library, the command, Python and the service.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::bad_row_limit::BadRowLimit;
use super::declare::{Role, settings};
use super::values::names;
use super::values::{
    AmbiguousTime, Calendar, ColumnType, Compression, DateOrder, InputKind, Keep, NonexistentTime,
    Offsets, OnError, OnFileError, OnMissingColumn, OnNewColumn, OutputKind, ParquetEncodings,
    Period, Precision, Shadow, TypeSetting, ZoneNode, one_or_list, optional_name,
};

#[cfg(feature = "cli")]
use super::values::json_flag;

settings! {
    pub(crate) struct ColumnOptions, set on [Settings.column, ColumnSettings.options] {
        /// Enforce a format: a pattern (own notation, strptime or Java), or `auto`, `default`, `iso`,
        /// `epoch-s`, `epoch-ms`, `epoch-us`, `epoch-ns`, `excel`, `excel-1904`, `filetime`, `ticks`, `webkit` or `cocoa`.
        [long, value_name = "FORMAT", help_heading = "Timestamps"]
        (deserialize_with = "names", serialize_with = "one_or_list")
        timestamp_format: Vec<String> = with_timestamp_format (text in list), Spelling;
        /// Whether a format also accepts itself cut short. The default is true.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Timestamps"]
        subformats: bool = with_subformats (value), Spelling;
        /// The order of day, month and year, where the values do not tell.
        [long, value_name = "ORDER", help_heading = "Timestamps"]
        date_order: DateOrder = with_date_order (value), Spelling;
        /// The first of the hundred years that two digits can mean. The default is 1950.
        [long, value_name = "YEAR", help_heading = "Timestamps"]
        two_digit_year_start: u16 = with_two_digit_year_start (value), Meaning;
        /// The calendar that the dates are in. The default is `gregorian`.
        [long, value_name = "CALENDAR", help_heading = "Timestamps"]
        calendar: Calendar = with_calendar (value), Meaning;
        /// Whether a row with an empty time column keeps its date, in place of being a bad value.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Tidying"]
        time_optional: bool = with_time_optional (value), Meaning;
        /// Whether a cell holds a start and an end. The end goes to a new column, NAMEEnd.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Tidying"]
        interval: bool = with_interval (value), Shape;
        /// Whether text loses the spaces around it, and ="…" wrappers.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Tidying"]
        trim: bool = with_trim (value), Shape;
        /// A column with the time of day to add to the date.
        [long, value_name = "COLUMN", help_heading = "Timestamps"] (deserialize_with = "optional_name")
        time_column: String = with_time_column (text), Meaning;
        /// A column that says AM or PM for times on a 12-hour clock.
        [long, value_name = "COLUMN", help_heading = "Timestamps"] (deserialize_with = "optional_name")
        meridiem_column: String = with_meridiem_column (text), Meaning;
        /// A column that numbers the date's periods from 1. The date becomes the start of its period.
        [long, value_name = "COLUMN", help_heading = "Series"] (deserialize_with = "optional_name")
        period_column: String = with_period_column (text), Meaning;
        /// The length of the periods that the period column numbers, such as `PT30M`.
        [long, value_name = "DURATION", help_heading = "Series"]
        period: String = with_period (text), Meaning;
        /// The length of the interval that each value ends, such as `PT1H`. Its start is put in the zone.
        [long, value_name = "DURATION", help_heading = "Series"]
        interval_ending: String = with_interval_ending (text), Meaning;
        /// Columns that split the rows into series, such as a meter's id.
        [long, value_name = "COLUMN", help_heading = "Series"] (deserialize_with = "names")
        group_keys: Vec<String> = with_group_keys (list of String), Meaning;
        /// A built-in set of settings, which the others override.
        [long, value_name = "NAME", help_heading = "Timestamps"]
        preset: String = with_preset (text), Spelling;
        /// The zone of values without an offset: an IANA name or a fixed offset. The default is UTC.
        [long, visible_aliases = ["tz", "time-zone"], alias = "timezone", value_name = "ZONE", allow_hyphen_values = true, help_heading = "Time zones"]
        time_zone_name: String = with_time_zone_name (text), Meaning;
        /// What to do in the hour that repeats when clocks go back. The default is `infer`.
        [long, value_name = "RULE", help_heading = "Time zones"]
        ambiguous_time: AmbiguousTime = with_ambiguous_time (value), Meaning;
        /// What to do in the hour that is skipped when clocks go forward. The default is `later`.
        [long, value_name = "RULE", help_heading = "Time zones"]
        nonexistent_time: NonexistentTime = with_nonexistent_time (value), Meaning;
        /// Whether values must, may or may not have an offset. The default is `use`.
        [long, value_name = "RULE", help_heading = "Time zones"]
        offsets: Offsets = with_offsets (value), RowZone;
        /// A column that gives the offset of values that have none.
        [long, value_name = "COLUMN", help_heading = "Time zones"] (deserialize_with = "optional_name")
        offset_column: String = with_offset_column (text), RowZone;
        /// Columns that give each row's zone: the first that yields one decides.
        [long, value_name = "COLUMN", help_heading = "Time zones"] (deserialize_with = "names")
        time_zone_columns: Vec<String> = with_time_zone_columns (list of String), RowZone;
        /// Ids that zone columns may hold, each with a parent, a zone or both.
        [long, value_name = "JSON", value_parser = json_flag::<BTreeMap<String, ZoneNode>>, help_heading = "Time zones"]
        time_zone_tree: BTreeMap<String, ZoneNode> = with_time_zone_tree (list of (String, ZoneNode)), RowZone;
        /// A server's zone: each row takes that or its own, whichever is further ahead.
        [long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Time zones"]
        furthest_ahead_of: String = with_furthest_ahead_of (text), RowZone;
        /// What to do with a bad value. The default is `fail`.
        [long, value_name = "RULE", help_heading = "Bad values"]
        on_error: OnError = with_on_error (value), Spelling;
        /// Whether an empty timestamp is a bad value.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Bad values"]
        required: bool = with_required (value), Meaning;
        /// Texts that mean null in any column, in place of the usual markers.
        [long, value_name = "TEXT", value_delimiter = ',', allow_hyphen_values = true, help_heading = "Bad values"] (deserialize_with = "names")
        null_values: Vec<String> = with_null_values (list of String), Meaning;
        /// The decimal mark of numbers: a point or a comma.
        [long, value_name = "MARK", help_heading = "Input"]
        decimal_separator: char = with_decimal_separator (value), Spelling;
        /// What a column becomes. For timestamps: `timestamp` (the default), `date`, `day`, `time` or `text`.
        /// For one other column: `string`, `int`, `float`, `number`, `boolean` or `decimal(p,s)`.
        [long = "type", value_name = "TYPE", help_heading = "Output"]
        r#type: TypeSetting = with_type (from ColumnType), Shape;
        /// The precision of timestamps. The default is `ms`.
        [long, value_name = "UNIT", help_heading = "Output"]
        time_unit: Precision = with_time_unit (value), Shape;
        /// Columns to add beside each timestamp column.
        [long, value_name = "SHADOW", value_delimiter = ',', help_heading = "Output"]
        shadows: Vec<Shadow> = with_shadows (list of Shadow), Shape;
        /// Whether the source column stays as it was, beside its shadows.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Output"]
        keep_original: bool = with_keep_original (value), Shape;
        /// The pattern for the type `text` and the `iso` shadow.
        [skip]
        output_format: String = with_output_format (text), Shape;
        /// The zone for the type `text` and the `iso` shadow. The default is the input's zone.
        [long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Output"]
        output_time_zone_name: String = with_output_time_zone_name (text), Shape;
    }
}

settings! {
    pub(crate) struct TableOptions, set on [Settings.table] {
        /// Convert only these columns, each given by name or by position from 1.
        [long, value_name = "COLUMN", help_heading = "Timestamps"]
        (deserialize_with = "names", serialize_with = "one_or_list")
        timestamp_column: Vec<String> = with_timestamp_columns (list of String), Choice;
        /// Settings for single columns, by name.
        [long, value_name = "JSON", value_parser = json_flag::<BTreeMap<String, ColumnSettings>>, help_heading = "Timestamps"]
        columns: BTreeMap<String, ColumnSettings> = with_columns (list of (String, ColumnSettings)), Choice;
        /// The kind of a text input, in place of the one that is found.
        [long, value_name = "KIND", help_heading = "Input"]
        input_kind: InputKind = with_input_kind (value), Reading;
        /// The character between fields; `tab` means a tab.
        [long, value_name = "CHAR", help_heading = "Input"]
        csv_separator: String = with_csv_separator (text), Reading;
        /// The character around quoted fields, or `none`.
        [long, value_name = "CHAR", help_heading = "Input"]
        csv_quote: String = with_csv_quote (text), Reading;
        /// Whether a backslash escapes a quote inside a quoted field.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Input"]
        csv_backslash: bool = with_csv_backslash (value), Reading;
        /// The text encoding, such as `utf-8`, `utf-16le`, `windows-1252` or `shift_jis`.
        [long, value_name = "NAME", help_heading = "Input"]
        encoding: String = with_encoding (text), Reading;
        /// Whether the first row holds the column names.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Input"]
        header: bool = with_header (value), Reading;
        /// The number of lines above the table.
        [long, value_name = "N", help_heading = "Input"]
        skip_lines: u64 = with_skip_lines (value), Reading;
        /// The number of rows that the header has. A column's name is its parts, joined by a space.
        [long, value_name = "N", help_heading = "Input"]
        header_rows: usize = with_header_rows (value), Reading;
        /// The number of rows between the header and the data, such as units.
        [long, value_name = "N", help_heading = "Input"]
        unit_rows: usize = with_unit_rows (value), Reading;
        /// The number of rows below the table, such as totals and notes.
        [long, value_name = "N", help_heading = "Input"]
        footer_rows: usize = with_footer_rows (value), Reading;
        /// What starts a comment line in delimited or aligned text, or `none`.
        [long, value_name = "TEXT", allow_hyphen_values = true, help_heading = "Input"]
        comment_prefix: String = with_comment_prefix (text), Reading;
        /// The table to read where a file has several, by name or by number from 1.
        [long, value_name = "TABLE", help_heading = "Input"] (deserialize_with = "optional_name")
        table: String = with_table (text), Reading;
        /// The sheet of a workbook, by name or by position from 1.
        [long, value_name = "SHEET", help_heading = "Input"] (deserialize_with = "optional_name")
        sheet: String = with_sheet (text), Reading;
        /// A JSON pointer to the list of records in a JSON document, such as `/result/rows`.
        [long, value_name = "POINTER", help_heading = "Input"]
        records: String = with_records (text), Reading;
        /// The year of a log's first line, where its times have none.
        [long, value_name = "YEAR", help_heading = "Input"]
        year: u16 = with_year (value), Reading;
        /// In folders and archives, read only the files that match one of these glob patterns.
        [long, value_name = "GLOB", help_heading = "Input"] (deserialize_with = "names")
        include: Vec<String> = with_include (list of String), Choice;
        /// In folders and archives, leave out the files that match one of these glob patterns.
        [long, value_name = "GLOB", help_heading = "Input"] (deserialize_with = "names")
        exclude: Vec<String> = with_exclude (list of String), Choice;
        /// Whether to make every change that fits the table: join dates and times, read formatted numbers, and more.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Tidying"]
        tidy: bool = with_tidy (value), Choice;
        /// Columns of year, month, day and finer parts, or of year and day of the year, to join as a new column `timestamp`.
        [long, value_name = "COLUMN", help_heading = "Tidying"] (deserialize_with = "names")
        timestamp_parts: Vec<String> = with_timestamp_parts (list of String), Shape;
        /// Whether columns that are named by dates, months or times of day become rows of `timestamp` and `value`.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Input"]
        unpivot: bool = with_unpivot (value), Reading;
        /// Whether nested objects and structs become dotted columns.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Tidying"]
        flatten: bool = with_flatten (value), Shape;
        /// Whether the `key=value` folders in an input's path become columns.
        [long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Tidying"]
        folder_columns: bool = with_folder_columns (value), Shape;
        /// The output's columns, in order, each with its type.
        [long, value_name = "JSON", value_parser = json_flag::<IndexMap<String, TypeSetting>>, help_heading = "Output"]
        schema: IndexMap<String, TypeSetting> = with_schema (none), Shape;
        /// Write only these columns, in this order.
        [long, value_name = "COLUMN", help_heading = "Output"] (deserialize_with = "names")
        select: Vec<String> = with_select (list of String), Shape;
        /// New names for columns, by their old ones.
        [long, value_name = "JSON", value_parser = json_flag::<BTreeMap<String, String>>, help_heading = "Output"]
        rename: BTreeMap<String, String> = with_rename (list of (String, String)), Shape;
        /// One name for each file's first timestamp column, so that unlike files share it.
        [long, value_name = "NAME", help_heading = "Series"]
        timestamp_as: String = with_timestamp_as (text), Shape;
        /// For each name, the other names that the same column has in some files.
        [long, value_name = "JSON", value_parser = json_flag::<BTreeMap<String, Vec<String>>>, help_heading = "Series"]
        aliases: BTreeMap<String, Vec<String>> = with_aliases (none), Shape;
        /// The name of an added column that holds each row's file.
        [long, value_name = "NAME", help_heading = "Output"]
        source_column: String = with_source_column (text), Shape;
        /// Write a Hive-style folder, split by this period of the first timestamp column.
        [long, value_name = "PERIOD", help_heading = "Output"]
        partition_by: Period = with_partition_by (value), Machine;
        /// The zone whose years, months and days the partitions follow. The default is UTC.
        [long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Output"]
        partition_time_zone_name: String = with_partition_time_zone_name (text), Machine;
        /// The encodings that Parquet output may use. The default is `compatible`.
        [long, value_name = "SET", help_heading = "Output"]
        parquet_encodings: ParquetEncodings = with_parquet_encodings (value), Output;
        /// Codes of notes and warnings that are to be errors, or `warning` for every warning.
        [long, value_name = "CODE", value_delimiter = ',', help_heading = "Bad values"] (deserialize_with = "names")
        fail_on: Vec<String> = with_fail_on (list of String), Choice;
        /// What to do with a file that cannot be read. The default is `skip` for load, and else `fail`.
        [long, value_name = "RULE", help_heading = "Bad files"]
        on_file_error: OnFileError = with_on_file_error (value), Choice;
        /// The most bad rows that `onError` lets pass in one file: a count, or a share such as `1%`.
        [long, value_name = "LIMIT", help_heading = "Bad files"]
        max_bad_rows: BadRowLimit = with_max_bad_rows (from u64), Reading;
        /// What to do with a column that is not expected. The default is `add`, but `drop` for ingest with a schema.
        [long, value_name = "RULE", help_heading = "Bad files"]
        on_new_column: OnNewColumn = with_on_new_column (value), Choice;
        /// What to do with a file that lacks an expected column. The default is `fail` for load, and else `null`.
        [long, value_name = "RULE", help_heading = "Bad files"]
        on_missing_column: OnMissingColumn = with_on_missing_column (value), Choice;
        /// Settings for some files, by path, folder or glob.
        [skip]
        files: BTreeMap<String, Settings> = with_files (none), Choice;
        /// Keep rows whose first timestamp is this instant or later.
        [long, value_name = "INSTANT", help_heading = "Rows"]
        from: String = with_from (text), Rows;
        /// Keep rows whose first timestamp is this instant or earlier.
        [long, value_name = "INSTANT", help_heading = "Rows"]
        to: String = with_to (text), Rows;
        /// Keep rows that match, as in `Start ge datetime('2024-01-05T00:00Z')`.
        [long = "where", value_name = "FILTER", help_heading = "Rows"]
        r#where: String = with_where (text), Rows;
        /// Sort the rows by these columns: ascending, with nulls last. Ties keep their order.
        [long, value_name = "COLUMN", help_heading = "Series"] (deserialize_with = "names")
        sort: Vec<String> = with_sort (list of String), Shape;
        /// Keep one of the rows that agree in these columns.
        [long, value_name = "COLUMN", help_heading = "Series"] (deserialize_with = "names")
        unique: Vec<String> = with_unique (list of String), Shape;
        /// Which of such rows to keep, where they differ in other columns. The default is `error`.
        [long, value_name = "RULE", help_heading = "Series"]
        keep: Keep = with_keep (value), Shape;
        /// Give each series a row at each step of this length, such as `PT15M` or `P1D`, with nulls where it had none.
        [long, value_name = "DURATION", help_heading = "Series"]
        every: String = with_every (text), Shape;
        /// For load: columns that tell rows apart. A row replaces earlier ones of its key.
        [long, value_name = "COLUMN", help_heading = "Rows"] (deserialize_with = "names")
        key: Vec<String> = with_key (list of String), Choice;
        /// The kind of output file. The default follows its extension.
        [skip]
        output_kind: OutputKind = with_output_kind (value), Machine;
        /// How Parquet output is compressed. The default is `snappy`.
        [long, value_name = "CODEC", help_heading = "Output"]
        compression: Compression = with_compression (value), Output;
        /// Whether CSV output guards text that a spreadsheet would run. The default is true.
        [skip]
        escape_formulas: bool = with_escape_formulas (value), Output;
        /// The number of threads. The default is one for each core, up to 16.
        [long, value_name = "N", help_heading = "Speed"]
        threads: usize = with_threads (value), Machine;
        /// How much input a thread takes at a time. Results do not depend on it.
        [long, value_name = "BYTES", help_heading = "Speed"]
        chunk_bytes: usize = with_chunk_bytes (value), Machine;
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

    /// Accept any of these formats. No two may read one value differently.
    #[must_use]
    pub fn with_timestamp_formats(
        mut self,
        formats: impl IntoIterator<Item = impl Into<String>>,
    ) -> ColumnSettings {
        self.options.timestamp_format = Some(formats.into_iter().map(Into::into).collect());
        self
    }

    /// The type `decimal(precision,scale)`.
    #[must_use]
    pub fn with_decimal(mut self, precision: u8, scale: u8) -> ColumnSettings {
        self.options.r#type = Some(TypeSetting {
            kind: ColumnType::Decimal,
            precision,
            scale,
        });
        self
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

    /// Accept any of these formats. No two may read one value differently.
    ///
    /// ```
    /// let settings = stampsift::Settings::new().with_timestamp_formats(["dd.mm.yyyy", "iso"]);
    /// assert_eq!(settings.to_json(), r#"{"timestampFormat":["dd.mm.yyyy","iso"]}"#);
    /// ```
    #[must_use]
    pub fn with_timestamp_formats(
        mut self,
        formats: impl IntoIterator<Item = impl Into<String>>,
    ) -> Settings {
        self.column.timestamp_format = Some(formats.into_iter().map(Into::into).collect());
        self
    }

    /// The output's columns, in order, each with its type. A decimal takes its size from
    /// [`ColumnSettings::with_decimal`].
    #[must_use]
    pub fn with_schema(
        mut self,
        columns: impl IntoIterator<Item = (impl Into<String>, ColumnType)>,
    ) -> Settings {
        self.table.schema = Some(
            columns
                .into_iter()
                .map(|(name, kind)| (name.into(), kind.into()))
                .collect(),
        );
        self
    }

    /// `maxBadRows` as a share of each file's rows, from 0 to 100.
    #[must_use]
    pub fn with_max_bad_percent(mut self, percent: f64) -> Settings {
        self.table.max_bad_rows = Some(BadRowLimit::Percent(percent));
        self
    }

    /// Adds settings for the files that a path, a folder or a glob names.
    #[must_use]
    pub fn with_file(mut self, key: impl Into<String>, settings: Settings) -> Settings {
        let files = self.table.files.get_or_insert_default();
        files.insert(key.into(), settings);
        self
    }

    /// Makes the columns that have one of the `others` as their name the column `name`.
    #[must_use]
    pub fn with_aliases(
        mut self,
        name: impl Into<String>,
        others: impl IntoIterator<Item = impl Into<String>>,
    ) -> Settings {
        let aliases = self.table.aliases.get_or_insert_default();
        aliases.insert(name.into(), others.into_iter().map(Into::into).collect());
        self
    }

    /// Adds settings for one column.
    #[must_use]
    pub fn with_column(mut self, name: impl Into<String>, settings: ColumnSettings) -> Settings {
        self.table
            .columns
            .get_or_insert_default()
            .insert(name.into(), settings);
        self
    }

    /// Takes from `fallback` whatever is not set here, column by column too. So do flags with a settings file.
    ///
    /// ```
    /// use stampsift::Settings;
    ///
    /// let usual = Settings::new().with_time_zone_name("Europe/Oslo").with_tidy(true);
    /// let settings = Settings::new().with_time_zone_name("UTC").or(&usual);
    /// assert_eq!(settings.to_json(), r#"{"timeZoneName":"UTC","tidy":true}"#);
    /// ```
    #[must_use]
    pub fn or(mut self, fallback: &Settings) -> Settings {
        for (name, settings) in fallback.table.columns.iter().flatten() {
            let column_settings = self
                .table
                .columns
                .get_or_insert_default()
                .entry(name.clone())
                .or_default();
            column_settings.options =
                std::mem::take(&mut column_settings.options).or(&settings.options);
        }
        Settings {
            column: self.column.or(&fallback.column),
            table: self.table.or(&fallback.table),
        }
    }

    /// What bears on reading one input, of these settings and its `own`. Thousands of inputs each keep a copy, so the
    /// rest is left out.
    pub(crate) fn for_reading(&self, file_settings: Option<&Settings>) -> Settings {
        let of = |Settings { column, table }: &Settings| Settings {
            column: ColumnOptions {
                null_values: column.null_values.clone(),
                time_unit: column.time_unit,
                date_order: column.date_order,
                offsets: column.offsets,
                on_error: column.on_error,
                ..ColumnOptions::default()
            },
            table: table.only(|role| matches!(role, Role::Reading | Role::Machine)),
        };
        let mut settings = file_settings.map(of).unwrap_or_default().or(&of(self));
        settings.table.flatten = Some(self.flattens());
        settings
    }

    /// The options of one column, made empty if it has none yet.
    pub(crate) fn of_column_mut(&mut self, name: &str) -> &mut ColumnOptions {
        &mut self
            .table
            .columns
            .get_or_insert_default()
            .entry(name.to_owned())
            .or_default()
            .options
    }

    pub(crate) fn skips_bad_files(&self) -> bool {
        self.table.on_file_error == Some(OnFileError::Skip)
    }

    /// Whether rows are sorted, dropped or added after they are converted.
    pub(crate) fn has_stages(&self) -> bool {
        let mut lists = [&self.table.sort, &self.table.unique].into_iter().flatten();
        self.table.every.is_some() || lists.any(|columns| !columns.is_empty())
    }

    pub(crate) fn tidies(&self) -> bool {
        self.table.tidy == Some(true)
    }

    pub(crate) fn unpivots(&self) -> bool {
        self.table.unpivot == Some(true)
    }

    pub(crate) fn flattens(&self) -> bool {
        self.table.flatten.unwrap_or(self.tidies())
    }

    pub(crate) fn thread_count(&self) -> usize {
        const MOST_BY_DEFAULT: usize = 16;
        const MOST: usize = 256;
        let from_rayon = || {
            std::env::var("RAYON_NUM_THREADS")
                .ok()?
                .parse()
                .ok()
                .filter(|count| *count > 0)
        };
        let cores = || {
            std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_BY_DEFAULT))
        };
        self.table
            .threads
            .filter(|count| *count > 0)
            .or_else(from_rayon)
            .unwrap_or_else(cores)
            .min(MOST)
    }
}
