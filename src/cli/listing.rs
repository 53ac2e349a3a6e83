//! `formats` and `presets`.

use crate::base::civil::{self, DAY, HOUR, MINUTE};
use crate::base::error::{Error, Result};
use crate::base::number_unit::NumberUnit;
use crate::base::wording::quoted;
use crate::format::catalogue::{self, CORE_COUNT, ENTRIES};
use crate::format::compile::Format;
use crate::format::render::render;
use crate::parse::reference::{self, ParseContext};
use crate::settings::presets;

const NUMBERS: [(NumberUnit, &str, &str); 10] = [
    (
        NumberUnit::Seconds,
        "1678781109.123",
        "Unix, Python time.time, Prometheus, Stripe",
    ),
    (
        NumberUnit::Millis,
        "1678781109123",
        "JavaScript Date.now, Java, Kafka",
    ),
    (NumberUnit::Micros, "1678781109123456", "BigQuery, journald"),
    (
        NumberUnit::Nanos,
        "1678781109123456789",
        "Go UnixNano, InfluxDB, OpenTelemetry, pandas",
    ),
    (
        NumberUnit::Excel,
        "44999.33691",
        "Excel, Google Sheets, LibreOffice",
    ),
    (
        NumberUnit::Excel1904,
        "43537.33691",
        "Excel for Mac, in the 1904 date system",
    ),
    (
        NumberUnit::Filetime,
        "133232547091230000",
        "Windows FILETIME, Active Directory",
    ),
    (
        NumberUnit::Ticks,
        "638143779091230000",
        ".NET DateTime.Ticks",
    ),
    (NumberUnit::Webkit, "13323254709123000", "Chrome, WebKit"),
    (
        NumberUnit::Cocoa,
        "700473909.123",
        "Apple Core Data, NSDate",
    ),
];

pub fn formats(only_core: bool, search: Option<&str>) -> Result<String> {
    // Letter case tells months from minutes in a pattern, and nothing in a producer's name.
    let is_wanted = |pattern: &str, producers: &str| {
        search.is_none_or(|search| {
            pattern.contains(search) || producers.to_lowercase().contains(&search.to_lowercase())
        })
    };
    let mut text = String::new();
    for (index, entry) in
        ENTRIES
            .iter()
            .enumerate()
            .take(if only_core { CORE_COUNT } else { usize::MAX })
    {
        if is_wanted(entry.pattern, entry.producers) {
            text += &format!("{}\t{}\n", entry.pattern, example(index));
        }
    }
    for (unit, example, _) in NUMBERS
        .iter()
        .filter(|(unit, _, producers)| !only_core && is_wanted(unit.word(), producers))
    {
        text += &format!("{}\t{example}\n", unit.word());
    }
    match search.filter(|_| text.is_empty()) {
        Some(search) => Err(Error::bad_input(format!(
            "no pattern or producer matches {}",
            quoted(search)
        ))
        .with_help("stampsift parse VALUE finds a value's format")),
        None => Ok(text),
    }
}

/// A row of the table has one example, which suits only some of the patterns that the row expands to.
fn example(index: usize) -> String {
    const INSTANT: i64 = civil::days_from_civil(2023, 3, 14) * DAY + 14 * HOUR + 5 * MINUTE + 9123;
    let format = Format {
        patterns: vec![catalogue::pattern(index).clone()],
        ..Format::default()
    };
    if reference::parse(
        &format.patterns,
        ENTRIES[index].example,
        ParseContext::default(),
    )
    .is_ok()
    {
        return ENTRIES[index].example.to_owned();
    }
    let mut text = String::new();
    render(&format.patterns[0], INSTANT, 0, 3600, &mut text);
    text
}

pub fn presets() -> Result<String> {
    presets::names()
        .map(|name| Ok(format!("{name}\t{}\n", presets::named(name)?.about)))
        .collect()
}
