//! Bytes to tables: unpack, decode, sniff and split. What an input is, is told by its content.

mod budget;
mod columnar;
mod csv;
mod cut;
mod encoding;
mod json;
mod store;
mod text;
mod xlsx;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_schema::SchemaRef;
pub use budget::Budget;
use columnar::Columnar;
use store::{Packing, Reader, Store, fill};
use text::Text;

use crate::error::{Error, Result, catching_panics};
use crate::report::InputReport;
use crate::settings::Settings;
use crate::table::{Body, Revision, Source, Table, check_column_count};

const CHUNK_BYTES: usize = 512 << 10;
const SAMPLE_BYTES: usize = 64 << 10;

/// Loads one chunk, on any thread.
pub type Load<'a> = Box<dyn FnOnce() -> Result<Table> + Send + 'a>;
/// Each chunk comes with the number of the input's stored bytes up to its end.
pub type Loads<'a> = Box<dyn Iterator<Item = Result<(u64, Load<'a>)>> + Send + 'a>;

/// Refuses input settings that are wrong whatever the data.
pub fn check(settings: &Settings) -> Result<()> {
    settings.table.encoding.as_deref().map(encoding::named).transpose()?;
    csv::Given::of(settings)?;
    match settings.table.chunk_bytes {
        Some(bytes) if !(1..=cut::MAX_RECORD_BYTES).contains(&bytes) => {
            Err(Error::settings("chunkBytes must be from 1 to 67108864"))
        }
        _ => Ok(()),
    }
}

enum Form {
    Empty,
    Text(Box<Text>),
    Columnar(Columnar, SchemaRef),
}

pub struct Input {
    pub name: String,
    pub size: u64,
    bytes: Bytes,
    form: Form,
    settings: Settings,
    packing: Option<Packing>,
    sheet: Option<(String, Option<String>)>,
}

/// Stored bytes, and how to unpack them.
struct Bytes {
    store: Store,
    packing: Option<Packing>,
    budget: Budget,
}

impl Bytes {
    fn open(&self, consumed: Arc<AtomicU64>) -> Result<Reader> {
        let file = self.store.open()?;
        match self.packing {
            Some(packing) => packing.unpack(file, consumed, self.budget.clone()),
            None => Ok(Box::new(file)),
        }
    }

    fn start(&self) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        fill(&mut self.open(Arc::default())?, &mut start, 1024).map(|_| start)
    }

    fn sniff_text(&self, is_doubted: bool, settings: &Settings) -> Result<Form> {
        let text = Text::sniff(&|| self.open(Arc::default()), &self.start()?, is_doubted, settings)?;
        Ok(text.map_or(Form::Empty, |text| Form::Text(Box::new(text))))
    }
}

impl Input {
    pub fn open(path: &Path, name: &str, settings: &Settings, budget: Budget) -> Result<Input> {
        let mut settings = settings.for_reading(name);
        catching_panics(|| {
            let mut bytes = Bytes { store: Store::of(path)?, packing: None, budget };
            bytes.budget.reach(bytes.store.size()?)?;
            bytes.packing = Packing::of(&bytes.start()?);
            let (packing, start) = (bytes.packing, bytes.start()?);
            refuse_unsupported(&start)?;
            let (columnar, is_zip) = (Columnar::of(&start), start.starts_with(b"PK\x03\x04"));
            if packing.is_some() && (is_zip || columnar.is_some()) {
                bytes = Bytes { store: Store::spool(&mut bytes.open(Arc::default())?)?, packing: None, ..bytes };
            }
            let mut sheet = None;
            if is_zip {
                let extracted = xlsx::extract(bytes.store.open()?, settings.table.sheet.as_deref(), &bytes.budget)?;
                (bytes.store, sheet) = (extracted.store, Some((extracted.name, extracted.warning)));
                settings = settings
                    .clone()
                    .with_csv_separator(",")
                    .with_csv_quote("\"")
                    .with_csv_backslash(false)
                    .with_encoding("utf-8");
            }
            let form = match columnar {
                Some(kind) => Form::Columnar(kind, kind.open(bytes.store.open()?, CHUNK_BYTES)?.schema()),
                None => bytes.sniff_text(false, &settings)?,
            };
            let input = Input {
                name: name.to_owned(),
                size: bytes.store.size()?,
                bytes,
                form,
                settings: std::mem::take(&mut settings),
                packing,
                sheet,
            };
            check_column_count(input.source().columns.len()).map(|()| input)
        })
        .map_err(|error| error.in_file(Some(name)))
    }

    pub fn source(&self) -> Source {
        let mut report = InputReport {
            file: self.name.clone(),
            kind: "empty",
            compression: self.packing.map(Packing::word),
            ..Default::default()
        };
        let mut source = match &self.form {
            Form::Empty => Source::default(),
            Form::Columnar(kind, schema) => {
                report.kind = kind.word();
                Source::of_schema(schema)
            }
            Form::Text(text) => {
                (report.kind, report.settings) = (text.kind(), text.settings.clone());
                Source { columns: text.columns(), warnings: text.warnings.clone(), ..Source::default() }
            }
        };
        if let Some((name, warning)) = &self.sheet {
            let table = &mut report.settings.table;
            (table.csv_separator, table.csv_quote, table.encoding, table.sheet) =
                (None, None, None, Some(name.clone()));
            report.kind = "xlsx";
            source.warnings.extend(warning.clone());
        }
        source.warnings.extend(source.columns.is_empty().then(|| "it is empty".to_owned()));
        Source { name: Some(self.name.clone()), has_date_cells: self.sheet.is_some(), report: Some(report), ..source }
    }

