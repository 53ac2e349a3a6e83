//! The kernels for x86-64 with AVX2.

pub mod numbers;
pub mod split;
pub mod timestamps;
