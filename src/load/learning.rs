//! Adds to the ledger how a run's files wrote their columns, and says where that differs from before.

use std::collections::{BTreeMap, HashSet};

use crate::base::code::Code;
use crate::base::notice::Notice;
use crate::base::step::Step;
use crate::base::wording::quoted;
use crate::bind::address::ColumnAddress;
use crate::bind::job::Job;
use crate::bind::names::loose_name;
use crate::run::habits::{learn_habits, shown_mark};
use crate::run::verified::VerifiedRun;
use crate::settings::values::ColumnType;
use crate::table::history::Habits;

/// `doubted` has each folder and column in which a file of this run has proved another order than the remembered one.
pub fn learn(
    folders: &mut BTreeMap<String, Habits>,
    run: &VerifiedRun,
    doubted: &HashSet<(String, String)>,
) -> Vec<Notice> {
    let job = &run.decider.job;
    let decision = &run.decider.decision;
    let mut warnings = Vec::new();
    let mut warned = HashSet::new();
    for (index, column) in job.columns.iter().enumerate() {
        let name = loose_name(&column.name);
        for &address in &column.inputs {
            let Some(history) = &job.sources[address.source].history else {
                continue;
            };
            let lessons = &decision.explanations[address].lessons;
            let is_instant = decision.plan.columns[index].is_timestamp
                && column.rules.column_type != ColumnType::Time;
            if !is_instant && shown_mark(run, address).is_none() {
                continue;
            }
            let habits = folders.entry(history.folder.clone()).or_default();
            let habit = habits.0.entry(name.clone()).or_default();
            learn_habits(habit, run, address);
            let mut found = Vec::new();
            if is_instant {
                let now = meaning_of(job, address);
                let before = history
                    .habits
                    .of_column(&name)
                    .and_then(|habit| habit.read_with.as_ref());
                found.extend(before.and_then(|before| changed_meaning(before, &now)));
                habit.read_with = Some(now);
            }
            if lessons.iter().any(|lesson| lesson.is_recalled)
                && doubted.contains(&(history.folder.clone(), name.clone()))
            {
                found.push(order_in_doubt());
            }
            let is_news = |notice: &Notice| warned.insert((&history.folder, index, notice.code));
            let placed = |notice: Notice| {
                notice
                    .about_column(&column.name)
                    .about_file(job.file_of(address))
            };
            warnings.extend(found.into_iter().filter(is_news).map(placed));
        }
    }
    warnings
}

/// The settings that decide which instant a value of this column is. A zone that a file states is its own affair.
fn meaning_of(job: &Job, address: ColumnAddress) -> BTreeMap<String, String> {
    let input = &job.inputs[address];
    let name_at =
        |position: &usize| loose_name(&job.sources[address.source].columns[*position].name);
    let zones = Vec::from_iter(input.zone_columns.iter().map(name_at));
    let zone = input.rules.context.zone.name.clone();
    let duration = |millis: i64| Step::of_millis(millis).to_string();
    let all = [
        ("timeZoneName", Some(zone).filter(|zone| zone != "UTC")),
        ("timeColumn", input.time_column.as_ref().map(name_at)),
        (
            "meridiemColumn",
            input.meridiem_column.as_ref().map(name_at),
        ),
        ("periodColumn", input.period_column.as_ref().map(name_at)),
        (
            "period",
            input
                .period_column
                .and(input.rules.period_millis)
                .map(duration),
        ),
        (
            "intervalEnding",
            Some(input.rules.interval_millis)
                .filter(|millis| *millis > 0)
                .map(duration),
        ),
        ("offsetColumn", input.offset_column.as_ref().map(name_at)),
        (
            "timeZoneColumns",
            (!zones.is_empty()).then(|| zones.join(",")),
        ),
    ];
    let given = all.into_iter();
    given
        .filter_map(|(key, value)| Some((key.to_owned(), value?)))
        .collect()
}

fn changed_meaning(
    before: &BTreeMap<String, String>,
    now: &BTreeMap<String, String>,
) -> Option<Notice> {
    let key = before
        .keys()
        .chain(now.keys())
        .find(|key| before.get(*key) != now.get(*key))?;
    let in_words = |settings: &BTreeMap<String, String>| match settings.get(key) {
        Some(value) => format!("with {key} {}", quoted(value)),
        None => format!("without {key}"),
    };
    Some(Code::ReadingChanged.warning(format!(
        "it was read {}, and the last file of its folder {}",
        in_words(now),
        in_words(before)
    )))
}

fn order_in_doubt() -> Notice {
    Code::OrderChanged.warning(
        "its dates fit both orders and were read as its folder has written them so far, but a new file there has the other order",
    )
}
