//! One column's settings, checked and compiled.

use std::sync::Arc;

use crate::base::civil;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::step::Step;
use crate::base::wording::quoted;
use crate::format::compile::{Format, compile_pattern};
use crate::format::pattern::Pattern;
use crate::format::render::render;
use crate::parse::nulls::NullMarkers;
use crate::parse::reference::{self, ParseContext};
use crate::settings::declared::ColumnOptions;
use crate::settings::values::{
    AmbiguousTime, Calendar, ColumnType, NonexistentTime, Offsets, OnError, Precision, Shadow,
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
