//! Rules for the rows between a header and the first row: units, and descriptions of each series.

use super::top::{LOOK_AHEAD, Top, TopRows};
use crate::layout::arbiter::{Leftover, Proposal};
use crate::layout::cell::{Class, has_digit};
use crate::layout::profile::Profile;
use crate::layout::row::{Flaw, Row};
use crate::parse::formatted_number::is_currency;

/// Units that are spelt with letters alone. Others give themselves away by a sign, as `m/s` and `°C` do.
const UNIT_WORDS: &str = "a ah amp amps atm avg bar bbl bn bpm btu byte bytes c cal celsius cfs cm count counts d day days db dba deg degc \
    degf degree degrees degt dollars euro euros f fahrenheit feet float fraction ft g gal gb gj gwh h ha hour hours hpa hr hz in inch \
    inches index inhg int integer j k kb kcal kelvin kg khz kj km kmh kn knots kpa kph kt kts kv kva kvar kvarh kw kwh l lb lbs liters \
    litres lux m ma masl max mb mbar mean meter meters metre metres mg mhz mi mile miles million millions min minutes mio mj ml mm \
    mmhg mol mpa mph ms mv mw mwh n nm no ntu num number numeric ohm pa pcs pct percent ph ppb ppm ppt psi psu rad ratio rh rpm s sec \
    seconds smp sum t therms thousand thousands tonnes tons tot unit units us v va volt volts w watt watts wh year years";
const TIME_UNITS: [&str; 9] = [
    "ts", "utc", "gmt", "date", "time", "datetime", "local", "units", "unit",
];

/// The readings in which `header` is the header: with no units first, and with the most last.
pub fn below(sample: &TopRows<'_>, header: usize, reason: &'static str) -> Vec<Proposal<Top>> {
    let profile = sample.profile;
    let rows = &sample.rows[header + 1..];
    let skipping = |count: usize| {
        let first_row = header + 1 + count;
        let top = Top {
            first_row,
            ..sample.headed_by(header)
        };
        Proposal::new(top, reason)
    };
    let mut proposals = vec![skipping(0)];
    let unit_rows = rows_of_units(profile, rows);
    if unit_rows > 1
        && rows[..unit_rows]
            .iter()
            .all(|row| is_doubtful(profile, row))
    {
        return proposals;
    }
    if unit_rows > 0 {
        // A word that is no known unit weighs as much as the odd row that it would otherwise be.
        let skipped = if is_doubtful(profile, &rows[0]) && unit_rows == 1 {
            Leftover::new("the row below it holds no known unit", 3)
        } else {
            Leftover::new("the units are no data", 1)
        };
        proposals.push(
            skipping(unit_rows)
                .because("units follow it")
                .leaving([skipped]),
        );
    }
    let described = rows_of_descriptions(profile, rows);
    if described > unit_rows {
        let skipped = Leftover::new("the descriptions are no data", 2);
        let proposal = skipping(described).because("descriptions of the columns follow it");
        proposals.push(proposal.leaving([skipped]));
    }
    proposals
}

/// Loggers follow the units with more such rows: short names, or how each value was taken.
fn rows_of_units(profile: &Profile, rows: &[Row<'_>]) -> usize {
    const MOST_FURTHER_ROWS: usize = 2;
    let is_more = |row: &&Row<'_>| {
        is_units(profile, row)
            || profile.count(row, Class::Number, Class::Text) > 1 && !profile.could_be_data(row)
    };
    match rows {
        [first, rest @ ..] if is_units(profile, first) => {
            1 + rest
                .iter()
                .take(MOST_FURTHER_ROWS)
                .take_while(is_more)
                .count()
        }
        _ => 0,
    }
}

/// Statistics offices describe each series in a block of rows, which have a label where the date should be.
pub fn rows_of_descriptions(profile: &Profile, rows: &[Row<'_>]) -> usize {
    let Some(date) = profile.columns(Class::Stamp).next() else {
        return 0;
    };
    let is_labelled = |row: &&Row<'_>| !has_digit(row.cell(date));
    let block = &rows[..rows.iter().take(LOOK_AHEAD).take_while(is_labelled).count()];
    let describes = |row: &Row<'_>| {
        let words = profile.misfits_among_numbers(row);
        let is_named = profile.names_the_timestamps(row);
        let is_wordy = words > profile.count(row, Class::Number, Class::Number);
        // With a blank date and one word throughout, as in `,pending,pending`, it may be a row.
        is_wordy && (words > 1 || is_named || block.len() > 2) && !is_doubtful(profile, row)
            || is_named && (profile.is_all_names(row) || row.filled() == 1 && profile.reach > 1)
    };
    let count = block.iter().rposition(describes).map_or(0, |last| last + 1);
    let describing = block[..count].iter().filter(|row| describes(row)).count();
    if describing * 2 >= count { count } else { 0 }
}

