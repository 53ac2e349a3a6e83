//! A text input: its encoding, and whether it is delimited or JSON.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8};

use super::csv::{self, Csv};
use super::cut::{Cutter, Framing, MAX_RECORD_BYTES, Piece};
use super::encoding;
use super::json::{Json, Style};
use super::store::{Reader, fill, read_error};
use crate::error::{Error, Result};
use crate::parse::nulls::Nulls;
use crate::settings::Settings;
use crate::table::{Body, Revision, SourceColumn, Table, count_lines};

const SNIFFED_BYTES: usize = 64 << 10;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

enum Form {
    Csv(Csv),
    Json(Json),
}

pub struct Text {
    encoding: &'static Encoding,
    /// Until then, UTF-8 is only an assumption, and a byte against it overturns it.
    is_encoding_settled: bool,
    form: Form,
    nulls: Nulls,
    data_start: usize,
    first_line: u64,
    /// The decoded size, if the sniffer saw the end.
    pub known_size: Option<usize>,
    /// The mean length of a line in the sample.
    line_bytes: usize,
    pub settings: Settings,
    pub warnings: Vec<String>,
}

impl Text {
    /// `None` for an empty input. `is_doubted` tells that it has been found not to be UTF-8.
    pub fn sniff(
        open: &dyn Fn() -> Result<Reader>,
        start: &[u8],
        is_doubted: bool,
        settings: &Settings,
    ) -> Result<Option<Text>> {
        let given = settings.table.encoding.as_deref().map(encoding::named).transpose()?;
        let marked = encoding::marked(start)?;
        let has_bom = Encoding::for_bom(start).is_some();
        let mut encoding = if has_bom { marked } else { given.or(marked) };
        let mut warnings = Vec::new();
        if is_doubted && encoding.is_none() {
            let guessed = encoding::guess(&mut open()?)?;
            warnings
                .extend((guessed != UTF_8).then(|| {
                    format!("it is not UTF-8, and was read as {}; --encoding overrides that", guessed.name())
                }));
            encoding = Some(guessed);
        }

        let mut reader = encoding::decoded(open()?, encoding.unwrap_or(UTF_8));
        let (mut text, mut size) = (Vec::new(), SNIFFED_BYTES);
        loop {
            let is_whole = fill(&mut reader, &mut text, size)?;
            let lines = if is_whole {
                &text[..]
            } else {
                &text[..memchr::memrchr2(b'\n', b'\r', &text[..size - 1])
                    .map_or(0, |end| end + 1 + usize::from(text[end..].starts_with(b"\r\n")))]
            };
            if encoding.is_none() && simdutf8::basic::from_utf8(lines).is_err() {
                return Text::sniff(open, start, true, settings);
            }
            if memchr::memchr_iter(0, &text[..text.len().min(4096)]).count() * 20 > text.len().clamp(100, 4096) {
                return Err(Error::bad_input("it is binary, and no kind of table that stampsift reads"));
            }
            let bom = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
            let line_count = count_lines(lines) as usize;
            let mut found = Settings::new();
            let form = match Json::sniff(&text[bom..]).filter(|_| settings.table.csv_separator.is_none()) {
                Some((json, skipped)) => {
                    Some((Form::Json(json), bom + skipped, 1 + count_lines(&text[..bom + skipped])))
                }
                // Wide tables need more bytes for enough rows.
                None if !is_whole && line_count < 30 && size < 4 << 20 => None,
                None => csv::sniff(lines, bom.min(lines.len()), is_whole, settings)?.map(|sniffed| {
                    found = sniffed.settings;
                    warnings.extend(sniffed.warnings);
                    let (data_start, first_line) = (sniffed.csv.data_start, sniffed.csv.first_line);
                    (Form::Csv(sniffed.csv), data_start, first_line)
                }),
            };
            match form {
                Some((form, data_start, first_line)) => {
                    let (is_encoding_settled, encoding) = (encoding.is_some(), encoding.unwrap_or(UTF_8));
                    let (nulls, known_size) =
                        (Nulls::new(settings.column.null_values.as_deref()), is_whole.then_some(text.len()));
                    let (line_bytes, settings) =
                        (lines.len() / line_count.max(1), found.with_encoding(encoding.name().to_lowercase()));
                    let mut text = Text {
                        encoding,
                        is_encoding_settled,
                        form,
                        nulls,
                        data_start,
                        first_line,
                        known_size,
                        line_bytes,
                        settings,
                        warnings,
                    };
                    text.learn_columns(open, false)?;
                    return Ok(Some(text));
                }
                None if is_whole => return Ok(None),
                None if size > MAX_RECORD_BYTES => return Err(csv::overlong_start(&text)),
                None => size = (size * 4).min(MAX_RECORD_BYTES + 2),
            }
        }
    }

