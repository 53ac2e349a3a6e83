//! The tables of a web page. They are parsed in one go, and then read as the sheets of a workbook are.

pub mod input;
mod page;
mod table;
mod tokens;
