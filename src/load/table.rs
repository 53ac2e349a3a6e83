//! A table as a load finds it, and the settings that its first load has fixed.

use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use delta_kernel::engine::arrow_conversion::TryIntoArrow;
use delta_kernel::snapshot::SnapshotRef;

use super::data_files::is_own_data_file;
use super::delta::actions::PROGRAM;
use super::delta::log::Log;
use super::ledger::{Ledger, ledger_path};
use super::place::{OWN_FOLDER, Place};
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::wording::quoted;
use crate::bind::general::partition_zone;
use crate::bind::names::{loose_name, split_names};
use crate::ingest::table_logs::DELTA_LOG;
use crate::settings::declared::{ColumnOptions, Settings};
use crate::settings::values::{OnFileError, OnMissingColumn, OnNewColumn, OutputKind, Precision};

const USUAL_SOURCE_COLUMN: &str = "sourceFile";

/// The latest version of a table, or the lack of one.
pub struct Table {
    pub snapshot: Option<SnapshotRef>,
    /// Without the columns of its partitions.
    pub schema: SchemaRef,
    pub ledger: Ledger,
    /// The number that the latest commit of a load gave its ledger.
    pub ledger_number: i64,
}

impl Table {
    pub fn open(place: &Place, log: &Log) -> Result<Table> {
        if let Some(snapshot) = log.latest()? {
            return Table::of(log, snapshot);
        }
        let files = place.list("")?;
        let Some(other) = files.iter().find(|path| !is_leftover(path)) else {
            return Ok(Table {
                snapshot: None,
                schema: Arc::new(Schema::empty()),
                ledger: Ledger::default(),
                ledger_number: 0,
            });
        };
        // Another load may have made the table just now.
        let snapshot = log.latest()?.ok_or_else(|| {
            Error::settings(format!("it is no table, but holds {}", quoted(other)))
                .with_help("load into a new or an empty folder")
        })?;
        Table::of(log, snapshot)
    }

    fn of(log: &Log, snapshot: SnapshotRef) -> Result<Table> {
        let (ledger_number, ledger) = ledger_of(log, &snapshot)?;
        let partition_columns = snapshot.table_configuration().logical_partition_columns();
        if partition_columns != partition_levels(&ledger) {
            return Err(
                Error::bad_input("another program has changed its partitions")
                    .with_help("load the files into a new table"),
            );
        }
        let all: Schema = snapshot.schema().as_ref().try_into_arrow()?;
        let fields = all.fields().iter().cloned();
        let fields = fields.filter(|field| !partition_columns.contains(field.name()));
        Ok(Table {
            schema: Arc::new(Schema::new(Vec::from_iter(fields))),
            snapshot: Some(snapshot),
            ledger,
            ledger_number,
        })
    }

    pub fn version(&self) -> Option<u64> {
        self.snapshot.as_ref().map(|snapshot| snapshot.version())
    }

    /// The settings of one load: those given, then those that the table keeps, and then the defaults of `load`.
    pub fn settings_for(&self, given: &Settings) -> Result<Settings> {
        check_load_settings(given)?;
        let mut settings = given.clone();
        if self.snapshot.is_some() {
            self.inherit(&mut settings)?;
        }
        let table = &mut settings.table;
        if table.every.is_some() && table.key.as_ref().is_some_and(|key| !key.is_empty()) {
            return Err(Error::settings(message![
                "the empty rows that ",
                setting("every"),
                " adds would replace rows of other files, as the table has a ",
                setting("key")
            ])
            .with_help("load the rows as they are, and fill the gaps with ingest from the table"));
        }
        table.on_file_error.get_or_insert(OnFileError::Skip);
        table.on_new_column.get_or_insert(OnNewColumn::Add);
        table.on_missing_column.get_or_insert(OnMissingColumn::Fail);
        table
            .source_column
            .get_or_insert_with(|| USUAL_SOURCE_COLUMN.into());
        Ok(settings)
    }

