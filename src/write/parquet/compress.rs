//! Compresses pages. A trial picks the quickest way that keeps a row group near the size of the codec's full search.

use std::io;

use zstd::zstd_safe::{CParameter, Strategy};

use super::bits::push_varint;
use crate::kernel::snappy::close_values::push_close_values;
use crate::kernel::snappy::digits::{Noted, push_repeated_quads};
use crate::kernel::snappy::elements::literal_tag;
use crate::kernel::snappy::words::{Key, push_repeated_words};
use crate::settings::values::Compression;

pub const ZSTD_LEVEL: i32 = 3;
/// How much larger the quick ways may make a row group, and any one column. Trials err a little, and the manual
/// promises a twentieth.
const GROUP_EXCESS: f64 = 0.048;
const COLUMN_EXCESS: f64 = 0.125;
/// The quick ways count bytes in 31 bits.
const LONGEST_QUICK_PAGE: usize = 1 << 30;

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

/// A way to write one of the codecs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Snappy(SnappyWay),
    Zstd(ZstdWay),
}

/// How Snappy's repeats are found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SnappyWay {
    OneLiteral,
    CloseValues,
    Words(Key),
    Digits(Noted),
    FullSearch,
}

/// How hard zstd looks for repeats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ZstdWay {
    /// Random digits come out smaller when they are only coded by their frequency.
    NearAndLong,
    OneTable,
    FullSearch,
}

impl Way {
    /// The project's own ways learn from all that came before, so a stretch would not show their worth. Their trial
    /// leaves the page packed.
    fn is_tried_on_the_page(self) -> bool {
        use SnappyWay::{CloseValues, Digits, Words};
        matches!(self, Way::Snappy(CloseValues | Words(_) | Digits(_)))
    }
}

/// Pages that are compressed in one way: a dictionary, or a column's values.
#[derive(Default)]
pub struct PageRun {
    /// The bytes of them all, if there are several.
    pub bytes: usize,
    /// What the trial found.
    pub way: Option<Way>,
}

/// What a trial compares.
struct Trial {
    /// The quickest comes first.
    quick_ways: &'static [Way],
    full_search: Way,
    stretch_len: usize,
}

impl Trial {
    fn of(compression: Compression, content: Content, start: &[u8], bytes: usize) -> Option<Trial> {
        use SnappyWay::{CloseValues, Digits, OneLiteral, Words};
        use Way::{Snappy, Zstd};
        // Text shows its size only over the whole reach of a copy.
        let long_stretch = (bytes / 16).clamp(8 << 10, 64 << 10);
        let count = |test: fn(&u8) -> bool| start.iter().filter(|byte| test(byte)).count();
        let is_mostly_digits = || count(u8::is_ascii_digit) > 4 * count(u8::is_ascii_alphabetic);
        let (quick_ways, stretch_len): (&[Way], usize) = match (compression, content) {
            (Compression::None, _) => return None,
            (Compression::Zstd, _) => (
                &[Zstd(ZstdWay::NearAndLong), Zstd(ZstdWay::OneTable)],
                long_stretch,
            ),
            (_, Content::Text) if is_mostly_digits() => (
                &[
                    Snappy(Digits(Noted::EverySecond)),
                    Snappy(Digits(Noted::All)),
                    Snappy(Words(Key::WORD)),
                ],
                long_stretch,
            ),
            (_, Content::Text) => (
                &[
                    Snappy(OneLiteral),
                    Snappy(Words(Key::WORD)),
                    Snappy(Words(Key::CODE)),
                ],
                long_stretch,
            ),
            (_, Content::Integers) => (
                &[Snappy(OneLiteral), Snappy(CloseValues)],
                (bytes / 32).clamp(4 << 10, 8 << 10),
            ),
            (_, Content::Numbers) => (&[Snappy(OneLiteral)], 8 << 10),
            (_, Content::Packed) => (&[Snappy(OneLiteral)], 2 << 10),
        };
        let full_search = match compression {
            Compression::Zstd => Zstd(ZstdWay::FullSearch),
            _ => Snappy(SnappyWay::FullSearch),
        };
        Some(Trial {
            quick_ways,
            full_search,
            stretch_len,
        })
    }
}

