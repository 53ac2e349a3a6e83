//! xlsx. A sheet's XML is cut between rows, so that it streams and is read on all threads.

use std::borrow::Cow;
use std::collections::HashMap;

use super::cells::{LoadRows, SheetInfo, SheetRows, Workbook, damaged_workbook};
use super::xml::{AfterEach, Tag, push_unescaped, tags};
use crate::base::digits::whole_number;
use crate::base::error::{Error, Result};
use crate::base::excel::DateSystem;
use crate::base::limits::MAX_RECORD_BYTES;
use crate::read::archive::Member;
use crate::read::packing::fill;
use crate::read::reader::CHUNK_BYTES;
use crate::read::stored::Stored;
use crate::read::text::cut::{Cutter, Piece};
use crate::table::chunk::{LineRemark, Treatment, add_remark};

/// Enough for a footer, and for what a sheet has after its cells.
const TAIL_BYTES: usize = 96 << 10;

/// How a cell's style shows a number.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NumberStyle {
    Plain,
    Date,
    Duration,
}

/// The texts that cells refer to by number.
#[derive(Default)]
struct SharedStrings {
    text: Vec<u8>,
    ends: Vec<usize>,
}

pub struct Xlsx {
    date_system: DateSystem,
    sheets: Vec<SheetInfo>,
    parts: Vec<Stored>,
    styles: Vec<NumberStyle>,
    strings: SharedStrings,
}

fn read_part(part: Option<&Member>) -> Result<Vec<u8>> {
    let mut xml = Vec::new();
    match part
        .map(|part| {
            fill(
                &mut part.stored.open()?,
                &mut xml,
                (part.size as usize).min(MAX_RECORD_BYTES) + 1,
            )
        })
        .transpose()?
    {
        Some(false) => Err(Error::limit(
            "a part of the workbook is larger than it says, or than the limit of 64 MiB",
        )),
        _ => Ok(xml),
    }
}

impl Xlsx {
    pub fn open(members: &[Member]) -> Result<Xlsx> {
        let part = |path: &str| {
            members.iter().find(|member| {
                member
                    .name
                    .trim_start_matches('/')
                    .eq_ignore_ascii_case(path)
            })
        };
        let (workbook, relations) = (
            read_part(part("xl/workbook.xml"))?,
            read_part(part("xl/_rels/workbook.xml.rels"))?,
        );
        let target = |key: &str, ending: &str| {
            let relation = tags(&relations).find(|tag| {
                tag.attribute(key)
                    .is_some_and(|own| own == ending || key == "Type" && own.ends_with(ending))
            })?;
            let path = relation.attribute("Target")?;
            part(
                &path
                    .strip_prefix('/')
                    .map_or_else(|| format!("xl/{path}"), str::to_owned),
            )
        };
        let (mut sheets, mut parts, mut date_system) =
            (Vec::new(), Vec::new(), DateSystem::From1900);
        for tag in tags(&workbook).filter(|tag| !tag.is_end) {
            if tag.name == b"workbookPr"
                && tag
                    .attribute("date1904")
                    .is_some_and(|value| value == "1" || value == "true")
            {
                date_system = DateSystem::From1904;
            }
            let sheet = (tag.name == b"sheet")
                .then(|| target("Id", &tag.attribute("id")?))
                .flatten();
            if let Some(sheet) = sheet.filter(|sheet| !sheet.name.contains("chartsheets")) {
                let is_visible = tag
                    .attribute("state")
                    .is_none_or(|state| state == "visible");
                sheets.push(SheetInfo {
                    name: tag.attribute("name").unwrap_or_default(),
                    is_visible,
                    size: sheet.size,
                });
                parts.push(sheet.stored.clone());
            }
        }
        let styles = number_styles(&read_part(
            target("Type", "/styles").or(part("xl/styles.xml")),
        )?);
        let strings = target("Type", "/sharedStrings")
            .or(part("xl/sharedStrings.xml"))
            .map(SharedStrings::read)
            .transpose()?;
        Ok(Xlsx {
            date_system,
            sheets,
            parts,
            styles,
            strings: strings.unwrap_or_default(),
        })
    }

