//! The settings, each declared once for every front.

pub mod declare;
pub mod declared;
pub mod json;
pub mod presets;
pub mod shared;
pub mod values;
