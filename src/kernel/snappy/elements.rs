//! Snappy's two elements: a literal, and a copy of earlier bytes.

use std::hint::select_unpredictable;

use crate::kernel::appender::Appender;

pub const SHORTEST_COPY: u32 = 4;

/// What stands before a literal of `len` bytes, and its length.
#[inline(always)]
pub fn literal_tag(len: usize) -> ([u8; 8], usize) {
    let (tag, tag_len) = match len as u64 {
        0 => (0, 0),
        len @ ..=60 => ((len - 1) << 2, 1),
        len @ ..=256 => (60 << 2 | (len - 1) << 8, 2),
        len => (63 << 2 | (len - 1) << 8, 5),
    };
    (tag.to_le_bytes(), tag_len)
}

#[inline(always)]
pub fn push_literal(bytes: &[u8], out: &mut Appender<'_>) {
    let (tag, len) = literal_tag(bytes.len());
    out.push_first(&tag, len);
    out.push(bytes);
}

/// A copy of 4 to 64 bytes from less than 64 KiB back. Its two or three bytes come first, and the
/// top byte says how many.
#[inline(always)]
pub fn copy(len: u32, offset: u32) -> u32 {
    let near = 2 << 24 | 1 | len.wrapping_sub(4) << 2 | (offset >> 8) << 5 | (offset & 0xFF) << 8;
    let far = 3 << 24 | 2 | len.wrapping_sub(1) << 2 | offset << 8;
    select_unpredictable((len < 12) & (offset < 2048), near, far)
}

/// What the snap crate makes of the elements for `len` bytes.
#[cfg(test)]
pub fn unpacked(len: usize, elements: &[u8]) -> Vec<u8> {
    let header =
        [0, 7, 14, 21].map(|shift| (len >> shift) as u8 & 0x7F | if shift < 21 { 0x80 } else { 0 });
    snap::raw::Decoder::new()
        .decompress_vec(&[&header, elements].concat())
        .unwrap()
}
