//! Ids that inherit a zone from their nearest ancestor.

use std::collections::{BTreeMap, HashMap};

use super::abbreviation::zone_named;
use super::database::Zone;
use crate::base::error::{Error, Result};
use crate::base::wording::quoted;
use crate::settings::values::ZoneNode;

/// Each id's zone; `None` where neither it nor an ancestor has one.
pub type ZoneTree = HashMap<String, Option<&'static Zone>>;

pub fn resolve(nodes: &BTreeMap<String, ZoneNode>) -> Result<ZoneTree> {
    let mut zones = ZoneTree::new();
    for start in nodes.keys() {
        let mut path: Vec<(&String, &ZoneNode)> = Vec::new();
        let mut next = Some(start);
        while let Some(id) = next.filter(|id| !zones.contains_key(*id)) {
            let child = path.last().map_or(id, |(child, _)| child);
            let node = nodes.get(id).ok_or_else(|| {
                Error::settings(format!(
                    "timeZoneTree: the parent {} of {} is unknown",
                    quoted(id),
                    quoted(child)
                ))
            })?;
            if path.len() == nodes.len() {
                return Err(Error::settings(format!(
                    "timeZoneTree has a loop: {} is its own ancestor",
                    quoted(id)
                )));
            }
            path.push((id, node));
            next = node.parent.as_ref();
        }
        let mut zone = next.and_then(|id| zones[id]);
        for (id, node) in path.into_iter().rev() {
            zone = node
                .time_zone_name
                .as_deref()
                .map(zone_named)
                .transpose()?
                .or(zone);
            zones.insert(id.clone(), zone);
        }
    }
    Ok(zones)
}
