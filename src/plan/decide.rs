//! From evidence to a decision: which columns are timestamps, and how each is read.

use std::sync::Arc;

use arrow_schema::{DataType, Schema};

use super::column_rules::check_columns;
use super::column_traits::traits_of;
use super::layout::lay_out;
use super::model::{Decision, Method, NearMiss, PartsLayout, Plan};
use super::plain_types;
use super::required::check_required;
use crate::base::error::{Error, Result};
use crate::base::excel::DateSystem;
use crate::base::message::{message, setting};
use crate::base::number_unit::NumberUnit;
use crate::base::offset::leading_digits;
use crate::base::wording::quoted;
use crate::bind::address::{ByInputColumn, ColumnAddress};
use crate::bind::job::{Column, InputColumn, Job, Selection};
use crate::bind::names::require_name;
use crate::bind::reshape::Derivation;
use crate::detect::admit::{self, Admitted};
use crate::detect::covering;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::header::{HeaderHints, Topic};
use crate::detect::ladder::{self, OrderQuestion};
use crate::format::catalogue::Reading;
use crate::format::notation;
use crate::settings::values::ColumnType;
use crate::zone::statement::StatedZone;

pub fn decide(job: &Job, evidence: &ByInputColumn<ColumnEvidence>) -> Result<Decision> {
    let mut decision = Decision {
        plan: Plan::for_survey(job),
        schema: Arc::new(Schema::empty()),
        explanations: ByInputColumn::for_sources(&job.sources),
        near_misses: vec![None; job.columns.len()],
        warnings: Vec::new(),
        error: None,
    };
    let mut questions = Vec::new();
    for index in 0..job.columns.len() {
        if let Some(admitted) = admit_column(&mut decision, job, evidence, index) {
            decision.plan.columns[index].is_timestamp = true;
            for (address, admitted) in job.columns[index].inputs.iter().zip(admitted) {
                choose_method(
                    &mut decision,
                    job,
                    &evidence[*address],
                    *address,
                    admitted,
                    &mut questions,
                )?;
            }
        }
    }
    let (addresses, questions): (Vec<ColumnAddress>, Vec<OrderQuestion<'_>>) =
        questions.into_iter().unzip();
    for ((address, question), answer) in addresses
        .into_iter()
        .zip(&questions)
        .zip(ladder::settle(&questions))
    {
        if let Some(Method::Catalogue(chosen)) = &mut decision.plan.inputs[address].method {
            chosen.push(Reading {
                layout: question.layout,
                index: answer.reading,
            });
        }
        decision.explanations[address]
            .reasons
            .extend(answer.reasons);
        decision.explanations[address].lessons.extend(answer.lesson);
        decision.explanations[address].used_spacing |= answer.used_spacing;
        decision.warnings.extend(
            answer
                .warning
                .map(|warning| warning.in_column(question.name)),
        );
        if let Some(error) = answer.error {
            decision.refuse(error);
        }
    }
    for column in &job.columns {
        name_formats(&mut decision, job, evidence, column);
        for address in column.inputs.iter() {
            apply_what_the_file_says(&mut decision, job, evidence, *address);
        }
    }
    let marks = plain_types::marks_by_source(job, evidence);
    for (index, column) in job.columns.iter().enumerate() {
        if (column.is_written || column.is_key)
            && (!decision.plan.columns[index].is_timestamp || column.rules.keeps_original())
        {
            plain_types::choose(&mut decision, job, evidence, &marks, index)?;
        }
    }
    lay_out(&mut decision, job, evidence)?;
    let checked = check_filter(&decision.plan, job)
        .and(check_required(&decision.plan, job))
        .and(check_columns(&decision, job));
    if let Err(error) = checked {
        decision.refuse(error);
    }
    decision.plan.inputs.share_equal();
    decision.explanations.share_equal();
    Ok(decision)
}

/// What each input admits, if the column is a timestamp column.
fn admit_column(
    decision: &mut Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    index: usize,
) -> Option<Vec<Admitted>> {
    let column = Some(&job.columns[index]).filter(|column| column.selection != Selection::Never)?;
    let is_needed = || {
        column.is_key || job.is_filtered_on(index) || decision.plan.first_timestamp(job).is_none()
    };
    if !column.is_written && !is_needed() {
        return None;
    }
    let is_named = column.selection == Selection::Named;
    let mut header = column.header;
    if header.topic == Topic::Unknown && traits_of(column, evidence).are_compact_dates() {
        header.topic = Topic::Calendar;
    }
    let admitted: Vec<Admitted> = column
        .inputs
        .iter()
        .map(|address| admit::admit(&evidence[*address], header, is_named))
        .collect();
    let timestamps: u64 = admitted.iter().map(|admitted| admitted.count).sum();
    let filled: u64 = column
        .inputs
        .iter()
        .map(|address| evidence[*address].filled)
        .sum();
    let is_flimsy = admitted.iter().any(|admitted| admitted.is_flimsy);
    let is_typed = column.inputs.iter().any(|address| {
        job.is_joined(*address) || matches!(job.input_type(*address), Some(DataType::Timestamp(..)))
    });
    // A load fixes the type for good, so one long file of rubbish must not outvote the others. It fails instead.
    let is_so_in_most_files = || {
        let inputs = column.inputs.iter().zip(&admitted);
        let filled = inputs.filter(|(address, _)| evidence[**address].filled > 0);
        let is_enough = |(address, admitted): (&ColumnAddress, &Admitted)| {
            admit::is_enough(
                admitted.count,
                evidence[*address].filled,
                header,
                admitted.is_flimsy,
            )
        };
        let (dated, others): (Vec<_>, Vec<_>) = filled.partition(|input| is_enough(*input));
        !dated.is_empty() && dated.len() >= others.len() && !is_flimsy
    };
    if is_named
        || is_typed
        || admit::is_enough(timestamps, filled, header, is_flimsy)
        || job.is_load() && is_so_in_most_files()
    {
        return Some(admitted);
    }
    decision.near_misses[index] =
        admit::is_near_miss(timestamps, filled).then_some(NearMiss { timestamps, filled });
    None
}

fn choose_method<'a>(
    decision: &mut Decision,
    job: &'a Job,
    evidence: &'a ColumnEvidence,
    address: ColumnAddress,
    mut admitted: Admitted,
    questions: &mut Vec<(ColumnAddress, OrderQuestion<'a>)>,
) -> Result<()> {
    use DataType::{Boolean, Date32, Date64, Time32, Time64, Timestamp};
    let InputColumn { column, rules, .. } = &job.inputs[address];
    let file = job.file_of(address);
    let Column { name, header, .. } = &job.columns[*column];
    let serial_unit = match job.sources[address.source].date_system {
        Some(DateSystem::From1904) => NumberUnit::Excel1904,
        _ => NumberUnit::Excel,
    };
    if admitted.units == [NumberUnit::Excel] {
        admitted.units = vec![serial_unit];
    }
    let counted_cells = format!("{} of {} filled cells fit", admitted.count, evidence.filled);
    let (method, reason) = match job.input_type(address) {
        _ if let Some(Derivation::Joined {
            parts,
            has_day_of_year,
        }) = job.derivation(address) =>
        {
            let first_year = evidence
                .first_cells
                .first()
                .map(|cell| leading_digits(cell.as_bytes()));
            let layout = PartsLayout {
                count: parts.len(),
                has_day_of_year: *has_day_of_year,
                has_short_years: first_year == Some(2),
            };
            (
                Method::Parts(layout),
                "the columns that timestampParts names".to_owned(),
            )
        }
        Some(Timestamp(..) | Date32 | Date64 | Time32(_) | Time64(_)) => {
            (Method::Typed, "the input's own type".to_owned())
        }
        Some(data_type) if data_type.is_nested() || *data_type == Boolean => {
            let reason = format!(
                "column {} has the type {data_type}, which holds no timestamps",
                quoted(name)
            );
            return Err(Error::bad_input(reason).in_column(name).in_file(file));
        }
        _ if rules.format.is_some() => (Method::Enforced, "the settings".to_owned()),
        _ if !admitted.units.is_empty() => (Method::Number(admitted.units), counted_cells),
        _ => (Method::Catalogue(Vec::new()), counted_cells),
    };
    let history = job.sources[address.source].history.as_ref();
    let written_name = job.source_column(address).written_name.as_deref();
    for &layout in admitted
        .layouts
        .iter()
        .filter(|_| matches!(method, Method::Catalogue(_)))
    {
        let question = OrderQuestion {
            source: address.source,
            file,
            column: *column,
            name,
            layout,
            evidence: &evidence.layouts[&layout],
            date_order: rules.options.date_order,
            header_order: written_name
                .and_then(|name| HeaderHints::read(name).order)
                .or(header.order),
            context: rules.context,
            folder: history.map(|history| history.folder.as_str()),
            keeper: history.map(|history| history.keeper),
            habits: job.habits_at(address),
        };
        questions.push((address, question));
    }
    let has_serials = admitted.has_serials && matches!(method, Method::Catalogue(_));
    decision.plan.inputs[address].serials = has_serials.then_some(serial_unit);
    decision.plan.inputs[address].method = Some(method);
    decision.explanations[address].reasons.push(reason);
    Ok(())
}

fn name_formats(
    decision: &mut Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    column: &Column,
) {
    let mut previous: Option<ColumnAddress> = None;
    for &address in &column.inputs {
        let notes = &evidence[address].spellings;
        let method = &decision.plan.inputs[address].method;
        let serials = decision.plan.inputs[address].serials;
        // PERF: thousands of files that are spelt alike share one answer.
        let twin = previous.replace(address).filter(|other| {
            evidence[*other].spellings == *notes
                && decision.plan.inputs[*other].method == *method
                && decision.plan.inputs[*other].serials == serials
                && *method != Some(Method::Enforced)
        });
        let (formats, patterns) = match (twin.map(|twin| &decision.explanations[twin]), method) {
            (Some(twin), _) => (twin.formats.clone(), twin.patterns.clone()),
            (_, Some(Method::Catalogue(chosen))) => {
                let cover = covering::cover(notes, |reading| chosen.contains(&reading));
                (
                    cover
                        .patterns
                        .iter()
                        .map(|pattern| notation::write(&pattern.tokens))
                        .chain(serials.map(|unit| unit.word().to_owned()))
                        .collect(),
                    Some(Arc::new(cover)),
                )
            }
            (_, Some(Method::Enforced)) => {
                let texts = job.inputs[address]
                    .rules
                    .format
                    .iter()
                    .flat_map(|format| format.texts.clone());
                (
                    texts.collect(),
                    Some(Arc::new(covering::cover(notes, |_| true))),
                )
            }
            (_, Some(Method::Number(units))) => (
                units.iter().map(|unit| unit.word().to_owned()).collect(),
                None,
            ),
            (_, Some(Method::Parts(layout))) => (
                vec![layout.pattern()],
                Some(Arc::new(covering::of_no_text(&layout.pattern()))),
            ),
            (_, Some(Method::Typed) | None) => continue,
        };
        decision.explanations[address].formats = formats;
        decision.explanations[address].patterns = patterns;
    }
}

/// A stated zone, and date cells that a spreadsheet swapped.
fn apply_what_the_file_says(
    decision: &mut Decision,
    job: &Job,
    evidence: &ByInputColumn<ColumnEvidence>,
    address: ColumnAddress,
) {
    // An interval may end at the very time that the clocks skip, so its start tells whether they do.
    let is_end = job.columns[job.inputs[address].column]
        .interval_start
        .is_some();
    let position = address.position.saturating_sub(usize::from(is_end));
    let near_changes = &evidence[ColumnAddress {
        position,
        ..address
    }]
    .near_changes;
    let evidence = &evidence[address];
    let input = &job.inputs[address];
    let plan = &mut decision.plan.inputs[address];
    let explanation = &mut decision.explanations[address];
    plan.swaps_date_cells = plan.method.is_some()
        && input.rules.options.date_order.is_some()
        && evidence.traits.are_half_swapped();
    let applies = plan.method.is_some()
        && input.rules.options.time_zone_name.is_none()
        && input.rules.is_instant();
    let Some(statement) = input.zone_statement.as_ref().filter(|_| applies) else {
        return;
    };
    let mut spelt = explanation.patterns.iter().flat_map(|cover| &cover.all);
    let has_wall_clock = evidence.has_wall_clock
        || input.borrows_its_clock()
        || matches!(job.input_type(address), Some(DataType::Timestamp(_, None)))
        || spelt
            .any(|pattern| pattern.has(crate::format::pattern::Field::Hour) && !pattern.has_zone());
    plan.stated_zone = match statement.meaning {
        _ if !has_wall_clock => None,
        StatedZone::Certain(zone) | StatedZone::Likely(zone) => Some(zone),
        StatedZone::StandardTime { fixed, seasonal } => Some(if near_changes.follow(seasonal) {
            seasonal
        } else {
            fixed
        }),
        StatedZone::Unclear { .. } => None,
    };
    explanation.reasons.extend(
        plan.stated_zone
            .map(|zone| format!("{} states the zone {}", quoted(&statement.quote), zone.name)),
    );
}

fn check_filter(plan: &Plan, job: &Job) -> Result<()> {
    for name in job.filter.iter().flat_map(|filter| filter.columns()) {
        let column = match name {
            Some(name) => require_name(job.names(), name, "where")?,
            None => plan.first_timestamp(job).ok_or_else(|| {
                Error::settings("from and to need a timestamp column, and there is none")
            })?,
        };
        if !plan.columns[column].is_timestamp
            || job.columns[column].rules.column_type == ColumnType::Time
        {
            let name = &job.columns[column].name;
            let error = Error::settings(format!(
                "where: column {} is no timestamp column",
                quoted(name)
            ));
            return Err(error
                .in_column(name)
                .with_help(message!["name it with ", setting("timestampColumn")]));
        }
    }
    Ok(())
}
