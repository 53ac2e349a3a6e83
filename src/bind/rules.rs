//! One column's settings, checked and compiled.

use std::sync::Arc;

use crate::base::civil;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::step::Step;
use crate::base::wording::quoted;
use crate::format::compile::{Format, compile_pattern};
use crate::format::pattern::{Field, Pattern, Token};
use crate::format::render::render;
use crate::parse::nulls::NullMarkers;
use crate::parse::reference::{self, ParseContext};
use crate::settings::declared::ColumnOptions;
use crate::settings::values::{
    AmbiguousTime, Calendar, ColumnType, DateOrder, NonexistentTime, Offsets, OnError, Precision,
    Shadow, TypeSetting,
};
use crate::zone::abbreviation::zone_named;
use crate::zone::database::Zone;
use crate::zone::tree::{self, ZoneTree};

/// What is asked of one column, ready to use.
pub struct Rules {
    pub precision: Precision,
    /// With the preset applied.
    pub options: ColumnOptions,
    pub format: Option<Arc<Format>>,
    pub context: ParseContext,
    pub nulls: Arc<NullMarkers>,
    pub ambiguous_time: AmbiguousTime,
    pub nonexistent_time: NonexistentTime,
    pub offsets: Offsets,
    pub on_error: OnError,
    pub column_type: ColumnType,
    pub tree: Option<ZoneTree>,
    pub furthest_ahead_of: Option<&'static Zone>,
    pub output_pattern: Option<Pattern>,
    pub output_zone: &'static Zone,
    /// The length of the periods that `periodColumn` numbers.
    pub period_millis: Option<i64>,
    /// How long before each value its interval starts. It is 0 without `intervalEnding`.
    pub interval_millis: i64,
}

impl Rules {
    pub fn compile(options: ColumnOptions) -> Result<Rules> {
        let zone = |name: &Option<String>| name.as_deref().map(zone_named).transpose();
        let input_zone = zone(&options.time_zone_name)?.unwrap_or(Zone::utc());
        let column_type = options
            .r#type
            .map(|asked| asked.kind)
            .filter(|kind| *kind != ColumnType::Auto);
        let column_type = column_type.unwrap_or(ColumnType::Timestamp);
        let context = ParseContext {
            century_start: options.two_digit_year_start,
            zone: input_zone,
            calendar: options.calendar.unwrap_or(Calendar::Gregorian),
            ignores_offsets: options.offsets == Some(Offsets::Ignore),
        };
        let output_pattern = options.output_format.as_deref().map(|text| {
            compile_pattern(text)
                .map(|(pattern, _)| pattern)
                .map_err(|why| bad_pattern("outputFormat", text, &why))
        });
        let rules = Rules {
            precision: options.time_unit.unwrap_or(Precision::Millis),
            format: compile_format(&options, column_type)?.map(Arc::new),
            context,
            nulls: Arc::new(NullMarkers::new(options.null_values.as_deref())),
            ambiguous_time: options.ambiguous_time.unwrap_or(AmbiguousTime::Infer),
            nonexistent_time: options.nonexistent_time.unwrap_or(NonexistentTime::Later),
            offsets: options.offsets.unwrap_or(Offsets::Use),
            on_error: options.on_error.unwrap_or(OnError::Fail),
            column_type,
            tree: options
                .time_zone_tree
                .as_ref()
                .map(tree::resolve)
                .transpose()?,
            furthest_ahead_of: zone(&options.furthest_ahead_of)?,
            output_pattern: output_pattern.transpose()?,
            output_zone: zone(&options.output_time_zone_name)?.unwrap_or(input_zone),
            period_millis: options.period.as_deref().map(period_millis).transpose()?,
            interval_millis: options
                .interval_ending
                .as_deref()
                .map_or(Ok(0), interval_millis)?,
            options,
        };
        match rules.contradiction() {
            Some(why) => Err(Error::settings(why)),
            None => Ok(rules),
        }
    }

    pub fn has_shadow(&self, shadow: Shadow) -> bool {
        self.options
            .shadows
            .as_ref()
            .is_some_and(|shadows| shadows.contains(&shadow))
    }

    pub fn keeps_original(&self) -> bool {
        self.options.keep_original == Some(true)
    }

    pub fn prints_text(&self) -> bool {
        self.column_type == ColumnType::Text || self.has_shadow(Shadow::Iso)
    }

