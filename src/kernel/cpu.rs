//! Which instruction set runs, and helpers that compile plain loops for it.

use super::lanes::Lanes;

/// Whether `STAMPSIFT_KERNEL` has this value. Tests and benchmarks turn kernels off with it.
pub fn is_asked_for(choice: &str) -> bool {
    std::env::var_os("STAMPSIFT_KERNEL").is_some_and(|given| given == choice)
}

/// AVX2 on x86-64 and NEON on aarch64, if the processor has it.
#[inline]
pub fn vector_lanes() -> Option<impl Lanes> {
    std::cfg_select! {
        any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")) => {
            use super::vector::lanes::Vector;
            static FOUND: std::sync::LazyLock<Option<Vector>> = std::sync::LazyLock::new(|| {
                Vector::detect().filter(|_| !is_asked_for("portable"))
            });
            *FOUND
        }
        _ => { None::<super::portable::lanes::Portable> }
    }
}

/// Runs a closure with the best [`Lanes`], compiled for them. What it calls must be `#[inline(always)]`.
///
/// It is a macro so that the compiled loop is an item of its caller, and has that name in a profile.
macro_rules! with_lanes {
    (|$lanes:pat_param| $work:expr) => {{
        #[cfg_attr(
            target_arch = "x86_64",
            target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,pclmulqdq")
        )]
        #[allow(unsafe_code)]
        unsafe fn vector_loop<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        match $crate::kernel::cpu::vector_lanes() {
            Some($lanes) => {
                let work = $crate::kernel::cpu::called_once(
                    #[inline(always)]
                    || $work,
                );
                #[allow(unsafe_code)]
                // SAFETY: `vector_lanes` found those features on this processor.
                unsafe {
                    vector_loop(work)
                }
            }
            None => {
                let $lanes = $crate::kernel::portable::lanes::Portable;
                $crate::kernel::cpu::called_once(|| $work)()
            }
        }
    }};
}
pub(crate) use with_lanes;

/// Runs a closure compiled for the best instruction set, so that its plain loops are vectorised.
macro_rules! vectorised {
    (|| $work:expr) => {
        $crate::kernel::cpu::with_lanes!(|_| $work)
    };
}
pub(crate) use vectorised;

/// Lets a macro put an attribute on a closure, which only an argument may have.
#[inline(always)]
pub fn called_once<T, Work: FnOnce() -> T>(work: Work) -> Work {
    work
}

/// Asks for the cache line at `offset`, which may lie beyond `data`.
#[inline(always)]
pub fn prefetch(data: &[u8], offset: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            data.as_ptr().wrapping_add(offset).cast(),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (data, offset);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::lanes::LANE;
    use crate::kernel::portable::lanes::Portable;

    fn hold_against_plain_loops(lanes: impl Lanes) {
        let mut random = fastrand::Rng::with_seed(14);
        let mask = |test: &dyn Fn(usize) -> bool| {
            (0..LANE).map(|at| u32::from(test(at)) << at).sum::<u32>()
        };
        for _ in 0..5000 {
            let bytes: [u8; LANE] = std::array::from_fn(|_| random.u8(..));
            let others = bytes.map(|byte| byte ^ random.u8(..2) << random.u32(..8));
            let least = random.u8(..);
            let most = random.u8(least..);
            assert_eq!(
                lanes.equal(&bytes, &others),
                mask(&|at| bytes[at] == others[at])
            );
            assert_eq!(
                lanes.within(&bytes, least, most),
                mask(&|at| (least..=most).contains(&bytes[at]))
            );
            let bits = random.u64(..);
            let parity = |at: u32| u64::from((bits << (63 - at)).count_ones() % 2) << at;
            assert_eq!(lanes.parities(bits), (0..64).map(parity).sum::<u64>());
            let digits = bytes.map(|byte| byte % 10);
            let number = |at: usize| {
                digits[8 * at..][..8]
                    .iter()
                    .fold(0, |number, digit| number * 10 + u32::from(*digit))
            };
            assert_eq!(lanes.eights(&digits), std::array::from_fn(number));
        }
    }

    #[test]
    fn all_lanes_agree_with_plain_loops() {
        hold_against_plain_loops(Portable);
        vector_lanes()
            .into_iter()
            .for_each(hold_against_plain_loops);
    }
}
