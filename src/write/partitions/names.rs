//! The numbers of partitions, and the names of their folders and files.

use std::path::{Path, PathBuf};

use crate::base::civil::Civil;
use crate::settings::values::{OutputKind, Period};
use crate::write::text::TextPacking;

pub const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// A year, month or day, counted on from a fixed one. `None` is for rows without a timestamp.
pub type Partition = Option<i64>;

/// The partition of a day, which counts from 1970.
pub fn partition_of(day: i64, period: Period) -> i64 {
    let date = || Civil::from_days(day);
    match period {
        Period::Year => date().year,
        Period::Month => date().year * 12 + date().month - 1,
        Period::Day => day,
    }
}

pub fn folder_of(root: &Path, partition: Partition, period: Period) -> PathBuf {
    let values = partition.map(|number| match period {
        Period::Year => [number, 0, 0],
        Period::Month => [number.div_euclid(12), number.rem_euclid(12) + 1, 0],
        Period::Day => {
            let date = Civil::from_days(number);
            [date.year, date.month, date.day]
        }
    });
    let mut folder = root.to_owned();
    for (index, level) in period.levels().iter().enumerate() {
        match values {
            Some(values) => folder.push(format!("{level}={}", values[index])),
            None => folder.push(format!("{level}={NO_VALUE}")),
        }
    }
    folder
}

/// Whether a path below a folder is just what a partitioned output would call one of its files.
pub fn is_partition_file(path: &str) -> bool {
    let levels = Period::Day.levels();
    let mut folders: Vec<&str> = path.split('/').collect();
    let is_level = |(folder, level): (&&str, &&str)| {
        folder.split_once('=').is_some_and(|(key, value)| {
            let is_number = value
                .parse::<i64>()
                .is_ok_and(|number| number.to_string() == value);
            key == *level && (is_number || value == NO_VALUE)
        })
    };
    folders.pop().is_some_and(is_own_file_name)
        && folders.len() <= levels.len()
        && folders.iter().zip(levels).all(is_level)
}

/// `part-0.parquet`, or in a bucket with the time in place of the zero.
fn is_own_file_name(name: &str) -> bool {
    const DIGITS_OF_A_TIME: usize = 13;
    let parts: Vec<&str> = name.split('.').collect();
    let (stem, kind) = match parts[..] {
        [stem, kind] => (stem, kind),
        [stem, kind, packing] if TextPacking::of_ending(packing).is_some() => (stem, kind),
        _ => return false,
    };
    let is_own_stem = stem.strip_prefix("part-").is_some_and(|number| {
        number == "0" || number.len() == DIGITS_OF_A_TIME && u64::from_str_radix(number, 16).is_ok()
    });
    is_own_stem && OutputKind::named(kind).is_some_and(|named| named.word() == kind)
}