    /// Dates and times of day are not instants, and no zone applies to them.
    pub fn is_instant(&self) -> bool {
        !matches!(self.column_type, ColumnType::Date | ColumnType::Time)
    }

    pub fn zone_columns(&self) -> &[String] {
        self.options
            .time_zone_columns
            .as_deref()
            .unwrap_or_default()
    }

    fn contradiction(&self) -> Option<String> {
        let options = &self.options;
        let all_patterns = |test: &dyn Fn(&Pattern) -> bool| {
            self.format
                .as_ref()
                .is_some_and(|format| format.units.is_empty() && format.patterns.iter().all(test))
        };
        let is_epoch = self.format.as_ref().is_some_and(|format| {
            format.patterns.is_empty()
                && format.units.iter().all(|unit| unit.date_system().is_none())
        });
        let always_has_offset =
            is_epoch || all_patterns(&|pattern| requires(pattern, Token::is_zone));
        let never_has_offset = all_patterns(&|pattern| !pattern.has_zone())
            && options.offset_column.is_none()
            && options.time_column.is_none();
        let always_has_time = is_epoch
            || all_patterns(&|pattern| {
                requires(pattern, |token| token.field() == Some(Field::Hour))
            });
        let opposite_order = match options.date_order {
            Some(DateOrder::Dmy) => Some([Field::Month, Field::Day]),
            Some(DateOrder::Mdy) => Some([Field::Day, Field::Month]),
            _ => None,
        };
        let is_opposite = |pattern: &Pattern| {
            let numbers = pattern.tokens[pattern.date_span()]
                .iter()
                .filter(|token| matches!(token, Token::Number { .. }));
            opposite_order
                .is_some_and(|order| numbers.filter_map(|token| token.field()).take(2).eq(order))
        };
        let offsets = self.offsets.word();
        let kind = self.column_type.word();
        let needs_offsets = matches!(self.offsets, Offsets::Require | Offsets::UtcOnly);
        let has_shadows = options
            .shadows
            .as_ref()
            .is_some_and(|shadows| !shadows.is_empty());
        let has_row_zones = !self.zone_columns().is_empty()
            || options.offset_column.is_some()
            || self.furthest_ahead_of.is_some();
        let is_bad_decimal = |asked: TypeSetting| {
            asked.kind == ColumnType::Decimal
                && (!(1..=38).contains(&asked.precision) || asked.scale > asked.precision)
        };
        let has_periods = options.period_column.is_some();
        let rival_of_periods = [
            ("timeColumn", options.time_column.is_some()),
            ("meridiemColumn", options.meridiem_column.is_some()),
            ("offsetColumn", options.offset_column.is_some()),
            ("intervalEnding", options.interval_ending.is_some()),
        ];
        let rival_of_periods = rival_of_periods
            .iter()
            .find(|(_, is_set)| *is_set)
            .map(|(key, _)| *key);
        let checks = [
            (has_periods && options.period.is_none(), "periodColumn needs period, the length of one period, such as PT30M".into()),
            (
                has_periods && rival_of_periods.is_some(),
                format!("periodColumn counts from local midnight, which contradicts {}", rival_of_periods.unwrap_or_default()),
            ),
            (
                !self.is_instant() && (has_periods || options.interval_ending.is_some()),
                format!("periodColumn and intervalEnding need an instant, and type {kind} is none"),
            ),
            (
                options.r#type.is_some_and(is_bad_decimal),
                "decimal(p,s) takes a precision p from 1 to 38, and a scale s of at most p".into(),
            ),
            (
                options.two_digit_year_start.is_some_and(|year| !(1..=9900).contains(&year)),
                "twoDigitYearStart must be from 1 to 9900".into(),
            ),
            (
                options.decimal_separator.is_some_and(|mark| !".,".contains(mark)),
                "decimalSeparator must be a point or a comma".into(),
            ),
            (all_patterns(&is_opposite), "dateOrder contradicts the order in timestampFormat".into()),
            (
                self.offsets == Offsets::Forbid && always_has_offset,
                "offsets is forbid, but timestampFormat always has an offset".into(),
            ),
            (needs_offsets && never_has_offset, format!("offsets is {offsets}, but timestampFormat has no offset")),
            (
                matches!(self.offsets, Offsets::Forbid | Offsets::Ignore) && options.offset_column.is_some(),
                format!("offsetColumn contradicts offsets {offsets}"),
            ),
            (
                self.tree.is_some() && self.zone_columns().is_empty(),
                "timeZoneTree needs timeZoneColumns, which hold its ids".into(),
            ),
            (
                self.keeps_original() && self.column_type != ColumnType::Timestamp,
                format!("keepOriginal contradicts type {kind}"),
            ),
            (!self.is_instant() && has_shadows, format!("shadows need an instant, and type {kind} is none")),
            (
                !self.is_instant() && (has_row_zones || needs_offsets),
                format!("type {kind} has no zone or offset to take"),
            ),
            (!self.is_instant() && options.time_column.is_some(), format!("timeColumn contradicts type {kind}")),
            (
                self.column_type == ColumnType::Date && always_has_time,
                "type date refuses a time of day, but timestampFormat always has one; type day drops it".into(),
            ),
        ];
        checks
            .into_iter()
            .find(|(is_broken, _)| *is_broken)
            .map(|(_, why): (bool, String)| why)
    }
}

