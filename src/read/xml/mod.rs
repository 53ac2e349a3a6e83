//! XML. One walk outlines the document, and then its rows are read in pieces on all threads.

mod ancestors;
mod events;
pub mod input;
mod lists;
mod pieces;
mod records;
pub mod spreadsheet;
mod survey;
