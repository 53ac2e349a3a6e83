//! The template kernel on AVX2, eight values at a time.
//!
//! Three stages: hash each value's shape; compare it with that template and shuffle its digits into
//! pairs; transpose eight results, so that range checks and the calendar run on whole vectors.

use std::arch::x86_64::{
    _mm256_add_epi32 as add, _mm256_and_si256 as and, _mm256_andnot_si256 as unless,
    _mm256_or_si256 as or, _mm256_set1_epi32 as splat, *,
};

use super::calendar::{GROUP, RUN, compute, prefetch_for_group};
use crate::base::cells::{BlockValues, Cells};
use crate::base::mark::Mark;
use crate::kernel::marks::MarkSummary;
use crate::kernel::portable;
use crate::kernel::template::{
    LANE, MAX_LANES, PADDING, PADDING_AFTER, Templates, WEIGHTS, flag, shape_byte,
};

#[target_feature(enable = "avx2")]
pub fn parse(templates: &Templates, cells: Cells<'_>, mut out: BlockValues<'_>) -> MarkSummary {
    let whole = if cells.data.len() < templates.lanes * LANE {
        0
    } else {
        cells.len() / GROUP * GROUP
    };
    let groups = match templates.lanes {
        1 => parse_groups::<1>(templates, cells, out.rows(0..whole)),
        2 => parse_groups::<2>(templates, cells, out.rows(0..whole)),
        _ => parse_groups::<MAX_LANES>(templates, cells, out.rows(0..whole)),
    };
    let last_cells = Cells {
        starts: &cells.starts[whole..],
        ends: &cells.ends[whole..],
        ..cells
    };
    let last = portable::timestamps::parse(templates, last_cells, out.rows(whole..cells.len()));
    groups.with(last)
}

#[target_feature(enable = "avx2")]
fn parse_groups<const LANES: usize>(
    templates: &Templates,
    cells: Cells<'_>,
    out: BlockValues<'_>,
) -> MarkSummary {
    let BlockValues {
        millis,
        marks,
        nanos,
    } = out;
    let Some(last_start) = cells.data.len().checked_sub(LANES * LANE) else {
        return MarkSummary::of(&[]);
    };
    let rows_per_entry = Templates::rows_per_entry(LANES);
    assert!(
        templates.lanes == LANES
            && templates.rows.len() == templates.entries.len() * rows_per_entry
    );
    assert!(templates.places.len() == 1 << (32 - templates.shift));
    let rows = templates.rows.as_ptr().cast::<__m256i>();
    let entries = &templates.places[..];
    // SAFETY: with two entries, `rows` holds those of the second, as asserted above.
    let only = (templates.entries.len() == 2)
        .then(|| unsafe { Template::<LANES>::at(rows.add(rows_per_entry)) });
    let mut places = [0; RUN];
    let mut slots = AlignedSlots([splat(0); RUN]);
    let slots = &mut slots.0;
    let mut summary = MarkSummary::of(&[]);

    for (run, (millis, marks)) in millis
        .chunks_mut(RUN)
        .zip(marks.chunks_mut(RUN))
        .enumerate()
    {
        let starts = &cells.starts[run * RUN..][..marks.len()];
        let ends = &cells.ends[run * RUN..][..marks.len()];
        // PERF: no iterator adapter may take a closure from here. It would lack the target feature, and
        // so could not inline it.
        // SAFETY: `last_start` was worked out from this data.
        let value = |index: usize| unsafe {
            Value::<LANES>::at(cells.data, last_start, starts[index], ends[index])
        };
        let is_uniform = match &only {
            // SAFETY: as above.
            Some(only) => unsafe { only.read_all(cells.data, last_start, starts, ends, slots) },
            None => false,
        };
        if !is_uniform {
            for (index, sum) in slots[..marks.len()].iter_mut().enumerate() {
                *sum = value(index).weighed_shape();
            }
            for (sums, places) in slots
                .as_chunks::<GROUP>()
                .0
                .iter()
                .zip(places.as_chunks_mut::<GROUP>().0)
            {
                let hashes =
                    _mm256_mullo_epi32(sum_each(*sums), splat(templates.multiplier as i32));
                *places = words(_mm256_srlv_epi32(hashes, splat(templates.shift as i32)));
            }
            for (index, slots) in slots[..marks.len()].iter_mut().enumerate() {
                // SAFETY: a place has `32 - shift` bits and so indexes `entries`, each of which names an
                // entry; `rows` holds `rows_per_entry` aligned rows for every entry. Both are asserted above.
                let template = unsafe {
                    Template::at(rows.add(
                        usize::from(*entries.get_unchecked(places[index] as usize))
                            * rows_per_entry,
                    ))
                };
                *slots = value(index).read(&template);
            }
        }
        let run_cells = Cells {
            starts,
            ends,
            ..cells
        };
        summary = summary.with(match templates.flags & flag::RARE {
            0 => finish::<LANES, { !flag::RARE }>(slots, run_cells, templates, millis, marks),
            _ => finish::<LANES, { !0 }>(slots, run_cells, templates, millis, marks),
        });

        // PERF: a loop of its own, so that milliseconds do not pay for it.
        if let Some(nanos) = nanos.get_mut(run * RUN..run * RUN + starts.len()) {
            for (slots, nanos) in slots
                .as_chunks::<GROUP>()
                .0
                .iter()
                .zip(nanos.as_chunks_mut::<GROUP>().0)
            {
                let [_, _, _, second_fine, _, _, _, finest] = transpose(*slots);
                let first_pair = _mm256_madd_epi16(second_fine, splat(10_000 << 16));
                *nanos = words(add(
                    first_pair,
                    _mm256_madd_epi16(finest, splat(1 << 16 | 100)),
                ));
            }
        }
    }
    summary
}