/// Whether a token that passes `test` stands outside all brackets.
fn requires(pattern: &Pattern, test: impl Fn(Token) -> bool) -> bool {
    let mut depth = 0;
    pattern.tokens.iter().any(|token| {
        depth += i32::from(*token == Token::Open) - i32::from(*token == Token::Close);
        depth == 0 && test(*token)
    })
}

fn period_millis(text: &str) -> Result<i64> {
    let millis = Step::parse("period", text)?.millis_within_a_day();
    millis.ok_or_else(|| not_within_a_day("period", text))
}

fn interval_millis(text: &str) -> Result<i64> {
    match Step::parse("intervalEnding", text)? {
        // Such an interval ends when the wall clock says so. `P30M` is more likely a slip for minutes.
        Step::Days(_) | Step::Months(1 | 3 | 6 | 12) => Ok(0),
        step => step
            .millis_within_a_day()
            .ok_or_else(|| not_within_a_day("intervalEnding", text)),
    }
}

fn not_within_a_day(key: &'static str, text: &str) -> Error {
    let reason = format!(
        " {} must be whole milliseconds, and at most PT24H",
        quoted(text)
    );
    Error::settings(message![setting(key), reason])
        .with_help("hours and minutes come after a T, as in PT30M")
}

fn bad_pattern(setting: &str, text: &str, why: &str) -> Error {
    Error::settings(format!("{setting} {} is no pattern: {why}", quoted(text))).with_help(
        "write it like yyyy-mm-dd HH:MM:SS.sssz, %Y-%m-%d %H:%M:%S or yyyy-MM-dd'T'HH:mm:ssXXX",
    )
}

fn compile_format(options: &ColumnOptions, column_type: ColumnType) -> Result<Option<Format>> {
    let is_time = column_type == ColumnType::Time;
    let texts = options.timestamp_format.as_deref().unwrap_or_default();
    if texts.is_empty() || texts == ["auto"] {
        return Ok(is_time.then(Format::time_of_day));
    }
    let name = texts.join(" or ");
    let format = Format::compile(texts, options.subformats != Some(false))
        .map_err(|why| bad_pattern("timestampFormat", &name, &why))?;
    let refuse = |why: &str| {
        Err(Error::settings(format!(
            "timestampFormat {} {why}",
            quoted(&name)
        )))
    };
    if is_time
        && (!format.units.is_empty()
            || format
                .patterns
                .iter()
                .any(|pattern| !pattern.date_span().is_empty()))
    {
        return refuse("has a date, but the type is time");
    }
    if !is_time && !format.patterns.iter().all(Pattern::has_year) {
        return refuse("has no year, so its instants would be a guess");
    }
    if texts.len() > 1 && is_confusable(&format) {
        return refuse("lists formats that read one value in different ways");
    }
    Ok(Some(format))
}

/// Whether an earlier pattern takes a later one's value for another time.
fn is_confusable(format: &Format) -> bool {
    let probe = civil::days_from_civil(2003, 4, 5) * civil::DAY
        + 6 * civil::HOUR
        + 7 * civil::MINUTE
        + 8000;
    format.patterns.iter().any(|pattern| {
        let mut value = String::new();
        render(pattern, probe, 0, 0, &mut value);
        let read = |patterns| {
            reference::parse(patterns, &value, ParseContext::default())
                .map(|stamp| stamp.millis)
                .ok()
        };
        read(&format.patterns) != read(std::slice::from_ref(pattern))
    })
}
