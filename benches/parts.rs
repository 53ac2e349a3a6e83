//! Each hand-written part beside the crate that it stands in for. The parts are private, so their files are built in.

#![allow(
    unused,
    unfulfilled_lint_expectations,
    reason = "only a little of each file is raced"
)]

#[path = "../src/base/mod.rs"]
mod base;
#[path = "../src/read/json/extent.rs"]
mod extent;
#[path = "../src/table/interner.rs"]
mod interner;
#[path = "../src/kernel/mod.rs"]
mod kernel;
#[path = "../src/read/json/members.rs"]
mod members;

use std::collections::HashMap;
use std::fs::File;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, StringArray, TimestampMillisecondArray};
use parquet::file::properties::WriterProperties;
use serde_json::value::RawValue;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROWS: usize = 1_000_000;

/// Prints the median of the crate's time over ours. The two take turns.
fn race(label: &str, mut ours: impl FnMut(), mut theirs: impl FnMut()) {
    let seconds = |run: &mut dyn FnMut()| {
        let start = Instant::now();
        run();
        start.elapsed().as_secs_f64()
    };
    let mut ratios: Vec<f64> = (0..9)
        .map(|_| seconds(&mut theirs) / seconds(&mut ours))
        .collect();
    ratios.sort_by(f64::total_cmp);
    println!("{:5.2}  {label}", ratios[ratios.len() / 2]);
}

fn race_interner(sites: &StringArray) {
    let offsets: &[u32] = bytemuck::cast_slice(sites.value_offsets());
    let mut ids = vec![0; ROWS];
    let ours = || {
        let mut interner = interner::Interner::default();
        for block in base::limits::blocks(ROWS) {
            let cells = base::cells::Cells {
                data: sites.value_data(),
                starts: &offsets[block.clone()],
                ends: &offsets[block.start + 1..=block.end],
            };
            interner.number(cells, black_box(&mut ids[block]), |_| ());
        }
    };
    race("the interner / a HashMap with foldhash", ours, || {
        let mut known = HashMap::<&str, u32, foldhash::fast::RandomState>::default();
        let id = |site| {
            let next = known.len() as u32;
            *known.entry(site).or_insert(next)
        };
        black_box(sites.iter().flatten().map(id).collect::<Vec<_>>());
    });
}

fn race_json(sites: &StringArray) {
    /// Serde's best case: it is told the keys, and leaves the numbers as text.
    #[derive(serde::Deserialize)]
    struct Reading<'a> {
        at: &'a str,
        site: &'a str,
        #[serde(borrow)]
        level: &'a RawValue,
    }
    let record = |(row, site): (usize, &str)| {
        format!(
            r#"{{"at":"2025-02-10 09:00:00","site":"{site}","level":{}.5}}"#,
            row % 997
        )
    };
    let records = sites
        .iter()
        .flatten()
        .enumerate()
        .map(record)
        .collect::<Vec<_>>();
    let mut found = Vec::new();
    let mut ours = || {
        records
            .iter()
            .for_each(|record| members::split(record, black_box(&mut found)).unwrap())
    };
    race(
        "the scanner of irregular JSON records / serde_json with known keys",
        &mut ours,
        || {
            for record in &records {
                black_box(serde_json::from_str::<Reading<'_>>(record).unwrap());
            }
        },
    );
    race(
        "the scanner of irregular JSON records / serde_json with any keys",
        &mut ours,
        || {
            for record in &records {
                black_box(
                    serde_json::from_str::<HashMap<&str, &RawValue, foldhash::fast::RandomState>>(
                        record,
                    )
                    .unwrap(),
                );
            }
        },
    );
}

/// Both sides read the same Arrow file, and ours also checks its columns for timestamps.
fn race_parquet(sites: StringArray, random: &mut fastrand::Rng) {
    let at = TimestampMillisecondArray::from_iter_values(
        (0..ROWS as i64).map(|row| 1_700_000_000_000 + row * 977),
    )
    .with_timezone("UTC");
    let levels =
        Float64Array::from_iter_values((0..ROWS).map(|_| f64::from(random.u16(..9999)) / 100.0));
    let batch = RecordBatch::try_from_iter([
        ("at", Arc::new(at) as ArrayRef),
        ("site", Arc::new(sites)),
        ("level", Arc::new(levels)),
    ])
    .unwrap();
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("in.arrow");
    let output = folder.path().join("out.parquet");
    let mut writer =
        arrow_ipc::writer::FileWriter::try_new(File::create(&input).unwrap(), &batch.schema())
            .unwrap();
    writer.write(&batch).and_then(|()| writer.finish()).unwrap();
    let ours = || {
        stampsift::ingest(
            [&input],
            &output,
            &stampsift::Settings::new().with_threads(1),
        )
        .unwrap();
        std::fs::remove_file(&output).unwrap();
    };
    race("the Parquet encoder / the parquet crate", ours, || {
        let properties = WriterProperties::builder()
            .set_compression(parquet::basic::Compression::SNAPPY)
            .build();
        let mut writer = parquet::arrow::ArrowWriter::try_new(
            File::create(&output).unwrap(),
            batch.schema(),
            Some(properties),
        )
        .unwrap();
        for batch in
            arrow_ipc::reader::FileReader::try_new(File::open(&input).unwrap(), None).unwrap()
        {
            writer.write(&batch.unwrap()).unwrap();
        }
        writer.close().unwrap();
        std::fs::remove_file(&output).unwrap();
    });
}

fn main() {
    let mut random = fastrand::Rng::with_seed(1);
    let sites =
        StringArray::from_iter_values((0..ROWS).map(|_| format!("site {}", random.u8(..200))));
    race_interner(&sites);
    race_json(&sites);
    race_parquet(sites, &mut random);
}
