//! Zones under the names that Windows, Rails and ordinary language give them, from `formats/zones/`.

use super::database::Zone;
use super::name_key::name_key;

/// Where a name comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum List {
    /// An id in Windows or Rails.
    System,
    /// A city or a region.
    Place,
    Language,
}

/// One meaning of a name.
struct Row {
    key: &'static str,
    list: List,
    zone: &'static str,
}

include!(concat!(env!("OUT_DIR"), "/zones.rs"));

/// All that one name may mean.
#[derive(Clone, Copy)]
pub struct ZoneName(&'static [Row]);

impl ZoneName {
    pub fn find(name: &str) -> Option<ZoneName> {
        let rows_of = |key: &str| {
            let rest = &ROWS[ROWS.partition_point(|row| row.key < key)..];
            Some(&rest[..rest.partition_point(|row| row.key == key)])
                .filter(|rows| !rows.is_empty())
        };
        let key = name_key(name);
        // In summer, Windows prints "Romance Daylight Time" for the zone "Romance Standard Time".
        let windows_id = || {
            let start = key
                .strip_suffix("daylighttime")
                .or(key.strip_suffix("summertime"))?;
            rows_of(&format!("{start}standardtime"))
                .filter(|rows| rows.iter().all(|row| row.list == List::System))
        };
        rows_of(&key).or_else(windows_id).map(ZoneName)
    }

    /// Whether some name starts with the words of `start`.
    pub fn may_start_with(start: &str) -> bool {
        let key = name_key(start);
        let next = ROWS.get(ROWS.partition_point(|row| *row.key < *key));
        next.is_some_and(|row| row.key.starts_with(&key))
    }

    /// A place is as likely to be meant as a place.
    pub fn is_place(self) -> bool {
        self.0.iter().all(|row| row.list == List::Place)
    }

    /// The zone that it is the id of, in Windows or Rails.
    pub fn as_id(self) -> Option<&'static Zone> {
        let row = self.0.iter().find(|row| row.list == List::System)?;
        Zone::find(row.zone)
    }

    pub fn zones(self) -> impl Iterator<Item = &'static Zone> {
        self.0.iter().filter_map(|row| Zone::find(row.zone))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_has_a_zone_of_the_database() {
        let unknown = ROWS.iter().filter(|row| Zone::find(row.zone).is_none());
        assert_eq!(unknown.map(|row| row.zone).collect::<Vec<_>>(), [""; 0]);
        assert!(ROWS.len() > 1000 && ROWS.is_sorted_by_key(|row| row.key));
    }
}