    pub fn revise(&mut self, revisions: &[Revision]) -> Result<()> {
        if revisions.contains(&Revision::NotUtf8) {
            self.form = self.bytes.sniff_text(true, &self.settings)?;
        }
        match &mut self.form {
            Form::Text(text) => text.revise(revisions),
            _ => Ok(()),
        }
    }

    pub fn learn_all_columns(&mut self) -> Result<()> {
        match &mut self.form {
            Form::Text(text) => text.learn_columns(&|| self.bytes.open(Arc::default()), true),
            _ => Ok(()),
        }
    }

    pub fn sample(&self) -> Result<Table> {
        let bytes = if let Form::Text(text) = &self.form { text.chunk_bytes(SAMPLE_BYTES) } else { SAMPLE_BYTES };
        match (self.cut(bytes)?.next().transpose()?, &self.form) {
            (Some((_, load)), _) => load(),
            (None, Form::Columnar(_, schema)) => {
                Ok(Table::of_batch(&arrow_array::RecordBatch::new_empty(schema.clone())))
            }
            (None, _) => Ok(Table::new(0, Body::Arrays(Vec::new()))),
        }
    }

    pub fn chunks(&self) -> Result<Loads<'_>> {
        let given = self.settings.table.chunk_bytes;
        match &self.form {
            // A small file is opened and unpacked by the thread that converts it, not while others wait.
            Form::Text(text)
                if given.is_none() && text.known_size.is_some_and(|size| size <= text.chunk_bytes(SAMPLE_BYTES)) =>
            {
                Ok(Box::new(std::iter::once(Ok((self.size, Box::new(|| self.sample()) as Load<'_>)))))
            }
            Form::Text(text) => self.cut(given.unwrap_or(text.chunk_bytes(CHUNK_BYTES))),
            _ => self.cut(given.unwrap_or(4 * CHUNK_BYTES)),
        }
    }

    fn cut(&self, chunk_bytes: usize) -> Result<Loads<'_>> {
        let consumed = Arc::<AtomicU64>::default();
        match &self.form {
            Form::Empty => Ok(Box::new(std::iter::empty())),
            Form::Text(text) => {
                let mut cutter = text.cutter(self.bytes.open(consumed.clone())?)?;
                Ok(Box::new(std::iter::from_fn(move || {
                    let piece = cutter.next(chunk_bytes, text.framing()).transpose()?;
                    let progress =
                        if self.bytes.packing.is_some() { consumed.load(Ordering::Relaxed) } else { cutter.bytes_cut };
                    Some(piece.map(|piece| (progress.min(self.size), Box::new(|| text.table(piece)) as Load<'_>)))
                })))
            }
            Form::Columnar(kind, _) => {
                let mut batches = kind.open(self.bytes.store.open()?, chunk_bytes)?;
                let mut decoded = 0;
                Ok(Box::new(std::iter::from_fn(move || {
                    let batch = catching_panics(|| batches.next().transpose().map_err(|error| kind.damaged(error)))
                        .transpose()?;
                    Some(batch.and_then(|batch| {
                        let sizes = batch
                            .columns()
                            .iter()
                            .map(|array| array.to_data().get_slice_memory_size().unwrap_or(0) as u64);
                        decoded += sizes.sum::<u64>();
                        let load: Load<'_> = Box::new(move || Ok(Table::of_batch(&batch)));
                        self.bytes.budget.reach(decoded).map(|()| (decoded.min(self.size), load))
                    }))
                })))
            }
        }
    }
}

fn refuse_unsupported(start: &[u8]) -> Result<()> {
    let unpack = "unpack it first; gzip and zstd are read directly";
    let (what, help) = match start {
        [0xD0, 0xCF, 0x11, 0xE0, ..] => ("an old or encrypted Excel file", "save it as xlsx or CSV"),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..] => ("compressed with bzip2", unpack),
        [0xFD, b'7', b'z', b'X', b'Z', ..] => ("compressed with xz", unpack),
        [b'7', b'z', 0xBC, 0xAF, ..] => ("a 7z archive", unpack),
        _ if start.get(257..262) == Some(b"ustar") => ("a tar archive", unpack),
        _ if Packing::of(start).is_some() => ("compressed twice", unpack),
        _ if start.starts_with(b"%PDF-") => ("a PDF file", "export the table as CSV"),
        _ if start.starts_with(b"<?xml")
            || start.get(..14).is_some_and(|tag| tag.eq_ignore_ascii_case(b"<!doctype html")) =>
        {
            ("XML or HTML", "export the table as CSV")
        }
        _ => return Ok(()),
    };
    Err(Error::bad_input(format!("it is {what}, which stampsift does not read")).with_help(help))
}
