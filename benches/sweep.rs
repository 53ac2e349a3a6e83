//! Times every core format, to show that none is a cliff.

#[path = "speed/data.rs"]
#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod data;

use std::process::Command;
use std::time::Instant;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROWS: usize = 200_000;
const RUNS: usize = 5;

/// The best time for a value, in nanoseconds.
fn time(pattern: &str, instants: &[i64]) -> f64 {
    let values = data::spelt(instants, pattern, "America/New_York");
    let settings = data::one_thread().with_timestamp_format(pattern);
    let run = |_| {
        let start = Instant::now();
        let parsed = stampsift::parse(&values, &settings).unwrap();
        (start.elapsed(), parsed.data)
    };
    let (best, parsed) = (0..RUNS)
        .map(run)
        .min_by_key(|(elapsed, _)| *elapsed)
        .unwrap();
    let zone = if pattern.ends_with('z') || pattern.contains("z ") {
        "America/New_York"
    } else {
        "UTC"
    };
    assert_eq!(
        data::spelt(&data::millis(&parsed)[..1000], pattern, zone),
        values.slice(0, 1000),
        "{pattern}"
    );
    best.as_nanos() as f64 / ROWS as f64
}

fn main() {
    let listing = Command::new(env!("CARGO_BIN_EXE_stampsift"))
        .args(["formats", "--core"])
        .output()
        .unwrap()
        .stdout;
    let listing = String::from_utf8(listing).unwrap();
    let instants = data::instants(ROWS, 1);
    let patterns = listing.lines().filter_map(|line| line.split('\t').next());
    let mut times: Vec<(f64, &str)> = patterns
        .map(|pattern| (time(pattern, &instants), pattern))
        .collect();
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    let last = times.len() - 1;
    for (label, (nanos, pattern)) in [
        ("fastest", times[0]),
        ("median", times[last / 2]),
        ("slowest", times[last]),
    ] {
        println!("{label:8} {nanos:5.2} ns a value  {pattern}");
    }
    println!(
        "{} formats; the slowest costs {:.2} times the fastest",
        times.len(),
        times[last].0 / times[0].0
    );
}
