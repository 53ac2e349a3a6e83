//! The HTTP service.

pub mod access;
pub mod carried;
pub mod catalog;
pub mod columns;
pub mod connection;
pub mod create;
pub mod disk;
pub mod download;
pub mod failure;
mod fillers;
pub mod histogram;
pub mod incoming;
mod instants;
mod keys;
pub mod log;
pub mod migration;
pub mod parameters;
pub mod preview;
pub mod routes;
pub mod segment_writer;
pub mod segments;
pub mod service;
pub mod start;
pub mod store;
pub mod update;
pub mod upload;
