//! What `CET`, `EST` or `IST` means.

use std::collections::HashMap;
use std::sync::LazyLock;

use jiff::Timestamp;

use super::database::Zone;
use super::jiff_units::offset_millis;
use crate::base::civil;
use crate::base::error::{Error, Result};
use crate::base::offset::parse_offset;
use crate::base::wording::quoted;

static TABLE: &str = include_str!("../../formats/abbreviations.txt");

/// A zone's own use of an abbreviation counts for this long before and after.
const REACH: i64 = 366 * civil::DAY;
/// After this year, the zones' rules only repeat.
const HORIZON: i64 = civil::year_start(2040);

/// An offset, in minutes, for a stretch of wall-clock time.
#[derive(Clone, Debug)]
struct Usage {
    during: std::ops::Range<i64>,
    minutes: i32,
}

/// The offsets that an abbreviation has had. Where they overlap, the first counts.
#[derive(Clone, Debug, Default)]
pub struct AbbreviationMeaning(Vec<Usage>);

impl AbbreviationMeaning {
    /// What `zone` uses the abbreviation for within a year; else its RFC 2822 or only meaning; else nothing.
    pub fn of(abbreviation: &str, zone: &Zone) -> AbbreviationMeaning {
        let exact = usages_in(zone, abbreviation);
        let mut near: Vec<Usage> = Vec::new();
        for Usage { during, minutes } in &exact {
            let during = during.start.saturating_sub(REACH)..during.end.saturating_add(REACH);
            match near.last_mut() {
                Some(last) if last.minutes == *minutes && last.during.end >= during.start => {
                    last.during.end = during.end
                }
                _ => near.push(Usage {
                    during,
                    minutes: *minutes,
                }),
            }
        }
        // One meaning from 1970 on is taken to be the only one, which lets the kernels read it.
        if near.iter().all(|usage| usage.minutes == near[0].minutes)
            && near
                .last()
                .is_some_and(|last| last.during.start <= 0 && last.during.end == i64::MAX)
        {
            return AbbreviationMeaning(vec![Usage {
                during: i64::MIN..i64::MAX,
                minutes: near[0].minutes,
            }]);
        }
        let has_changed = near.iter().any(|usage| usage.minutes != near[0].minutes);
        AbbreviationMeaning(
            [
                if has_changed { exact } else { Vec::new() },
                near,
                listed_usages(abbreviation),
            ]
            .concat(),
        )
    }

    /// The offset, if it is the same at all times.
    pub fn constant(&self) -> Option<i32> {
        let last = self
            .0
            .last()
            .filter(|last| last.during == (i64::MIN..i64::MAX))?;
        self.0
            .iter()
            .all(|usage| usage.minutes == last.minutes)
            .then_some(last.minutes)
    }

    pub fn at(&self, wall: i64) -> Option<i32> {
        self.0
            .iter()
            .find(|usage| usage.during.contains(&wall))
            .map(|usage| usage.minutes)
    }
}

fn usages_in(zone: &Zone, abbreviation: &str) -> Vec<Usage> {
    let mut usages: Vec<Usage> = Vec::new();
    for transition in zone.rules.following(Timestamp::MIN) {
        let instant = transition.timestamp().as_second() * 1000;
        let offset = offset_millis(transition.offset());
        let is_used = transition.abbreviation().eq_ignore_ascii_case(abbreviation);
        if let Some(open) = usages.last_mut().filter(|last| last.during.end == i64::MAX) {
            if instant >= HORIZON {
                break;
            }
            open.during.end = instant + offset;
        }
        if is_used {
            usages.push(Usage {
                during: instant + offset..i64::MAX,
                minutes: (offset / civil::MINUTE) as i32,
            });
        }
        if instant >= HORIZON + REACH {
            break;
        }
    }
    usages
}

