//! The kernels for x86-64 with AVX2.

mod calendar;
pub mod lanes;
pub mod numbers;
pub mod timestamps;
