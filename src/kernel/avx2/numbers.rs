//! Short integers and decimals on AVX2, four at a time. It follows the scalar code in `numbers`.

use crate::base::cells::Cells;

use std::arch::x86_64::{
    _mm256_and_si256 as and, _mm256_andnot_si256 as unless, _mm256_cmpeq_epi64 as equal,
    _mm256_cmpgt_epi64 as above, _mm256_or_si256 as or, _mm256_set1_epi64x as splat, *,
};

pub const GROUP: usize = 4;

/// Four cells without their signs, as digit values at the top of each word. The masks are all ones or zero.
#[derive(Clone, Copy)]
struct Shorts {
    digits: __m256i,
    len: __m256i,
    is_negative: __m256i,
    starts_with_zero: __m256i,
    is_short: __m256i,
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(data: &[u8], starts: &[u32; GROUP], ends: &[u32; GROUP]) -> Shorts {
    let word = |index: usize| {
        data.get(starts[index] as usize..starts[index] as usize + 8)
            .map_or(0, bytemuck::pod_read_unaligned)
    };
    let words = _mm256_setr_epi64x(word(0), word(1), word(2), word(3));
    let len = _mm256_cvtepu32_epi64(_mm_sub_epi32(
        bytemuck::cast(*ends),
        bytemuck::cast(*starts),
    ));
    let is_negative = equal(and(words, splat(0xFF)), splat(b'-'.into()));
    let unsigned = unless(
        and(is_negative, splat(0xFF)),
        _mm256_xor_si256(words, _mm256_set1_epi8(b'0' as i8)),
    );
    let first = and(
        _mm256_srlv_epi64(unsigned, and(is_negative, splat(8))),
        splat(0xFF),
    );
    let unsigned_len = _mm256_add_epi64(len, is_negative);
    Shorts {
        digits: _mm256_sllv_epi64(
            unsigned,
            _mm256_sub_epi64(splat(64), _mm256_slli_epi64::<3>(len)),
        ),
        len: unsigned_len,
        is_negative,
        starts_with_zero: equal(first, splat(0)),
        is_short: and(above(unsigned_len, splat(0)), above(splat(9), len)),
    }
}

/// The numbers that the digits spell, and whether they are all digits.
#[inline]
#[target_feature(enable = "avx2")]
fn sizes(digits: __m256i) -> (__m256i, __m256i) {
    let quads = _mm256_madd_epi16(
        _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10)),
        _mm256_set1_epi32(1 << 16 | 100),
    );
    let sizes = _mm256_add_epi64(
        _mm256_mul_epu32(quads, splat(10_000)),
        _mm256_srli_epi64::<32>(quads),
    );
    (
        sizes,
        equal(_mm256_subs_epu8(digits, _mm256_set1_epi8(9)), splat(0)),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn bits(mask: __m256i) -> i32 {
    _mm256_movemask_pd(_mm256_castsi256_pd(mask))
}

#[inline]
#[target_feature(enable = "avx2")]
fn note_misses(is_read: __m256i, group: usize, missed: &mut Vec<u32>) {
    let mut unread = bits(is_read) ^ 0b1111;
    while unread != 0 {
        missed.push((group * GROUP) as u32 + unread.trailing_zeros());
        unread &= unread - 1;
    }
}

/// Reads the whole groups.
#[target_feature(enable = "avx2")]
pub fn integers(cells: Cells<'_>, values: &mut [i64], missed: &mut Vec<u32>) {
    for (group, ((starts, ends), values)) in cells
        .groups()
        .zip(values.as_chunks_mut::<GROUP>().0)
        .enumerate()
    {
        let cells = load(cells.data, starts, ends);
        let (sizes, are_digits) = sizes(cells.digits);
        *values = bytemuck::cast(_mm256_sub_epi64(
            _mm256_xor_si256(sizes, cells.is_negative),
            cells.is_negative,
        ));
        note_misses(
            unless(
                and(cells.starts_with_zero, above(cells.len, splat(1))),
                and(cells.is_short, are_digits),
            ),
            group,
            missed,
        );
    }
}

/// Reads the whole groups. Says whether it met an integer, a sure fraction, and one that could be thousands.
#[target_feature(enable = "avx2")]
pub fn floats(
    cells: Cells<'_>,
    decimal_mark: u8,
    values: &mut [f64],
    missed: &mut Vec<u32>,
) -> [bool; 3] {
    // Below 2^52, putting an integer into this float's mantissa adds it.
    let two_to_the_52 = _mm256_set1_pd((1_u64 << 52) as f64);
    let powers = _mm256_setr_ps(1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7);
    let mut met = [splat(0); 3];

    for (group, ((starts, ends), values)) in cells
        .groups()
        .zip(values.as_chunks_mut::<GROUP>().0)
        .enumerate()
    {
        let cells = load(cells.data, starts, ends);
        let marks = _mm256_cmpeq_epi8(cells.digits, _mm256_set1_epi8((decimal_mark ^ b'0') as i8));
        let is_whole = equal(marks, splat(0));
        let up_to_mark = _mm256_xor_si256(marks, _mm256_add_epi64(marks, splat(-1)));
        let moved = unless(
            is_whole,
            or(_mm256_slli_epi64::<7>(up_to_mark), splat(0x7F)),
        );
        let (sizes, are_digits) = sizes(_mm256_blendv_epi8(
            cells.digits,
            _mm256_slli_epi64::<8>(cells.digits),
            moved,
        ));
        let decimals = unless(
            is_whole,
            _mm256_sad_epu8(unless(moved, _mm256_set1_epi8(1)), splat(0)),
        );
        let whole = _mm256_sub_epi64(
            _mm256_sub_epi64(cells.len, decimals),
            unless(is_whole, splat(1)),
        );

        let low_words =
            _mm256_permutevar8x32_epi32(decimals, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
        let divisors = _mm256_cvtps_pd(_mm256_castps256_ps128(_mm256_permutevar8x32_ps(
            powers, low_words,
        )));
        let sizes = _mm256_sub_pd(
            _mm256_or_pd(_mm256_castsi256_pd(sizes), two_to_the_52),
            two_to_the_52,
        );
        *values = bytemuck::cast(or(
            _mm256_castpd_si256(_mm256_div_pd(sizes, divisors)),
            _mm256_slli_epi64::<63>(cells.is_negative),
        ));

        let is_well_formed = and(
            above(whole, splat(0)),
            or(is_whole, above(decimals, splat(0))),
        );
        let is_read = unless(
            and(cells.starts_with_zero, above(whole, splat(1))),
            and(and(cells.is_short, are_digits), is_well_formed),
        );
        let could_be_thousands = unless(
            cells.starts_with_zero,
            and(equal(decimals, splat(3)), above(splat(4), whole)),
        );
        met[0] = or(met[0], and(is_read, is_whole));
        met[1] = or(met[1], unless(or(is_whole, could_be_thousands), is_read));
        met[2] = or(met[2], and(is_read, could_be_thousands));
        note_misses(is_read, group, missed);
    }
    [bits(met[0]) != 0, bits(met[1]) != 0, bits(met[2]) != 0]
}
