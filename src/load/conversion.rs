//! Converts the new and changed files in one run of the engine, without those that fail.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::arrivals::{Arrival, Fate, Setback, fates, take_digests};
use super::columns::Columns;
use super::place::Staging;
use super::senders::sender_of;
use super::sink::{NewRows, TableSink};
use super::table::Table;
use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind, Result};
use crate::bind::names::loose_name;
use crate::ingest::files::FileFeed;
use crate::ingest::listing::{InputList, ListedFile, Origin};
use crate::ingest::members::PassedOver;
use crate::ingest::output::{Run, UncommittedRun};
use crate::pipeline::ends::Feed;
use crate::report::build::report_without_rows;
use crate::run::verified::VerifiedRun;
use crate::table::history::{History, Keeper, TableColumn};

/// What converting needs besides the arrivals.
pub struct Converter<'a> {
    pub run: Run<'a>,
    pub table: &'a Table,
    /// The columns whose integers have turned out too long for floats.
    pub exact_columns: &'a BTreeSet<String>,
    /// What the listing has found besides its files.
    pub listing: &'a InputList,
    pub staging: &'a dyn Fn() -> Result<Staging>,
}

/// What has come of the arrivals.
pub struct Conversion {
    pub fates: Vec<Fate>,
    /// The names of the tables in each arrival that was read, by its position.
    pub tables: HashMap<usize, Vec<String>>,
    /// `None` if no file with columns was read.
    pub rows: Option<(NewRows, VerifiedRun)>,
    /// The report of the files that were read, and the rejects.
    pub pending: UncommittedRun,
}

