//! Which instruction set runs, and helpers that compile plain loops for it.

/// Whether the vector kernels run: AVX2 on x86-64 and NEON on aarch64. `STAMPSIFT_KERNEL=portable` turns them off.
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
))]
pub fn uses_vectors() -> bool {
    static IS_USED: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        #[cfg(target_arch = "x86_64")]
        let is_there = {
            use std::arch::is_x86_feature_detected as has;
            has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt")
        };
        #[cfg(target_arch = "aarch64")]
        let is_there = std::arch::is_aarch64_feature_detected!("neon");
        is_there && std::env::var_os("STAMPSIFT_KERNEL").is_none_or(|kernel| kernel != "portable")
    });
    *IS_USED
}

/// Runs `work` compiled for the best instruction set, so that its plain loops are vectorised.
/// The closure must be marked `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if uses_vectors() {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `uses_vectors` found these features on this processor.
        return unsafe { with_avx2(work) };
    }
    work()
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
