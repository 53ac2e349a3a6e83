//! The settings, each declared once for every front.

pub mod bad_row_limit;
pub mod declare;
pub mod declared;
pub mod files;
pub mod json;
pub mod presets;
pub mod shared;
pub mod values;