    fn parse_rows(&self, piece: &Piece) -> Result<SheetRows> {
        let mut rows = SheetRows {
            is_last: piece.is_last,
            text: Vec::with_capacity(piece.data.len() / 2),
            ..SheetRows::default()
        };
        let (mut next_row, mut row, mut column) = (piece.carried as u32, 0, 0);
        let (mut kind, mut style, mut awaits_result, mut is_phonetic) =
            (&b""[..], NumberStyle::Plain, false, false);
        for tag in tags(&piece.data) {
            match (tag.name, tag.is_end) {
                (b"row", false) => {
                    let number = tag
                        .attributes()
                        .find(|(name, _)| *name == b"r")
                        .and_then(|(_, number)| whole_number(number));
                    row = number.map_or(next_row, |number| {
                        number.saturating_sub(1).min(u32::MAX.into()) as u32
                    });
                    (next_row, column) = (row.saturating_add(1), 0);
                }
                (b"c", false) => {
                    (kind, style, awaits_result) = (b"n", NumberStyle::Plain, false);
                    for (name, value) in tag.attributes() {
                        match name {
                            b"r" => column = column_in(value).unwrap_or(column),
                            b"t" => kind = value,
                            b"s" => {
                                style = whole_number(value)
                                    .and_then(|index| self.styles.get(index as usize).copied())
                                    .unwrap_or(style)
                            }
                            _ => {}
                        }
                    }
                    column = column.saturating_add(tag.is_empty.into());
                }
                (b"f", false) => awaits_result = true,
                (b"v", false) if !tag.is_empty => {
                    awaits_result &= tag.text.is_empty() && kind != b"str";
                    self.push_value(tag.text, kind, style, &mut rows)?;
                }
                (b"rPh", _) => is_phonetic = !tag.is_end && !tag.is_empty,
                (b"t", false) if !tag.is_empty && !is_phonetic => {
                    push_unescaped(tag.text, &mut rows.text)
                }
                (b"c", true) => {
                    if awaits_result && kind != b"str" {
                        let place = format!("column {}", column.saturating_add(1));
                        add_remark(
                            &mut rows.remarks,
                            LineRemark::of_line(
                                Treatment::FormulaWithoutResult,
                                u64::from(row) + 1,
                                place.as_bytes(),
                            ),
                        );
                    }
                    rows.end_cell(row, column)?;
                    column = column.saturating_add(1);
                }
                _ => {}
            }
        }
        let is_cut_short =
            piece.is_last && memchr::memmem::rfind(&piece.data, b"worksheet>").is_none();
        match simdutf8::basic::from_utf8(&rows.text).is_ok() && !is_cut_short {
            true => Ok(rows),
            false => Err(damaged_workbook("a sheet is cut short, or is not UTF-8")),
        }
    }

    #[inline]
    fn push_value(
        &self,
        value: &[u8],
        kind: &[u8],
        style: NumberStyle,
        rows: &mut SheetRows,
    ) -> Result<()> {
        match (kind, style) {
            _ if value.is_empty() => {}
            (b"s", _) => rows.text.extend_from_slice(
                self.strings
                    .get(value)
                    .ok_or_else(|| damaged_workbook("a cell refers to a text that is not there"))?,
            ),
            (b"b", _) => {
                rows.text
                    .extend_from_slice(if value == b"0" { b"false" } else { b"true" })
            }
            (b"n", _) => match fast_float2::parse::<f64, _>(value.trim_ascii()) {
                Ok(number) if style == NumberStyle::Plain => rows.push_number(number),
                Ok(serial) => {
                    rows.push_serial(serial, style == NumberStyle::Duration, self.date_system)
                }
                Err(_) => push_unescaped(value, &mut rows.text),
            },
            _ => push_unescaped(value, &mut rows.text),
        }
        Ok(())
    }
}

/// The column of a reference such as `AB12`, from 0.
fn column_in(reference: &[u8]) -> Option<u32> {
    let letters = reference
        .iter()
        .take_while(|byte| byte.is_ascii_alphabetic())
        .take(4);
    letters
        .fold(0_u32, |number, letter| {
            number * 26 + u32::from(letter.to_ascii_uppercase() - b'@')
        })
        .checked_sub(1)
}

