//! The hot loops, and all of the crate's `unsafe`, behind safe functions with portable fallbacks.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub use avx2 as vector;
pub mod appender;
pub mod automata;
#[cfg(target_arch = "x86_64")]
pub mod avx2;

pub mod cpu;
pub mod fields;
pub mod lanes;
pub mod lines;
pub mod long_numbers;
pub mod marks;
pub mod shapes;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub use neon as vector;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub mod neon;
pub mod numbers;
pub mod portable;
pub mod snappy;
pub mod split;
pub mod strings;
pub mod syntax;
pub mod template;
pub mod timestamps;
