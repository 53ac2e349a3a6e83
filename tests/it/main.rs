//! The product as its users meet it: the built command, and the library's public interface.

#![cfg(feature = "cli")]

mod bulk;
mod containers;
mod conventions;
mod detection;
mod determinism;
mod dialects;
mod docs;
mod formats;
mod harness;
mod library;
mod limits;
mod messages;
mod output;
mod zones;
