//! Reads a file as Arrow batches, and tells how it was read and what was left out.
//!
//! Run it with `cargo run --example read_report testdata/meter.csv`.

use stampsift::Settings;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a file to read")?;
    let batches = stampsift::read(path, &Settings::new())?;

    // Every row has been verified by now, so the report is final.
    let report = batches.report();
    for column in report.columns() {
        match column.format() {
            Some(format) => println!("{}: timestamps as {format}", column.name()),
            None => println!("{}: {}", column.name(), column.data_type()),
        }
    }
    for part in report.left_out() {
        println!("left out, {}: {}", part.place(), part.text());
    }
    for message in report.messages() {
        println!("[{}] {}", message.code(), message.text());
    }

    let mut rows = 0;
    for batch in batches {
        rows += batch?.num_rows();
    }
    println!("{rows} rows");
    Ok(())
}
