//! The criterion benchmarks: kernels by layout, detection, untidy columns, zones and whole files.

mod columns;
mod data;
mod files;

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};

// The allocator of the command and the Python package.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = columns::kernels, columns::detection, columns::untidy, columns::zones, files::files
}
criterion_main!(benches);
