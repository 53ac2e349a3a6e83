//! A column's settings that are out of range, or at odds with each other.

use super::rules::Rules;

use crate::format::pattern::{Field, Pattern, Token};
use crate::settings::values::{ColumnType, DateOrder, Offsets, TypeSetting};

impl Rules {
    /// What is wrong with these rules, if anything is.
    pub(super) fn contradiction(&self) -> Option<String> {
        self.fault_of_periods()
            .or_else(|| self.value_out_of_range().map(str::to_owned))
            .or_else(|| self.conflict_with_format())
            .or_else(|| self.conflict_of_zones())
            .or_else(|| self.conflict_with_type())
    }

    fn fault_of_periods(&self) -> Option<String> {
        let options = &self.options;
        let has_periods = options.period_column.is_some();
        let rivals = [
            ("timeColumn", options.time_column.is_some()),
            ("meridiemColumn", options.meridiem_column.is_some()),
            ("offsetColumn", options.offset_column.is_some()),
            ("intervalEnding", options.interval_ending.is_some()),
        ];
        let rival = rivals.into_iter().find(|(_, is_set)| *is_set);
        if has_periods && options.period.is_none() {
            Some("periodColumn needs period, the length of one period, such as PT30M".into())
        } else if has_periods && let Some((key, _)) = rival {
            Some(format!(
                "periodColumn counts from local midnight, which contradicts {key}"
            ))
        } else if !self.is_instant() && (has_periods || options.interval_ending.is_some()) {
            let kind = self.column_type.word();
            Some(format!(
                "periodColumn and intervalEnding need an instant, and type {kind} is none"
            ))
        } else {
            None
        }
    }

    fn value_out_of_range(&self) -> Option<&'static str> {
        let options = &self.options;
        let is_bad_decimal = |asked: TypeSetting| {
            asked.kind == ColumnType::Decimal
                && (!(1..=38).contains(&asked.precision) || asked.scale > asked.precision)
        };
        let is_bad_year = |year: u16| !(1..=9900).contains(&year);
        let is_bad_mark = |mark: char| !".,".contains(mark);
        if options.r#type.is_some_and(is_bad_decimal) {
            Some("decimal(p,s) takes a precision p from 1 to 38, and a scale s of at most p")
        } else if options.two_digit_year_start.is_some_and(is_bad_year) {
            Some("twoDigitYearStart must be from 1 to 9900")
        } else if options.decimal_separator.is_some_and(is_bad_mark) {
            Some("decimalSeparator must be a point or a comma")
        } else {
            None
        }
    }

    fn conflict_with_format(&self) -> Option<String> {
        let options = &self.options;
        let always_has_offset =
            self.is_epoch() || self.all_patterns(|pattern| requires(pattern, Token::is_zone));
        let never_has_offset = self.all_patterns(|pattern| !pattern.has_zone())
            && options.offset_column.is_none()
            && options.time_column.is_none();
        if self.all_patterns(|pattern| has_opposite_order(pattern, options.date_order)) {
            Some("dateOrder contradicts the order in timestampFormat".into())
        } else if self.offsets == Offsets::Forbid && always_has_offset {
            Some("offsets is forbid, but timestampFormat always has an offset".into())
        } else if self.needs_offsets() && never_has_offset {
            let offsets = self.offsets.word();
            Some(format!(
                "offsets is {offsets}, but timestampFormat has no offset"
            ))
        } else {
            None
        }
    }

    fn conflict_of_zones(&self) -> Option<String> {
        let refuses_offsets = matches!(self.offsets, Offsets::Forbid | Offsets::Ignore);
        if refuses_offsets && self.options.offset_column.is_some() {
            Some(format!(
                "offsetColumn contradicts offsets {}",
                self.offsets.word()
            ))
        } else if self.tree.is_some() && self.zone_columns().is_empty() {
            Some("timeZoneTree needs timeZoneColumns, which hold its ids".into())
        } else {
            None
        }
    }

    fn conflict_with_type(&self) -> Option<String> {
        const DATE_WITH_TIME: &str = "type date refuses a time of day, but timestampFormat always has one; type day drops it";
        let options = &self.options;
        let kind = self.column_type.word();
        let has_shadows = options.shadows.iter().any(|shadows| !shadows.is_empty());
        let has_row_zones = !self.zone_columns().is_empty()
            || options.offset_column.is_some()
            || self.furthest_ahead_of.is_some();
        let is_hour = |token: Token| token.field() == Some(Field::Hour);
        let always_has_time =
            self.is_epoch() || self.all_patterns(|pattern| requires(pattern, is_hour));
        if self.keeps_original() && self.column_type != ColumnType::Timestamp {
            Some(format!("keepOriginal contradicts type {kind}"))
        } else if self.is_instant() {
            None
        } else if has_shadows {
            Some(format!("shadows need an instant, and type {kind} is none"))
        } else if has_row_zones || self.needs_offsets() {
            Some(format!("type {kind} has no zone or offset to take"))
        } else if options.time_column.is_some() {
            Some(format!("timeColumn contradicts type {kind}"))
        } else if self.column_type == ColumnType::Date && always_has_time {
            Some(DATE_WITH_TIME.into())
        } else {
            None
        }
    }

    fn needs_offsets(&self) -> bool {
        matches!(self.offsets, Offsets::Require | Offsets::UtcOnly)
    }

    /// Whether a format is given, and it is only patterns that all pass `test`.
    fn all_patterns(&self, test: impl Fn(&Pattern) -> bool) -> bool {
        let format = self.format.as_ref();
        format.is_some_and(|format| format.units.is_empty() && format.patterns.iter().all(test))
    }

    /// Whether the format is only counts since an instant. Excel's count wall-clock time instead.
    fn is_epoch(&self) -> bool {
        self.format.as_ref().is_some_and(|format| {
            format.patterns.is_empty()
                && format.units.iter().all(|unit| unit.date_system().is_none())
        })
    }
}

fn has_opposite_order(pattern: &Pattern, order: Option<DateOrder>) -> bool {
    let opposite = match order {
        Some(DateOrder::Dmy) => [Field::Month, Field::Day],
        Some(DateOrder::Mdy) => [Field::Day, Field::Month],
        _ => return false,
    };
    let date = pattern.tokens[pattern.date_span()].iter();
    let numbers = date.filter(|token| matches!(token, Token::Number { .. }));
    numbers
        .filter_map(|token| token.field())
        .take(2)
        .eq(opposite)
}

/// Whether a token that passes `test` stands outside all brackets.
fn requires(pattern: &Pattern, test: impl Fn(Token) -> bool) -> bool {
    let mut depth = 0;
    pattern.tokens.iter().any(|token| {
        depth += i32::from(*token == Token::Open) - i32::from(*token == Token::Close);
        depth == 0 && test(*token)
    })
}
