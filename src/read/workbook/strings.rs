//! The texts that an xlsx workbook keeps apart from its sheets.

use super::cells::damaged_workbook;
use super::xml::{AfterEach, BROKEN, push_unescaped, tags};
use crate::base::digits::whole_number;
use crate::base::error::Result;
use crate::read::archive::Member;
use crate::read::reader::CHUNK_BYTES;
use crate::read::text::cut::Cutter;

/// The texts that cells refer to by number.
#[derive(Default)]
pub struct SharedStrings {
    text: Vec<u8>,
    ends: Vec<usize>,
    longest: usize,
}

impl SharedStrings {
    pub fn read(part: &Member) -> Result<SharedStrings> {
        let mut strings = SharedStrings::default();
        let mut cutter = Cutter::new(part.stored.open()?, 1);
        let mut is_phonetic = false;
        // One text too few would give every later cell the text of another.
        let mut is_in_item = false;
        while let Some(piece) = cutter.next(CHUNK_BYTES, &AfterEach("si"))? {
            for tag in tags(&piece.data) {
                match tag.name {
                    b"t" if is_in_item && !tag.is_end && !tag.is_empty && !is_phonetic => {
                        push_unescaped(tag.text, &mut strings.text)
                    }
                    b"t" if is_in_item => {}
                    b"rPh" => is_phonetic = !tag.is_end && !tag.is_empty,
                    b"si" if tag.is_end == is_in_item => {
                        is_in_item = !tag.is_end && !tag.is_empty;
                        if !is_in_item {
                            strings.ends.push(strings.text.len());
                        }
                    }
                    b"si" | b"t" | BROKEN => {
                        return Err(damaged_workbook("the XML of its texts is broken"));
                    }
                    _ => {}
                }
            }
        }
        let starts = std::iter::once(&0).chain(&strings.ends);
        let lengths = strings
            .ends
            .iter()
            .zip(starts)
            .map(|(end, start)| end - start);
        strings.longest = lengths.max().unwrap_or(0);
        Ok(strings)
    }

    pub fn longest(&self) -> usize {
        self.longest
    }

    pub fn get(&self, number: &[u8]) -> Option<&[u8]> {
        let index = whole_number(number.trim_ascii())? as usize;
        let end = *self.ends.get(index)?;
        Some(
            &self.text[index
                .checked_sub(1)
                .map_or(0, |previous| self.ends[previous])..end],
        )
    }
}