fn listed_usages(abbreviation: &str) -> Vec<Usage> {
    let mut words = listed(abbreviation).unwrap_or_default().split(' ');
    let mut usages = Vec::new();
    let mut start = i64::MIN;
    while let Some(minutes) = words.next().and_then(parse_offset) {
        let change = words
            .next()
            .and_then(|day| day.parse::<jiff::civil::Date>().ok());
        let days = change.map(|day| {
            civil::days_from_civil(day.year().into(), day.month().into(), day.day().into())
        });
        let end = days.map_or(i64::MAX, |days| days * civil::DAY);
        usages.push(Usage {
            during: std::mem::replace(&mut start, end)..end,
            minutes,
        });
    }
    usages
}

fn listed(abbreviation: &str) -> Option<&'static str> {
    static MEANINGS: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
        let rows = TABLE
            .lines()
            .rev()
            .filter(|line| !line.starts_with('#'))
            .filter_map(|line| line.split_once(' '));
        rows.map(|(name, meaning)| (name.to_ascii_uppercase(), meaning))
            .collect()
    });
    MEANINGS.get(&abbreviation.to_ascii_uppercase()).copied()
}

pub fn is_listed(abbreviation: &str) -> bool {
    listed(abbreviation).is_some()
}

/// Today's offset of an abbreviation that has one meaning, as a fixed zone.
pub fn fixed_zone(abbreviation: &str) -> Option<&'static Zone> {
    listed_usages(abbreviation)
        .last()
        .map(|usage| Zone::fixed(usage.minutes))
}

/// Whether a zone has ever used the abbreviation.
pub fn is_used_by(zone: &Zone, abbreviation: &str) -> bool {
    !usages_in(zone, abbreviation).is_empty()
}

/// The zones that use an abbreviation with several meanings.
pub fn rival_zones(abbreviation: &str) -> Vec<&'static str> {
    listed(abbreviation)
        .into_iter()
        .flat_map(|meaning| meaning.split(' '))
        .filter(|zone| zone.contains('/'))
        .collect()
}

/// Standard time, summer time, and the best-known zone that goes back and forth between them.
pub const SEASONAL: [(&str, &str, &str); 15] = [
    ("EST", "EDT", "America/New_York"),
    ("CST", "CDT", "America/Chicago"),
    ("MST", "MDT", "America/Denver"),
    ("PST", "PDT", "America/Los_Angeles"),
    ("AKST", "AKDT", "America/Anchorage"),
    ("NST", "NDT", "America/St_Johns"),
    ("WET", "WEST", "Europe/Lisbon"),
    ("GMT", "BST", "Europe/London"),
    ("CET", "CEST", "Europe/Berlin"),
    ("MEZ", "MESZ", "Europe/Berlin"),
    ("MET", "MEST", "Europe/Berlin"),
    ("EET", "EEST", "Europe/Helsinki"),
    ("AEST", "AEDT", "Australia/Sydney"),
    ("ACST", "ACDT", "Australia/Adelaide"),
    ("NZST", "NZDT", "Pacific/Auckland"),
];

/// For a name in the settings. An abbreviation is no zone, so its error names what it may stand for.
pub fn zone_named(name: &str) -> Result<&'static Zone> {
    Zone::find(name).ok_or_else(|| {
        let error = Error::settings(format!("there is no time zone {}", quoted(name)));
        let is_named = |(standard, summer, _): &&(&str, &str, &str)| {
            standard.eq_ignore_ascii_case(name) || summer.eq_ignore_ascii_case(name)
        };
        let mut meant: Vec<&str> = SEASONAL
            .iter()
            .filter(is_named)
            .map(|(.., zone)| *zone)
            .collect();
        meant.extend(
            rival_zones(name)
                .into_iter()
                .chain(fixed_zone(name).map(|zone| zone.name.as_str())),
        );
        meant.dedup();
        if meant.is_empty() {
            error.suggesting(
                name,
                Zone::names(),
                "give an IANA name such as Europe/Berlin, or an offset such as +05:30",
            )
        } else {
            error.with_help(format!(
                "that is an abbreviation; give {}",
                meant.join(" or ")
            ))
        }
    })
}
