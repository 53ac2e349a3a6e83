//! Puts a bad value's fault in words, with what would fix it.

use super::job::Job;
use super::plan::Method;
use super::rules::Rules;
use super::stamps::Fault;
use crate::error::{Error, ErrorKind, Result, closest, quoted};
use crate::format::{Format, Unit, notation};
use crate::parse::number::Decimal;
use crate::parse::reference::{self, Fit};
use crate::parse::trace::ZoneText;
use crate::settings::ColumnType;
use crate::table::Table;
use crate::zone::{Zone, abbreviation};

const TOLERATE: &str = "--on-error null or --on-error skip";

/// The place of a bad value, and how its column is read.
pub struct Scene<'a> {
    pub job: &'a Job,
    pub source: usize,
    pub position: usize,
    pub method: &'a Method,
    pub table: &'a Table,
}

impl Scene<'_> {
    pub fn explain(&self, row: usize, fault: Fault) -> Result<Error> {
        let rules = &self.job.slots[self.source][self.position].rules;
        let position = match fault {
            Fault::TimeCell(other) | Fault::OffsetCell(other) | Fault::ZoneCell(other) => other,
            _ => self.position,
        };
        let value = self.table.text(position)?.value(row);
        let (reason, fix) = match fault {
            Fault::Unreadable => self.unreadable(&value, rules),
            Fault::Empty => ("it is empty, and the column is required".into(), None),
            Fault::UnknownZone => unknown_zone(&value, rules),
            Fault::OffsetMissing => (format!("it has no offset, and offsets is {}", rules.offsets.word()), None),
            Fault::OffsetForbidden if rules.column_type == ColumnType::Time => {
                ("a time of day takes no offset".into(), None)
            }
            Fault::OffsetForbidden => ("it has Z or an offset, and offsets is forbid".into(), None),
            Fault::NotUtc => ("it is not in UTC, and offsets is utcOnly".into(), None),
            Fault::HasTimeOfDay if rules.column_type == ColumnType::Date => (
                "it has a time of day, and the type is date".into(),
                Some("pass --type day to take the calendar day".into()),
            ),
            Fault::HasTimeOfDay => ("it has a time or an offset of its own, and timeColumn adds another".into(), None),
            Fault::TimeCell(_) if rules.nulls.is_null(value.as_bytes()) => ("the date has no time of day".into(), None),
            Fault::TimeCell(_) => {
                (format!("it is no time of day: {}", mismatch(&Format::time_of_day(), &value, rules)), None)
            }
            Fault::OffsetCell(_) => ("it is no offset like +05:30, -0800 or Z".into(), None),
            Fault::ZoneCell(_) if rules.tree.is_some() => {
                ("it is neither an id in timeZoneTree nor a time zone".into(), None)
            }
            Fault::ZoneCell(_) => {
                ("it is no time zone".into(), closest(&value, Zone::names()).map(|name| format!("write {name}")))
            }
            Fault::Repeated(zone) => (
                format!("that time happens twice in {}", Zone::with_id(zone).name),
                Some("pass --ambiguous-time infer, earlier or later".into()),
            ),
            Fault::Nonexistent(zone) => (
                format!("the clocks skip that time in {}", Zone::with_id(zone).name),
                Some("pass --nonexistent-time later or earlier".into()),
            ),
        };
        let (source, help) = (&self.job.sources[self.source], fix.unwrap_or_else(|| "correct the value".into()));
        let name = &source.columns[position].name;
        let error = Error::new(ErrorKind::BadValue, reason).at(self.table.place(row)).in_file(source.name.as_deref());
        let error = error.in_column(name).with_value(value).with_help(format!("{help}, or pass {TOLERATE}"));
        Ok(error.headed(format!("column {} has a bad value", quoted(name))))
    }

    fn unreadable(&self, value: &str, rules: &Rules) -> (String, Option<String>) {
        let fit = Fit::of(value, rules.context);
        let reason = match (self.method, &rules.format) {
            (Method::Typed, _) => "it lies outside the years 1 to 9999".into(),
            (Method::Enforced, Some(format)) => mismatch(format, value, rules),
            (Method::Number(unit), _) => not_in_unit(value, *unit),
            (Method::Catalogue(chosen), _) => {
                let recipe =
                    fit.as_ref().and_then(|fit| match chosen.iter().find(|(layout, _)| *layout == fit.layout) {
                        Some((_, reading)) => fit.recipes[usize::from(*reading)].as_ref(),
                        None => fit.recipes.iter().flatten().next().filter(|_| fit.valid(value).next().is_none()),
                    });
                match recipe.and_then(|recipe| recipe.evaluate(value.as_bytes()).err()) {
                    Some(reason) => reason.in_words(value),
                    None if fit.is_some() => "its layout is not the column's".into(),
                    None => "it is no timestamp in any known format".into(),
                }
            }
            (Method::Enforced, None) => "it is no timestamp".into(),
        };
        let mut fitting: Vec<String> = fit
            .iter()
            .flat_map(|fit| fit.valid(value))
            .map(|(recipe, _)| notation::write(&recipe.spelling.tokens))
            .collect();
        fitting.extend(
            Decimal::parse(value.as_bytes()).and_then(Decimal::plausible_unit).map(|unit| unit.word().to_owned()),
        );
        (
            reason,
            (!fitting.is_empty()).then(|| format!("it fits {}: give that as --timestamp-format", fitting.join(" or "))),
        )
    }
}

fn mismatch(format: &Format, value: &str, rules: &Rules) -> String {
    match (reference::parse(&format.patterns, value, rules.context), format.unit) {
        (_, Some(unit)) if format.patterns.is_empty() => not_in_unit(value, unit),
        (Err(reason), _) => reason.in_words(value),
        (Ok(_), _) => "it does not fit".into(),
    }
}

fn not_in_unit(value: &str, unit: Unit) -> String {
    match Decimal::parse(value.as_bytes()) {
        None => "it is no number, or has lost its digits".into(),
        Some(number) if number.stamp(unit).is_none() => {
            format!("in {} it is no date from the year 1 to 9999", unit.word())
        }
        Some(_) => format!("it is too far from the column's other numbers to be in {}", unit.word()),
    }
}

fn unknown_zone(value: &str, rules: &Rules) -> (String, Option<String>) {
    let enforced = rules
        .format
        .as_ref()
        .and_then(|format| reference::Recipe::of_first(&format.patterns, value, rules.context).ok());
    let recipe = enforced.or_else(|| Fit::of(value, rules.context)?.recipes.into_iter().flatten().next());
    match recipe.map(|recipe| recipe.trace.zone) {
        Some(ZoneText::Abbreviation(span)) => {
            let name = &value[span.range()];
            match &abbreviation::rival_zones(name)[..] {
                [] => (
                    format!("the zone abbreviation {name} is unknown"),
                    Some("pass a --time-zone-name that uses it".into()),
                ),
                zones => (
                    format!("{name} has several meanings"),
                    Some(format!("pass --time-zone-name {}", zones.join(" or "))),
                ),
            }
        }
        Some(ZoneText::Name(span)) => (format!("there is no time zone {}", &value[span.range()]), None),
        _ => ("its zone is unknown".into(), None),
    }
}
