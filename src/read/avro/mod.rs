//! Avro's container files. The blocks are found and unpacked here, within limits, and arrow-avro decodes their records.

mod container;
pub mod input;
mod records;
mod schema;
