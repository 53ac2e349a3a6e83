//! Puts a bad value's fault in words, with what would fix it.

use super::block::Fault;
use super::parts::PartsReader;
use crate::base::civil;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::message::{Message, any_of, message, setting};
use crate::base::number_unit::NumberUnit;
use crate::base::wording::{closest, counted, quoted};
use crate::bind::address::ColumnAddress;
use crate::bind::job::Job;
use crate::bind::rules::Rules;
use crate::detect::other_calendar::calendar_of;
use crate::format::catalogue::Reading;
use crate::format::compile::Format;
use crate::format::notation;
use crate::parse::kinds::PlainType;
use crate::parse::number::Decimal;
use crate::parse::reference::{self, CatalogueMatch};
use crate::parse::trace::ZoneText;
use crate::plan::model::{InputColumnPlan, Method};
use crate::settings::values::{Calendar, ColumnType};
use crate::table::chunk::Chunk;
use crate::zone::abbreviation;
use crate::zone::database::Zone;

/// The place of a bad value, and how its column is read.
pub struct FaultContext<'a> {
    pub job: &'a Job,
    pub address: ColumnAddress,
    pub plan: &'a InputColumnPlan,
    pub chunk: &'a Chunk,
}

impl FaultContext<'_> {
    pub fn explain(&self, row: usize, fault: Fault) -> Result<Error> {
        let rules = &self.job.inputs[self.address].rules;
        let position = match fault {
            Fault::TimeCell(other)
            | Fault::PeriodCell(other)
            | Fault::PeriodBeyondDay {
                position: other, ..
            }
            | Fault::MeridiemCell(other)
            | Fault::OffsetCell(other)
            | Fault::ZoneCell(other) => other,
            _ => self.address.position,
        };
        let value = self.chunk.text(position)?.value(row);
        let that_time = match rules.interval_millis {
            0 => "that time",
            _ => "the start of its interval",
        };
        let (reason, fix) = match fault {
            Fault::Unreadable => match self.plan.method {
                Some(Method::Parts(layout)) => (
                    PartsReader::new(layout, rules).reason(self.chunk, position, row)?,
                    None,
                ),
                _ => self.unreadable(&value, rules),
            },
            Fault::BeyondNanoseconds => (
                "nanoseconds reach only from 1677 to 2262".into(),
                Some(message!["pass ", any_of("timeUnit", ["us", "ms"])]),
            ),
            Fault::OffGrid { grid_start } => off_grid(self.job, grid_start),
            Fault::NotOfType => {
                let reason = match self.plan.plain {
                    Some(PlainType::Asked(asked)) => {
                        let owner = if asked.is_inherited {
                            "the table's"
                        } else {
                            "the"
                        };
                        format!(
                            "it does not fit {owner} type {}",
                            String::from(asked.target)
                        )
                    }
                    _ => "it does not fit its type".into(),
                };
                (reason, None)
            }
            Fault::Empty => ("it is empty, and the column is required".into(), None),
            Fault::UnknownZone => unknown_zone(&value, rules),
            Fault::OffsetMissing => (
                format!("it has no offset, and offsets is {}", rules.offsets.word()),
                None,
            ),
            Fault::OffsetForbidden if rules.column_type == ColumnType::Time => {
                ("a time of day takes no offset".into(), None)
            }
            Fault::OffsetForbidden => ("it has Z or an offset, and offsets is forbid".into(), None),
            Fault::NotUtc => ("it is not in UTC, and offsets is utcOnly".into(), None),
            Fault::HasTimeOfDay if rules.column_type == ColumnType::Date => (
                "it has a time of day, and the type is date".into(),
                Some(message![
                    "pass ",
                    setting("type").to("day"),
                    " to take the calendar day"
                ]),
            ),
            Fault::HasTimeOfDay => (
                "it has a time or an offset of its own, and timeColumn adds another".into(),
                None,
            ),
            Fault::TimeCell(_) if rules.nulls.is_null(value.as_bytes()) => (
                "the date has no time of day".into(),
                Some(message![
                    "pass ",
                    setting("timeOptional").to(true),
                    " to keep the date"
                ]),
            ),
            Fault::TimeCell(_) => (
                format!(
                    "it is no time of day: {}",
                    mismatch(&Format::time_of_day(), &value, rules)
                ),
                None,
            ),
            Fault::NoDateForPeriod => (
                "it is not the start of a day in the zone, and periodColumn counts from there"
                    .into(),
                Some(message![
                    "name the date with ",
                    setting("timestampColumn"),
                    ", or drop its offset with ",
                    setting("offsets").to("ignore")
                ]),
            ),
            Fault::PeriodCell(_) => ("it is no period's number, which counts from 1".into(), None),
            Fault::PeriodBeyondDay {
                day, periods, zone, ..
            } => beyond_the_day(day, periods, Zone::with_id(zone)),
            Fault::MeridiemCell(_) => ("it is not the AM or PM of the row's time".into(), None),
            Fault::OffsetCell(_) => ("it is no offset like +05:30, -0800, Z or CET".into(), None),
            Fault::ZoneCell(_) if rules.tree.is_some() => (
                "it is neither an id in timeZoneTree nor a time zone".into(),
                None,
            ),
            Fault::ZoneCell(_) => (
                "it is no time zone".into(),
                closest(&value, Zone::names()).map(|name| format!("write {name}").into()),
            ),
            Fault::Repeated(zone) => (
                format!("{that_time} happens twice in {}", Zone::with_id(zone).name),
                Some(message![
                    "pass ",
                    any_of("ambiguousTime", ["infer", "earlier", "later"])
                ]),
            ),
            Fault::Nonexistent(zone) => (
                format!(
                    "the clocks skip {that_time} in {}",
                    Zone::with_id(zone).name
                ),
                Some(message![
                    "pass ",
                    any_of("nonexistentTime", ["later", "earlier"])
                ]),
            ),
        };
        let name = &self
            .job
            .source_column(ColumnAddress {
                position,
                ..self.address
            })
            .name;
        let error = Error::new(ErrorKind::BadValue, reason)
            .at(self.chunk.place(row))
            .in_file(self.job.file_of(self.address));
        let error = error.in_column(name).with_value(value).with_fix(fix);
        Ok(error.headed(format!("column {} has a bad value", quoted(name))))
    }

    fn unreadable(&self, value: &str, rules: &Rules) -> (String, Option<Message>) {
        let found = CatalogueMatch::of(value, rules.context);
        let reason = match (&self.plan.method, &rules.format) {
            (Some(Method::Typed), _) => "it lies outside the years 1 to 9999".into(),
            (Some(Method::Enforced), Some(format)) => mismatch(format, value, rules),
            (Some(Method::Number(units)), _) => not_in_unit(value, units[0]),
            (Some(Method::Catalogue(chosen)), _) => not_in_catalogue(value, found.as_ref(), chosen),
            _ => "it is no timestamp".into(),
        };
        let valid = found.iter().flat_map(|found| found.valid(value));
        let mut fitting: Vec<String> = valid
            .map(|(recipe, _)| notation::write(&recipe.spelling.tokens))
            .collect();
        fitting.extend(
            Decimal::parse(value.as_bytes())
                .and_then(Decimal::plausible_unit)
                .map(|unit| unit.word().to_owned()),
        );
        let in_other_format = || {
            message![
                format!("it fits {}: give that as ", fitting.join(" or ")),
                setting("timestampFormat")
            ]
        };
        let calendar =
            calendar_of(&[value]).filter(|_| rules.context.calendar == Calendar::Gregorian);
        let in_other_calendar = calendar.map(|calendar| {
            message![
                "if it is in another calendar, pass ",
                setting("calendar").to(calendar.word())
            ]
        });
        (
            reason,
            (!fitting.is_empty())
                .then(in_other_format)
                .or(in_other_calendar),
        )
    }
}

