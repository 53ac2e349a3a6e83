//! Picks the writer for an output.

use std::io::{self, BufWriter};
use std::path::Path;

use arrow_schema::SchemaRef;

use super::ipc::IpcWriter;
use super::line_format::{Delimited, LineFormat};
use super::parquet::file::ParquetWriter;
use super::parquet::pages::PageOptions;
use super::sink::{Out, Writer};
use super::staged;
use super::text::{TextPacking, TextWriter};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::message::{message, setting};
use crate::base::notice::Notice;
use crate::base::shown::shown_path;
use crate::base::wording::printable;
use crate::settings::declared::Settings;
use crate::settings::values::OutputKind;

/// What kind of file an output is.
#[derive(Clone, Copy)]
pub struct FileKind {
    pub kind: OutputKind,
    pub packing: Option<TextPacking>,
    /// The reader cannot seek, which matters to Arrow.
    pub is_stream: bool,
}

impl FileKind {
    /// The setting decides, and else the file's ending.
    pub fn of(output: &Path, settings: &Settings) -> Result<FileKind> {
        let ending = |path: &Path| {
            path.extension()
                .map(|ending| ending.to_string_lossy().to_lowercase())
                .unwrap_or_default()
        };
        let packing = TextPacking::of_ending(&ending(output));
        let inner = if packing.is_some() {
            ending(&output.with_extension(""))
        } else {
            ending(output)
        };
        let is_stream = output == Path::new("-") || staged::is_stream(output);
        let fallback = if settings.table.partition_by.is_some() {
            Some(OutputKind::Parquet)
        } else {
            is_stream.then_some(OutputKind::Csv)
        };
        let name = printable(&shown_path(output));
        let kind = settings
            .table
            .output_kind
            .or_else(|| OutputKind::named(&inner))
            .or(fallback)
            .ok_or_else(|| {
                Error::settings(format!("{name} does not tell what kind of file to write"))
                    .with_help(message![
                        "end it in .parquet, .arrow, .csv, .tsv or .jsonl, or pass ",
                        setting("outputKind")
                    ])
            })?;
        if packing.is_some() && matches!(kind, OutputKind::Parquet | OutputKind::Arrow) {
            let help = message![
                "drop the last ending; Parquet is compressed inside, as ",
                setting("compression"),
                " says"
            ];
            return Err(Error::settings(format!(
                "{name}: only text output is compressed by its name"
            ))
            .with_help(help));
        }
        Ok(FileKind {
            kind,
            packing,
            is_stream: is_stream || inner == "arrows",
        })
    }

    pub fn open(
        self,
        out: Box<dyn io::Write + Send>,
        schema: &SchemaRef,
        settings: &Settings,
    ) -> Result<Box<dyn Writer>> {
        let escapes_formulas = settings.table.escape_formulas != Some(false);
        let delimited = |separator| {
            LineFormat::Delimited(Delimited {
                separator,
                escapes_formulas,
            })
        };
        let text = |out, format| TextWriter::new(buffered(out), format, self.packing, schema);
        Ok(match self.kind {
            OutputKind::Parquet => Box::new(ParquetWriter::new(
                buffered(out),
                schema,
                PageOptions::of(settings),
            )?),
            OutputKind::Arrow => Box::new(IpcWriter::new(buffered(out), self.is_stream, schema)?),
            OutputKind::Csv => Box::new(text(out, delimited(b','))?),
            OutputKind::Tsv => Box::new(text(out, delimited(b'\t'))?),
            OutputKind::Jsonl => Box::new(text(out, LineFormat::Json)?),
        })
    }

    /// Warnings for settings that this kind of file has no use for.
    pub fn unused_settings(self, settings: &Settings) -> Vec<Notice> {
        let given = [
            ("compression", settings.table.compression.is_some()),
            (
                "parquetEncodings",
                settings.table.parquet_encodings.is_some(),
            ),
        ];
        let unused = given
            .into_iter()
            .filter(|(_, is_given)| *is_given && self.kind != OutputKind::Parquet);
        let why = " has no effect, as it is for Parquet; text is compressed if its name ends in .gz or .zst";
        unused
            .map(|(key, _)| Code::UnusedSetting.warning(message![setting(key), why]))
            .collect()
    }
}

pub fn buffered(out: Box<dyn io::Write + Send>) -> Out {
    // PERF: a page that is larger than this is written without a copy.
    BufWriter::with_capacity(64 << 10, out)
}
