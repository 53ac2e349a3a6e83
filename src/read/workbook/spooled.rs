//! Sheets that had to be parsed in one go, and wait in a temporary file: those of HTML and of Excel's XML.

use std::borrow::Cow;
use std::io::{Read, Write};

use super::cells::{CellType, LoadRows, SheetCell, SheetInfo, SheetRows, Workbook};
use crate::base::error::{Error, Result};
use crate::base::excel::DateSystem;
use crate::read::packing::read_error;
use crate::read::stored::Stored;

const CELL_TYPES: [CellType; 4] = [
    CellType::Text,
    CellType::WholeNumber,
    CellType::Fraction,
    CellType::Date,
];
/// A block ends with the first row that takes it past this size. The first is short, as it is the sample.
const FIRST_BLOCK_BYTES: usize = 64 << 10;
const BLOCK_BYTES: usize = 512 << 10;
const MOST_SHEETS: usize = 10_000;

/// Where some whole rows are in the file: their text, and then four numbers for each cell.
#[derive(Clone, Copy)]
pub struct Block {
    offset: u64,
    text_len: usize,
    cells: usize,
}

/// A sheet while it is parsed.
#[derive(Default)]
pub struct SheetWriter {
    pub rows: SheetRows,
    blocks: Vec<Block>,
    cells: u64,
}

/// The file while it is written.
pub struct Spool<'a> {
    out: &'a mut dyn Write,
    len: u64,
}

impl Spool<'_> {
    pub fn new(out: &mut dyn Write) -> Spool<'_> {
        Spool { out, len: 0 }
    }
}

pub fn check_sheet_count(count: usize) -> Result<()> {
    match count {
        ..=MOST_SHEETS => Ok(()),
        _ => Err(Error::limit("it has more than the limit of 10,000 tables")),
    }
}

impl SheetWriter {
    /// To be called between rows.
    #[inline]
    pub fn spill_if_full(&mut self, spool: &mut Spool<'_>) -> Result<()> {
        let most = if self.blocks.is_empty() {
            FIRST_BLOCK_BYTES
        } else {
            BLOCK_BYTES
        };
        if self.rows.text.len() + self.rows.cells.len() * size_of::<[u32; 2]>() >= most {
            self.spill(spool)
        } else {
            Ok(())
        }
    }

    fn spill(&mut self, spool: &mut Spool<'_>) -> Result<()> {
        let SheetRows { text, cells, .. } = &mut self.rows;
        if cells.is_empty() {
            return Ok(());
        }
        let as_numbers = |cell: &SheetCell| {
            [
                cell.row,
                cell.column,
                cell.cell_type as u32,
                cell.end as u32,
            ]
        };
        let numbers: Vec<[u32; 4]> = cells.iter().map(as_numbers).collect();
        self.blocks.push(Block {
            offset: spool.len,
            text_len: text.len(),
            cells: cells.len(),
        });
        self.cells += cells.len() as u64;
        for part in [&text[..], bytemuck::cast_slice(&numbers)] {
            spool
                .out
                .write_all(part)
                .map_err(|error| Error::io("write a temporary file", error))?;
            spool.len += part.len() as u64;
        }
        text.clear();
        cells.clear();
        Ok(())
    }

    pub fn finish(
        mut self,
        name: String,
        is_visible: bool,
        spool: &mut Spool<'_>,
    ) -> Result<SpooledSheet> {
        self.spill(spool)?;
        Ok(SpooledSheet {
            info: SheetInfo {
                name,
                is_visible,
                size: self.cells,
            },
            blocks: self.blocks,
        })
    }
}

/// A sheet that has been written.
pub struct SpooledSheet {
    pub info: SheetInfo,
    blocks: Vec<Block>,
}

/// The sheets, once all are written.
pub struct SpooledWorkbook {
    kind: &'static str,
    date_system: Option<DateSystem>,
    sheets: Vec<SheetInfo>,
    blocks: Vec<Vec<Block>>,
    stored: Stored,
}

impl SpooledWorkbook {
    pub fn new(
        kind: &'static str,
        date_system: Option<DateSystem>,
        sheets: Vec<SpooledSheet>,
        stored: Stored,
    ) -> SpooledWorkbook {
        let (sheets, blocks) = sheets
            .into_iter()
            .map(|sheet| (sheet.info, sheet.blocks))
            .unzip();
        SpooledWorkbook {
            kind,
            date_system,
            sheets,
            blocks,
            stored,
        }
    }

    fn read(&self, blocks: &[Block], is_last: bool) -> Result<SheetRows> {
        let mut rows = SheetRows {
            is_last,
            ..SheetRows::default()
        };
        for block in blocks {
            let start = rows.text.len();
            let mut cursor = self.stored.cursor()?.at(block.offset);
            let mut numbers = vec![[0_u32; 4]; block.cells];
            rows.text.resize(start + block.text_len, 0);
            cursor
                .read_exact(&mut rows.text[start..])
                .map_err(read_error)?;
            cursor
                .read_exact(bytemuck::cast_slice_mut(&mut numbers))
                .map_err(read_error)?;
            rows.cells.extend(
                numbers
                    .into_iter()
                    .map(|[row, column, cell_type, end]| SheetCell {
                        row,
                        column,
                        cell_type: CELL_TYPES[cell_type as usize],
                        end: start + end as usize,
                    }),
            );
        }
        Ok(rows)
    }
}

impl Workbook for SpooledWorkbook {
    fn kind(&self) -> &'static str {
        self.kind
    }

    fn date_system(&self) -> Option<DateSystem> {
        self.date_system
    }

    fn sheets(&self) -> &[SheetInfo] {
        &self.sheets
    }

    /// The last two blocks come as one, as a footer is looked for in the last rows.
    fn rows(
        &self,
        sheet: usize,
        _: usize,
    ) -> Result<Box<dyn Iterator<Item = Result<LoadRows<'_>>> + Send + '_>> {
        let blocks = &self.blocks[sheet];
        let (early, last) = blocks.split_at(blocks.len().saturating_sub(2));
        let parts = early
            .chunks(1)
            .map(|block| (block, false))
            .chain([(last, true)]);
        Ok(Box::new(parts.map(move |(blocks, is_last)| {
            Ok(Box::new(move || self.read(blocks, is_last).map(Cow::Owned)) as LoadRows<'_>)
        })))
    }
}
