//! A text input: its encoding, its kind, and its pieces.

use std::io::{self, Read};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::UTF_8;

use super::cut::{Cutter, Piece, record_too_long};
use super::cut_stamp::{TAIL_BYTES, cut_timestamp};
use super::decoding::Decoding;
use super::format::{PartedBy, Sniffed, TextStart};
use super::recognise::recognise;
use super::{encoding, footer, sections};
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_RECORD_BYTES;
use crate::kernel::lines::count_lines;
use crate::kernel::strings::string_of;
use crate::layout::extent::several::{Section, SectionFinder};
use crate::layout::tables::Naming;
use crate::read::packing::{fill, read_error};
use crate::read::read_ahead::read_ahead;
use crate::read::reader::{CHUNK_BYTES, Load, Loads, SAMPLE_BYTES, TableReader, check_density};
use crate::read::several::{self, Divisible};
use crate::read::stored::Stored;
use crate::settings::declared::Settings;
use crate::settings::shared::shared;
use crate::settings::values::InputKind;
use crate::syntax::lines::last_line_end;
use crate::table::account::Account;
use crate::table::chunk::{Chunk, Revision};
use crate::table::input_report::InputReport;
use crate::table::source::Source;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

struct TextInput {
    stored: Stored,
    place: PlaceInFile,
    /// The reading settings that were given.
    given: Arc<Settings>,
    decoding: Decoding,
    sniffed: Sniffed,
    /// The decoded size, if the sniffer saw the end.
    known_size: Option<usize>,
    /// The mean length of a record in the sample.
    record_bytes: usize,
}

/// Where a text is in its file, of whose tables it may be one.
#[derive(Clone, Copy)]
struct PlaceInFile {
    first_line: u64,
    /// The file's own encoding, if the text is a decoded copy.
    decoded_from: Option<Decoding>,
}

pub fn open(
    stored: &Stored,
    start: &[u8],
    settings: &Settings,
) -> Result<Option<Box<dyn TableReader>>> {
    let place = PlaceInFile {
        first_line: 1,
        decoded_from: None,
    };
    let decoding = Decoding::of_start(start, settings)?;
    Ok(
        match TextInput::sniff(stored, start, place, decoding, settings)? {
            Some(input) if input.sniffed.parting.is_some() => Some(several::open(input, settings)?),
            other => other.map(|input| Box::new(input) as _),
        },
    )
}

impl TextInput {
    /// `None` for an empty input. It reads more and more of the start, until that tells the kind.
    fn sniff(
        stored: &Stored,
        first_bytes: &[u8],
        place: PlaceInFile,
        decoding: Decoding,
        settings: &Settings,
    ) -> Result<Option<TextInput>> {
        let reopen = || {
            Ok(encoding::decoded(
                stored.open_after(first_bytes)?,
                decoding.encoding,
            ))
        };
        let mut reader = reopen()?;
        let mut text = Vec::new();
        let mut size = SAMPLE_BYTES;
        loop {
            let is_whole = fill(&mut reader, &mut text, size)?;
            let lines = if is_whole {
                &text[..]
            } else {
                whole_lines(&text)
            };
            if !decoding.is_settled && simdutf8::basic::from_utf8(lines).is_err() {
                return TextInput::sniff(
                    stored,
                    first_bytes,
                    place,
                    Decoding::guess(stored)?,
                    settings,
                );
            }
            if encoding::is_binary(&text) {
                return Err(Error::bad_input(
                    "it is binary, and no kind of table that stampsift reads",
                ));
            }
            let start = if text.starts_with(BYTE_ORDER_MARK) {
                BYTE_ORDER_MARK.len()
            } else {
                0
            };
            let lines = &text[..lines.len().max(start)];
            match recognise(TextStart {
                lines,
                all: &text,
                start,
                first_line: place.first_line,
                is_whole,
                settings,
                reopen: &reopen,
                budget: &stored.budget,
            })? {
                Some(mut sniffed) => {
                    sniffed.settings = shared(&sniffed.settings);
                    let known_size =
                        (is_whole && sniffed.rewritten.is_none()).then_some(text.len());
                    let rows = lines.get(sniffed.data.start as usize..).unwrap_or_default();
                    let record_bytes = rows.len() / count_lines(rows).max(1) as usize;
                    let mut input = TextInput {
                        stored: stored.clone(),
                        place,
                        given: shared(settings),
                        decoding,
                        sniffed,
                        known_size,
                        record_bytes,
                    };
                    return input.learn_columns(false).map(|()| Some(input));
                }
                None if is_whole => return Ok(None),
                None if size > MAX_RECORD_BYTES => {
                    return Err(record_too_long(place.first_line + count_lines(lines)));
                }
                None => size = (size * 4).min(MAX_RECORD_BYTES + 2),
            }
        }
    }

