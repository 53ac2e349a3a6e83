//! The kernels for every other processor.

pub mod lanes;
pub mod timestamps;
