//! Finds what `tidy` could change.

use arrow_schema::DataType;

use super::change::{Change, Check, ENOUGH_PERCENT, NEAR_MISS_PERCENT, obstacle_to_numbers};
use super::facts::ColumnFacts;
use super::pairing::{added_meridiem, added_times, hour_24_doubt};
use super::zone_columns::applied_zones;
use crate::base::message::{Message, setting};
use crate::base::offset::leading_digits;
use crate::base::wording::quoted;
use crate::bind::reshape::JOINED_NAME;
use crate::detect::date_part::DatePart;
use crate::detect::header::header_words;
use crate::detect::makeup::Sort;
use crate::settings::values::Calendar;

/// With the near misses. See [`Change::is_supported`].
pub fn changes(all: &[ColumnFacts<'_>]) -> Vec<Change> {
    let mut found = Vec::from_iter(joined_parts(all));
    found.extend(added_times(all));
    for facts in all.iter().filter(|column| column.column.is_written) {
        found.extend(added_meridiem(facts, all));
        found.extend(applied_zones(facts, all));
        let retyped = || {
            interval(facts)
                .or_else(|| corrected_dates(facts))
                .or_else(|| number(facts))
        };
        found.extend(trimmed(facts).or_else(|| retyped().filter(|_| !facts.is_text_in_table())));
    }
    found
}

fn joined_parts(all: &[ColumnFacts<'_>]) -> Option<Change> {
    const PARTS_UP_TO_MINUTES: usize = 5;
    use DatePart::{Day, DayOfYear, Hour, Minute, Month, Second, Year};
    let job = all.first()?.run.job;
    if job.settings.table.timestamp_parts.is_some() || job.names().any(|name| name == JOINED_NAME) {
        return None;
    }
    let parts = all.iter().filter(|column| {
        column.makeup.percent(Sort::DatePart) >= NEAR_MISS_PERCENT && !column.is_timestamp
    });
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
        .filter(|(column, _)| header_words(column.name()) == ["mm"])
        .for_each(|(_, (_, part))| *part = Minute);
    let (_, (prefix, _)) = parts.iter().find(|(_, (_, part))| *part == Year)?;
    let named = |wanted: DatePart| {
        parts
            .iter()
            .find(|(_, (its_prefix, part))| its_prefix == prefix && *part == wanted)
            .map(|(column, _)| *column)
    };
    let date = [&[Year, Month, Day][..], &[Year, DayOfYear]]
        .into_iter()
        .find_map(|date| {
            date.iter()
                .map(|part| named(*part))
                .collect::<Option<Vec<_>>>()
        })?;
    let columns: Vec<&ColumnFacts<'_>> = date
        .into_iter()
        .chain([Hour, Minute, Second].into_iter().map_while(named))
        .collect();
    // A year of one digit is an age or a count.
    let is_year = |cell: &String| leading_digits(cell.trim().as_bytes()) > 1;
    if !columns[0].first_cells().iter().any(is_year) {
        return None;
    }
    let hours = named(Hour).filter(|_| named(Minute).is_none());
    let finer = all.get(columns.last()?.index + 1).filter(|next| {
        next.is_called(&["ms", "msec", "millis", "millisecond"])
            && columns.len() >= PARTS_UP_TO_MINUTES
    });
    let finer =
        finer.map(|next| format!(", without the milliseconds in {}", quoted(next.name())).into());
    let names: Vec<&str> = columns.iter().map(|column| column.name()).collect();
    let shown: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    let description = format!(
        "join {} as a new column {}",
        shown.join(", "),
        quoted(JOINED_NAME)
    );
    Some(Change {
        column: Some(JOINED_NAME.into()),
        percent: columns
            .iter()
            .map(|column| column.makeup.percent(Sort::DatePart))
            .min()?,
        check: Check::Timestamps(vec![JOINED_NAME.into()]),
        new_column: Some(JOINED_NAME.into()),
        doubt: hours.and_then(hour_24_doubt).or(finer),
        ..Change::new(description, vec![setting("timestampParts").to(names)])
    })
}

fn trimmed(facts: &ColumnFacts<'_>) -> Option<Change> {
    let is_half_done = facts.totals.counts.was_trimmed && facts.totals.counts.has_untrimmed_nulls;
    (facts.stays_text()
        && facts.options().trim.is_none()
        && (facts.makeup.has(Sort::Padded) || is_half_done))
        .then(|| trimming(facts.name()))
}

pub fn trimming(column: &str) -> Change {
    Change::new(
        format!("trim the text of column {}", quoted(column)),
        vec![setting("trim").to(true).for_column(column)],
    )
}

fn interval(facts: &ColumnFacts<'_>) -> Option<Change> {
    let end = format!("{}End", facts.name());
    let percent = facts.makeup.percent(Sort::Interval);
    let is_open =
        facts.stays_text() && facts.options().interval.is_none() && percent >= NEAR_MISS_PERCENT;
    let description = is_open.then(|| {
        format!(
            "split column {} into its start and {}",
            quoted(facts.name()),
            quoted(&end)
        )
    })?;
    Some(Change {
        obstacle: facts
            .run
            .job
            .find_column(&end)
            .map(|_| "there is such a column already".into()),
        new_column: Some(end.clone()),
        ..Change::new(description, vec![facts.setting("interval", true)]).resting_on(
            facts,
            percent,
            Check::Timestamps(vec![facts.name().into(), end]),
        )
    })
}

fn corrected_dates(facts: &ColumnFacts<'_>) -> Option<Change> {
    let name = quoted(facts.name());
    if let Some(order) = facts.swapped_order() {
        let description = format!("swap day and month back in the date cells of column {name}");
        return Some(Change::new(
            description,
            vec![facts.setting("dateOrder", order.word())],
        ));
    }
    // Persian years could as well be those of the Middle Ages.
    let calendar = facts
        .other_calendar()
        .filter(|calendar| *calendar != Calendar::Persian)?;
    let description = format!("read column {name} in the calendar {}", calendar.word());
    let change = Change::new(
        description,
        vec![facts.setting("calendar", calendar.word())],
    );
    Some(Change {
        doubt: Some(Message::default()),
        ..change.resting_on(facts, 100, Check::Timestamps(vec![facts.name().into()]))
    })
}

pub fn number(facts: &ColumnFacts<'_>) -> Option<Change> {
    let makeup = &facts.makeup;
    let signs = &facts.makeup.numbers;
    let description = format!("read column {} as numbers", quoted(facts.name()));
    let mut change = Change::new(description, vec![facts.setting("type", "number")]);
    if facts.column.header.is_code && signs.units.is_empty() {
        return None;
    }
    if let Some(points) = facts.doubtful_points() {
        return (points.mark == b',')
            .then(|| change.resting_on(facts, 100, Check::Numbers(facts.name().into())));
    }
    // Plain numbers among words are no reason to make the words bad values.
    let misfits = makeup.cells - makeup.count(Sort::Number);
    let is_formatted = makeup.percent(Sort::FormattedNumber) >= NEAR_MISS_PERCENT
        || makeup.count(Sort::FormattedNumber) >= misfits.max(1)
            && makeup.percent(Sort::Number) >= ENOUGH_PERCENT;
    if !facts.stays_text()
        || !signs.has_amount
        || (!is_formatted && !facts.kinds().has_doubtful_marks())
    {
        return None;
    }
    // Files may differ in their decimal marks.
    let mut in_one_file = facts
        .column
        .inputs
        .iter()
        .filter_map(|address| facts.run.scanned[*address].makeup.as_ref());
    change.obstacle = in_one_file.find_map(|makeup| obstacle_to_numbers(&makeup.numbers));
    Some(change.resting_on(
        facts,
        makeup.percent(Sort::Number),
        Check::Numbers(facts.name().into()),
    ))
}

/// The changes that need no look at the rows, and that `tidy` makes as it reads. They are told apart by `is_made`.
pub fn structural_changes(all: &[ColumnFacts<'_>], is_made: bool) -> Vec<Change> {
    let Some(job) = all.first().map(|column| column.run.job) else {
        return Vec::new();
    };
    let is_nested = |column: &ColumnFacts<'_>| {
        let address = column.column.inputs[0];
        matches!(job.input_type(address), Some(DataType::Struct(_)))
            || job.sources[address.source].is_json && column.makeup.percent(Sort::JsonObject) == 100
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
