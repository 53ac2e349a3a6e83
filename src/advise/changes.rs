//! What `tidy` would change. Each change is settings, so that it can be asked for alone, pinned or turned off.

use arrow_schema::DataType;

use super::facts::ColumnFacts;
use super::neighbours::{dates_with_times, swapped_order, zone_column_for};
use crate::base::message::{Remedy, setting};
use crate::base::wording::quoted;
use crate::bind::reshape::JOINED_NAME;
use crate::detect::date_part::DatePart;
use crate::detect::header::header_words;
use crate::detect::traits::{every, some};
use crate::settings::declared::Settings;
use crate::settings::values::Calendar;

/// One change to a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// It completes "tidy would …".
    pub description: String,
    /// Its own setting first.
    pub remedies: Vec<Remedy>,
    /// Columns that must come out as timestamps with no bad value, or the change does not hold.
    pub must_convert: Vec<String>,
    /// It corrects values, which is worth a warning.
    pub is_correction: bool,
    /// It uncovers cells that may call for further changes.
    pub uncovers: bool,
}

impl Change {
    fn new(description: String, remedies: Vec<Remedy>) -> Change {
        Change {
            description,
            remedies,
            must_convert: Vec::new(),
            is_correction: false,
            uncovers: false,
        }
    }

    pub fn as_settings(&self) -> Settings {
        let each = self
            .remedies
            .iter()
            .filter_map(|remedy| Settings::from_value(remedy.as_settings()?).ok());
        each.fold(Settings::new(), |all, one| all.or(&one))
    }

    fn converting(self, names: impl IntoIterator<Item = impl Into<String>>) -> Change {
        Change {
            must_convert: names.into_iter().map(Into::into).collect(),
            ..self
        }
    }
}

