//! Compresses pages. For Snappy, a trial picks the quickest way that gives about the snap crate's size.

use std::io;

use super::bits::push_varint;
use crate::kernel::snappy::{literal_tag, push_close_values, push_repeated_words};
use crate::settings::values::Compression;

pub const ZSTD_LEVEL: i32 = 3;

/// A page's bytes in two pieces, which spares the copy that would join them.
pub type Pieces<'a> = [&'a [u8]; 2];

pub fn len_of([head, body]: Pieces<'_>) -> usize {
    head.len() + body.len()
}

/// What the second piece of a page mostly holds.
#[derive(Clone, Copy)]
pub enum Content {
    Text,
    /// Plain 64-bit integers.
    Integers,
    /// Other plain numbers.
    Numbers,
    Packed,
}

/// A way to write Snappy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SnappyWay {
    FullSearch,
    RepeatedWords,
    CloseValues,
    OneLiteral,
}

/// The compressors' working space, made when first needed.
#[derive(Default)]
pub struct Compressor {
    snappy: Option<snap::raw::Encoder>,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    packed: Vec<u8>,
    /// The snap crate wants room that is filled already.
    room: Vec<u8>,
}

impl Compressor {
    /// `way` keeps what a trial found, for a column's later pages.
    pub fn compress<'a>(
        &'a mut self,
        raw: Pieces<'a>,
        content: Content,
        compression: Compression,
        way: &mut Option<SnappyWay>,
    ) -> io::Result<Pieces<'a>> {
        match compression {
            Compression::None => Ok(raw),
            Compression::Snappy => {
                let (own, is_done) =
                    way.map_or_else(|| self.try_ways(raw, content), |way| Ok((Some(way), false)))?;
                *way = own;
                if is_done {
                    Ok([&self.packed, &[]])
                } else {
                    self.snappy(raw, own.unwrap_or(SnappyWay::FullSearch))
                }
            }
            Compression::Zstd => {
                let compressor = match &mut self.zstd {
                    Some(compressor) => compressor,
                    unmade => unmade.insert(zstd::bulk::Compressor::new(ZSTD_LEVEL)?),
                };
                self.packed.clear();
                self.packed
                    .reserve(zstd::zstd_safe::compress_bound(len_of(raw)));
                match raw {
                    [[], whole] => compressor.compress_to_buffer(whole, &mut self.packed),
                    pieces => compressor.compress_to_buffer(&pieces.concat(), &mut self.packed),
                }?;
                Ok([&self.packed, &[]])
            }
        }
    }

    /// Snappy is a length and then elements, and those of two pieces can simply follow each other.
    fn snappy<'a>(
        &'a mut self,
        [head, body]: Pieces<'a>,
        way: SnappyWay,
    ) -> io::Result<Pieces<'a>> {
        let Compressor {
            snappy,
            packed,
            room,
            ..
        } = self;
        let encoder = snappy.get_or_insert_with(snap::raw::Encoder::new);
        packed.clear();
        push_varint(packed, len_of([head, body]) as u64);
        packed.extend_from_slice(searched(encoder, head, room)?);
        match way {
            SnappyWay::FullSearch => return Ok([packed, searched(encoder, body, room)?]),
            SnappyWay::RepeatedWords => push_repeated_words(body, packed),
            SnappyWay::CloseValues => push_close_values(body, packed),
            SnappyWay::OneLiteral => {
                let (tag, len) = literal_tag(body.len());
                packed.extend_from_slice(&tag[..len]);
                return Ok([packed, body]);
            }
        }
        Ok([packed, &[]])
    }

    /// Holds the quick way on the page against the full search on a stretch of it. Gives no way for a page that is too
    /// short to be worth that, and says whether the page is packed already.
    fn try_ways(
        &mut self,
        page: Pieces<'_>,
        content: Content,
    ) -> io::Result<(Option<SnappyWay>, bool)> {
        let raw = page[1];
        // A quick way may cost one part in so many. That for words is up to seven times as quick.
        let (len, quick, one_in) = match content {
            Content::Text => (
                (raw.len() / 8).clamp(8 << 10, 32 << 10),
                SnappyWay::RepeatedWords,
                6,
            ),
            Content::Integers => (
                (raw.len() / 32).clamp(4 << 10, 8 << 10),
                SnappyWay::CloseValues,
                32,
            ),
            Content::Numbers => (8 << 10, SnappyWay::OneLiteral, 16),
            Content::Packed => (2 << 10, SnappyWay::OneLiteral, 16),
        };
        if raw.len() < 3 * len {
            return Ok((None, false));
        }
        let mut share = |raw: Pieces<'_>, way| {
            self.snappy(raw, way)
                .map(|packed| len_of(packed) as f64 / len_of(raw) as f64)
        };
        let usual = share(
            [&[], &raw[(raw.len() - len) / 2..][..len]],
            SnappyWay::FullSearch,
        )?;
        Ok(match () {
            _ if usual >= 15.0 / 16.0 => (Some(SnappyWay::OneLiteral), false),
            _ if quick != SnappyWay::OneLiteral
                && share(page, quick)? <= usual + usual / f64::from(one_in) =>
            {
                (Some(quick), true)
            }
            _ => (Some(SnappyWay::FullSearch), false),
        })
    }
}

/// The snap crate's elements for `raw`, without the length before them.
fn searched<'a>(
    encoder: &mut snap::raw::Encoder,
    raw: &[u8],
    room: &'a mut Vec<u8>,
) -> io::Result<&'a [u8]> {
    room.resize(room.len().max(snap::raw::max_compress_len(raw.len())), 0);
    let len = encoder.compress(raw, room)?;
    Ok(&room[room.iter().take_while(|byte| **byte >= 0x80).count() + 1..len])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_page_takes_its_own_way_and_comes_back() {
        let mut random = fastrand::Rng::with_seed(18);
        let mut page = |value: &dyn Fn(u64, u64) -> Vec<u8>| {
            (0..20_000)
                .flat_map(|row| value(row, random.u64(..)))
                .collect::<Vec<u8>>()
        };
        let pages = [
            (
                page(&|_, noise| noise.to_le_bytes().into()),
                Content::Integers,
                SnappyWay::OneLiteral,
            ),
            (
                page(&|row, noise| {
                    ((1 << 40) + row * 99_991 + noise % 999)
                        .to_le_bytes()
                        .into()
                }),
                Content::Integers,
                SnappyWay::CloseValues,
            ),
            (
                page(&|_, noise| format!(" {}word", noise % 500).into()),
                Content::Text,
                SnappyWay::RepeatedWords,
            ),
            (
                page(&|_, noise| format!("NoSpacesAtAll{}", noise % 500).into()),
                Content::Text,
                SnappyWay::FullSearch,
            ),
        ];
        for (raw, content, expected) in pages {
            let (mut compressor, mut way) = (Compressor::default(), None);
            let packed = compressor
                .compress(
                    [&raw[..800], &raw[800..]],
                    content,
                    Compression::Snappy,
                    &mut way,
                )
                .unwrap()
                .concat();
            assert_eq!(way, Some(expected));
            assert!(snap::raw::Decoder::new().decompress_vec(&packed).unwrap() == raw);
        }
    }
}
