//! What a line's words show before it is split into cells.

use std::ops::Range;

use crate::base::limits::USUAL_YEARS;
use crate::layout::cell::{Class, is_compact_date};
use crate::syntax::fields::spaced_fields;
use crate::syntax::stamp_prefix::{starts_with_timestamp, timestamp_len};

pub fn field_count(line: &str) -> usize {
    spaced_fields(line, false).count()
}

pub fn class_of(line: &str, field: Range<usize>) -> Class {
    Class::of(line[field].trim_matches('"'))
}

/// Whether a line has values where a header or a title has only words.
pub fn has_values(line: &str) -> bool {
    let mut fields = spaced_fields(line, false);
    fields.any(|field| {
        starts_with_timestamp(&line[field.start..])
            || is_compact_date(&line[field.clone()])
            || class_of(line, field) == Class::Number
    })
}

/// Unlike its class, this is not true of three numbers that only could be a date.
pub fn is_timestamp(cell: &str) -> bool {
    timestamp_len(cell) == Some(cell.len())
}

pub fn has_wide_gap(text: &str) -> bool {
    text.trim().contains("  ") || text.trim().contains('\t')
}

pub fn has_timestamp(line: &str) -> bool {
    spaced_fields(line, false).any(|field| starts_with_timestamp(&line[field.start..]))
}

/// A name may have a number in it, as `PM 10` does, or be a year, but then wider gaps part the names.
pub fn could_be_names(line: &str) -> bool {
    let mut names = line
        .split("  ")
        .map(str::trim)
        .filter(|name| !name.is_empty());
    let is_name = |name: &str| {
        let is_year = name.parse().is_ok_and(|year| USUAL_YEARS.contains(&year));
        is_year
            || name.starts_with(char::is_alphabetic)
                && field_count(name) <= 3
                && Class::of(name) == Class::Text
    };
    !has_values(line) || has_wide_gap(line) && names.all(is_name)
}

/// Whether a line has values much as a usual row does.
pub fn is_like(line: &str, row: &str) -> bool {
    if has_timestamp(row) {
        return has_timestamp(line);
    }
    let first_class = |line: &str| {
        spaced_fields(line, false)
            .next()
            .map(|first| class_of(line, first))
    };
    let starts_alike =
        first_class(line) == first_class(row) || first_class(line) != Some(Class::Text);
    let is_as_long = field_count(line) * 3 > field_count(row) * 2;
    let is_header = could_be_names(line) && !could_be_names(row);
    has_values(line) && starts_alike && is_as_long && !is_header
}
