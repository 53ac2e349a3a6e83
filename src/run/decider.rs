//! The decision and its revision, which files, streams and partitions share.

use std::sync::Arc;

use super::first_timestamps::find_first_timestamps;
use super::survey::{survey_rows, with_first_column};
use crate::advise::change::Changes;
use crate::advise::facts::RunFacts;
use crate::base::error::{Error, Result};
use crate::base::sync::in_parallel;
use crate::base::wording::quoted;
use crate::bind::address::ByInputColumn;
use crate::bind::binding::bind;
use crate::bind::job::Job;
use crate::bind::old_names::{follow_aliases, follow_timestamp_as};
use crate::convert::chunk::ChunkConverter;
use crate::convert::converted::{BadRow, PassConfig};
use crate::convert::finish::finish;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::makeup::Effort;
use crate::pipeline::ends::Feed;
use crate::pipeline::sequencer::Sequencer;
use crate::pipeline::totals::PassTotals;
use crate::plan::column_rules::check_columns;
use crate::plan::decide::decide;
use crate::plan::model::Decision;
use crate::report::build::build_report;
use crate::report::model::Report;
use crate::settings::declared::Settings;
use crate::table::source::Source;

/// A job with the decision that its evidence supports so far.
pub struct Decider {
    pub job: Job,
    pub decision: Decision,
    /// The evidence that the first decision was made on, which has the makeups for `tidy`.
    pub scanned: ByInputColumn<ColumnEvidence>,
    /// For each column, whether all its cells are surveyed without probing first.
    surveys_all: Vec<bool>,
    /// The inputs whose first rows were looked at.
    sampled: Vec<usize>,
    /// What `tidy` added to the job's settings, and what it gave up.
    pub changes: Changes,
}

impl Decider {
    /// `sources` are those that `job` was bound to.
    pub fn new(
        job: Job,
        sources: impl FnOnce() -> Vec<Source>,
        evidence: ByInputColumn<ColumnEvidence>,
    ) -> Result<Decider> {
        let job = with_first_column(job, sources, &evidence)?;
        let decision = decide(&job, &evidence)?;
        let surveys_all = decision.near_misses.iter().map(Option::is_some).collect();
        Ok(Decider {
            job,
            decision,
            scanned: evidence,
            surveys_all,
            sampled: Vec::new(),
            changes: Changes::default(),
        })
    }

    /// Decides on the first rows of a feed's inputs.
    pub fn from_samples(feed: &mut dyn Feed, settings: &Settings) -> Result<Decider> {
        Decider::from_samples_of(feed, settings, |sources| sources)
    }

    /// The same, with the feed's sources as `view` makes them.
    pub fn from_samples_of(
        feed: &mut dyn Feed,
        settings: &Settings,
        view: fn(Vec<Source>) -> Vec<Source>,
    ) -> Result<Decider> {
        match Decider::from_known_columns(feed, settings, view) {
            Err(error) if error.column().is_some() && feed.find_late_columns()? => {
                Decider::from_known_columns(feed, settings, view)
            }
            other => other,
        }
    }

    fn from_known_columns(
        feed: &dyn Feed,
        settings: &Settings,
        view: fn(Vec<Source>) -> Vec<Source>,
    ) -> Result<Decider> {
        let mut sources = view(feed.sources());
        let mut settings = settings.clone();
        follow_aliases(&mut settings, &mut sources);
        if let Some(name) = settings.table.timestamp_as.clone() {
            find_first_timestamps(feed, &settings, &mut sources, &name)?;
            follow_timestamp_as(&mut settings, &mut sources, &name);
        }
        let settings = &settings;
        // PERF: thousands of sources are kept twice only if they may have been changed.
        let shares_names =
            settings.table.timestamp_as.is_some() || settings.table.aliases.is_some();
        let marked = shares_names.then(|| sources.clone());
        let job = bind(settings, sources, None)?;
        let models = models_of(&job.sources);
        let sampled: Vec<usize> = (0..models.len())
            .filter(|source| models[*source] == *source)
            .collect();
        let survey = |index: usize| {
            let in_file = |error: Error| error.in_file(job.sources[sampled[index]].name.as_deref());
            survey_rows(
                &job,
                sampled[index],
                feed.sample(sampled[index]).map_err(in_file)?,
                Effort::Sample,
            )
            .map(Arc::<[ColumnEvidence]>::from)
        };
        let surveyed = in_parallel(settings.thread_count(), sampled.len(), |at| Ok(survey(at)))?;
        let surveyed = Error::all_or_errors(surveyed.into_iter())?;
        let evidence = models
            .iter()
            .map(|model| surveyed[sampled.partition_point(|source| source < model)].clone())
            .collect();
        let sources = || marked.unwrap_or_else(|| view(feed.sources()));
        let mut decider = Decider::new(job, sources, evidence)?;
        // No row can excuse a file's columns, so this need not wait for a pass.
        check_columns(&decider.decision, &decider.job)?;
        decider.job.warnings.extend(feed.warnings());
        decider.job.other_files = feed.other_files();
        decider.sampled = sampled;
        Ok(decider)
    }