    /// Gathers a headerless format's columns from its first records, or from all of them.
    fn learn_columns(&mut self, from_all: bool) -> Result<()> {
        if !self.sniffed.format.learns_columns() {
            return Ok(());
        }
        let mut cutter = self.cutter(Arc::default(), false)?;
        while let Some(piece) = cutter.next(SAMPLE_BYTES, &*self.sniffed.format)? {
            let bytes = piece.data.len();
            let chunk = self.load(piece)?;
            self.record_bytes = bytes / chunk.rows.max(1);
            chunk
                .revisions
                .iter()
                .try_for_each(|revision| self.sniffed.format.revise(revision))?;
            if !from_all && chunk.rows > 0 {
                break;
            }
        }
        Ok(())
    }

    /// A chunk's cells must fit the memory even if most are missing, and be worth each column's overhead.
    fn chunk_bytes(&self, usual: usize, columns: usize) -> usize {
        const MOST_CELLS: usize = 1 << 20;
        const LEAST_BYTES_A_COLUMN: usize = 256;
        const WANTED_BYTES_A_COLUMN: usize = 8 << 10;
        let wanted = if usual == CHUNK_BYTES {
            (columns * WANTED_BYTES_A_COLUMN).clamp(usual, 4 * usual)
        } else {
            usual
        };
        wanted
            .max(columns * LEAST_BYTES_A_COLUMN)
            .min((MOST_CELLS / columns.max(1) + 1) * self.record_bytes.max(2))
    }

    fn cutter(&self, consumed: Arc<AtomicU64>, reads_all: bool) -> Result<Cutter> {
        let Sniffed {
            data,
            rewritten,
            first_line,
            ..
        } = &self.sniffed;
        let mut skipped = data.start;
        let mut reader = match rewritten {
            Some(rewritten) => rewritten.open_counting(consumed)?,
            None if self.stored.is_plain_file() && self.decoding.encoding == UTF_8 => {
                consumed.store(skipped, Ordering::Relaxed);
                let rows = self.stored.part(std::mem::take(&mut skipped), u64::MAX);
                rows.open_counting(consumed)?
            }
            None => encoding::decoded(self.stored.open_counting(consumed)?, self.decoding.encoding),
        };
        let is_slow_to_read = !self.stored.packings.is_empty() || self.decoding.encoding != UTF_8;
        if reads_all
            && is_slow_to_read
            && self.known_size.is_none()
            && self.given.thread_count() > 1
        {
            reader = read_ahead(reader)?;
        }
        io::copy(&mut reader.by_ref().take(skipped), &mut io::sink()).map_err(read_error)?;
        let cutter = Cutter::new(Box::new(reader.take(data.end - data.start)), *first_line);
        Ok(match &self.sniffed.footer {
            Some(search) => cutter.with_tail(footer::searched_bytes(search)),
            None => cutter,
        })
    }

