//! The lines of one commit.
//!
//! The kernel's own transactions would start a table at protocol 3 and 7, which older readers refuse. They also take no
//! column with a space in its name, and cannot change a column's type.

use std::collections::HashMap;

use arrow_schema::{DataType, Field, Schema};
use delta_kernel::engine::arrow_conversion::TryIntoKernel;
use delta_kernel::schema::{StructField, StructType};
use delta_kernel::snapshot::SnapshotRef;
use serde_json::{Map, Value, json};

use super::log::{TableFile, log_error};
use crate::base::error::Result;
use crate::load::data_files::DataFile;
use crate::load::statistics::as_json;

/// The name under which a `txn` action gives the number of the current ledger.
pub const PROGRAM: &str = "stampsift.load";
/// A table may be set to forget transactions that are older than some time. This one is dated 9999, so it never is.
const NEVER_EXPIRES: i64 = 253_370_764_800_000;

/// What one load does to a table.
pub struct Commit<'a> {
    /// `None` for the first.
    pub before: Option<&'a SnapshotRef>,
    /// The table's columns, without those of its partitions, if they are new or have changed.
    pub new_schema: Option<&'a Schema>,
    pub partition_columns: &'a [&'a str],
    pub added: &'a [DataFile],
    pub removed: &'a [TableFile],
    pub ledger: i64,
    /// In milliseconds since 1970.
    pub time: i64,
}

impl Commit<'_> {
    pub fn actions(&self) -> Result<Vec<Value>> {
        let mut actions = vec![json!({"commitInfo": {
            "timestamp": self.time,
            "operation": if self.removed.is_empty() { "WRITE" } else { "MERGE" },
            "operationParameters": {},
            "engineInfo": concat!("stampsift/", env!("CARGO_PKG_VERSION")),
        }})];
        if self.before.is_none() {
            actions.push(json!({"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}}));
        }
        if let Some(schema) = self.new_schema {
            actions.push(json!({"metaData": self.metadata(schema)?}));
        }
        let transaction =
            json!({"appId": PROGRAM, "version": self.ledger, "lastUpdated": NEVER_EXPIRES});
        actions.push(json!({ "txn": transaction }));
        actions.extend(self.removed.iter().map(|file| {
            json!({"remove": {
                "path": file.path,
                "deletionTimestamp": self.time,
                "dataChange": true,
                "extendedFileMetadata": true,
                "partitionValues": self.partition_values(&file.partition_values),
                "size": file.size,
            }})
        }));
        actions.extend(self.added.iter().map(|file| {
            json!({"add": {
                "path": file.path,
                "partitionValues": self.partition_values(&file.partition_values),
                "size": file.size,
                "modificationTime": self.time,
                "dataChange": true,
                "stats": as_json(file.rows, &file.statistics).to_string(),
            }})
        }));
        Ok(actions)
    }

    fn partition_values(&self, values: &HashMap<String, String>) -> Map<String, Value> {
        let entry = |name: &&str| (name.to_string(), json!(values.get(*name)));
        self.partition_columns.iter().map(entry).collect()
    }

    /// Whatever other programs have put in the metadata stays, such as properties and comments.
    fn metadata(&self, schema: &Schema) -> Result<Value> {
        let failed = log_error("describe the table's columns");
        let mut fields: Vec<StructField> = match self.before {
            Some(before) => before.schema().fields().cloned().collect(),
            None => Vec::new(),
        };
        let level = |name: &&str| Field::new(*name, DataType::Int32, true);
        let data_fields = schema.fields().iter().map(|field| Field::clone(field));
        for field in data_fields.chain(self.partition_columns.iter().map(level)) {
            let new: std::result::Result<StructField, _> = (&field).try_into_kernel();
            let new = new?;
            match fields.iter_mut().find(|old| old.name == new.name) {
                Some(old) if !field.data_type().is_nested() => old.data_type = new.data_type,
                Some(_) => {}
                None => fields.push(new),
            }
        }
        let columns = StructType::try_new(fields).map_err(&failed)?;
        let mut metadata = match self.before {
            Some(before) => json!(before.table_configuration().metadata()),
            None => json!({
                "id": uuid::Uuid::new_v4().to_string(),
                "format": {"provider": "parquet", "options": {}},
                "partitionColumns": self.partition_columns,
                "createdTime": self.time,
                "configuration": {},
            }),
        };
        metadata["schemaString"] = json!(columns).to_string().into();
        Ok(metadata)
    }
}
