//! Puts a load's files in the table. Nothing counts until the last step, which one writer alone can take.

use std::path::Path;
use std::time::Duration;

use arrow_schema::Schema;

use super::data_files::name_files;
use super::delta::actions::Commit;
use super::delta::log::Log;
use super::ledger::{Ledger, ledger_number, ledger_path};
use super::place::{OWN_FOLDER, Place};
use super::removals::rewrite::FileChanges;
use super::table::{Table, partition_levels};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::notice::Notice;

/// A table can be restored to any of this many earlier loads, and be loaded again from there.
const EARLIER_LEDGERS_KEPT: usize = 100;

/// All that one load will change.
pub struct Pending<'a> {
    pub place: &'a Place,
    pub log: &'a Log,
    pub table: &'a Table,
    /// The table's columns, if they are new or have changed.
    pub new_schema: Option<&'a Schema>,
    pub ledger: Ledger,
    pub changes: FileChanges,
    /// The folder that the added files wait in.
    pub staging: &'a Path,
    /// Since 1970.
    pub time: Duration,
}

/// A commit that has gone through.
pub struct Committed {
    pub version: u64,
    pub warnings: Vec<Notice>,
}

impl Pending<'_> {
    /// `None` if another writer has committed first, in which case nothing of this load is left.
    pub fn commit(mut self, threads: usize) -> Result<Option<Committed>> {
        self.check_may_remove()?;
        let before = self.table.snapshot.as_ref();
        let version = self.table.version().map_or(0, |before| before + 1);
        self.ledger.table_version = version;
        name_files(&mut self.changes.added, version);
        let number = self
            .publish(threads)
            .inspect_err(|_| self.discard_files())?;
        let commit = Commit {
            before,
            new_schema: self.new_schema,
            partition_columns: partition_levels(&self.ledger),
            added: &self.changes.added,
            removed: &self.changes.removed,
            ledger: number,
            time: self.time.as_millis() as i64,
        };
        // After an error the commit may have been made all the same, so the files must stay.
        if !self.log.commit(version, &commit.actions()?)? {
            self.discard_files();
            self.place.discard(&ledger_path(number));
            return Ok(None);
        }
        self.remove_old_ledgers(number);
        let checkpoint = before.map(|before| self.log.checkpoint_if_due(before));
        let warning = checkpoint.and_then(Result::err).map(|error| {
            Code::Io.warning(message![
                "the files are loaded, and the next load will try this again: ",
                error.as_message()
            ])
        });
        Ok(Some(Committed {
            version,
            warnings: Vec::from_iter(warning),
        }))
    }

    fn check_may_remove(&self) -> Result<()> {
        let properties = self
            .table
            .snapshot
            .as_ref()
            .map(|snapshot| snapshot.table_properties());
        let is_append_only =
            properties.is_some_and(|properties| properties.append_only == Some(true));
        if is_append_only && !self.changes.removed.is_empty() {
            Err(
                Error::bad_input("it is set to be append-only, and this load would replace rows")
                    .with_help("set its property delta.appendOnly to false"),
            )
        } else {
            Ok(())
        }
    }

    /// Writes the data files and the ledger, and gives the ledger's number.
    fn publish(&self, threads: usize) -> Result<i64> {
        self.place
            .publish(self.staging, &self.changes.added, threads)?;
        let bytes = bytes::Bytes::from(self.ledger.to_bytes()?);
        // The random part keeps two loads from sharing a ledger, which the loser would remove.
        let random = (uuid::Uuid::new_v4().as_u64_pair().1 % 1_000_000) as i64;
        let now = (self.time.as_millis() as i64).saturating_mul(1_000_000);
        let mut number = now.max(self.table.ledger_number).saturating_add(1 + random);
        while !self.log.create(&ledger_path(number), bytes.clone())? {
            number += 1;
        }
        Ok(number)
    }

    fn discard_files(&self) {
        let files = self.changes.added.iter();
        for file in files {
            self.place.discard(&file.path);
        }
    }

    fn remove_old_ledgers(&self, current: i64) {
        let names = self
            .place
            .list(&format!("{OWN_FOLDER}/"))
            .unwrap_or_default();
        let numbers = names.iter().filter_map(|name| ledger_number(name));
        let mut earlier: Vec<i64> = numbers.filter(|number| *number < current).collect();
        earlier.sort_unstable();
        for number in earlier.into_iter().rev().skip(EARLIER_LEDGERS_KEPT) {
            self.place.discard(&ledger_path(number));
        }
    }
}
