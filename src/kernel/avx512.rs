//! Two stages of the AVX2 template kernel at twice its width. The other kernels gain too little from it.

use std::arch::x86_64::{
    __m512i as Words, _mm512_add_epi32 as add, _mm512_and_si512 as and,
    _mm512_andnot_si512 as unless, _mm512_madd_epi16 as multiply_pairs, _mm512_min_epu32 as least,
    _mm512_mullo_epi32 as multiply, _mm512_or_si512 as or, _mm512_set1_epi32 as splat,
    _mm512_shuffle_epi8 as look_up, _mm512_sllv_epi32 as shift_left,
    _mm512_srli_epi32 as shift_right, _mm512_sub_epi32 as sub,
    _mm512_subs_epu16 as subtract_to_zero, _mm512_xor_si512 as xor, *,
};

use bytemuck::cast;

use super::calendar::{define_calendar, prefetch_for_group};
use super::cpu::is_limited_to;
use super::marks::MarkSummary;
use super::template::Templates;
use crate::base::cells::Cells;
use crate::base::civil::DAY;

const GROUP: usize = 16;

/// Invariant: the processor has AVX-512 F, BW, DQ and VBMI. The first ones with AVX-512, which it slows down, lack VBMI.
#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Avx512> {
        use std::arch::is_x86_feature_detected as has;
        static FOUND: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
            has!("avx512f")
                && has!("avx512bw")
                && has!("avx512dq")
                && has!("avx512vbmi")
                && !is_limited_to("avx2")
        });
        FOUND.then_some(Avx512(()))
    }

    /// Fills the slots of values that have one shape, two at a time. Returns each byte's greatest excess over `expected`.
    ///
    /// # Safety
    /// `data` must have 32 bytes from each of `starts`, whose number must be even.
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi")]
    pub unsafe fn read_all(
        self,
        data: &[u8],
        starts: &[u32],
        [expected, positions, constants]: [__m256i; 3],
        slots: &mut [__m256i],
    ) -> __m256i {
        let twice = |half| _mm512_broadcast_i64x4(half);
        let (expected, constants) = (twice(expected), twice(constants));
        let positions: Words = cast([positions, _mm256_add_epi8(positions, _mm256_set1_epi8(32))]);
        let (has_digit, mut excess) = (!_mm512_movepi8_mask(positions), splat(0));
        for (starts, slots) in starts
            .as_chunks::<2>()
            .0
            .iter()
            .zip(slots.as_chunks_mut::<2>().0)
        {
            // SAFETY: the caller's promise.
            let load = |start: u32| unsafe {
                _mm256_loadu_si256(data.as_ptr().add(start as usize).cast())
            };
            let bytes = _mm512_sub_epi8(
                _mm512_inserti64x4::<1>(_mm512_castsi256_si512(load(starts[0])), load(starts[1])),
                expected,
            );
            excess = _mm512_max_epu8(excess, bytes);
            let digits = _mm512_maskz_permutexvar_epi8(has_digit, positions, bytes);
            let numbers = _mm512_add_epi16(
                _mm512_maddubs_epi16(digits, _mm512_set1_epi16(1 << 8 | 10)),
                constants,
            );
            // SAFETY: `slots` is as large as what is stored.
            unsafe { _mm512_storeu_si512(slots.as_mut_ptr().cast(), numbers) };
        }
        let [first, second] = cast(excess);
        _mm256_max_epu8(first, second)
    }

    /// Turns slots into milliseconds and marks, unless their number is no multiple of sixteen.
    pub fn finish(
        self,
        slots: &[__m256i],
        cells: Cells<'_>,
        templates: &Templates,
        millis: &mut [i64],
        marks: &mut [u32],
    ) -> Option<MarkSummary> {
        // SAFETY: the type's invariant.
        marks
            .len()
            .is_multiple_of(GROUP)
            .then(|| unsafe { finish(slots, cells, templates, millis, marks) })
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi")]
fn finish(
    slots: &[__m256i],
    cells: Cells<'_>,
    templates: &Templates,
    millis: &mut [i64],
    marks: &mut [u32],
) -> MarkSummary {
    let (mut any, mut all) = (splat(0), splat(-1));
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
        prefetch_for_group(templates.lanes, cells.data, starts, millis);
        let (group_millis, group_marks) =
            compute::<{ !0 }>(transpose(cast(*slots)), templates.flags);
        (*millis, *marks) = (group_millis, cast(group_marks));
        (any, all) = (or(any, group_marks), and(all, group_marks));
    }
    MarkSummary {
        any: _mm512_reduce_or_epi32(any) as u32,
        all: _mm512_reduce_and_epi32(all) as u32,
    }
}

define_calendar!("avx512f,avx512bw,avx512dq,avx512vbmi");

#[inline]
#[target_feature(enable = "avx512f,avx512dq")]
fn equal(first: Words, second: Words) -> Words {
    _mm512_movm_epi32(_mm512_cmpeq_epi32_mask(first, second))
}

#[inline]
#[target_feature(enable = "avx512f,avx512dq")]
fn above(first: Words, second: Words) -> Words {
    _mm512_movm_epi32(_mm512_cmpgt_epi32_mask(first, second))
}

/// Milliseconds from days and times of day.
#[inline]
#[target_feature(enable = "avx512f")]
fn widen(days: Words, times: Words) -> [i64; GROUP] {
    let (days, times): ([__m256i; 2], [__m256i; 2]) = (cast(days), cast(times));
    let half = |half: usize| {
        _mm512_add_epi64(
            _mm512_mul_epi32(_mm512_cvtepi32_epi64(days[half]), _mm512_set1_epi64(DAY)),
            _mm512_cvtepi32_epi64(times[half]),
        )
    };
    cast([half(0), half(1)])
}

/// From two values in each vector to one word of all sixteen: three times, the even words go before the odd ones.
#[inline]
#[target_feature(enable = "avx512f")]
fn transpose(values: [Words; 8]) -> [Words; 8] {
    let evens = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    let even = |first, second| _mm512_permutex2var_epi32(first, evens, second);
    let odd = |first, second| _mm512_permutex2var_epi32(first, add(evens, splat(1)), second);
    let part = |[a, b, c, d, e, f, g, h]: [Words; 8]| {
        [
            even(a, b),
            even(c, d),
            even(e, f),
            even(g, h),
            odd(a, b),
            odd(c, d),
            odd(e, f),
            odd(g, h),
        ]
    };
    part(part(part(values)))
}