/// Two values' slots then share a cache line.
#[repr(align(64))]
struct AlignedSlots([__m256i; RUN]);

/// Turns slots into milliseconds and marks.
#[target_feature(enable = "avx2")]
fn finish<const LANES: usize, const POSSIBLE_FLAGS: u32>(
    slots: &[__m256i],
    cells: Cells<'_>,
    templates: &Templates,
    millis: &mut [i64],
    marks: &mut [Mark],
) -> MarkSummary {
    let mut any = splat(0);
    let mut all = splat(-1);
    let results = millis
        .as_chunks_mut::<GROUP>()
        .0
        .iter_mut()
        .zip(marks.as_chunks_mut::<GROUP>().0);
    let groups = slots
        .as_chunks::<GROUP>()
        .0
        .iter()
        .zip(cells.starts.as_chunks::<GROUP>().0);
    for ((slots, starts), (millis, marks)) in groups.zip(results) {
        prefetch_for_group(LANES, cells.data, starts, millis);
        let (group_millis, group_marks) =
            compute::<POSSIBLE_FLAGS>(transpose(*slots), templates.flags);
        *millis = group_millis;
        *marks = words(group_marks).map(Mark::from_bits);
        any = or(any, group_marks);
        all = and(all, group_marks);
    }
    MarkSummary {
        any: Mark::from_bits(words(any).iter().fold(0, |any, mark| any | mark)),
        all: Mark::from_bits(words(all).iter().fold(u32::MAX, |all, mark| all & mark)),
    }
}

/// One entry of [`Templates::rows`].
#[derive(Clone, Copy)]
#[repr(C)]
struct Template<const LANES: usize> {
    shape: [__m256i; LANES],
    shuffles: [[__m256i; 2]; LANES],
    constants: __m256i,
}

impl<const LANES: usize> Template<LANES> {
    /// # Safety
    /// `rows` must point at the first of an entry's rows, in a table that is `LANES` wide.
    #[inline(always)]
    unsafe fn at(rows: *const __m256i) -> Self {
        // SAFETY: an entry's rows are laid out as this type's fields are.
        unsafe { *rows.cast() }
    }