/// The compressors' working space, made when first needed.
#[derive(Default)]
pub struct Compressor {
    snappy: Option<snap::raw::Encoder>,
    /// One for each [`ZstdWay`].
    zstd: [Option<zstd::bulk::Compressor<'static>>; 3],
    packed: Vec<u8>,
    /// The snap crate wants room that is filled already.
    room: Vec<u8>,
    /// What the row group's earlier columns have left of the bytes that it may grow by.
    spare_bytes: f64,
}

impl Compressor {
    pub fn start_group(&mut self) {
        self.spare_bytes = 0.0;
    }

    pub fn compress<'a>(
        &'a mut self,
        page: Pieces<'a>,
        content: Content,
        compression: Compression,
        run: &mut PageRun,
    ) -> io::Result<Pieces<'a>> {
        let bytes = run.bytes.max(len_of(page));
        let Some(trial) = Trial::of(
            compression,
            content,
            &page[1][..page[1].len().min(256)],
            bytes,
        ) else {
            return Ok(page);
        };
        let is_worth_a_trial = page[1].len() >= 3 * trial.stretch_len;
        match run.way {
            _ if len_of(page) > LONGEST_QUICK_PAGE => self.pack(page, trial.full_search),
            Some(way) => self.pack(page, way),
            None if !is_worth_a_trial => self.pack(page, trial.full_search),
            None => match *run.way.insert(self.try_ways(&trial, page, bytes)?) {
                way if way.is_tried_on_the_page() => Ok([&self.packed, &[]]),
                way => self.pack(page, way),
            },
        }
    }

    /// Compares the ways on the first of some pages, which have `bytes` in all.
    fn try_ways(&mut self, trial: &Trial, page: Pieces<'_>, bytes: usize) -> io::Result<Way> {
        let stretch = &page[1][(page[1].len() - trial.stretch_len) / 2..][..trial.stretch_len];
        let spare_bytes = self.spare_bytes;
        let mut size_by = |way: Way| {
            let raw = if way.is_tried_on_the_page() {
                page
            } else {
                [&[], stretch]
            };
            let share = len_of(self.pack(raw, way)?) as f64 / len_of(raw) as f64;
            io::Result::Ok(share * bytes as f64)
        };
        let full_size = size_by(trial.full_search)?;
        let allowed = full_size * (1.0 + GROUP_EXCESS) + spare_bytes;
        let mut chosen = (trial.full_search, full_size);
        for way in trial.quick_ways {
            let size = size_by(*way)?;
            if size <= allowed.min(full_size * (1.0 + COLUMN_EXCESS)) {
                chosen = (*way, size);
                break;
            }
        }
        self.spare_bytes = allowed - chosen.1;
        Ok(chosen.0)
    }

    fn pack<'a>(&'a mut self, raw: Pieces<'a>, way: Way) -> io::Result<Pieces<'a>> {
        self.packed.clear();
        match way {
            Way::Snappy(way) => self.snappy(raw, way),
            Way::Zstd(way) => self.zstd(raw, way),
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
        push_varint(packed, len_of([head, body]) as u64);
        packed.extend_from_slice(searched(encoder, head, room)?);
        match way {
            SnappyWay::FullSearch => return Ok([packed, searched(encoder, body, room)?]),
            SnappyWay::Words(key) => push_repeated_words(body, key, packed),
            SnappyWay::Digits(noted) => push_repeated_quads(body, noted, packed),
            SnappyWay::CloseValues => push_close_values(body, packed),
            SnappyWay::OneLiteral => {
                let (tag, len) = literal_tag(body.len());
                packed.extend_from_slice(&tag[..len]);
                return Ok([packed, body]);
            }
        }
        Ok([packed, &[]])
    }

    fn zstd(&mut self, raw: Pieces<'_>, way: ZstdWay) -> io::Result<Pieces<'_>> {
        let compressor = match &mut self.zstd[way as usize] {
            Some(compressor) => compressor,
            unmade => unmade.insert(zstd_compressor(way)?),
        };
        self.packed
            .reserve(zstd::zstd_safe::compress_bound(len_of(raw)));
        match raw {
            [[], whole] => compressor.compress_to_buffer(whole, &mut self.packed),
            pieces => compressor.compress_to_buffer(&pieces.concat(), &mut self.packed),
        }?;
        Ok([&self.packed, &[]])
    }
}

fn zstd_compressor(way: ZstdWay) -> io::Result<zstd::bulk::Compressor<'static>> {
    let mut compressor = zstd::bulk::Compressor::new(ZSTD_LEVEL)?;
    let (table_bits, shortest_repeat) = match way {
        ZstdWay::NearAndLong => (6, 7),
        ZstdWay::OneTable => (15, 6),
        ZstdWay::FullSearch => return Ok(compressor),
    };
    compressor.set_parameter(CParameter::Strategy(Strategy::ZSTD_fast))?;
    compressor.set_parameter(CParameter::HashLog(table_bits))?;
    compressor.set_parameter(CParameter::MinMatch(shortest_repeat))?;
    Ok(compressor)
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

    fn page(value: impl Fn(u64, u64) -> Vec<u8>) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(18);
        (0..60_000)
            .flat_map(|row| value(row, random.u64(..)))
            .collect()
    }

    fn texts(text: impl Fn(u64) -> String) -> Vec<u8> {
        page(|_, noise| {
            let text = text(noise);
            [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
        })
    }

    #[test]
    fn each_kind_of_page_takes_its_own_way_and_comes_back_at_about_the_full_searchs_size() {
        use SnappyWay::{CloseValues, Digits, FullSearch, OneLiteral, Words};
        let rising = |row: u64, noise: u64| -> Vec<u8> {
            ((1 << 40) + row * 99_991 + noise % 999)
                .to_le_bytes()
                .into()
        };
        let ids = || texts(|noise| format!("x{:019}", noise >> 1));
        let pages = [
            (
                page(|_, noise| noise.to_le_bytes().into()),
                Content::Integers,
                Way::Snappy(OneLiteral),
            ),
            (page(rising), Content::Integers, Way::Snappy(CloseValues)),
            (
                texts(|noise| format!("https://a.example/{}word", noise % 500)),
                Content::Text,
                Way::Snappy(Words(Key::WORD)),
            ),
            (
                texts(|noise| format!("{noise:016x}{:016x}", noise.wrapping_mul(noise))),
                Content::Text,
                Way::Snappy(Words(Key::CODE)),
            ),
            (
                ids(),
                Content::Text,
                Way::Snappy(Digits(Noted::EverySecond)),
            ),
            (
                texts(|noise| format!("P{}", noise % 10_u64.pow(14))),
                Content::Text,
                Way::Snappy(Digits(Noted::All)),
            ),
            (
                page(|_, noise| format!("NoSpacesAtAll{}", noise % 500).into()),
                Content::Text,
                Way::Snappy(FullSearch),
            ),
            (ids(), Content::Text, Way::Zstd(ZstdWay::NearAndLong)),
        ];
        for (raw, content, expected) in pages {
            let mut compressor = Compressor::default();
            let mut run = PageRun::default();
            let compression = match expected {
                Way::Snappy(_) => Compression::Snappy,
                Way::Zstd(_) => Compression::Zstd,
            };
            let packed =
                compressor.compress([&raw[..800], &raw[800..]], content, compression, &mut run);
            let packed = packed.unwrap().concat();
            assert_eq!(run.way, Some(expected));
            let (unpacked, by_crate) = match expected {
                Way::Snappy(_) => (
                    snap::raw::Decoder::new().decompress_vec(&packed).unwrap(),
                    snap::raw::Encoder::new().compress_vec(&raw).unwrap(),
                ),
                Way::Zstd(_) => (
                    zstd::decode_all(&packed[..]).unwrap(),
                    zstd::bulk::compress(&raw, ZSTD_LEVEL).unwrap(),
                ),
            };
            assert!(unpacked == raw, "{expected:?}");
            assert!(packed.len() * 20 <= by_crate.len() * 21, "{expected:?}");
        }
    }
}
