//! Follows a page's tags as far as its tables go. End tags that HTML lets a writer leave out may be missing.

use std::collections::VecDeque;

use super::table::{OpenTable, ShownText, TableNotes};
use super::tokens::{Content, Tag};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::limits::check_nesting;
use crate::read::workbook::spooled::{Spool, SpooledSheet, check_sheet_count};
use crate::table::account::{Account, Concern, LeftOut, PartKind, PartPlace};

/// Spans may add this many bytes to any page, and this many for each of its own.
const FILLED_IN_ANY_PAGE: u64 = 16 << 20;
const FILLED_FOR_EACH_BYTE: u64 = 20;
/// So many paragraphs above a table may state its zone, if they are no longer than this.
const PARAGRAPHS_ABOVE: usize = 2;
const LONGEST_PARAGRAPH_ABOVE: usize = 200;

/// A page while it is parsed.
pub struct Page<'a> {
    spool: Spool<'a>,
    /// From the outermost on.
    open: Vec<OpenTable>,
    /// In the order of their starts. One that is still open is `None`.
    tables: Vec<Option<(SpooledSheet, TableNotes)>>,
    /// Text that is in no cell.
    paragraph: ShownText,
    last_paragraphs: VecDeque<String>,
    /// An element within a cell that is not shown, such as a key to sort by, and how many of its name are open.
    hidden: Option<(Vec<u8>, usize)>,
    filled: u64,
    most_filled: u64,
    account: Account,
}

impl<'a> Page<'a> {
    pub fn new(spool: Spool<'a>, size: u64) -> Page<'a> {
        Page {
            spool,
            open: Vec::new(),
            tables: Vec::new(),
            paragraph: ShownText::default(),
            last_paragraphs: VecDeque::new(),
            hidden: None,
            filled: 0,
            most_filled: FILLED_IN_ANY_PAGE.max(size.saturating_mul(FILLED_FOR_EACH_BYTE)),
            account: Account::default(),
        }
    }

    pub fn finish(mut self) -> Result<(Vec<(SpooledSheet, TableNotes)>, Account)> {
        if let Some(table) = self.open.last_mut() {
            let what = if table.has_open_row() {
                "a row"
            } else {
                "the table"
            };
            let warning = format!("it may have been cut short, as it ends within {what}");
            table
                .notes
                .account
                .warnings
                .push(Code::CutShort.warning(warning));
        }
        while !self.open.is_empty() {
            self.end_table()?;
        }
        self.end_paragraph();
        Ok((self.tables.into_iter().flatten().collect(), self.account))
    }

    fn end_paragraph(&mut self) {
        let text = self.paragraph.take();
        if text.is_empty() {
            return;
        }
        let place = PartPlace::Named("outside the tables".into());
        self.account
            .leave_out(LeftOut::new(PartKind::Member, place, &text, Concern::None));
        if self.last_paragraphs.len() == PARAGRAPHS_ABOVE {
            self.last_paragraphs.pop_front();
        }
        if text.len() <= LONGEST_PARAGRAPH_ABOVE {
            self.last_paragraphs.push_back(text);
        }
    }

    fn start_table(&mut self, id: &[u8]) -> Result<()> {
        // A table that starts in no cell ends the one before it.
        if self.open.last().is_some_and(|table| !table.is_in_cell) {
            self.end_table()?;
        }
        self.end_paragraph();
        check_nesting(self.open.len() + 1, "a table of its HTML")?;
        check_sheet_count(self.tables.len() + 1)?;
        let mut table = OpenTable::default();
        table.index = self.tables.len();
        table.name = String::from_utf8_lossy(id).into_owned();
        table.notes.lines_above = self.last_paragraphs.drain(..).collect();
        self.open.push(table);
        self.tables.push(None);
        Ok(())
    }

    fn end_table(&mut self) -> Result<()> {
        self.end_row()?;
        if let Some(table) = self.open.pop() {
            let index = table.index;
            self.tables[index] = Some(table.finish(&mut self.spool)?);
        }
        Ok(())
    }

    #[inline]
    fn end_row(&mut self) -> Result<()> {
        if let Some(table) = self.open.last_mut() {
            table.end_row(&mut self.spool, &mut self.filled)?;
        }
        if self.filled > self.most_filled {
            Err(Error::limit(
                "its spans fill more than the limit of 16 MiB, or 20 bytes for each of its own",
            ))
        } else {
            Ok(())
        }
    }

    fn end_caption(&mut self) {
        let caption = self.paragraph.take();
        if let Some(table) = self.open.last_mut().filter(|_| !caption.is_empty()) {
            table.name = caption[..caption.floor_char_boundary(LONGEST_PARAGRAPH_ABOVE)].to_owned();
            table.notes.lines_above.push(caption);
        }
    }

    /// Any tag that makes no part of a table.
    fn other_tag(&mut self, tag: &Tag) -> Result<()> {
        const EMPTY_ELEMENTS: [&[u8]; 5] = [b"br", b"hr", b"img", b"input", b"wbr"];
        let is_in_cell = self.open.last().is_some_and(|table| table.is_in_cell);
        match &mut self.hidden {
            Some((name, depth)) if *name == tag.name => {
                *depth = if tag.is_end { *depth - 1 } else { *depth + 1 };
                self.hidden.take_if(|(_, depth)| *depth == 0);
            }
            None if tag.is_hidden
                && is_in_cell
                && !tag.is_end
                && !EMPTY_ELEMENTS.contains(&&tag.name[..]) =>
            {
                self.hidden = Some((tag.name.clone(), 1));
            }
            _ => {}
        }
        let starts_a_line = matches!(
            &tag.name[..],
            b"br"
                | b"p"
                | b"div"
                | b"li"
                | b"dd"
                | b"dt"
                | b"hr"
                | b"option"
                | b"pre"
                | [b'h', b'1'..=b'6']
        );
        match (starts_a_line, is_in_cell || !self.open.is_empty()) {
            (true, true) => self.text(b" ")?,
            (true, false) => self.end_paragraph(),
            _ => {}
        }
        Ok(())
    }
}

impl Content for Page<'_> {
    #[inline]
    fn tag(&mut self, tag: &Tag) -> Result<()> {
        match (&tag.name[..], tag.is_end) {
            (b"td" | b"th", false) => {
                if self.open.is_empty() {
                    self.start_table(b"")?;
                }
                self.open
                    .last_mut()
                    .map_or(Ok(()), |table| table.start_cell(tag))?;
            }
            (b"td" | b"th", true) => self
                .open
                .last_mut()
                .into_iter()
                .for_each(OpenTable::end_cell),
            (b"tr", _) => self.end_row()?,
            (name @ (b"thead" | b"tbody" | b"tfoot"), is_end) => {
                self.end_row()?;
                if let Some(table) = self.open.last_mut() {
                    table.is_in_head = name == b"thead" && !is_end;
                    table.end_group();
                }
            }
            (b"table", false) => self.start_table(&tag.id)?,
            (b"table", true) => {
                self.end_table()?;
                self.end_paragraph();
            }
            (b"caption", false) => self.end_paragraph(),
            (b"caption", true) => self.end_caption(),
            _ => return self.other_tag(tag),
        }
        self.hidden = None;
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &[u8]) -> Result<()> {
        match self.open.last_mut() {
            Some(table) if table.is_in_cell && self.hidden.is_none() => table.text.push(text),
            _ => self.paragraph.push(text),
        }
    }
}