impl SharedStrings {
    fn read(part: &Member) -> Result<SharedStrings> {
        let (mut strings, mut cutter, mut is_phonetic) = (
            SharedStrings::default(),
            Cutter::new(part.stored.open()?, 1),
            false,
        );
        while let Some(piece) = cutter.next(CHUNK_BYTES, &AfterEach("si"))? {
            for tag in tags(&piece.data) {
                match tag.name {
                    b"t" if !tag.is_end && !tag.is_empty && !is_phonetic => {
                        push_unescaped(tag.text, &mut strings.text)
                    }
                    b"rPh" => is_phonetic = !tag.is_end && !tag.is_empty,
                    b"si" if tag.is_end || tag.is_empty => strings.ends.push(strings.text.len()),
                    _ => {}
                }
            }
        }
        Ok(strings)
    }

    fn get(&self, number: &[u8]) -> Option<&[u8]> {
        let index = whole_number(number.trim_ascii())? as usize;
        let end = *self.ends.get(index)?;
        Some(
            &self.text[index
                .checked_sub(1)
                .map_or(0, |previous| self.ends[previous])..end],
        )
    }
}

fn number_styles(xml: &[u8]) -> Vec<NumberStyle> {
    let number = |tag: &Tag<'_>| tag.attribute("numFmtId")?.parse::<u32>().ok();
    let listed = tags(xml)
        .take_while(|tag| tag.name != b"cellXfs")
        .filter(|tag| tag.name == b"numFmt");
    let custom: HashMap<u32, NumberStyle> = listed
        .filter_map(|tag| Some((number(&tag)?, style_of_code(&tag.attribute("formatCode")?))))
        .collect();
    let built_in = |id: u32| match id {
        46 => NumberStyle::Duration,
        // The later ranges are the dates of East Asian and Thai editions.
        14..=22 | 45 | 47 | 27..=36 | 50..=58 | 71..=81 => NumberStyle::Date,
        _ => NumberStyle::Plain,
    };
    let of_cells = tags(xml)
        .skip_while(|tag| tag.name != b"cellXfs")
        .skip(1)
        .take_while(|tag| tag.name != b"cellXfs");
    let ids = of_cells
        .filter(|tag| tag.name == b"xf" && !tag.is_end)
        .map(|tag| number(&tag).unwrap_or(0));
    ids.map(|id| custom.get(&id).copied().unwrap_or_else(|| built_in(id)))
        .collect()
}

/// A number format shows a date if its first section has a letter for one, outside quotes, brackets and escapes.
fn style_of_code(code: &str) -> NumberStyle {
    let mut characters = code.chars().map(|character| character.to_ascii_lowercase());
    while let Some(character) = characters.next() {
        match character {
            ';' => break,
            '\\' | '_' | '*' => drop(characters.next()),
            '"' => drop(characters.find(|next| *next == '"')),
            '[' => {
                let inside: String = characters
                    .by_ref()
                    .take_while(|next| *next != ']')
                    .collect();
                if !inside.is_empty() && inside.chars().all(|letter| "hms".contains(letter)) {
                    return NumberStyle::Duration;
                }
            }
            'd' | 'm' | 'y' | 'h' | 's' => return NumberStyle::Date,
            _ => {}
        }
    }
    NumberStyle::Plain
}

impl Workbook for Xlsx {
    fn kind(&self) -> &'static str {
        "xlsx"
    }

    fn date_system(&self) -> DateSystem {
        self.date_system
    }

    fn sheets(&self) -> &[SheetInfo] {
        &self.sheets
    }

    fn rows(
        &self,
        sheet: usize,
        bytes: usize,
    ) -> Result<Box<dyn Iterator<Item = Result<LoadRows<'_>>> + Send + '_>> {
        let mut cutter = Cutter::new(self.parts[sheet].open()?, 1).with_tail(TAIL_BYTES);
        let load = move |piece: Piece| {
            Box::new(move || self.parse_rows(&piece).map(Cow::Owned)) as LoadRows<'_>
        };
        Ok(Box::new(std::iter::from_fn(move || {
            Some(cutter.next(bytes, &AfterEach("row")).transpose()?.map(load))
        })))
    }
}