fn off_grid(job: &Job, grid_start: Option<i64>) -> (String, Option<Message>) {
    let step = job
        .stages
        .every
        .map(|step| step.to_string())
        .unwrap_or_default();
    let start = grid_start.map(|start| format!(", {}", civil::instant_text(start)));
    let reason = format!(
        "it is off the grid, which steps by {step} from the first instant of its series{}",
        start.unwrap_or_default()
    );
    let fix = message![
        "check ",
        setting("every"),
        ", ",
        setting("groupKeys"),
        " and ",
        setting("timeZoneName")
    ];
    (reason, Some(fix))
}

fn beyond_the_day(day: i32, periods: u32, zone: &Zone) -> (String, Option<Message>) {
    let day = civil::day_in_words(i64::from(day) * civil::DAY);
    let reason = format!(
        "{day} has only {} in {}",
        counted(periods.into(), "period"),
        zone.name
    );
    let fix = match zone.fixed_offset {
        Some(_) => message![
            "check ",
            setting("period"),
            " and ",
            setting("timeZoneName")
        ],
        None => message![
            "check ",
            setting("period"),
            "; numbers that are hours on the clock need ",
            setting("timeColumn"),
            " and ",
            setting("intervalEnding")
        ],
    };
    (reason, Some(fix))
}