    /// JSON has no header, so its keys are gathered from the first records, or from all of them.
    pub fn learn_columns(&mut self, open: &dyn Fn() -> Result<Reader>, from_all: bool) -> Result<()> {
        if matches!(self.form, Form::Csv(_)) {
            return Ok(());
        }
        let mut cutter = self.cutter(open()?)?;
        while let Some(piece) = cutter.next(SNIFFED_BYTES, self.framing())? {
            let (bytes, is_whole) = (piece.data.len(), piece.first_line == self.first_line && piece.is_last);
            let has_list_of_objects = memchr::memchr_iter(b'[', &piece.data)
                .any(|at| piece.data[at + 1..].trim_ascii_start().starts_with(b"{"));
            let table = self.table(piece)?;
            self.line_bytes = bytes / table.rows.max(1);
            self.revise(&table.revisions)?;
            if table.rows == 1 && is_whole && self.kind() == "jsonl" && has_list_of_objects {
                self.warnings.push("it is one JSON object, and so one row; a list inside it stays JSON text".into());
                self.warnings.dedup();
            }
            if !from_all && table.rows > 0 {
                break;
            }
        }
        Ok(())
    }

    pub fn revise(&mut self, revisions: &[Revision]) -> Result<()> {
        for revision in revisions {
            if let (Revision::NewColumn(name), Form::Json(json)) = (revision, &mut self.form) {
                json.add_column(name)?;
            }
        }
        Ok(())
    }

    pub fn kind(&self) -> &'static str {
        match &self.form {
            Form::Csv(_) => "csv",
            Form::Json(json) if json.style == Style::Array => "json",
            Form::Json(_) => "jsonl",
        }
    }

    pub fn columns(&self) -> Vec<SourceColumn> {
        match &self.form {
            Form::Csv(csv) => csv.columns.clone(),
            Form::Json(json) => json.names.iter().cloned().map(SourceColumn::untyped).collect(),
        }
    }

    /// A chunk's cells must fit the memory even if most are missing, and be worth each column's overhead.
    pub fn chunk_bytes(&self, usual: usize) -> usize {
        const MOST_CELLS: usize = 1 << 20;
        let count = match &self.form {
            Form::Csv(csv) => csv.columns.len(),
            Form::Json(json) => json.names.len(),
        };
        usual.max(count * 256).min((MOST_CELLS / count.max(1) + 1) * self.line_bytes.max(2))
    }

    pub fn framing(&self) -> &dyn Framing {
        match &self.form {
            Form::Csv(csv) => csv,
            Form::Json(json) => json,
        }
    }

    pub fn cutter(&self, raw: Reader) -> Result<Cutter> {
        let mut reader = encoding::decoded(raw, self.encoding);
        std::io::copy(&mut reader.by_ref().take(self.data_start as u64), &mut std::io::sink()).map_err(read_error)?;
        Ok(Cutter::new(reader, self.first_line))
    }

    pub fn table(&self, mut piece: Piece) -> Result<Table> {
        let remark = match (self.encoding == UTF_8, simdutf8::basic::from_utf8(&piece.data).is_ok()) {
            (false, _) => encoding::replacements(&piece.data, piece.first_line),
            (true, true) => None,
            (true, false) if self.is_encoding_settled => Some(encoding::mend(&mut piece.data, piece.first_line)),
            (true, false) => {
                return Ok(Table { revisions: vec![Revision::NotUtf8], ..Table::new(0, Body::Arrays(Vec::new())) });
            }
        };
        // DOS programs end a file with Ctrl-Z.
        piece.data.pop_if(|last| piece.is_last && *last == 0x1A);
        let mut table = match &self.form {
            Form::Csv(csv) => csv.split(piece)?,
            Form::Json(json) => json.split(piece, &self.nulls)?,
        };
        table.remarks.extend(remark);
        Ok(table)
    }
}
