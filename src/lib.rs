//! Finds the timestamp columns of a table and their formats, and turns them into Arrow
//! `Timestamp(Millisecond, "UTC")` columns: the right instant or a clear message, never a silent guess.
//!
//! | you have | call |
//! |---|---|
//! | an array | [`parse`](fn@parse), [`detect`](fn@detect) |
//! | a record batch, or a stream of them | [`convert`](fn@convert), [`convert_stream`] |
//! | files | [`read`](fn@read), [`ingest`](fn@ingest) |
//! | partitions on several machines | [`Evidence`] |
//!
//! All take the same [`Settings`], and give a [`Report`] or an [`Error`].
//!
//! The default features `cli` and `server` build the command. A library user turns them off.

#![warn(missing_docs)]

mod civil;
#[cfg(feature = "cli")]
mod cli;
mod convert;
mod detect;
mod error;
mod format;
mod ingest;
mod kernel;
mod parse;
mod read;
mod report;
#[cfg(feature = "server")]
mod server;
mod settings;
mod sifter;
mod table;
mod write;
mod zone;

#[cfg(feature = "cli")]
pub use cli::run_command;
pub use convert::partitions::Evidence;
pub use error::{Error, ErrorKind};
pub use ingest::reader::Batches;
pub use report::{ColumnReport, Report};
pub use settings::{
    AmbiguousTime, ColumnSettings, ColumnType, Compression, DateOrder, NonexistentTime, Offsets, OnError, OutputKind,
    Settings, Shadow, ZoneNode,
};
pub use sifter::{Converted, Sifter, Table, convert, convert_stream, detect, ingest, parse, read};
pub use {arrow_array, arrow_schema};