fn not_in_catalogue(value: &str, found: Option<&CatalogueMatch>, chosen: &[Reading]) -> String {
    let Some(found) = found else {
        return "it is no timestamp in any known format".into();
    };
    let recipe = match chosen.iter().find(|reading| reading.layout == found.layout) {
        Some(reading) => found.recipes[usize::from(reading.index)].as_ref(),
        None => found
            .recipes
            .iter()
            .flatten()
            .next()
            .filter(|_| found.valid(value).next().is_none()),
    };
    let reason = recipe.and_then(|recipe| recipe.evaluate(value.as_bytes()).err());
    reason.map_or_else(
        || "its layout is not the column's".into(),
        |reason| reason.in_words(value),
    )
}

fn mismatch(format: &Format, value: &str, rules: &Rules) -> String {
    match (
        reference::parse(&format.patterns, value, rules.context),
        format.units.first(),
    ) {
        (_, Some(&unit)) if format.patterns.is_empty() => not_in_unit(value, unit),
        (Err(reason), _) => reason.in_words(value),
        (Ok(_), _) => "it does not fit".into(),
    }
}

fn not_in_unit(value: &str, unit: NumberUnit) -> String {
    match Decimal::parse(value.as_bytes()) {
        None => "it is no number, or has lost its digits".into(),
        Some(number) if number.stamp(unit).is_none() => {
            format!("in {} it is no date from the year 1 to 9999", unit.word())
        }
        Some(_) => format!(
            "it is too far from the column's other numbers to be in {}",
            unit.word()
        ),
    }
}

fn unknown_zone(value: &str, rules: &Rules) -> (String, Option<Message>) {
    let enforced = rules.format.as_ref().and_then(|format| {
        reference::Recipe::of_first(&format.patterns, value, rules.context).ok()
    });
    let recipe = enforced.or_else(|| {
        CatalogueMatch::of(value, rules.context)?
            .recipes
            .into_iter()
            .flatten()
            .next()
    });
    match recipe.map(|recipe| recipe.trace.zone) {
        Some(ZoneText::Abbreviation(span)) => {
            let name = &value[span.range()];
            match &abbreviation::rival_zones(name)[..] {
                [] => (
                    format!("the zone abbreviation {name} is unknown"),
                    Some(message![
                        "pass a ",
                        setting("timeZoneName"),
                        " that uses it"
                    ]),
                ),
                zones => (
                    format!("{name} has several meanings"),
                    Some(message![
                        "pass ",
                        any_of("timeZoneName", zones.iter().copied())
                    ]),
                ),
            }
        }
        Some(ZoneText::Name(span)) => (
            format!("there is no time zone {}", &value[span.range()]),
            None,
        ),
        _ => ("its zone is unknown".into(), None),
    }
}
