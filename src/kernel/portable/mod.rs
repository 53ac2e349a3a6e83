//! The kernels for every other processor.

pub mod split;
pub mod timestamps;