    fn load(&self, mut piece: Piece) -> Result<Chunk> {
        // DOS programs end a file with Ctrl-Z.
        piece.data.pop_if(|last| piece.is_last && *last == 0x1A);
        let zeros = encoding::drop_nul_runs(&mut piece.data, piece.first_line);
        if zeros.is_some() {
            piece.lines = count_lines(&piece.data);
        }
        let (text, stray_bytes) = match string_of(std::mem::take(&mut piece.data)) {
            Ok(text) if self.decoding.encoding == UTF_8 => (text, None),
            Ok(text) => {
                let replaced = encoding::replacements(text.as_bytes(), piece.first_line);
                (text, replaced)
            }
            Err(bytes) if self.decoding.is_settled => {
                let remark = encoding::stray_bytes(&bytes, piece.first_line);
                (encoding::mended_text(&bytes), Some(remark))
            }
            Err(_) => {
                return Ok(Chunk {
                    revisions: vec![Revision::NotUtf8],
                    ..Chunk::default()
                });
            }
        };
        let mut piece = piece.with_data(text);
        let format = &*self.sniffed.format;
        let below = match self.sniffed.footer.as_ref().filter(|_| piece.is_last) {
            Some(search) => footer::cut_off(search, format, &mut piece)?,
            None => Account::default(),
        };
        let is_unended = piece.is_last && !piece.data.ends_with(['\n', '\r']);
        let tail = is_unended.then(|| {
            String::from_utf8_lossy(
                &piece.data.as_bytes()[piece.data.len().saturating_sub(TAIL_BYTES)..],
            )
            .into_owned()
        });
        let is_first = piece.first_line == self.sniffed.first_line;
        let mut chunk = format.split(piece)?;
        if let Some(tail) =
            tail.filter(|_| self.sniffed.settings.table.input_kind != Some(InputKind::Json))
        {
            let first = || (!is_first).then(|| self.sample()).transpose();
            let remark = cut_timestamp(&tail, &chunk, first)?;
            chunk.remarks.extend(remark);
        }
        chunk.account.absorb(below);
        chunk.remarks.extend(stray_bytes.into_iter().chain(zeros));
        Ok(chunk)
    }

    fn cut(&self, chunk_bytes: usize, columns: usize, reads_all: bool) -> Result<Loads<'_>> {
        let consumed = Arc::<AtomicU64>::default();
        let mut lines = 0;
        let mut bytes = 0;
        let mut cutter = self.cutter(consumed.clone(), reads_all)?;
        Ok(Box::new(std::iter::from_fn(move || {
            let piece = cutter
                .next(chunk_bytes, &*self.sniffed.format)
                .transpose()?;
            Some(piece.and_then(|piece| {
                // A later stretch of short rows is held to the same limit as the sample.
                lines += piece.lines;
                bytes += piece.data.len() as u64;
                check_density(
                    if self.sniffed.format.learns_columns() {
                        0
                    } else {
                        columns
                    },
                    lines,
                    bytes,
                )?;
                Ok(Load {
                    progress: consumed.load(Ordering::Relaxed).min(self.stored.size()),
                    run: Box::new(|| self.load(piece)),
                })
            }))
        })))
    }
}

fn whole_lines(text: &[u8]) -> &[u8] {
    let end = last_line_end(&text[..text.len() - 1]).unwrap_or(0);
    &text[..end + usize::from(end > 0 && text[end - 1..].starts_with(b"\r\n"))]
}

impl TableReader for TextInput {
    fn source(&self) -> Source {
        let decoding = self.place.decoded_from.unwrap_or(self.decoding);
        let name = decoding.encoding.name();
        let Sniffed {
            format, settings, ..
        } = &self.sniffed;
        let kind = match settings.table.input_kind {
            Some(InputKind::Delimited) | None => "csv",
            Some(other) => other.word(),
        };
        let mut source = Source {
            columns: format.columns(),
            surroundings: self.sniffed.surroundings.clone(),
            account: self.sniffed.account.clone(),
            warnings: Vec::from_iter(decoding.notice()),
            report: Some(InputReport {
                kind,
                settings: shared(&Settings::clone(settings).with_encoding(name.to_lowercase())),
                ..InputReport::default()
            }),
            ..Source::default()
        };
        format.describe(&mut source);
        source
    }

