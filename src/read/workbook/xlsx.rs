//! xlsx. A sheet's XML is cut between rows, so that it streams and is read on all threads.

use std::borrow::Cow;

use super::cells::{LoadRows, SheetInfo, SheetRows, Workbook, damaged_workbook};
use super::long_texts::parts_of;
use super::package::{Package, Relation, read_part};
use super::strings::SharedStrings;
use super::styles::{NumberStyle, number_styles};
use super::xml::{AfterEach, BROKEN, Tag, push_unescaped, tags};
use crate::base::digits::whole_number;
use crate::base::error::Result;
use crate::base::excel::DateSystem;
use crate::base::wording::quoted;
use crate::read::stored::Stored;
use crate::read::text::cut::{Cutter, Piece};
use crate::table::chunk::{LineRemark, Treatment, add_remark};

/// Enough for a footer, and for what a sheet has after its cells.
const TAIL_BYTES: usize = 96 << 10;

/// The innermost element that is open at some place in a sheet's XML.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Sheet,
    Row,
    Cell,
    Value,
}

impl Within {
    /// `None` for a tag that cannot stand here, as after damage that would lose cells.
    #[inline]
    fn after(self, tag: &Tag<'_>) -> Option<Within> {
        let (outside, inside) = match tag.name {
            b"row" => (Within::Sheet, Within::Row),
            b"c" => (Within::Row, Within::Cell),
            b"v" | b"t" => (Within::Cell, Within::Value),
            BROKEN => return None,
            _ => return Some(self),
        };
        match (tag.is_end, tag.is_empty) {
            (true, _) => (self == inside).then_some(outside),
            (_, true) => (self == outside).then_some(outside),
            _ => (self == outside).then_some(inside),
        }
    }
}

/// An opened xlsx file.
#[derive(Default)]
pub struct Xlsx {
    date_system: DateSystem,
    sheets: Vec<SheetInfo>,
    parts: Vec<Stored>,
    styles: Vec<NumberStyle>,
    strings: SharedStrings,
}

impl Xlsx {
    pub fn open(package: Package<'_>) -> Result<Xlsx> {
        let main = package
            .workbook()
            .ok_or_else(|| damaged_workbook("it lists no sheets"))?;
        let relations = package.relations_of(&main.name)?;
        let mut workbook = Xlsx::default();
        for tag in tags(&read_part(main)?).filter(|tag| !tag.is_end) {
            match tag.name {
                b"workbookPr"
                    if tag
                        .attribute("date1904")
                        .is_some_and(|value| value == "1" || value == "true") =>
                {
                    workbook.date_system = DateSystem::From1904;
                }
                b"sheet" => workbook.add_sheet(&tag, &relations)?,
                _ => {}
            }
        }
        let related = |kind: &str| {
            let relation = relations.iter().find(|relation| relation.kind == kind);
            relation
                .and_then(|relation| relation.target)
                .or(package.part(&format!("xl/{kind}.xml")))
        };
        if let Some(part) = related("styles") {
            workbook.styles = number_styles(&read_part(part)?);
        }
        if let Some(part) = related("sharedStrings") {
            workbook.strings = SharedStrings::read(part)?;
        }
        Ok(workbook)
    }

