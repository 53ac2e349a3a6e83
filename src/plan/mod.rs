//! The decision for every column, and the shape of the output.

mod asked_types;
pub mod column_rules;
pub mod column_traits;
pub mod decide;
pub mod decimal_mark;
pub mod layout;
pub mod model;
pub mod plain_types;
pub mod required;
