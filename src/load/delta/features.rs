//! Refuses a table that another program has given rules which a load would break.

use delta_kernel::Snapshot;
use delta_kernel::table_features::ColumnMappingMode;

use crate::base::error::{Error, Result};

/// These ask nothing of a writer that only adds and removes files, or nothing until one of the rules below is set.
const KNOWN_FEATURES: [&str; 14] = [
    "appendOnly",
    "changeDataFeed",
    "checkConstraints",
    "clustering",
    "columnMapping",
    "deletionVectors",
    "domainMetadata",
    "generatedColumns",
    "identityColumns",
    "invariants",
    "timestampNtz",
    "typeWidening",
    "v2Checkpoint",
    "vacuumProtocolCheck",
];
const NEWEST_WRITER_VERSION: i32 = 7;
const COLUMN_RULES: [(&str, &str); 3] = [
    ("\"delta.invariants\"", "invariants"),
    ("\"delta.generationExpression\"", "generated columns"),
    ("\"delta.identity.", "identity columns"),
];

pub fn check_writable(snapshot: &Snapshot) -> Result<()> {
    match obstacle(snapshot) {
        Some(what) => Err(
            Error::bad_input(format!("it has {what}, which a load cannot keep to"))
                .with_help("take that off the table, or load into a new one"),
        ),
        None => Ok(()),
    }
}

fn obstacle(snapshot: &Snapshot) -> Option<String> {
    let table = snapshot.table_configuration();
    let protocol = table.protocol();
    let features = protocol.writer_features().unwrap_or_default().iter();
    let mut names = features.map(ToString::to_string);
    if let Some(unknown) = names.find(|name| !KNOWN_FEATURES.contains(&name.as_str())) {
        return Some(format!("the feature {unknown}"));
    }
    if protocol.min_writer_version() > NEWEST_WRITER_VERSION {
        return Some(format!("writer version {}", protocol.min_writer_version()));
    }
    if table.column_mapping_mode() != ColumnMappingMode::None {
        return Some("mapped column names".into());
    }
    let mut properties = table.metadata().configuration().keys();
    if properties.any(|key| key.starts_with("delta.constraints.")) {
        return Some("check constraints".into());
    }
    let schema = table.metadata().schema_string();
    let rule = COLUMN_RULES.iter().find(|(key, _)| schema.contains(key));
    rule.map(|(_, what)| (*what).to_owned())
}
