//! Every kind of input.

pub mod archive;
#[cfg(feature = "avro")]
mod avro;
pub mod budget;
pub mod columnar;
pub mod csv;
#[cfg(feature = "html")]
mod html;
pub mod input;
pub mod json;
pub mod lines;
pub mod local_file;
mod markup;
pub mod packing;
pub mod read_ahead;
pub mod reader;
mod several;
mod spools;
#[cfg(feature = "sqlite")]
mod sqlite;
pub mod stored;
pub mod text;
mod unpivoted;
mod unread;
pub mod workbook;
#[cfg(feature = "xml")]
mod xml;