    fn inherit(&self, settings: &mut Settings) -> Result<()> {
        let ledger = &self.ledger;
        let partitions = ledger.partitions.as_ref();
        let zone = settings.table.partition_time_zone_name.as_ref();
        let zone = zone.map(|_| partition_zone(settings)).transpose()?;
        let table = &mut settings.table;
        let names = self
            .schema
            .fields()
            .iter()
            .map(|field| field.name().as_str());
        let sorted = |names: Vec<&str>| {
            let mut names: Vec<String> = names.into_iter().map(loose_name).collect();
            names.sort();
            names.join(",")
        };
        let key = table
            .key
            .as_ref()
            .map(|key| sorted(split_names(names, key)));
        let own_key = sorted(ledger.key.iter().map(String::as_str).collect());
        let fixed = [
            (
                "sourceColumn",
                table.source_column.clone(),
                Some(ledger.source_column.clone()),
            ),
            (
                "partitionBy",
                table.partition_by.map(|period| period.word().to_owned()),
                partitions.map(|fixed| fixed.period.word().to_owned()),
            ),
            (
                "partitionTimeZoneName",
                zone.map(|zone| zone.name.clone())
                    .filter(|_| partitions.is_some()),
                partitions.map(|fixed| fixed.time_zone_name.clone()),
            ),
            // A table without a key can be given one.
            ("key", key.filter(|_| !ledger.key.is_empty()), Some(own_key)),
        ];
        for (name, given, recorded) in fixed {
            if given.is_some() && given != recorded {
                let shown = recorded.map_or("not set".into(), |value| quoted(&value));
                let reason = message![
                    setting(name),
                    format!(" is {shown} for this table, and cannot change")
                ];
                return Err(
                    Error::settings(reason).with_help("leave it out, or load into a new table")
                );
            }
        }
        table.source_column = Some(ledger.source_column.clone());
        table.partition_by = partitions.map(|fixed| fixed.period);
        if let Some(fixed) = partitions {
            table.partition_time_zone_name = Some(fixed.time_zone_name.clone());
        }
        if !ledger.key.is_empty() {
            table.key = Some(ledger.key.clone());
        }
        Ok(())
    }
}

/// The names of the columns that a table is partitioned by.
pub fn partition_levels(ledger: &Ledger) -> &'static [&'static str] {
    let partitions = ledger.partitions.as_ref();
    partitions.map_or(&[], |fixed| fixed.period.levels())
}

/// What a first load leaves if it is killed, and what systems put in any folder.
fn is_leftover(path: &str) -> bool {
    let (top, rest) = path.split_once('/').unwrap_or((path, ""));
    top == OWN_FOLDER
        || top == DELTA_LOG && rest.contains('#')
        || [".DS_Store", ".gitkeep", ".keep"].contains(&path)
        || is_own_data_file(path)
}

/// The latest number of a ledger, and the ledger that goes with the table's rows.
fn ledger_of(log: &Log, snapshot: &SnapshotRef) -> Result<(i64, Ledger)> {
    let number = log.transaction(snapshot, PROGRAM)?.ok_or_else(|| {
        Error::settings("it is a Delta table that no load has made, so what it holds is not known")
            .with_help("load into a new or an empty folder")
    })?;
    let path = ledger_path(number);
    let bytes = log.read(&path)?.ok_or_else(|| {
        Error::bad_input(format!("its ledger {path} is gone"))
            .with_help("put that file back, or load the files into a new table")
    })?;
    let ledger = Ledger::from_bytes(&bytes)?;
    // A restore takes rows back, but not the `txn` action.
    match log.restored_version(ledger.table_version, snapshot.version())? {
        Some(version) => Ok((number, ledger_of(log, &log.at(version)?)?.1)),
        None => Ok((number, ledger)),
    }
}

fn check_load_settings(settings: &Settings) -> Result<()> {
    let of_columns = settings.table.columns.iter().flatten();
    let mut all = of_columns
        .map(|(_, column_settings)| &column_settings.options)
        .chain([&settings.column]);
    if all.any(|options: &ColumnOptions| options.time_unit == Some(Precision::Nanos)) {
        return Err(Error::settings("a Delta table holds no nanoseconds")
            .with_help(message!["pass ", setting("timeUnit").to("us")]));
    }
    match settings.table.output_kind {
        None | Some(OutputKind::Parquet) => Ok(()),
        Some(other) => Err(Error::settings(format!(
            "a Delta table is made of Parquet files, and not of {}",
            other.word()
        ))),
    }
}
