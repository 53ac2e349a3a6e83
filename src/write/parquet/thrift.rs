//! Thrift's compact protocol, as far as page headers and the footer need it.

use super::bits::{push_varint, push_zigzag};

pub const TRUE: u8 = 1;
pub const FALSE: u8 = 2;
pub const I32: u8 = 5;
pub const I64: u8 = 6;
pub const BINARY: u8 = 8;
pub const LIST: u8 = 9;
pub const STRUCT: u8 = 12;

/// Writes one struct's fields, whose numbers are those of parquet.thrift and must ascend.
pub struct Fields<'a> {
    pub out: &'a mut Vec<u8>,
    /// The number of the field before the next.
    pub last: u8,
}

pub fn push_struct(out: &mut Vec<u8>, write: impl FnOnce(&mut Fields<'_>)) {
    write(&mut Fields { out, last: 0 });
    out.push(0);
}

pub fn push_binary(out: &mut Vec<u8>, bytes: &[u8]) {
    push_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

impl Fields<'_> {
    pub fn start(&mut self, field: u8, kind: u8) -> &mut Vec<u8> {
        self.out
            .push((field - std::mem::replace(&mut self.last, field)) << 4 | kind);
        self.out
    }

    pub fn number(&mut self, field: u8, kind: u8, value: impl Into<Option<i64>>) {
        if let Some(value) = value.into() {
            push_zigzag(self.start(field, kind), value);
        }
    }

    /// The items are to follow.
    pub fn list(&mut self, field: u8, kind: u8, len: usize) -> &mut Vec<u8> {
        let out = self.start(field, LIST);
        out.push((len.min(15) as u8) << 4 | kind);
        if len >= 15 {
            push_varint(out, len as u64);
        }
        out
    }
}

/// A number has seven bits a byte, with the lowest first.
fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    let last = bytes.iter().position(|byte| *byte < 0x80)?;
    let taken = bytes.split_off(..=last)?.iter();
    Some(taken.rfold(0, |number, byte| number << 7 | usize::from(byte & 0x7F)))
}

/// Steps over one value of the kinds that a schema has.
pub fn skip_value(bytes: &mut &[u8], kind: u8) -> Option<()> {
    const BYTE: u8 = 3;
    const I16: u8 = 4;
    match kind {
        TRUE | FALSE => Some(()),
        BYTE => bytes.split_off_first().map(drop),
        I16 | I32 | I64 => take_number(bytes).map(drop),
        BINARY => take_number(bytes)
            .and_then(|len| bytes.split_off(..len))
            .map(drop),
        LIST => {
            let header = *bytes.split_off_first()?;
            let len = if header >> 4 == 15 {
                take_number(bytes)?
            } else {
                usize::from(header >> 4)
            };
            (0..len).try_for_each(|_| skip_value(bytes, header & 15))
        }
        STRUCT => loop {
            match *bytes.split_off_first()? {
                0 => return Some(()),
                header @ ..16 => take_number(bytes).and_then(|_| skip_value(bytes, header))?,
                header => skip_value(bytes, header & 15)?,
            }
        },
        _ => None,
    }
}
