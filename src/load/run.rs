//! One load, from the listing of its inputs to its commit.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::UNIX_EPOCH;

use super::arrivals::{Fate, arrivals_of, examine};
use super::commit::Pending;
use super::conversion::{Conversion, Converter};
use super::delta::log::Log;
use super::learning::learn;
use super::ledger::Ledger;
use super::outcome::{Outcome, about_columns, about_keys, changed_columns};
use super::place::{Place, Staging};
use super::removals::remover::Remover;
use super::sink::NewRows;
use super::table::Table;
use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::paths::{real_path, with_slashes};
use crate::base::shown::shown_path;
use crate::base::stopwatch::Stopwatch;
use crate::base::wording::{counted, quoted};
use crate::ingest::guard::check_outputs;
use crate::ingest::listing::{InputList, is_address};
use crate::ingest::members::MemberFilter;
use crate::ingest::output::{Run, UncommittedRun};
use crate::ingest::remote::runtime::outside_any_runtime;
use crate::ingest::table_logs::DELTA_LOG;
use crate::report::failures::failure_warnings;
use crate::report::load::LoadReport;
use crate::report::model::Report;

/// Of several loads at once, one gets through in each round.
const MOST_ATTEMPTS: usize = 50;

/// A load, before it runs.
pub struct Load<'a> {
    pub run: Run<'a>,
    pub inputs: &'a [&'a Path],
    pub table: &'a Path,
    /// Where the caller will write besides, which must be no input.
    pub other_outputs: &'a [&'a Path],
    pub is_dry_run: bool,
}

/// How one attempt has ended.
enum Attempt {
    Done(Box<Report>),
    /// Another writer has committed first.
    Overtaken,
    /// This column cannot become floats, so the files that need that must fail.
    NeedsExact(String),
}

