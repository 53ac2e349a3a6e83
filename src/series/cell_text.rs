//! One cell of a row, for a message or a report.

use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;

use super::time_scale::{TimeScale, counts_at};
use crate::base::civil::nanos_in;
use crate::table::text::TextColumn;
use crate::zone::database::Zone;

/// `None` for a null. A value that has no text is shown by its type.
pub fn cell_text(rows: &RecordBatch, row: usize, column: usize) -> Option<String> {
    let cell = rows.column(column).slice(row, 1);
    if cell.logical_null_count() > 0 {
        return None;
    }
    let text = match cell.data_type() {
        DataType::Timestamp(unit, _) => {
            let scale = TimeScale {
                nanos_a_count: nanos_in(*unit),
                zone: Zone::utc(),
            };
            counts_at(&rows.slice(row, 1), column).map(|counts| scale.text(counts.value(0)))
        }
        _ => TextColumn::of(&cell).map(|text| text.value(0)),
    };
    Some(text.unwrap_or_else(|_| cell.data_type().to_string()))
}