    /// The totals of converting just the rows that the decision was made on.
    pub fn convert_samples(&self, feed: &dyn Feed) -> Result<PassTotals> {
        let Decider { job, decision, .. } = self;
        let mut converter = ChunkConverter::new(PassConfig {
            effort: None,
            ..self.config()
        });
        let mut sequencer = Sequencer::new(job, Vec::new(), usize::MAX);
        for &source in &self.sampled {
            let chunk = feed
                .sample(source)
                .and_then(|chunk| converter.convert(source, chunk));
            sequencer.accept(
                chunk.map_err(|error| error.in_file(job.sources[source].name.as_deref()))?,
            )?;
        }
        sequencer.end();
        while let Some((chunk, _)) = sequencer.release() {
            sequencer
                .totals
                .note_written(&finish(self.config(), &decision.schema, chunk)?);
        }
        Ok(sequencer.totals)
    }

    pub fn config(&self) -> PassConfig<'_> {
        let Decider {
            job,
            decision,
            surveys_all,
            ..
        } = self;
        PassConfig {
            job,
            plan: &decision.plan,
            surveys_all,
            effort: job.settings.tidies().then_some(Effort::Probe),
            keeps_rejects: false,
            only_columns: None,
            extras: &[],
        }
    }

    /// The decision that `evidence` supports. A column that was read as timestamps showed no kinds,
    /// so it keeps its old ones.
    pub fn reconsider(&mut self, evidence: &mut ByInputColumn<ColumnEvidence>) -> Result<Decision> {
        for &address in self.job.columns.iter().flat_map(|column| &column.inputs) {
            if self.decision.plan.inputs[address].method.is_some() {
                evidence[address].kinds |= self.scanned[address].kinds;
            } else if self.scanned[address].kinds != evidence[address].kinds {
                // PERF: alike files share their evidence, and a write would copy it.
                self.scanned[address].kinds = evidence[address].kinds;
            }
        }
        decide(&self.job, evidence)
    }

    /// A near miss is decided on an exact count. Says whether one has yet to be made, and has the next pass make it.
    pub fn needs_exact_count(
        &mut self,
        next: &Decision,
        evidence: &ByInputColumn<ColumnEvidence>,
    ) -> bool {
        let mut is_needed = false;
        for ((column, near_miss), surveys_all) in self
            .job
            .columns
            .iter()
            .zip(&next.near_misses)
            .zip(&mut self.surveys_all)
        {
            if near_miss.is_some() && !std::mem::replace(surveys_all, true) {
                is_needed |= column
                    .inputs
                    .iter()
                    .any(|address| evidence[*address].is_partial);
            }
        }
        is_needed
    }

    /// The error for a bad row, with the expected format, which is known only once the whole column has been seen.
    pub fn explain(&self, BadRow { error, column, .. }: BadRow) -> Error {
        const MOST_SHOWN: usize = 3;
        let Some(column) =
            column.filter(|column| error.column() == Some(&self.job.columns[*column].name))
        else {
            return error;
        };
        let formats: Vec<&str> = self
            .decision
            .formats(&self.job, column)
            .into_iter()
            .take(MOST_SHOWN)
            .collect();
        let name = quoted(&self.job.columns[column].name);
        if formats.is_empty() {
            error
        } else {
            error.headed(format!(
                "column {name} has a bad value for the format {}",
                formats.join(" or ")
            ))
        }
    }

    pub fn facts<'a>(&'a self, totals: &'a PassTotals) -> RunFacts<'a> {
        RunFacts {
            job: &self.job,
            decision: &self.decision,
            totals,
            scanned: &self.scanned,
        }
    }

    pub fn report(&self, totals: &PassTotals) -> Report {
        build_report(self.facts(totals), &self.changes)
    }
}

/// For each input, the one whose first rows stand for its own. That is mostly itself.
fn models_of(sources: &[Source]) -> Vec<usize> {
    /// After this many files with the same columns, a later one is first taken to be like them.
    const MOST_SAMPLED_ALIKE: usize = 8;
    let mut alike: foldhash::HashMap<_, Vec<usize>> = Default::default();
    let mut models = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        let sampled = alike.entry(source.layout()).or_default();
        if sampled.len() < MOST_SAMPLED_ALIKE {
            sampled.push(index);
        }
        models.extend(sampled.last());
    }
    models
}
