//! Finds the timestamp columns of a table and their formats, and turns them into Arrow
//! `Timestamp(Millisecond, "UTC")` columns: the right instant or a clear message, never a silent guess.
//!
//! | you have | call |
//! |---|---|
//! | an array | [`parse`](fn@parse), [`detect`](fn@detect) |
//! | many small arrays | [`Parser`] |
//! | a record batch, or a stream of them | [`convert`](fn@convert), [`convert_stream`] |
//! | files | [`read`](fn@read), [`ingest`](fn@ingest) |
//! | any reader or writer | [`Input::from_reader`], [`ingest_to`] |
//! | files that arrive over time | [`load`](fn@load), with the feature `delta` |
//! | partitions on several machines | [`Evidence`] |
//!
//! All take the same [`Settings`], and give a [`Report`] or an [`Error`].
//!
//! The default features `cli` and `server` build the command. A library user turns them off.

#![warn(missing_docs)]

/// Compiles and runs the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;

mod advise;
mod base;
mod bind;
#[cfg(feature = "cli")]
mod cli;
mod convert;
mod detect;
mod format;
mod functions;
mod ingest;
mod kernel;
mod layout;
#[cfg(feature = "delta")]
mod load;
mod parse;
mod parser;
mod pipeline;
mod plan;
mod read;
mod report;
mod run;
mod series;
#[cfg(feature = "server")]
mod server;
mod settings;
mod sifter;
mod syntax;
mod table;
mod unpivot;
mod write;
mod zone;

pub use base::error::{Error, ErrorKind};
pub use base::message::{Naming, Remedy};
pub use base::notice::{Level, Notice};
#[cfg(feature = "cli")]
pub use cli::commands::run_command;
pub use convert::block::DstCounts;
#[cfg(feature = "delta")]
pub use functions::load;
pub use functions::{convert, convert_stream, detect, ingest, ingest_to, parse, read};
pub use ingest::batches::Batches;
pub use ingest::input::Input;
pub use parser::Parser;
pub use report::column::ColumnReport;
pub use report::left_out::LeftOutReport;
pub use report::load::LoadReport;
pub use report::model::{ChangeReport, Report};
pub use run::partitions::Evidence;
pub use series::health::model::{Flaw, FlawExample, SeriesHealth};
pub use settings::declared::{ColumnSettings, Settings};
pub use settings::values::{
    AmbiguousTime, Calendar, ColumnType, Compression, DateOrder, InputKind, Keep, NonexistentTime,
    Offsets, OnError, OnFileError, OnMissingColumn, OnNewColumn, OutputKind, ParquetEncodings,
    Period, Precision, Shadow, ZoneNode,
};
pub use sifter::{Converted, Sifter, Table};
pub use table::account::PartKind;
pub use table::choices::{LayoutChoice, ListedTable, WeighedReading};
pub use table::input_report::{FileStatus, InputReport};
pub use {arrow_array, arrow_schema};
