//! How far apart a column's values usually are.

use crate::base::civil::{self, Civil, DAY, HOUR, MINUTE};
use crate::zone::database::Zone;

/// The step between at least half of some neighbouring instants, as an ISO 8601 duration.
pub fn sampling_period(sample: &[i64], zone: &Zone) -> Option<String> {
    let mut instants = sample.to_vec();
    instants.sort_unstable();
    instants.dedup();
    // Days and months are steps of the wall clock, whose lengths vary.
    let step = |pair: &[i64]| {
        let [from, to] = [pair[0], pair[1]].map(|instant| instant + zone.offset_at(instant));
        if to == from || (to - from) % DAY != 0 {
            return (0, pair[1] - pair[0]);
        }
        let (a, b) = (Civil::from_millis(from), Civil::from_millis(to));
        let is_last_day = |date: Civil| date.day == civil::days_in_month(date.year, date.month);
        let is_whole_months = a.day == b.day || is_last_day(a) && is_last_day(b);
        if is_whole_months {
            ((b.year - a.year) * 12 + b.month - a.month, 0)
        } else {
            (0, to - from)
        }
    };
    let mut steps: Vec<(i64, i64)> = instants.windows(2).map(step).collect();
    steps.sort_unstable();
    let commonest = steps
        .chunk_by(PartialEq::eq)
        .rev()
        .max_by_key(|same| same.len())
        .filter(|same| 2 * same.len() >= steps.len())?;
    Some(match commonest[0] {
        (0, millis) if millis % DAY == 0 => format!("P{}D", millis / DAY),
        (0, millis) if millis % HOUR == 0 => format!("PT{}H", millis / HOUR),
        (0, millis) if millis % MINUTE == 0 => format!("PT{}M", millis / MINUTE),
        (0, millis) => format!("PT{}S", millis as f64 / 1000.0),
        (months, _) if months % 12 == 0 => format!("P{}Y", months / 12),
        (months, _) => format!("P{months}M"),
    })
}
