//! CSV, TSV and JSON Lines.

use std::io::{self, Write as _};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::line_format::LineFormat;
use super::sink::{Out, Writer, output_error};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::sync::lock;
use crate::base::wording::counted;

use crate::pipeline::ends::{OrderedWrite, Sink, nothing_to_write};
use crate::table::sizes::batch_bytes;

/// Compression around text. Each group is packed by itself, so that all threads share the work.
#[derive(Clone, Copy)]
pub enum TextPacking {
    Gzip,
    Zstd,
}

impl TextPacking {
    pub fn of_ending(ending: &str) -> Option<TextPacking> {
        [TextPacking::Gzip, TextPacking::Zstd]
            .into_iter()
            .find(|packing| packing.ending() == ending)
    }

    pub fn ending(self) -> &'static str {
        match self {
            TextPacking::Gzip => "gz",
            TextPacking::Zstd => "zst",
        }
    }

    fn pack(self, text: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            TextPacking::Gzip => {
                let mut encoder =
                    flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(3));
                encoder.write_all(text).and_then(|()| encoder.finish())
            }
            TextPacking::Zstd => zstd::bulk::compress(text, 3),
        }
    }
}

/// Writes a line for each row.
pub struct TextWriter {
    out: Mutex<Out>,
    format: LineFormat,
    packing: Option<TextPacking>,
    /// Cells that were not written as they are: formulas in CSV, and NaN and infinities in JSON.
    altered: AtomicU64,
}

impl TextWriter {
    pub fn new(
        out: Out,
        format: LineFormat,
        packing: Option<TextPacking>,
        schema: &SchemaRef,
    ) -> Result<TextWriter> {
        let mut header = Vec::new();
        let writer = TextWriter {
            out: Mutex::new(out),
            format,
            packing,
            altered: format.push_header(schema, &mut header).into(),
        };
        writer.write_in_turn(header)?()?;
        Ok(writer)
    }

    fn write_in_turn(&self, text: Vec<u8>) -> Result<OrderedWrite<'_>> {
        let bytes = match self.packing {
            Some(packing) => packing.pack(&text).map_err(output_error)?,
            None => text,
        };
        Ok(Box::new(move || {
            lock(&self.out).write_all(&bytes).map_err(output_error)
        }))
    }
}

impl Sink for TextWriter {
    fn encode(&self, batches: Vec<RecordBatch>) -> Result<OrderedWrite<'_>> {
        let mut text =
            Vec::with_capacity(batches.iter().map(batch_bytes).sum::<u64>() as usize * 2);
        for batch in &batches {
            self.altered
                .fetch_add(self.format.push_rows(batch, &mut text)?, Ordering::Relaxed);
        }
        if text.is_empty() {
            Ok(nothing_to_write())
        } else {
            self.write_in_turn(text)
        }
    }
}

impl Writer for TextWriter {
    fn close(self: Box<Self>, _: &SchemaRef) -> Result<Vec<Notice>> {
        lock(&self.out).flush().map_err(output_error)?;
        let count = self.altered.load(Ordering::Relaxed);
        let cells = counted(count, "cell");
        let warning = || match self.format {
            LineFormat::Delimited(_) => Code::FormulasEscaped.warning(message![
                format!("put a ' before {cells} that a spreadsheet would run as a formula; "),
                setting("escapeFormulas").to(false),
                " turns that off"
            ]),
            LineFormat::Json => Code::NotFinite.warning(format!(
                "wrote null for {cells} with NaN or an infinite number, which JSON cannot hold"
            )),
        };
        Ok(Vec::from_iter((count > 0).then(warning)))
    }
}
