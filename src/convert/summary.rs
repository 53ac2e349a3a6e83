//! The report of a run: its counts, its warnings, and the settings that repeat it.

use std::collections::BTreeMap;

use super::job::{Job, Selection};
use super::plan::{Decision, Method};
use super::sequence::Ledger;
use super::warnings;
use crate::civil::{self, Civil, DAY, HOUR, MINUTE};
use crate::detect::kinds::{self, Plain};
use crate::format::{Format, java, strptime};
use crate::parse::reference::{self, Context};
use crate::report::{BadValue, ColumnReport, InputReport, Report, TimestampReport};
use crate::settings::{ColumnType, Settings};
use crate::zone::{self, Zone};

/// The number of instants from which a column's sampling period is estimated.
pub const PERIOD_SAMPLE: usize = 2048;

pub fn report(job: &Job, decision: &Decision, ledger: &Ledger) -> Report {
    let inputs = job
        .sources
        .iter()
        .zip(&ledger.rows)
        .filter_map(|(source, rows)| Some(InputReport { rows: *rows, ..source.report.clone()? }));
    let fields: BTreeMap<&String, _> =
        decision.schema.fields().iter().map(|field| (field.name(), field.data_type())).collect();
    let column = |(index, column): (usize, &super::job::Column)| {
        let timestamp =
            decision.plan.columns[index].is_timestamp.then(|| timestamp_report(job, decision, ledger, index));
        Some(ColumnReport { name: column.name.clone(), data_type: fields.get(&column.name)?.to_string(), timestamp })
    };
    Report {
        rows: ledger.rows_written,
        rows_skipped: ledger.rows_skipped + ledger.bad_records,
        rows_filtered_out: ledger.rows.iter().sum::<u64>().saturating_sub(ledger.rows_skipped + ledger.rows_written),
        time_zone_database: zone::database_version(),
        inputs: inputs.collect(),
        columns: job.columns.iter().enumerate().filter_map(column).collect(),
        bad_value_examples: ledger.examples.iter().map(BadValue::from).collect(),
        warnings: warnings::all(job, decision, ledger),
        suggestions: time_column_suggestion(job, decision, ledger).into_iter().collect(),
        config: config(job, decision, ledger),
        near_miss: decision.near_misses.iter().position(Option::is_some).map(|index| job.columns[index].name.clone()),
    }
}

fn timestamp_report(job: &Job, decision: &Decision, ledger: &Ledger, index: usize) -> TimestampReport {
    const MOST_REASONS: usize = 10;
    let column = &job.columns[index];
    let findings = || column.slots.iter().map(|(source, position)| &decision.findings[*source][*position]);
    let mut formats = decision.formats(job, index).into_iter().cloned();
    let main = findings()
        .filter_map(|finding| finding.cover.as_ref())
        .find_map(|cover| Some((cover.patterns.first()?, cover.is_unpadded)));
    let typed = || {
        column
            .slots
            .iter()
            .find_map(|slot| job.slot_type(*slot))
            .filter(|kind| kind.is_temporal())
            .map(ToString::to_string)
    };
    let format = formats.next().or_else(typed).unwrap_or_else(|| "auto".into());
    let mut evidence: Vec<String> = Vec::new();
    for reason in findings().flat_map(|finding| &finding.reasons) {
        if evidence.len() < MOST_REASONS && !evidence.contains(reason) {
            evidence.push(reason.clone());
        }
    }
    let (tally, extent) = (&ledger.tallies[index], ledger.extents[index]);
    let has_range = extent.min <= extent.max && column.rules.column_type != ColumnType::Time;
    TimestampReport {
        strptime: main.and_then(|(pattern, _)| strptime::write(pattern)).or((format == "epoch-s").then(|| "%s".into())),
        java: main.and_then(|(pattern, is_unpadded)| java::write(pattern, is_unpadded)),
        format,
        other_formats: formats.collect(),
        evidence,
        used_row_order: findings().any(|finding| finding.used_spacing),
        time_zone_name: column.rules.context.zone.name.clone(),
        min: has_range.then(|| civil::instant_text(extent.min)),
        max: has_range.then(|| civil::instant_text(extent.max)),
        nulls: tally.nulls,
        bad_values: tally.bad,
        floored_fractions: tally.floored,
        dst: tally.dst,
        sampling_period: sampling_period(&ledger.samples[index], column.rules.context.zone),
    }
}

/// The step between at least half of some neighbouring instants, as an ISO 8601 duration.
pub fn sampling_period(sample: &[i64], zone: &Zone) -> Option<String> {
    let mut instants = sample.to_vec();
    instants.sort_unstable();
    instants.dedup();
    // Days and months are steps of the wall clock, whose lengths vary.
    let step = |pair: &[i64]| {
        let [from, to] = [pair[0], pair[1]].map(|instant| instant + zone.offset_at(instant));
        if to == from || (to - from) % DAY != 0 {
            return (0, pair[1] - pair[0]);
        }
        let (a, b) = (Civil::from_millis(from), Civil::from_millis(to));
        let is_last_day = |date: Civil| date.day == civil::days_in_month(date.year, date.month);
        let is_whole_months = a.day == b.day || is_last_day(a) && is_last_day(b);
        if is_whole_months { ((b.year - a.year) * 12 + b.month - a.month, 0) } else { (0, to - from) }
    };
    let mut steps: Vec<(i64, i64)> = instants.windows(2).map(step).collect();
    steps.sort_unstable();
    let commonest = steps
        .chunk_by(PartialEq::eq)
        .rev()
        .max_by_key(|same| same.len())
        .filter(|same| 2 * same.len() >= steps.len())?;
    Some(match commonest[0] {
        (0, millis) if millis % DAY == 0 => format!("P{}D", millis / DAY),
        (0, millis) if millis % HOUR == 0 => format!("PT{}H", millis / HOUR),
        (0, millis) if millis % MINUTE == 0 => format!("PT{}M", millis / MINUTE),
        (0, millis) => format!("PT{}S", millis as f64 / 1000.0),
        (months, _) if months % 12 == 0 => format!("P{}Y", months / 12),
        (months, _) => format!("P{months}M"),
    })
}

