//! Reads an Arrow column of text as instants, and shows what to do when it is ambiguous.
//!
//! Run it with `cargo run --example parse_column`.

use stampsift::arrow_array::StringArray;
use stampsift::arrow_array::cast::AsArray;
use stampsift::arrow_array::types::TimestampMillisecondType;
use stampsift::{DateOrder, ErrorKind, Settings};

fn main() -> Result<(), stampsift::Error> {
    let values = StringArray::from(vec![Some("07/02/2021 09:30"), None]);
    let settings = Settings::new().with_time_zone_name("Europe/Berlin");

    // Nothing tells 7 February from 2 July, so this is an error and no guess.
    let parsed = match stampsift::parse(&values, &settings) {
        Err(error) if error.kind() == ErrorKind::Ambiguous => {
            println!("{error}");
            stampsift::parse(&values, &settings.with_date_order(DateOrder::Dmy))?
        }
        other => other?,
    };

    let instants = parsed.data.as_primitive::<TimestampMillisecondType>();
    println!("milliseconds since 1970: {:?}", Vec::from_iter(instants));
    Ok(())
}