    /// The short cut for a column of one shape: nothing is looked up, padded or tested value by value.
    /// False unless every value has this shape.
    ///
    /// # Safety
    /// `data` must have `LANES * LANE` bytes from `last_start` on.
    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn read_all(
        &self,
        data: &[u8],
        last_start: usize,
        starts: &[u32],
        ends: &[u32],
        slots: &mut [__m256i; RUN],
    ) -> bool {
        let bytes = |byte: u8| _mm256_set1_epi8(byte as i8);
        // A byte fits if it exceeds `expected` by at most `slack`: 9 for a digit, anything after the end.
        let mut expected = self.shape;
        let mut slack = self.shape;
        let mut len = 0;
        for lane in 0..LANES {
            let is_digit = _mm256_cmpeq_epi8(self.shape[lane], bytes(shape_byte(b'0')));
            let is_padding = _mm256_cmpeq_epi8(self.shape[lane], bytes(shape_byte(PADDING)));
            expected[lane] = _mm256_add_epi8(unless(is_digit, self.shape[lane]), bytes(b'0'));
            slack[lane] = or(and(is_digit, bytes(9)), is_padding);
            len += _mm256_movemask_epi8(is_padding).count_zeros();
        }
        let mut furthest = 0;
        let mut other_lengths = 0;
        for index in 0..starts.len().min(ends.len()) {
            furthest = starts[index].max(furthest);
            other_lengths |= ends[index].wrapping_sub(starts[index]) ^ len;
        }
        if furthest as usize > last_start || other_lengths != 0 || starts.len() != ends.len() {
            return false;
        }
        // PERF: if the compiler knew this pointer, it would shuffle the halves out of the first load, which is slower.
        let mut excess = [splat(0); LANES];
        let again = std::hint::black_box(data.as_ptr());
        for (start, slots) in starts.iter().zip(slots) {
            let mut digits = splat(0);
            for lane in 0..LANES {
                // SAFETY: no start is beyond `last_start`, after which `data` has `LANES * LANE` bytes.
                let (read, halves) = unsafe {
                    let at = *start as usize + lane * LANE;
                    (
                        _mm256_loadu_si256(data.as_ptr().add(at).cast()),
                        [
                            _mm_loadu_si128(again.add(at).cast()),
                            _mm_loadu_si128(again.add(at + 16).cast()),
                        ],
                    )
                };
                excess[lane] = _mm256_max_epu8(excess[lane], _mm256_sub_epi8(read, expected[lane]));
                for (half, shuffle) in halves.into_iter().zip(self.shuffles[lane]) {
                    digits = or(
                        digits,
                        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(half), shuffle),
                    );
                }
            }
            *slots = self.slots(and(digits, bytes(0x0F)));
        }
        (0..LANES).all(|lane| is_zero(_mm256_subs_epu8(excess[lane], slack[lane])))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn slots(&self, digits: __m256i) -> __m256i {
        _mm256_add_epi16(
            _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10)),
            self.constants,
        )
    }
}

/// Invariant: `LANES * LANE` bytes can be read from both pointers.
#[derive(Clone, Copy)]
struct Value<const LANES: usize> {
    bytes: *const u8,
    padding: *const u8,
}

