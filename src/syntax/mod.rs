//! How each kind of text parts its records and cells, once its layout is known.

pub mod access_log;
pub mod boxed;
pub mod comments;
pub mod dated_log;
pub mod delimited;
pub mod fields;
pub mod fields_log;
pub mod lines;
pub mod logfmt;
pub mod marked_log;
pub mod mending;
pub mod spaced;
pub mod stamp_prefix;
pub mod stamp_shape;
