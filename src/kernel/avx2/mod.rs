//! The kernels for x86-64 with AVX2.

pub mod lanes;
pub mod numbers;
pub mod timestamps;
