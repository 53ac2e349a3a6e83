//! Converts any file from standard input to JSON Lines on standard output. Any other reader and writer would do.
//!
//! Run it with `cargo run --example reader_to_writer < testdata/till.csv`.

use std::io;

use stampsift::{Input, OutputKind, Settings};

fn main() -> Result<(), stampsift::Error> {
    let input = Input::from_reader("upload", io::stdin().lock())?;
    let settings = Settings::new()
        .with_tidy(true)
        .with_output_kind(OutputKind::Jsonl);
    let report = stampsift::ingest_to([input], io::stdout().lock(), &settings)?;
    for warning in report.warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