/// For a column of dates beside a column of times of day.
fn time_column_suggestion(job: &Job, decision: &Decision, ledger: &Ledger) -> Option<String> {
    let clock = Format::time_of_day();
    let is_clock = |index: &usize| {
        let first = job.columns[*index]
            .slots
            .iter()
            .find_map(|(source, position)| ledger.evidence[*source][*position].first.as_ref());
        first.is_some_and(|first| {
            first.value.contains(':') && reference::parse(&clock.patterns, &first.value, Context::default()).is_ok()
        })
    };
    let is_date = |index: &usize| {
        let (column, formats) = (&job.columns[*index], decision.formats(job, *index));
        let is_free = column.rules.options.time_column.is_none() && column.rules.is_instant();
        is_free && !formats.is_empty() && formats.iter().all(|format| format.contains("dd") && !format.contains("HH"))
    };
    let dates: Vec<usize> = (0..job.columns.len()).filter(is_date).collect();
    let time = (0..job.columns.len()).filter(|_| !dates.is_empty()).find(is_clock)?;
    let date = dates.iter().rfind(|date| **date < time).or(dates.first())?;
    let [date, time] = [*date, time].map(|index| shell_word(&job.columns[index].name));
    Some(format!("to add the time of day to the date, pass --timestamp-column {date} --time-column {time}"))
}

/// A name as one word of a command that someone may paste into a shell.
fn shell_word(name: &str) -> String {
    let name = crate::error::printable(name);
    let is_plain = !name.is_empty() && name.chars().all(|character| character.is_alphanumeric() || character == '_');
    if is_plain { name } else { format!("'{}'", name.replace('\'', r"'\''")) }
}

fn config(job: &Job, decision: &Decision, ledger: &Ledger) -> Settings {
    let mut config = job.settings.clone();
    let mut by_file: Vec<Settings> =
        job.sources.iter().map(|source| source.report.clone().unwrap_or_default().settings).collect();
    // Each column takes its own format and time column, so that the general ones reach no other.
    (config.column.timestamp_format, config.column.time_column, config.column.date_order) = (None, None, None);
    let mut columns = BTreeMap::new();
    let mut names = Vec::new();
    for (index, column) in job.columns.iter().enumerate() {
        let mut own = config
            .table
            .columns
            .iter()
            .flatten()
            .find(|(name, _)| job.find_column(name) == Some(index))
            .map(|(_, own)| own.clone())
            .unwrap_or_default();
        let is_timestamp = decision.plan.columns[index].is_timestamp;
        let plans = || {
            column.slots.iter().map(|&(source, position)| (source, position, &decision.plan.slots[source][position]))
        };
        let formats_of = |(source, position, _): (usize, usize, _)| {
            Some(&decision.findings[source][position].formats).filter(|formats| !formats.is_empty())
        };
        let is_own_default =
            column.rules.column_type == ColumnType::Time && column.rules.options.timestamp_format.is_none();
        let mut all_formats = plans().filter_map(formats_of).filter(|_| !is_own_default);
        let first_formats = all_formats.next();
        if is_timestamp {
            names.push(column.name.clone());
            (own.options.time_column, own.options.date_order) = (column.rules.options.time_column.clone(), None);
            if all_formats.all(|formats| Some(formats) == first_formats) {
                own.options.timestamp_format = first_formats.cloned();
            } else {
                for plan in plans().filter(|(.., plan)| plan.method != Some(Method::Typed)) {
                    let of_file =
                        by_file[plan.0].table.columns.get_or_insert_default().entry(column.name.clone()).or_default();
                    of_file.options.timestamp_format = formats_of(plan).cloned();
                }
            }
        }
        let uses_commas = |(source, position, plan): (usize, usize, &super::plan::SlotPlan)| {
            plan.plain == Some(Plain::Float { decimal_mark: b',' })
                || !ledger.evidence[source][position].kinds.has(kinds::POINTS)
        };
        if plans().any(|(.., plan)| plan.plain == Some(Plain::Float { decimal_mark: b',' })) && plans().all(uses_commas)
        {
            own.options.decimal_separator = Some(',');
        }
        if own != Default::default() && (is_timestamp || column.selection != Selection::Named) {
            columns.insert(column.name.clone(), own);
        }
    }
    config.table.timestamp_column = Some(names);
    config.table.columns = (!columns.is_empty()).then_some(columns);
    match &by_file[..] {
        [first, rest @ ..] if rest.iter().all(|other| other == first) => config.or(first),
        _ => {
            let names = job.sources.iter().map(|source| source.name.clone().unwrap_or_default());
            config.table.files = Some(names.zip(by_file).collect());
            config
        }
    }
}