impl Converter<'_> {
    /// A failure can make a copy of what was none, or the other way round. Then the files are converted again.
    pub fn convert(&self, arrivals: &mut [Arrival]) -> Result<Conversion> {
        let settings = self.run.settings;
        let ledger = &self.table.ledger;
        let has_folder_columns = settings
            .table
            .folder_columns
            .unwrap_or(settings.tidies() || !self.listing.partition_values.0.is_empty());
        for arrival in arrivals
            .iter_mut()
            .filter(|arrival| arrival.setback.is_none())
        {
            let had_bytes = ledger
                .files
                .get(&arrival.path)
                .is_some_and(|entry| entry.size > 0 && !entry.is_copy);
            if had_bytes && arrival.size == 0 {
                let reason =
                    "it is empty now, as while it is being sent again, so its earlier rows stay";
                arrival.fail(Error::bad_input(reason).with_code(Code::EmptyInput));
            }
        }
        loop {
            self.check_failures(arrivals)?;
            let chosen = to_read(&fates(arrivals, ledger, has_folder_columns));
            let Some(mut conversion) = self.convert_files(arrivals, &chosen)? else {
                continue;
            };
            let read = BTreeSet::from_iter(conversion.tables.keys().copied());
            let read = Vec::from_iter(read);
            take_digests(arrivals, &read, settings.thread_count())?;
            conversion.fates = fates(arrivals, ledger, has_folder_columns);
            if to_read(&conversion.fates) == read {
                return self.check_failures(arrivals).map(|()| conversion);
            }
        }
    }

    fn check_failures(&self, arrivals: &[Arrival]) -> Result<()> {
        if self.run.settings.skips_bad_files() {
            return Ok(());
        }
        let errors = arrivals.iter().filter_map(Arrival::error).cloned();
        Error::of_all(errors).map_or(Ok(()), Err)
    }

    /// `None` if some files have failed, and the others must be converted again.
    fn convert_files(
        &self,
        arrivals: &mut [Arrival],
        chosen: &[usize],
    ) -> Result<Option<Conversion>> {
        let Some(list) = self.list_of(arrivals, chosen) else {
            return Ok(None);
        };
        let settings = self.run.settings;
        let mut feed = FileFeed::of_any(&list, settings, u64::MAX)?;
        let columns = self.columns();
        let partitions = self.table.ledger.partitions.as_ref();
        let converted = feed.prepare(settings).and_then(|()| {
            let size = feed.size();
            self.run.convert_into(&mut feed, |schema| {
                let staging = (self.staging)()?;
                TableSink::new(schema, size, &columns, partitions, settings, staging)
            })
        });
        for (listed, error) in feed.failures() {
            arrivals[chosen[listed]].fail(error.clone());
        }
        let (rows, pending) = match converted {
            Ok((sink, run, pending)) => {
                (Some((sink.finish(settings.thread_count())?, run)), pending)
            }
            Err(_) if !feed.has_columns() => {
                let report = report_without_rows(settings, &feed)?;
                (None, UncommittedRun::of_report(report))
            }
            Err(error) => {
                for listed in self.to_blame(&error, &feed).ok_or_else(|| error.clone())? {
                    arrivals[chosen[listed]].fail(error.clone());
                }
                return Ok(None);
            }
        };
        let mut tables: HashMap<usize, Vec<String>> = HashMap::new();
        for (listed, name) in feed.tables() {
            tables
                .entry(chosen[listed])
                .or_default()
                .push(name.to_owned());
        }
        for at in chosen.iter().filter(|at| !tables.contains_key(at)) {
            arrivals[*at].setback.get_or_insert(Setback::PassedOver);
        }
        Ok(Some(Conversion {
            fates: Vec::new(),
            tables,
            rows,
            pending,
        }))
    }

    fn columns(&self) -> Columns<'_> {
        Columns {
            schema: &self.table.schema,
            blank: &self.table.ledger.blank_columns,
            exact: self.exact_columns,
        }
    }

    /// `None` if one of the chosen files has just failed.
    fn list_of(&self, arrivals: &mut [Arrival], chosen: &[usize]) -> Option<InputList> {
        let ledger = &self.table.ledger;
        let columns = self.table_columns();
        let mut histories: HashMap<String, Arc<History>> = HashMap::new();
        let mut files = Vec::new();
        for &at in chosen {
            let arrival = &mut arrivals[at];
            if arrival.content.is_none() {
                let opened = arrival.open();
                arrival.content = Some(opened.map_err(|error| arrival.fail(error)).ok()?);
            }
            let history = histories.entry(sender_of(&arrival.path));
            let history = history.or_insert_with_key(|folder| {
                Arc::new(History {
                    keeper: Keeper::Table,
                    habits: ledger.folders.get(folder).cloned().unwrap_or_default(),
                    folder: folder.clone(),
                    columns: columns.clone(),
                })
            });
            // What was a table before still is one.
            let doubt = arrival
                .doubt
                .filter(|_| !ledger.files.contains_key(&arrival.path));
            let origin = Origin::Opened(arrival.content.as_ref()?.stored.clone());
            files.push(ListedFile {
                history: Some(history.clone()),
                ..ListedFile::new(origin, arrival.name.clone(), doubt)
            });
        }
        let mut passed_over = self.listing.passed_over.clone();
        let others = arrivals
            .iter()
            .filter(|arrival| matches!(arrival.setback, Some(Setback::PassedOver)));
        for other in others {
            passed_over.leave_out(PassedOver::Unlike.left_out(&other.name));
        }
        let known_names = ledger.files.values().flat_map(|entry| entry.sources());
        let names = arrivals
            .iter()
            .map(|arrival| &arrival.name)
            .chain(known_names);
        let has_file_settings = self.run.settings.table.files.is_some();
        Some(InputList {
            files,
            passed_over,
            partition_values: self.listing.partition_values.clone(),
            warnings: self.listing.warnings.clone(),
            has_members: self.listing.has_members,
            known_columns: columns.iter().map(|column| column.name.clone()).collect(),
            known_names: names.filter(|_| has_file_settings).cloned().collect(),
            table: None,
        })
    }

    fn table_columns(&self) -> Arc<[TableColumn]> {
        let columns = self.columns();
        let fields = self.table.schema.fields().iter();
        fields
            .map(|field| TableColumn {
                name: field.name().clone(),
                data_type: (!columns.is_blank(field)).then(|| field.data_type().clone()),
                may_widen: !columns.exact.contains(field.name()),
            })
            .collect()
    }

    /// The listed files that an error about a column, and about no file, is due to. `None` if it is the run's own.
    fn to_blame(&self, error: &Error, feed: &FileFeed) -> Option<BTreeSet<usize>> {
        let settings = self.run.settings;
        let is_about_files = error.file().is_none() && error.kind() != ErrorKind::FailOn;
        if !is_about_files || !settings.skips_bad_files() || self.table.snapshot.is_none() {
            return None;
        }
        let column = loose_name(error.column()?);
        let mut names = vec![column.clone()];
        for (old, new) in settings.table.rename.iter().flatten() {
            let pair = [loose_name(old), loose_name(new)];
            if pair.contains(&column) {
                names.extend(pair);
            }
        }
        let is_named = |name: &String| names.contains(&loose_name(name));
        let sources = feed.tables().zip(feed.sources());
        let with_column: BTreeSet<usize> = sources
            .filter(|(_, source)| source.columns.iter().any(|column| is_named(&column.name)))
            .map(|((listed, _), _)| listed)
            .collect();
        if !with_column.is_empty() {
            return Some(with_column);
        }
        // The settings ask for a column that none has. That is the files' fault if earlier ones had it.
        let mut fields = self.table.schema.fields().iter();
        let is_in_table = fields.any(|field| is_named(field.name()));
        is_in_table.then(|| feed.tables().map(|(listed, _)| listed).collect())
    }
}

fn to_read(fates: &[Fate]) -> Vec<usize> {
    (0..fates.len())
        .filter(|at| fates[*at] == Fate::Read)
        .collect()
}