impl<const LANES: usize> Value<LANES> {
    /// A value that is too long, or too near the end, gets no padding and so matches no template.
    ///
    /// # Safety
    /// `data` must have `LANES * LANE` bytes from `last_start` on, and outlive the value. The span may be any.
    #[inline(always)]
    unsafe fn at(data: &[u8], last_start: usize, start: u32, end: u32) -> Self {
        let len = end.wrapping_sub(start) as usize;
        let start = start as usize;
        let (start, len) = if start <= last_start && len < LANES * LANE {
            (start, len)
        } else {
            std::hint::cold_path();
            (0, LANES * LANE)
        };
        Value {
            bytes: data.as_ptr().wrapping_add(start),
            padding: PADDING_AFTER[len].0.as_ptr(),
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn shape(self, lane: usize) -> __m256i {
        assert!(lane < LANES);
        // SAFETY: the type's invariant.
        let padded = unsafe {
            or(
                _mm256_loadu_si256(self.bytes.add(lane * LANE).cast()),
                _mm256_loadu_si256(self.padding.add(lane * LANE).cast()),
            )
        };
        _mm256_max_epu8(
            _mm256_sub_epi8(padded, _mm256_set1_epi8(b'0' as i8)),
            _mm256_set1_epi8(9),
        )
    }

    /// Eight words whose sum is the shape's hash.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn weighed_shape(self) -> __m256i {
        let mut sum = splat(0);
        for lane in 0..LANES {
            sum = add(
                sum,
                _mm256_madd_epi16(self.shape(lane), vector(WEIGHTS.as_chunks::<16>().0[lane])),
            );
        }
        sum
    }

    /// The value's slots; all zero, which is no date, unless it has the template's shape.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn read(self, template: &Template<LANES>) -> __m256i {
        let mut difference = splat(0);
        let mut digits = splat(0);
        for lane in 0..LANES {
            difference = or(
                difference,
                _mm256_xor_si256(self.shape(lane), template.shape[lane]),
            );
            for half in 0..2 {
                // SAFETY: the type's invariant.
                let bytes =
                    unsafe { _mm_loadu_si128(self.bytes.add(lane * LANE + half * 16).cast()) };
                digits = or(
                    digits,
                    _mm256_shuffle_epi8(
                        _mm256_broadcastsi128_si256(bytes),
                        template.shuffles[lane][half],
                    ),
                );
            }
        }
        if !is_zero(difference) {
            std::hint::cold_path();
            return splat(0);
        }
        template.slots(and(digits, _mm256_set1_epi8(0x0F)))
    }
}

/// The sum of each vector's eight words.
#[inline]
#[target_feature(enable = "avx2")]
fn sum_each([a, b, c, d, e, f, g, h]: [__m256i; 8]) -> __m256i {
    let pair = |a, b| add(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let quad = |a, b| add(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    let first = quad(pair(a, b), pair(c, d));
    let second = quad(pair(e, f), pair(g, h));
    add(
        _mm256_permute2x128_si256::<0x20>(first, second),
        _mm256_permute2x128_si256::<0x31>(first, second),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn transpose([a, b, c, d, e, f, g, h]: [__m256i; 8]) -> [__m256i; 8] {
    let quad = |a, b, c, d| {
        let ab_low = _mm256_unpacklo_epi32(a, b);
        let cd_low = _mm256_unpacklo_epi32(c, d);
        let ab_high = _mm256_unpackhi_epi32(a, b);
        let cd_high = _mm256_unpackhi_epi32(c, d);
        [
            _mm256_unpacklo_epi64(ab_low, cd_low),
            _mm256_unpackhi_epi64(ab_low, cd_low),
            _mm256_unpacklo_epi64(ab_high, cd_high),
            _mm256_unpackhi_epi64(ab_high, cd_high),
        ]
    };
    let first = quad(a, b, c, d);
    let second = quad(e, f, g, h);
    let low = |word: usize| _mm256_permute2x128_si256::<0x20>(first[word], second[word]);
    let high = |word: usize| _mm256_permute2x128_si256::<0x31>(first[word], second[word]);
    [
        low(0),
        low(1),
        low(2),
        low(3),
        high(0),
        high(1),
        high(2),
        high(3),
    ]
}

#[inline]
#[target_feature(enable = "avx2")]
fn is_zero(bits: __m256i) -> bool {
    _mm256_testz_si256(bits, bits) == 1
}

#[inline(always)]
fn vector<T: bytemuck::Pod>(numbers: T) -> __m256i {
    bytemuck::cast(numbers)
}

#[inline(always)]
fn words(vector: __m256i) -> [u32; GROUP] {
    bytemuck::cast(vector)
}