pub fn changes(all: &[ColumnFacts<'_>]) -> Vec<Change> {
    let mut found = Vec::from_iter(joined_parts(all));
    let pairs = dates_with_times(all);
    for own in all.iter().filter(|column| column.column.is_written) {
        let time = pairs
            .iter()
            .find(|(date, _)| date.index == own.index)
            .map(|(_, time)| *time);
        if let Some(time) = time {
            let description = format!(
                "add the time of day in {} to column {}",
                quoted(time.name()),
                quoted(own.name())
            );
            found.push(Change::new(
                description,
                vec![
                    own.own("timeColumn", time.name()),
                    own.own("timeOptional", true),
                ],
            ));
        }
        let end = time
            .map(|time| time.index)
            .or(own.has_wall_clock().then_some(own.index));
        if let Some((zones, remedy)) = end.and_then(|end| zone_column_for(own, end, all)) {
            let description = format!(
                "read column {} in the zones of {}",
                quoted(own.name()),
                quoted(zones.name())
            );
            found.push(Change::new(description, vec![remedy]).converting([own.name()]));
        }
        found.extend(
            trimmed(own)
                .or_else(|| interval(own))
                .or_else(|| corrected_dates(own))
                .or_else(|| number(own)),
        );
    }
    found
}

fn joined_parts(all: &[ColumnFacts<'_>]) -> Option<Change> {
    use DatePart::{Day, DayOfYear, Hour, Minute, Month, Second, Year};
    let job = all.first()?.run.job;
    (job.settings.table.timestamp_parts.is_none() && !job.names().any(|name| name == JOINED_NAME))
        .then_some(())?;
    let parts = all
        .iter()
        .filter(|column| column.traits.all_are(every::DATE_PART) && !column.is_timestamp);
    let mut parts: Vec<_> = parts
        .filter_map(|column| Some((column, DatePart::with_prefix(column.name())?)))
        .collect();
    // `mm` after the hour is the minute.
    let hour = parts
        .iter()
        .position(|(_, (_, part))| *part == Hour)
        .unwrap_or(parts.len());
    parts[hour..]
        .iter_mut()
        .filter(|(column, _)| column.name().eq_ignore_ascii_case("mm"))
        .for_each(|(_, (_, part))| *part = Minute);
    let (_, (prefix, _)) = parts.iter().find(|(_, (_, part))| *part == Year)?;
    let named = |wanted: DatePart| {
        parts
            .iter()
            .find(|(_, (own, part))| own == prefix && *part == wanted)
            .map(|(column, _)| column.name())
    };
    let date = [&[Year, Month, Day][..], &[Year, DayOfYear]]
        .into_iter()
        .find_map(|date| {
            date.iter()
                .map(|part| named(*part))
                .collect::<Option<Vec<_>>>()
        })?;
    let names: Vec<&str> = date
        .into_iter()
        .chain([Hour, Minute, Second].into_iter().map_while(named))
        .collect();
    let shown: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    let description = format!(
        "join {} as a new column {}",
        shown.join(", "),
        quoted(JOINED_NAME)
    );
    Some(
        Change::new(description, vec![setting("timestampParts").to(names)])
            .converting([JOINED_NAME]),
    )
}

fn trimmed(own: &ColumnFacts<'_>) -> Option<Change> {
    (own.stays_text() && own.options().trim.is_none() && own.traits.has(some::PADDED))
        .then_some(())?;
    let change = Change::new(
        format!("trim the text of column {}", quoted(own.name())),
        vec![own.own("trim", true)],
    );
    Some(Change {
        uncovers: true,
        ..change
    })
}

fn interval(own: &ColumnFacts<'_>) -> Option<Change> {
    let end = format!("{}End", own.name());
    let is_open =
        own.stays_text() && own.options().interval.is_none() && own.traits.all_are(every::INTERVAL);
    (is_open && own.run.job.find_column(&end).is_none()).then_some(())?;
    let description = format!(
        "split column {} into its start and {}",
        quoted(own.name()),
        quoted(&end)
    );
    Some(Change::new(description, vec![own.own("interval", true)]).converting([own.name(), &end]))
}

fn corrected_dates(own: &ColumnFacts<'_>) -> Option<Change> {
    let name = quoted(own.name());
    // Persian years could as well be those of the Middle Ages.
    let change = match (
        own.other_calendar()
            .filter(|calendar| *calendar != Calendar::Persian),
        swapped_order(own),
    ) {
        (Some(calendar), _) => Change::new(
            format!("read column {name} in the calendar {}", calendar.word()),
            vec![own.own("calendar", calendar.word())],
        ),
        (_, Some(order)) => {
            return Some(Change::new(
                format!("swap day and month back in the date cells of column {name}"),
                vec![own.own("dateOrder", order.word())],
            ));
        }
        _ => return None,
    };
    Some(Change {
        is_correction: true,
        ..change.converting([own.name()])
    })
}

fn number(own: &ColumnFacts<'_>) -> Option<Change> {
    const CODE_WORDS: [&str; 20] = [
        "id", "code", "no", "nr", "number", "phone", "tel", "telefon", "mobile", "fax", "zip",
        "postcode", "ip", "address", "version", "account", "iban", "ref", "sku", "ssn",
    ];
    let traits = &own.traits;
    let is_dressed = own.stays_text()
        && traits.all_are(every::NUMBER)
        && (traits.has(some::DRESSED) || own.kinds().has_doubtful_marks())
        && traits.has(some::UNLIKE_A_CODE)
        && !(traits.has(some::PROVES_POINT) && traits.has(some::PROVES_COMMA)
            || traits.has(some::TOO_LONG))
        && traits.units.len() <= 1;
    let has_thousands = !own.is_timestamp
        && own.column.own_options.r#type.is_none()
        && own.has_dots_for_thousands();
    (is_dressed || has_thousands).then_some(())?;
    let is_code = traits.units.is_empty()
        && header_words(own.name())
            .last()
            .is_some_and(|word| CODE_WORDS.contains(&word.as_str()));
    let mark = match (
        traits.has(some::PROVES_POINT),
        traits.has(some::PROVES_COMMA),
        own.marks_in_file(own.column.inputs[0].source),
    ) {
        _ if has_thousands => Some(","),
        (true, _, _) | (false, false, (true, false)) => Some("."),
        (_, true, _) | (false, false, (false, true)) => Some(","),
        _ => None,
    };
    let remedies = [own.own("type", "number")]
        .into_iter()
        .chain(mark.map(|mark| own.own("decimalSeparator", mark)));
    (!is_code).then(|| {
        Change::new(
            format!("read column {} as numbers", quoted(own.name())),
            remedies.collect(),
        )
    })
}

/// The changes that need no look at the rows, and that `tidy` makes as it reads. They are told apart by `is_made`.
pub fn structural_changes(all: &[ColumnFacts<'_>], is_made: bool) -> Vec<Change> {
    let Some(job) = all.first().map(|column| column.run.job) else {
        return Vec::new();
    };
    let is_nested = |column: &ColumnFacts<'_>| {
        let address = column.column.inputs[0];
        matches!(job.input_type(address), Some(DataType::Struct(_)))
            || job.sources[address.source].is_json && column.traits.all_are(every::JSON_OBJECT)
    };
    let table = &job.settings.table;
    let flattens = if is_made {
        job.sources.iter().any(|source| source.is_flattened)
    } else {
        all.iter().any(is_nested)
    };
    let mut keys = job
        .sources
        .iter()
        .flat_map(|source| &source.folder_values)
        .map(|(key, _)| key);
    let key = keys
        .find(|key| job.find_column(key).is_some() == is_made)
        .filter(|_| table.folder_columns.is_none());
    let flatten = || {
        Change::new(
            "flatten nested records into dotted columns".into(),
            vec![setting("flatten").to(true)],
        )
    };
    let folders = |key: &String| {
        Change::new(
            format!(
                "make columns of the folders' values, such as {}",
                quoted(key)
            ),
            vec![setting("folderColumns").to(true)],
        )
    };
    (flattens && table.flatten.is_none())
        .then(flatten)
        .into_iter()
        .chain(key.map(folders))
        .collect()
}