impl Load<'_> {
    /// The log's reader blocks on a runtime, which the thread of a caller's own runtime may not do.
    pub fn run(&self) -> Result<Report> {
        outside_any_runtime(|| self.until_committed())
    }

    fn until_committed(&self) -> Result<Report> {
        let place = Place::of(self.table).map_err(|error| self.in_table(error))?;
        let mut exact_columns = BTreeSet::new();
        for _ in 0..MOST_ATTEMPTS {
            match self.attempt(&place, &exact_columns)? {
                Attempt::Done(report) => return Ok(*report),
                Attempt::Overtaken => {
                    log::debug!("another writer has committed first, so the load starts again")
                }
                Attempt::NeedsExact(column) => {
                    log::debug!(
                        "column {} cannot become floats, so the load starts again",
                        quoted(&column)
                    );
                    exact_columns.insert(column);
                }
            }
        }
        let reason = format!("other writers have committed first {MOST_ATTEMPTS} times in a row");
        Err(self.in_table(Error::new(ErrorKind::Io, reason).with_help("try again later")))
    }

    /// The table is no input, so its name goes in the text and not in the error's place.
    fn in_table(&self, error: Error) -> Error {
        error.about(&shown_path(self.table))
    }

    fn list(&self, place: &Place) -> Result<InputList> {
        let table = place.address();
        let mut tables_among_inputs = Vec::new();
        for input in self.inputs {
            let address = if is_address(input) {
                shown_path(input)
            } else {
                with_slashes(&real_path(input))
            };
            if Path::new(&address).starts_with(&table) {
                let error = Error::settings("it lies in the table that is loaded");
                return Err(error.in_file(Some(&shown_path(input))));
            }
            if input.join(DELTA_LOG).is_dir() {
                tables_among_inputs.push(shown_path(input));
            }
        }
        let mut filter = MemberFilter::of(self.run.settings)?;
        filter.waits_for_unfinished = true;
        let mut listing = InputList::for_table(self.inputs, &filter, table)?;
        let mut outputs =
            Vec::from_iter(self.other_outputs.iter().copied().chain(self.run.rejects));
        check_outputs(&listing, &outputs)?;
        outputs.push(self.table);
        check_outputs(&InputList::default(), &outputs)?;
        listing.check_credentials(self.inputs.iter().chain(&outputs).copied());
        listing
            .warnings
            .extend(tables_among_inputs.iter().map(|name| {
            let text =
                "it is a Delta table, whose rows are loaded again whenever it rewrites their files";
            Code::TableLogIgnored.warning(text).about_file(Some(name))
        }));
        Ok(listing)
    }

    fn attempt(&self, place: &Place, exact_columns: &BTreeSet<String>) -> Result<Attempt> {
        let in_table = |error| self.in_table(error);
        let time = Stopwatch::start();
        let log = Log::of(place).map_err(in_table)?;
        let mut table = Table::open(place, &log).map_err(in_table)?;
        match table.version() {
            Some(version) => log::debug!("read version {version} of the table in {time}"),
            None => log::debug!("there is no table yet"),
        }
        let settings = &table.settings_for(self.run.settings)?;
        let run = Run {
            settings,
            ..self.run
        };
        let time = Stopwatch::start();
        let mut listing = self.list(place)?;
        let mut arrivals = arrivals_of(std::mem::take(&mut listing.files))?;
        let paths = arrivals.iter().map(|arrival| arrival.path.as_str());
        table.ledger.follow_move(&place.address(), paths);
        examine(&mut arrivals, &table.ledger, settings.thread_count())?;
        log::debug!(
            "held {} against the ledger in {time}",
            counted(arrivals.len() as u64, "file")
        );
        let staging = || {
            if self.is_dry_run {
                Staging::temporary()
            } else {
                place.staging()
            }
        };
        let converter = Converter {
            run,
            table: &table,
            exact_columns,
            listing: &listing,
            staging: &staging,
        };
        let Conversion {
            fates,
            tables,
            rows,
            mut pending,
        } = converter.convert(&mut arrivals)?;
        let outcome = Outcome {
            arrivals: &arrivals,
            fates: &fates,
            tables: &tables,
            before: &table.ledger,
        };
        let report = &mut pending.report;
        report.inputs = outcome.inputs(std::mem::take(&mut report.inputs));
        report.add(outcome.about_copies())?;
        let sources = outcome.replaced_sources();
        let has_news = rows.is_some()
            || table.snapshot.is_some() && (!sources.is_empty() || fates.contains(&Fate::Read));
        if !has_news {
            report.add(failure_warnings(&report.inputs))?;
            report.load = Some(self.without_changes(&table));
            return Ok(Attempt::Done(Box::new(pending.report)));
        }
        let mut ledger = table.ledger.clone();
        outcome.record_files(&mut ledger);
        let new = match rows {
            Some((new, verified)) => {
                let doubted = outcome.doubted_orders();
                report.add(learn(&mut ledger.folders, &verified, &doubted))?;
                new
            }
            None => NewRows::none(table.schema.clone(), staging()?),
        };
        let remover = Remover {
            place,
            log: &log,
            table: &table,
            settings,
            monitor: run.monitor,
            sources,
        };
        self.change_table(&remover, new, ledger, pending)
    }

    fn without_changes(&self, table: &Table) -> LoadReport {
        LoadReport {
            table: shown_path(self.table),
            version: table.version(),
            is_dry_run: self.is_dry_run,
            ..LoadReport::default()
        }
    }

    /// Takes the replaced rows out, and commits that together with the new ones.
    fn change_table(
        &self,
        remover: &Remover<'_>,
        mut new: NewRows,
        mut ledger: Ledger,
        mut pending: UncommittedRun,
    ) -> Result<Attempt> {
        let Remover {
            table, settings, ..
        } = *remover;
        let (added, retyped) = changed_columns(&table.schema, &new.schema);
        let time = Stopwatch::start();
        let changes = match remover.changes(&mut new, !retyped.is_empty()) {
            Ok(changes) => changes,
            Err(error) => {
                let mut widened = retyped
                    .into_iter()
                    .filter(|name| !ledger.blank_columns.contains(name));
                let column = widened.find(|name| error.column() == Some(name));
                return column.map(Attempt::NeedsExact).ok_or(error);
            }
        };
        log::debug!(
            "took out {} in {time}",
            counted(
                changes.old_rows_replaced + changes.new_rows_replaced,
                "replaced row"
            )
        );
        let mut load = LoadReport {
            rows_replaced: changes.old_rows_replaced,
            rows_superseded: changes.new_rows_replaced,
            data_files_added: changes.added.len(),
            data_files_removed: changes.removed.len(),
            ..self.without_changes(table)
        };
        let report = &mut pending.report;
        if table.snapshot.is_some() {
            report.add(about_columns(&added, &retyped, &new.schema))?;
            load.columns_added.clone_from(&added);
        }
        report.add(about_keys(&new, &changes))?;
        report.add(failure_warnings(&report.inputs))?;
        report.rows -= changes.new_rows_replaced;
        record_columns(
            &mut ledger,
            &new,
            &added,
            settings.table.source_column.as_deref(),
        );

        // The rejects go first, as a later run would not find them again.
        let mut report = pending.commit()?;
        if !self.is_dry_run {
            let commit = Pending {
                place: remover.place,
                log: remover.log,
                table,
                new_schema: (!added.is_empty() || !retyped.is_empty()).then_some(&*new.schema),
                ledger,
                changes,
                staging: &new.staging.path(),
                time: UNIX_EPOCH.elapsed().unwrap_or_default(),
            };
            let time = Stopwatch::start();
            let committed = commit.commit(settings.thread_count());
            let Some(committed) = committed.map_err(|error| self.in_table(error))? else {
                return Ok(Attempt::Overtaken);
            };
            log::debug!("committed version {} in {time}", committed.version);
            load.version = Some(committed.version);
            load.is_committed = true;
            // It is too late to fail on these.
            report.messages.extend(committed.warnings);
        }
        report.load = Some(load);
        Ok(Attempt::Done(Box::new(report)))
    }
}

/// Notes what new rows have settled about the table's columns. `added` are those that it did not have.
fn record_columns(
    ledger: &mut Ledger,
    new: &NewRows,
    added: &[String],
    source_column: Option<&str>,
) {
    ledger.source_column = source_column.unwrap_or_default().to_owned();
    if let Some(keys) = &new.keys {
        let fields = keys.encoder.schema.fields().iter();
        ledger.key = fields.map(|field| field.name().clone()).collect();
    }
    if new.partitions.is_some() {
        ledger.partitions.clone_from(&new.partitions);
    }
    ledger.blank_columns.extend(added.iter().cloned());
    ledger
        .blank_columns
        .retain(|name| new.blank_columns.contains(name));
}
