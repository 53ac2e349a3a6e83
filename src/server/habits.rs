//! What a dataset remembers of how its uploads write dates and numbers. Each version has all that
//! was learnt until then.

use serde_json::Value;

use super::carried::input_name;
use super::disk::read_json;
use super::store::{Dataset, Version};
use crate::base::error::Result;
use crate::bind::address::ColumnAddress;
use crate::bind::names::loose_name;
use crate::detect::order_habits::habit_key;
use crate::format::catalogue::{LAYOUTS, Layout};
use crate::format::compile::compile_pattern;
use crate::format::pattern::Token;
use crate::parse::kinds::PlainType;
use crate::plan::model::Method;
use crate::run::habits::{learn_habits, shown_mark};
use crate::run::verified::VerifiedRun;
use crate::table::history::{ColumnHabits, Habits};

/// The habits of a dataset's latest version. One of an earlier release has none stored, but its reports show them.
pub fn habits_of(dataset: &Dataset, latest: &Version) -> Result<Habits> {
    let path = dataset.habits_path(latest);
    if path.exists() {
        return read_json(&path);
    }
    let mut habits = Habits::default();
    for version in dataset.versions() {
        learn_from_report(&mut habits, dataset, &dataset.report(&version)?);
    }
    Ok(habits)
}

pub fn with_lessons(mut habits: Habits, run: &VerifiedRun) -> Habits {
    let job = &run.decider.job;
    for column in &job.columns {
        let learnt = habits.0.entry(loose_name(&column.name)).or_default();
        for &address in &column.inputs {
            learn_habits(learnt, run, address);
            learn_from_settings(learnt, run, address);
        }
    }
    habits
        .0
        .retain(|_, learnt| *learnt != ColumnHabits::default());
    habits
}

/// Whoever has named a mark or a format need not name it again.
fn learn_from_settings(learnt: &mut ColumnHabits, run: &VerifiedRun, address: ColumnAddress) {
    let decision = &run.decider.decision;
    let plan = &decision.plan.inputs[address];
    let has_numbers = plan.plain.is_some_and(|plain| plain != PlainType::Text);
    if has_numbers && shown_mark(run, address).is_none() {
        let given = run.decider.job.inputs[address]
            .rules
            .options
            .decimal_separator;
        learnt.decimal_marks.extend(given);
    }
    if matches!(plan.method, Some(Method::Enforced)) {
        for format in &decision.explanations[address].formats {
            learn_order_of(learnt, format);
        }
    }
}

fn learn_from_report(habits: &mut Habits, dataset: &Dataset, report: &Value) {
    for column in report["columns"].as_array().into_iter().flatten() {
        let name = input_name(
            &dataset.about.settings,
            column["name"].as_str().unwrap_or_default(),
        );
        let learnt = habits.0.entry(loose_name(&name)).or_default();
        let mark = report["config"]["columns"][&name]["decimalSeparator"].as_str();
        learnt
            .decimal_marks
            .extend(mark.unwrap_or_default().chars());
        let evidence = column["evidence"].to_string();
        let is_proven = !["the convention", "every reading"]
            .iter()
            .any(|words| evidence.contains(words));
        if let Some(format) = column["format"].as_str().filter(|_| is_proven) {
            learn_order_of(learnt, format);
        }
    }
}

fn learn_order_of(learnt: &mut ColumnHabits, format: &str) {
    if let Some((layout, reading)) = reading_in(format) {
        learnt.narrow_orders(&habit_key(layout), &[layout.order(reading)]);
    }
}

/// The layout of a format's date and its reading, if that layout has rival readings.
fn reading_in(format: &str) -> Option<(&'static Layout, usize)> {
    let date = date_of(format)?;
    let mut with_rivals = LAYOUTS.iter().filter(|layout| layout.readings.len() > 1);
    with_rivals.find_map(|layout| {
        let is_same = |reading: &&str| date_of(reading).as_ref() == Some(&date);
        Some((layout, layout.readings.iter().position(is_same)?))
    })
}

/// The date in a format of any dialect, whatever its padding.
fn date_of(format: &str) -> Option<Vec<Token>> {
    let (pattern, _) = compile_pattern(format).ok()?;
    let padded = |token: &Token| match *token {
        Token::Number { field, .. } => Token::fixed(field),
        other => other,
    };
    Some(
        pattern
            .tokens
            .get(pattern.date_span())?
            .iter()
            .map(padded)
            .collect(),
    )
}
