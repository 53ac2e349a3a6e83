//! The kernels for aarch64.

pub mod numbers;
pub mod split;
pub mod timestamps;
