//! Compresses pages. For Snappy, a trial picks the quickest way that gives about the snap crate's size.

use std::io;

use super::bits::push_varint;
use crate::kernel::snappy::{literal_tag, push_close_values, push_repeated_words};
use crate::settings::values::Compression;

pub const ZSTD_LEVEL: i32 = 3;

/// What a page mostly holds.
#[derive(Clone, Copy)]
pub enum Content {
    Text,
    /// Plain 64-bit values, from this byte on.
    Values(usize),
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
    /// The compressed page, in two pieces. `way` keeps what a trial found, for a column's later pages.
    pub fn compress<'a>(
        &'a mut self,
        raw: &'a [u8],
        content: Content,
        compression: Compression,
        way: &mut Option<SnappyWay>,
    ) -> io::Result<[&'a [u8]; 2]> {
        match compression {
            Compression::None => Ok([raw, &[]]),
            Compression::Snappy => {
                let (own, is_done) =
                    way.map_or_else(|| self.try_ways(raw, content), |way| Ok((Some(way), false)))?;
                *way = own;
                if is_done {
                    Ok([&self.packed, &[]])
                } else {
                    self.snappy(raw, content, own.unwrap_or(SnappyWay::FullSearch))
                }
            }
            Compression::Zstd => {
                let compressor = match &mut self.zstd {
                    Some(compressor) => compressor,
                    unmade => unmade.insert(zstd::bulk::Compressor::new(ZSTD_LEVEL)?),
                };
                self.packed.clear();
                self.packed
                    .reserve(zstd::zstd_safe::compress_bound(raw.len()));
                compressor.compress_to_buffer(raw, &mut self.packed)?;
                Ok([&self.packed, &[]])
            }
        }
    }

    fn snappy<'a>(
        &'a mut self,
        raw: &'a [u8],
        content: Content,
        way: SnappyWay,
    ) -> io::Result<[&'a [u8]; 2]> {
        self.packed.clear();
        push_varint(&mut self.packed, raw.len() as u64);
        match (way, content) {
            (SnappyWay::OneLiteral, _) => {
                let (tag, len) = literal_tag(raw.len());
                self.packed.extend_from_slice(&tag[..len]);
                return Ok([&self.packed, raw]);
            }
            (SnappyWay::RepeatedWords, _) => push_repeated_words(raw, &mut self.packed),
            (SnappyWay::CloseValues, Content::Values(start)) => {
                push_close_values(raw, start, &mut self.packed)
            }
            _ => {
                self.room.resize(
                    self.room.len().max(snap::raw::max_compress_len(raw.len())),
                    0,
                );
                let len = self
                    .snappy
                    .get_or_insert_with(snap::raw::Encoder::new)
                    .compress(raw, &mut self.room)?;
                return Ok([&self.room[..len], &[]]);
            }
        }
        Ok([&self.packed, &[]])
    }

    /// Holds the quick way on the page against the full search on a stretch of it. Gives no way for a page that is too
    /// short to be worth that, and says whether the page is packed already.
    fn try_ways(&mut self, raw: &[u8], content: Content) -> io::Result<(Option<SnappyWay>, bool)> {
        // A quick way may cost one part in so many. That for words is up to seven times as quick.
        let (len, quick, one_in) = match content {
            Content::Text => (
                (raw.len() / 8).clamp(8 << 10, 32 << 10),
                SnappyWay::RepeatedWords,
                6,
            ),
            Content::Values(_) => (
                (raw.len() / 32).clamp(4 << 10, 8 << 10),
                SnappyWay::CloseValues,
                32,
            ),
            Content::Packed => (2 << 10, SnappyWay::OneLiteral, 16),
        };
        if raw.len() < 3 * len {
            return Ok((None, false));
        }
        let mut share = |raw: &[u8], way| {
            self.snappy(raw, content, way)
                .map(|[head, rest]| (head.len() + rest.len()) as f64 / raw.len() as f64)
        };
        let usual = share(&raw[(raw.len() - len) / 2..][..len], SnappyWay::FullSearch)?;
        Ok(match () {
            _ if usual >= 15.0 / 16.0 => (Some(SnappyWay::OneLiteral), false),
            _ if quick != SnappyWay::OneLiteral
                && share(raw, quick)? <= usual + usual / f64::from(one_in) =>
            {
                (Some(quick), true)
            }
            _ => (Some(SnappyWay::FullSearch), false),
        })
    }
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
                Content::Values(0),
                SnappyWay::OneLiteral,
            ),
            (
                page(&|row, noise| {
                    ((1 << 40) + row * 99_991 + noise % 999)
                        .to_le_bytes()
                        .into()
                }),
                Content::Values(0),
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
                .compress(&raw, content, Compression::Snappy, &mut way)
                .unwrap()
                .concat();
            assert_eq!(way, Some(expected));
            assert!(snap::raw::Decoder::new().decompress_vec(&packed).unwrap() == raw);
        }
    }
}