/// Whether a row has the shape of units: no values, and words only where units would stand.
pub fn is_units(profile: &Profile, row: &Row<'_>) -> bool {
    const LONGEST_UNIT: usize = 24;
    if is_usgs_formats(profile, row) {
        return true;
    }
    if row.flaw == Some(Flaw::Unsplit) {
        return row.text.split_whitespace().any(is_unit);
    }
    if row.has_value() {
        return false;
    }
    let has_dashes = row.filled_cells().all(|cell| cell == "-");
    let has_short_words = profile.count(row, Class::Number, Class::Text) > 0
        && profile
            .columns(Class::Number)
            .all(|index| row.cell(index).len() <= LONGEST_UNIT);
    let has_units =
        has_short_words || has_dashes && profile.has(Class::Stamp) && profile.width() > 1;
    let is_labelled = ["unit", "units"].contains(&row.cell(0).to_lowercase().as_str());
    let mut other_columns = profile
        .columns(Class::Stamp)
        .chain(profile.columns(Class::Text));
    let is_bare_elsewhere = is_labelled
        || other_columns
            .all(|index| row.class(index) == Class::Empty || is_bracketed(row.cell(index)));
    // In a table of numbers alone, one word among them is no proof.
    let is_backed =
        profile.has(Class::Stamp) || row.filled() > 1 || row.filled_cells().any(is_bracketed);
    let known = profile
        .columns(Class::Number)
        .filter(|index| is_unit(row.cell(*index)))
        .count();
    let is_mostly_known = known > 2 && known * 2 > profile.columns(Class::Number).count();
    is_mostly_known && !profile.names_the_timestamps(row)
        || has_time_unit(profile, row)
        || has_units && is_bare_elsewhere && is_backed
}

/// Whether a row in the shape of units has just one word, which is no unit: `,pending`.
fn is_doubtful(profile: &Profile, row: &Row<'_>) -> bool {
    let first = row.filled_cells().next();
    row.filled_cells().all(|cell| Some(cell) == first)
        && profile
            .columns(Class::Stamp)
            .all(|index| !row.is_filled(index))
        && !has_unit(row)
}

/// Whether a row says what it is, so that it cannot be data.
pub fn is_plainly_units(profile: &Profile, row: &Row<'_>) -> bool {
    is_usgs_formats(profile, row) || is_units(profile, row) && has_unit(row)
}

fn has_unit(row: &Row<'_>) -> bool {
    row.filled_cells()
        .any(|cell| is_unit(cell) || is_time_pattern(cell))
}

fn is_unit(cell: &str) -> bool {
    let is_currency_code = cell.len() == 3 && is_currency(cell);
    let has_sign = cell.contains([
        '/', '°', 'º', '%', '^', '²', '³', 'µ', 'μ', '‰', '$', '€', '£', '¥', '℃', 'Ω',
    ]);
    let is_listed = |word: &str| {
        UNIT_WORDS
            .split(' ')
            .any(|unit| unit.eq_ignore_ascii_case(word))
    };
    let first_word = cell.split([' ', '_', '.', '-']).next().unwrap_or_default();
    let first_word = first_word.trim_end_matches(['2', '3']);
    // `no reading` and `in transit` start with a unit too.
    let is_whole =
        !cell.contains(' ') || !["no", "in", "a"].contains(&first_word.to_lowercase().as_str());
    cell == "-"
        || is_bracketed(cell)
        || has_sign
        || is_currency_code
        || is_listed(first_word) && is_whole
}

fn is_bracketed(cell: &str) -> bool {
    cell.starts_with(['[', '('])
}

fn is_time_pattern(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    ["yy", "jj", "iso"].iter().any(|part| cell.contains(part))
}

fn has_time_unit(profile: &Profile, row: &Row<'_>) -> bool {
    profile.columns(Class::Stamp).any(|index| {
        let cell = row.cell(index);
        row.class(index) == Class::Text
            && (TIME_UNITS.contains(&cell.to_lowercase().as_str())
                || is_bracketed(cell)
                || is_time_pattern(cell))
    })
}

/// The USGS gives each column's width and type: `5s`, `10d`.
fn is_usgs_formats(profile: &Profile, row: &Row<'_>) -> bool {
    let is_format = |index: usize| {
        let width = row.cell(index).strip_suffix(['s', 'd', 'n', 'S', 'D', 'N']);
        width.is_some_and(|width| width.parse::<u16>().is_ok())
    };
    row.width() > 2
        && (0..row.width()).all(is_format)
        && profile.count(row, Class::Number, Class::Text) > 0
}
