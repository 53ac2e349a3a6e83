//! A table's columns, where its header has more or fewer names than its rows have cells.

use super::top::Top;
use crate::base::code::Code;
use crate::base::wording::{counted, quoted};
use crate::detect::header::HeaderHints;
use crate::layout::cell::Class;
use crate::layout::profile::Profile;
use crate::layout::row::{Row, is_split_date, later_half};
use crate::table::account::Account;
use crate::table::source::{SourceColumn, unique_names};

/// The profile is changed where the rows' cells are not the table's columns.
pub fn columns(
    rows: &[Row<'_>],
    top: Top,
    header: Option<&Row<'_>>,
    profile: &mut Profile,
    account: &mut Account,
) -> Vec<SourceColumn> {
    let data = &rows[top.first_row..];
    let (names, required) = match header {
        Some(header) => {
            let names = fitted_names(header, data, profile, account);

            let required = if names.len() > header.width() {
                profile.reach.min(names.len())
            } else {
                names
                    .iter()
                    .rposition(|name| !name.is_empty())
                    .map_or(0, |last| last + 1)
            };
            (names, required)
        }
        None => {
            let count = profile.width().max(data.first().map_or(0, Row::reach));
            let required = data.iter().fold(0, |most, row| {
                if row.reaches_past(most) {
                    row.reach()
                } else {
                    most
                }
            });
            (vec![String::new(); count], required)
        }
    };
    let column = |(index, name): (usize, String)| {
        let units: Vec<&str> = rows[top.units()]
            .iter()
            .map(|row| row.cell(index))
            .collect();
        SourceColumn {
            is_optional: index >= required.max(1),
            units: units.join(" ").trim().to_owned(),
            ..SourceColumn::untyped(name)
        }
    };
    unique_names(names)
        .into_iter()
        .enumerate()
        .map(column)
        .collect()
}

fn written_names(header: &Row<'_>) -> Vec<String> {
    let mut names: Vec<String> = (0..header.width())
        .map(|index| header.cell(index).to_owned())
        .collect();
    let uncommented = header.cell(0).strip_prefix('#').map(str::trim);
    if let Some(name) = uncommented
        && name.starts_with(char::is_alphabetic)
        && !name.starts_with("of ")
    {
        names[0] = name.to_owned();
    }
    names
}

fn fitted_names(
    header: &Row<'_>,
    data: &[Row<'_>],
    profile: &mut Profile,
    account: &mut Account,
) -> Vec<String> {
    let mut names = written_names(header);
    if header.flaw.is_some() {
        let warning = format!(
            "the quotes in its header do not pair up: {}",
            quoted(&header.text)
        );
        account.warnings.push(Code::LayoutGuessed.warning(warning));
    }
    let count = names.len();
    // A few rows with too many cells are bad rows, and no reason for more columns.
    let holds_for_most = |test: &dyn Fn(&Row<'_>) -> bool| {
        let mut exceptions = data.iter().filter(|row| !test(row));
        data.len() > 1 && exceptions.nth((data.len() - 1) / 4).is_none()
    };
    let is_one_short =
        holds_for_most(&|row| row.reaches_past(count) && !row.reaches_past(count + 1))
            && later_half(data)
                .iter()
                .all(|row| !row.reaches_past(count + 1));
    let split_date =
        || (0..count).find(|index| is_split_date(data[0].cell(*index), data[0].cell(index + 1)));
    let warning = if is_one_short && let Some(split) = split_date() {
        profile
            .classes
            .splice(split..(split + 2).min(profile.width()), [Class::Stamp]);
        None
    } else if is_one_short {
        let position = nameless_position(&names, profile, data);
        names.insert(position, String::new());
        Some(format!(
            "the header is one name short, and column {} was taken to lack it",
            position + 1
        ))
    } else if holds_for_most(&|row| row.reaches_past(count))
        || data.len() == 1 && count * 2 <= profile.reach
    {
        names.resize(profile.reach.max(count), String::new());
        Some(format!(
            "the header has {} for {} columns, and the last columns were taken to lack theirs",
            counted(count as u64, "name"),
            names.len()
        ))
    } else if holds_for_most(&|row| row.width() + 1 == count)
        && let Some(position) = stray_blank(&names, profile)
    {
        names.remove(position);
        Some(format!(
            "the header has one cell more than the rows, and its blank cell {} was dropped",
            position + 1
        ))
    } else {
        None
    };
    account
        .warnings
        .extend(warning.map(|text| Code::LayoutGuessed.warning(text)));
    names
}

fn is_time_like(names: &[String], index: usize) -> bool {
    names
        .get(index)
        .is_some_and(|name| HeaderHints::read(name).is_time_like())
}

/// R leaves its row names, which come first, without a name. Otherwise it is the last column that lacks one.
fn nameless_position(names: &[String], profile: &Profile, data: &[Row<'_>]) -> usize {
    let stamps = || profile.columns(Class::Stamp);
    let fits_if_first = stamps()
        .any(|index| index > 0 && is_time_like(names, index - 1) && !is_time_like(names, index));
    let fits_if_last = stamps().any(|index| is_time_like(names, index));
    let is_numbered =
        |(row, number): (&Row<'_>, u64)| row.text.starts_with(&format!("\"{number}\""));
    let has_row_names = data.iter().zip(1..).all(is_numbered)
        || stamps().eq([0])
        || profile.columns(Class::Text).eq([0]) && data[0].text.starts_with('"');
    if fits_if_first || has_row_names && !fits_if_last {
        0
    } else {
        names.len()
    }
}

/// The one blank name that a doubled separator made. A blank first name is usual above an index.
fn stray_blank(names: &[String], profile: &Profile) -> Option<usize> {
    let mut blanks = (0..names.len()).filter(|index| names[*index].is_empty());
    let position = blanks
        .next()
        .filter(|position| position + 1 < names.len())?;
    let is_shifted = |index: usize| is_time_like(names, index + 1) && !is_time_like(names, index);
    let is_stray = position > 0 || profile.columns(Class::Stamp).any(is_shifted);
    (blanks.next().is_none() && is_stray).then_some(position)
}
