//! JSON documents and JSON Lines.

pub mod document;
pub mod extent;
mod key_tree;
pub mod keys;
pub mod members;
pub mod records;
pub mod rewrite;
pub mod rows;
pub mod sniff;
mod style;
pub mod tokens;
pub mod walk;
