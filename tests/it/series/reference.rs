//! The stages and the health figures on seeded tables, against the plainest code that could give them.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use stampsift::{ErrorKind, Keep, OnError, Settings, Sifter};

use crate::harness::Folder;

const NAMES: [&str; 5] = ["group", "at", "wide", "float", "text"];
const GROUP: usize = 0;
const AT: usize = 1;
const STEP_MINUTES: i64 = 15;
/// Each list is in order. Some texts share their first 16 bytes, and the integers take all 64 bits.
const TEXTS: [&str; 6] = [
    "B",
    "a",
    "a long text, alike at first: 1",
    "a long text, alike at first: 2",
    "ab",
    "é",
];
const WIDE: [i64; 5] = [i64::MIN + 1, -1, 0, 7, i64::MAX];
const FLOATS: [&str; 5] = ["-2.5", "-0.5", "0.25", "1.5", "10.5"];

/// Each cell is its value's rank, or for `at` its minutes.
type Row = [Option<i64>; 5];

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("STAMPSIFT_SEEDS").map_or(250, |seeds| seeds.parse().unwrap())
}

fn csv(rows: &[Row]) -> String {
    let mut out = csv::Writer::from_writer(Vec::new());
    out.write_record(NAMES).unwrap();
    for row in rows {
        let cell = |column: usize| {
            let value = row[column]?;
            Some(match NAMES[column] {
                "at" => jiff::Timestamp::from_second(value * 60)
                    .unwrap()
                    .strftime("%Y-%m-%dT%H:%M:%S.000Z")
                    .to_string(),
                "wide" => WIDE[value as usize].to_string(),
                "float" => FLOATS[value as usize].to_owned(),
                _ => TEXTS[value as usize].to_owned(),
            })
        };
        out.write_record((0..NAMES.len()).map(|column| cell(column).unwrap_or_default()))
            .unwrap();
    }
    String::from_utf8(out.into_inner().unwrap()).unwrap()
}

fn key(row: &Row, columns: &[usize]) -> Vec<(bool, Option<i64>)> {
    columns
        .iter()
        .map(|column| (row[*column].is_none(), row[*column]))
        .collect()
}

fn random_rows(random: &mut Rng) -> Vec<Row> {
    let slots = random.i64(1..200);
    let null_percent = [0, 0, 10][random.usize(..3)];
    let stray_percent = [0, 0, 0, 3][random.usize(..4)];
    let copies_percent = [0, 20][random.usize(..2)];
    let mut rows: Vec<Row> = Vec::new();
    for _ in 0..random.usize(1..400) {
        if !rows.is_empty() && random.u8(..100) < copies_percent {
            rows.push(rows[random.usize(..rows.len())]);
            continue;
        }
        let stray = i64::from(random.u8(..100) < stray_percent) * 7;
        let at = (random.i64(0..slots) - 20) * STEP_MINUTES + stray;
        let values = [
            random.i64(0..4),
            at,
            random.i64(0..5),
            random.i64(0..5),
            random.i64(0..6),
        ];
        let mut row = values.map(|value| (random.u8(..100) >= null_percent).then_some(value));
        // A row with nothing in it would be skipped, and a table without instants has no series.
        if rows.is_empty() || row == [None; 5] {
            row = values.map(Some);
        }
        rows.push(row);
    }
    rows
}

fn random_columns(random: &mut Rng) -> Vec<usize> {
    let usual: [&[usize]; 5] = [&[], &[], &[AT], &[GROUP, AT], &[AT, GROUP]];
    if random.bool() {
        return usual[random.usize(..usual.len())].to_vec();
    }
    let mut all = Vec::from_iter(0..NAMES.len());
    random.shuffle(&mut all);
    all[..random.usize(..=NAMES.len())].to_vec()
}

#[derive(Debug)]
struct Job {
    sort: Vec<usize>,
    unique: Vec<usize>,
    keep: Keep,
    /// The group keys, if there is a grid.
    every: Option<Vec<usize>>,
    on_error: OnError,
}

impl Job {
    fn settings(&self) -> Settings {
        let names = |columns: &[usize]| Vec::from_iter(columns.iter().map(|column| NAMES[*column]));
        let settings = Settings::new()
            .with_sort(names(&self.sort))
            .with_unique(names(&self.unique))
            .with_keep(self.keep)
            .with_on_error(self.on_error);
        match &self.every {
            Some(groups) => settings.with_every("PT15M").with_group_keys(names(groups)),
            None => settings,
        }
    }

