//! A stable sort of any number of rows within bounded memory.

pub mod budget;
pub mod drain;
mod in_memory;
mod merge;
pub mod order_check;
mod ranks;
mod run;
pub mod sorter;