    fn add_sheet(&mut self, tag: &Tag<'_>, relations: &[Relation<'_>]) -> Result<()> {
        let name = tag.attribute("name").unwrap_or_default();
        let id = tag.attribute("id").unwrap_or_default();
        let relation = relations.iter().find(|relation| relation.id == id);
        // A module of macros is listed without a part.
        if id.is_empty() || relation.is_some_and(|relation| relation.kind == "chartsheet") {
            return Ok(());
        }
        let part = relation.and_then(|relation| relation.target);
        let part = part
            .ok_or_else(|| damaged_workbook(format!("its sheet {} is missing", quoted(&name))))?;
        let is_visible = tag
            .attribute("state")
            .is_none_or(|state| state == "visible");
        self.sheets.push(SheetInfo {
            name,
            is_visible,
            size: part.size,
        });
        self.parts.push(part.stored.clone());
        Ok(())
    }

    fn parse_rows(&self, piece: &Piece) -> Result<SheetRows> {
        let mut rows = SheetRows {
            is_last: piece.is_last,
            text: Vec::with_capacity(piece.data.len() / 2),
            ..SheetRows::default()
        };
        let mut next_row = piece.carried as u32;
        let mut row = 0;
        let mut column = 0;
        let mut kind = &b""[..];
        let mut style = NumberStyle::Plain;
        let mut awaits_result = false;
        let mut is_phonetic = false;
        let mut within = Within::Sheet;
        for tag in tags(&piece.data) {
            let broken = || damaged_workbook("a sheet's XML is broken");
            within = within.after(&tag).ok_or_else(broken)?;
            match (tag.name, tag.is_end) {
                (b"row", false) => {
                    let number = tag
                        .attributes()
                        .find(|(name, _)| *name == b"r")
                        .and_then(|(_, number)| whole_number(number));
                    row = number.map_or(next_row, |number| {
                        number.saturating_sub(1).min(u32::MAX.into()) as u32
                    });
                    next_row = row.saturating_add(1);
                    column = 0;
                }
                (b"c", false) => {
                    kind = b"n";
                    style = NumberStyle::Plain;
                    awaits_result = false;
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
                // Some writers give the text as a value too.
                (b"is", false) if !tag.is_empty => rows.restart_cell(),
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
        if simdutf8::basic::from_utf8(&rows.text).is_ok() && !is_cut_short {
            Ok(rows)
        } else {
            Err(damaged_workbook("a sheet is cut short, or is not UTF-8"))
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
            (b"b", _) => match value.trim_ascii() {
                b"0" => rows.text.extend_from_slice(b"false"),
                b"1" => rows.text.extend_from_slice(b"true"),
                word => push_unescaped(word, &mut rows.text),
            },
            (b"d", _) => rows.push_iso_date(&String::from_utf8_lossy(value.trim_ascii())),
            (b"n", _) => match (number_in(value), style) {
                (Some(number), NumberStyle::Plain) => match long_integer_in(value, number) {
                    Some(integer) => rows.push_integer(integer),
                    None => rows.push_number(number),
                },
                (Some(serial), _) => {
                    rows.push_serial(serial, style == NumberStyle::Duration, self.date_system)
                }
                (None, _) => push_unescaped(value, &mut rows.text),
            },
            _ => push_unescaped(value, &mut rows.text),
        }
        Ok(())
    }
}

#[inline]
fn number_in(value: &[u8]) -> Option<f64> {
    fast_float2::parse(value.trim_ascii()).ok().or_else(|| {
        let mut plain = Vec::new();
        push_unescaped(value, &mut plain);
        fast_float2::parse(plain.trim_ascii()).ok()
    })
}

/// Libraries write ids in full that a float, and so Excel, would round.
#[inline]
fn long_integer_in(value: &[u8], rounded: f64) -> Option<i64> {
    if rounded.abs() < (1_u64 << f64::MANTISSA_DIGITS) as f64 {
        return None;
    }
    std::str::from_utf8(value.trim_ascii()).ok()?.parse().ok()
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

impl Workbook for Xlsx {
    fn kind(&self) -> &'static str {
        "xlsx"
    }

    fn date_system(&self) -> Option<DateSystem> {
        Some(self.date_system)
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
        let pieces = std::iter::from_fn(move || cutter.next(bytes, &AfterEach("row")).transpose());
        Ok(Box::new(pieces.flat_map(move |piece| {
            match piece.and_then(|piece| parts_of(piece, &self.strings)) {
                Ok(parts) => Vec::from_iter(parts.into_iter().map(load).map(Ok)),
                Err(error) => vec![Err(error)],
            }
        })))
    }
}