    fn expected(&self, mut rows: Vec<Row>) -> Result<Vec<Row>, &'static str> {
        if let Some(groups) = &self.every {
            rows = self.on_the_grid(&rows, groups)?;
        }
        rows.sort_by_key(|row| key(row, &self.sort));
        if !self.unique.is_empty() {
            rows = self.without_repeats(&rows)?;
        }
        if let Some(groups) = &self.every {
            rows = filled(rows, groups);
            rows.sort_by_key(|row| key(row, &self.sort));
        }
        Ok(rows)
    }

    fn on_the_grid(&self, rows: &[Row], groups: &[usize]) -> Result<Vec<Row>, &'static str> {
        let mut kept = Vec::new();
        for mut row in rows.iter().copied() {
            let series = rows
                .iter()
                .filter(|other| groups.iter().all(|column| other[*column] == row[*column]));
            let first = series.filter_map(|other| other[AT]).min();
            if row[AT].is_some_and(|at| (at - first.unwrap()) % STEP_MINUTES != 0) {
                match self.on_error {
                    OnError::Null => row[AT] = None,
                    OnError::Skip => continue,
                    _ => return Err("bad-value"),
                }
            }
            kept.push(row);
        }
        Ok(kept)
    }

    fn without_repeats(&self, rows: &[Row]) -> Result<Vec<Row>, &'static str> {
        let agree = |a: &Row, b: &Row| {
            self.unique
                .iter()
                .all(|column| a[*column].is_some() && a[*column] == b[*column])
        };
        let mut kept = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let rivals = if self.keep == Keep::Last {
                &rows[index + 1..]
            } else {
                &rows[..index]
            };
            match rivals.iter().find(|rival| agree(row, rival)) {
                None => kept.push(*row),
                Some(rival) if rival != row && self.keep == Keep::Error => {
                    return Err("conflicting-rows");
                }
                Some(_) => {}
            }
        }
        Ok(kept)
    }
}

fn filled(mut rows: Vec<Row>, groups: &[usize]) -> Vec<Row> {
    let mut instants: BTreeMap<Row, BTreeSet<i64>> = BTreeMap::new();
    for row in &rows {
        let series = std::array::from_fn(|column| row[column].filter(|_| groups.contains(&column)));
        instants.entry(series).or_default().extend(row[AT]);
    }
    for (mut filler, present) in instants
        .into_iter()
        .filter(|(_, present)| !present.is_empty())
    {
        let steps =
            (*present.first().unwrap()..*present.last().unwrap()).step_by(STEP_MINUTES as usize);
        for at in steps.filter(|at| !present.contains(at)) {
            filler[AT] = Some(at);
            rows.push(filler);
        }
    }
    rows.sort_by_key(|row| key(row, &[groups, &[AT]].concat()));
    rows
}

/// Small chunks make the sort spill, and merge in several levels.
fn on_some_machine(settings: Settings, random: &mut Rng) -> Sifter {
    let chunk_bytes = [60, 300, 2000, 1 << 20][random.usize(..4)];
    Sifter::new(
        &settings
            .with_chunk_bytes(chunk_bytes)
            .with_threads(random.usize(1..5)),
    )
    .unwrap()
}

