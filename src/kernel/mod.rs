//! The hot loops, and all of the crate's `unsafe`, behind safe functions with portable fallbacks.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub mod avx2;
pub mod cpu;
pub mod marks;
pub mod numbers;
pub mod portable;
pub mod split;
pub mod syntax;
pub mod template;
pub mod timestamps;
