//! SQLite databases. A file is opened read-only, and no view, trigger or expression of its own is run.

mod columns;
mod database;
pub mod input;
mod rows;
mod tables;
