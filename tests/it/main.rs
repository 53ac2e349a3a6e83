//! The product as its users meet it: the built command, and the library's public interface.

#![cfg(feature = "cli")]

#[cfg(feature = "avro")]
mod avro;
mod bad_files;
mod bulk;
mod changing_files;
mod containers;
mod conventions;
mod detection;
mod determinism;
mod dialects;
mod docs;
mod doubts;
mod edges;
mod embedding;
mod file_settings;
mod formats;
mod fuzz;
mod harness;
#[cfg(feature = "html")]
mod html;
mod jobs;
mod kinds;
mod layers;
mod layouts;
mod library;
mod limits;
#[cfg(feature = "delta")]
mod load;
#[cfg(all(unix, feature = "delta", feature = "xml"))]
mod manual;
mod messages;
mod numbers;
mod output;
mod partitions;
mod report_accessors;
mod series;
mod several_tables;
#[cfg(feature = "sqlite")]
mod sqlite;
mod stacked_headers;
mod tidy;
mod tidy_late;
mod unpivot;
mod unread;
mod verbose;
mod wrapped;
mod xlsx_oracle;
#[cfg(feature = "xml")]
mod xml;
mod zones;
