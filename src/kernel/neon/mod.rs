//! The kernels for aarch64.

pub mod lanes;
pub mod numbers;
pub mod timestamps;