    fn chunks(&self, chunk_bytes: Option<usize>) -> Result<Loads<'_>> {
        let columns = self.sniffed.format.columns().len();
        let size = self.stored.size();
        check_density(columns, size / self.record_bytes.max(1) as u64, size)?;
        match self.known_size {
            // A small file is opened and unpacked by the thread that converts it, not while others wait.
            Some(known)
                if chunk_bytes.is_none() && known <= self.chunk_bytes(SAMPLE_BYTES, columns) =>
            {
                Ok(Box::new(std::iter::once(Ok(Load {
                    progress: size,
                    run: Box::new(|| self.sample()),
                }))))
            }
            _ => self.cut(
                chunk_bytes.unwrap_or(self.chunk_bytes(CHUNK_BYTES, columns)),
                columns,
                true,
            ),
        }
    }

    fn sample(&self) -> Result<Chunk> {
        let columns = self.sniffed.format.columns().len();
        self.cut(self.chunk_bytes(SAMPLE_BYTES, columns), columns, false)?
            .next()
            .map_or_else(|| Ok(Chunk::default()), |load| (load?.run)())
    }

    fn revise(&mut self, revisions: &[Revision]) -> Result<()> {
        for revision in revisions {
            let (decoding, settings) = match revision {
                Revision::NotUtf8 => (Decoding::guess(&self.stored)?, Settings::clone(&self.given)),
                Revision::Year(year) => {
                    (self.decoding, Settings::clone(&self.given).with_year(*year))
                }
                _ => continue,
            };
            let again = TextInput::sniff(&self.stored, &[], self.place, decoding, &settings)?;
            *self = again.ok_or_else(Error::changed_input)?;
        }
        revisions
            .iter()
            .try_for_each(|revision| self.sniffed.format.revise(revision))
    }

    fn months(&self) -> Result<Option<RangeInclusive<u64>>> {
        let format = &*self.sniffed.format;
        let mut cutter = self.cutter(Arc::default(), false)?;
        let first_piece = cutter.next(SAMPLE_BYTES, format)?;
        let Some(first) = first_piece.and_then(|piece| format.first_month(&piece)) else {
            return Ok(None);
        };
        while cutter.next(CHUNK_BYTES, format)?.is_some() {}
        Ok(Some(first..=cutter.handed_on().max(first)))
    }

    fn learn_all_columns(&mut self) -> Result<()> {
        self.learn_columns(true)
    }
}

impl Divisible for TextInput {
    fn may_have_tables(&self) -> bool {
        self.sniffed
            .parting
            .as_ref()
            .is_some_and(|parting| parting.is_suspected)
    }

    fn sections(&self, finder: SectionFinder, lines: Range<u64>) -> Result<Vec<Section>> {
        let Some(parting) = &self.sniffed.parting else {
            return Ok(Vec::new());
        };
        let text = encoding::decoded(self.stored.open()?, self.decoding.encoding);
        sections::find(text, &*self.sniffed.format, &parting.cells, finder, lines)
    }

    fn part(&self, lines: Range<u64>, settings: &Settings) -> Result<Box<dyn TableReader>> {
        let text = || {
            Ok::<_, Error>(encoding::decoded(
                self.stored.open()?,
                self.decoding.encoding,
            ))
        };
        let bytes = sections::bytes_of(text()?, &lines)?;
        let is_decoded = self.decoding.encoding != UTF_8;
        let stored = if self.stored.is_plain_file() && !is_decoded {
            self.stored.part(bytes.start, bytes.end - bytes.start)
        } else {
            sections::copy_of(text()?, &bytes, &self.stored)?
        };
        // A short table may not show its kind by itself.
        let mut settings = settings.clone();
        match self.sniffed.parting.as_ref().map(|parting| &parting.cells) {
            Some(PartedBy::Separator(_)) => settings
                .table
                .csv_separator
                .clone_from(&self.sniffed.settings.table.csv_separator),
            _ => settings.table.input_kind = Some(InputKind::Aligned),
        }
        let place = PlaceInFile {
            first_line: lines.start,
            decoded_from: is_decoded.then_some(self.decoding),
        };
        let part = TextInput::sniff(&stored, &[], place, self.decoding.once_decoded(), &settings)?;
        Ok(Box::new(part.ok_or_else(|| {
            Error::bad_input("the table has no rows there")
        })?))
    }

    fn naming(&self) -> Naming<'_> {
        Naming::ByNumber
    }
}
