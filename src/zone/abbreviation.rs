//! What `CET`, `EST` or `IST` means.

use jiff::Timestamp;

use super::{Zone, parse_offset, timestamp};
use crate::civil;

static TABLE: &str = include_str!("../../formats/abbreviations.txt");

/// The offsets that an abbreviation has had, in minutes, each with the instant at which it began.
#[derive(Clone, Debug, Default)]
pub struct Meaning(Vec<(i64, i32)>);

impl Meaning {
    /// What `zone` uses the abbreviation for; else its RFC 2822 or only meaning; else nothing.
    pub fn of(abbreviation: &str, zone: &Zone) -> Meaning {
        let end = timestamp(civil::year_start(2040));
        let transitions = zone.rules.following(Timestamp::MIN).take_while(|next| next.timestamp() < end);
        let uses = transitions.filter(|transition| transition.abbreviation().eq_ignore_ascii_case(abbreviation));
        let mut history: Vec<(i64, i32)> =
            uses.map(|used| (used.timestamp().as_second() * 1000, used.offset().seconds() / 60)).collect();
        history.dedup_by_key(|(_, minutes)| *minutes);
        if history.is_empty() {
            history.extend(listed(abbreviation).and_then(parse_offset).map(|minutes| (i64::MIN, minutes)));
        }
        Meaning(history)
    }

    pub fn constant(&self) -> Option<i32> {
        if let [(_, minutes)] = self.0[..] { Some(minutes) } else { None }
    }

    pub fn at(&self, wall: i64) -> Option<i32> {
        let has_begun = |(since, minutes): &&(i64, i32)| *since <= wall - i64::from(*minutes) * civil::MINUTE;
        self.0.iter().rfind(has_begun).or(self.0.first()).map(|(_, minutes)| *minutes)
    }
}

fn listed(abbreviation: &str) -> Option<&'static str> {
    let mut rows = TABLE.lines().filter_map(|line| line.split_once(' '));
    rows.find(|(name, _)| name.eq_ignore_ascii_case(abbreviation)).map(|(_, meaning)| meaning)
}

pub fn is_listed(abbreviation: &str) -> bool {
    listed(abbreviation).is_some()
}

/// The zones that use an abbreviation with several meanings.
pub fn rival_zones(abbreviation: &str) -> Vec<&'static str> {
    listed(abbreviation).into_iter().flat_map(|meaning| meaning.split(' ')).filter(|zone| zone.contains('/')).collect()
}
