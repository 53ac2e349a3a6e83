//! The table in an XML document, found by general rules and with no list of vocabularies.

pub mod around;
pub mod choice;
pub mod columns;
pub mod outline;
mod shapes;
