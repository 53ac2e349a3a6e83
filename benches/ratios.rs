//! Costs beside each other. The two sides take turns, so that a busy machine slows both alike.

#[path = "speed/data.rs"]
#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod data;

use std::path::Path;
use std::time::Instant;

use data::{LAYOUTS, instants, one_thread, readings, sales, spelt};
use stampsift::Settings;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROWS: usize = 1_000_000;
const TURNS: usize = 21;

/// Prints the median of the time on `case` over the time on `base`.
fn compare<C, T>(label: &str, case: &C, base: &C, run: impl Fn(&C) -> T) {
    let seconds = |side| {
        let start = Instant::now();
        std::hint::black_box(run(side));
        start.elapsed().as_secs_f64()
    };
    let mut ratios: Vec<f64> = (0..TURNS).map(|_| seconds(case) / seconds(base)).collect();
    ratios.sort_by(f64::total_cmp);
    println!("{:5.2}  {label}", ratios[TURNS / 2]);
}

fn main() {
    for (name, pattern, step, zone) in LAYOUTS {
        let values = spelt(&instants(ROWS, step), pattern, zone);
        let label = format!("detecting / enforcing, {name}");
        let enforced = one_thread().with_timestamp_format(pattern);
        compare(&label, &one_thread(), &enforced, |settings| {
            stampsift::parse(&values, settings).unwrap()
        });
    }

    let batch = sales(ROWS);
    let only_sold = one_thread().with_timestamp_column("sold");
    let by_row = only_sold.clone().with_time_zone_columns(["zone"]);
    let berlin = only_sold.with_time_zone_name("Europe/Berlin");
    compare("50 zones by row / one zone", &by_row, &berlin, |settings| {
        stampsift::convert(&batch, settings).unwrap()
    });

    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("out.parquet");
    let ingest = |input: &Path, settings: &Settings| {
        stampsift::ingest([input], &output, settings).unwrap();
        std::fs::remove_file(&output).unwrap();
    };
    let two_threads = Settings::new().with_threads(2);
    let [csv, json_lines] = readings(2 * ROWS).map(|(name, text)| {
        let input = folder.path().join(name);
        std::fs::write(&input, text).unwrap();
        compare(
            &format!("one thread / two, {name}"),
            &one_thread(),
            &two_threads,
            |settings| ingest(&input, settings),
        );
        compare(
            &format!("tidy with nothing to change / none, {name}"),
            &two_threads.clone().with_tidy(true),
            &two_threads,
            |settings| ingest(&input, settings),
        );
        input
    });
    compare("jsonl / csv", &json_lines, &csv, |input| {
        ingest(input, &two_threads)
    });
}