#[test]
fn the_stages_give_what_plain_code_gives() {
    let mut outcomes = BTreeMap::new();
    for seed in seeds() {
        let random = &mut Rng::with_seed(seed);
        let mut rows = random_rows(random);
        let job = Job {
            sort: random_columns(random),
            unique: random_columns(random),
            keep: [Keep::Error, Keep::First, Keep::Last][random.usize(..3)],
            every: [None, None, Some(vec![]), Some(vec![GROUP])][random.usize(..4)].clone(),
            on_error: [OnError::Fail, OnError::Null, OnError::Skip][random.usize(..3)],
        };
        // Some tables are in order, or are so until their last rows.
        let in_order = [0, 0, rows.len() - 1, rows.len()][random.usize(..4)];
        rows[..in_order].sort_by_key(|row| key(row, &job.sort));
        let folder = Folder::new().with("in.csv", csv(&rows));
        // Last rows without a group or an instant would be taken for totals.
        let settings = job
            .settings()
            .with_timestamp_column("at")
            .with_footer_rows(0);
        let sifter = on_some_machine(settings, random);
        match (
            sifter.ingest([folder.path("in.csv")], folder.path("out.csv")),
            job.expected(rows),
        ) {
            (Ok(report), Ok(expected)) => {
                assert!(
                    folder.text("out.csv") == csv(&expected),
                    "seed {seed}: {job:?}"
                );
                assert_eq!(report.rows(), expected.len() as u64, "seed {seed}");
                *outcomes.entry("written").or_insert(0) += 1;
            }
            (Err(error), Err(code)) => {
                // A table with both faults may fail for either.
                let has_both = code == "bad-value"
                    && job.keep == Keep::Error
                    && error.kind() == ErrorKind::BadInput;
                assert!(error.code() == code || has_both, "seed {seed}: {error}");
                *outcomes.entry(code).or_insert(0) += 1;
            }
            (found, expected) => panic!(
                "seed {seed}: {job:?}: {:?}, {:?}",
                found.err(),
                expected.err()
            ),
        }
    }
    assert!(
        outcomes.len() == 3 && outcomes["written"] > 150,
        "{outcomes:?}"
    );
}

/// Series that run up or down, with a few rows lost, copied and moved, and mixed with each other.
fn random_series(random: &mut Rng) -> Vec<Row> {
    let mut all = Vec::new();
    for group in 0..random.i64(1..5) {
        let start = random.i64(0..500);
        let mut instants = Vec::from_iter(
            (start..start + random.i64(40..150)).map(|slot| Some(slot * STEP_MINUTES)),
        );
        for _ in 0..random.usize(..4) {
            let from = random.usize(..instants.len() - 6);
            instants.drain(from..from + random.usize(1..6));
        }
        for _ in 0..random.usize(..8) {
            let [one, other] = [(); 2].map(|()| random.usize(..instants.len()));
            match random.u8(..4) {
                0 => instants.insert(one, instants[one]),
                1 => instants.insert(other, instants[one]),
                2 => instants.swap(one, other),
                _ => instants.insert(one, None),
            }
        }
        match random.u8(..6) {
            0 => instants.reverse(),
            1 => random.shuffle(&mut instants),
            _ => {}
        }
        let group = Some(group).filter(|group| *group > 0);
        all.push(Vec::from_iter(
            instants
                .into_iter()
                .rev()
                .map(|at| [group, at, Some(0), None, None]),
        ));
    }
    let mut rows = Vec::new();
    while !all.is_empty() {
        let group = random.usize(..all.len());
        rows.extend(all[group].pop());
        all.retain(|left| !left.is_empty());
    }
    rows
}

#[test]
fn health_has_the_figures_that_plain_code_gives() {
    for seed in seeds() {
        let random = &mut Rng::with_seed(seed);
        let rows = random_series(random);
        let mut series: BTreeMap<_, Vec<i64>> = BTreeMap::new();
        for row in &rows {
            series.entry(row[GROUP]).or_default().extend(row[AT]);
        }
        let [mut gaps, mut missing, mut duplicates, mut out_of_order] = [0; 4];
        for instants in series.values() {
            let rises = instants.windows(2).filter(|pair| pair[0] < pair[1]).count();
            let falls = instants.windows(2).filter(|pair| pair[0] > pair[1]).count();
            out_of_order += rises.min(falls) as u64;
            let distinct = Vec::from_iter(BTreeSet::from_iter(instants));
            duplicates += (instants.len() - distinct.len()) as u64;
            for pair in distinct.windows(2) {
                let absent = (pair[1] - pair[0]) / STEP_MINUTES - 1;
                gaps += u64::from(absent > 0);
                missing += absent as u64;
            }
        }
        let folder = Folder::new().with("in.csv", csv(&rows));
        let sifter = on_some_machine(Settings::new().with_group_keys(["group"]), random);
        let report = sifter.detect_files([folder.path("in.csv")]).unwrap();
        let found = report.series().unwrap();
        assert_eq!(found.step.as_deref(), Some("PT15M"), "seed {seed}");
        assert_eq!(
            [
                found.groups,
                found.gaps,
                found.missing,
                found.duplicates,
                found.out_of_order
            ],
            [series.len() as u64, gaps, missing, duplicates, out_of_order],
            "seed {seed}"
        );
    }
}
