//! The footer.
//!
//! The parquet crate's own would hold every row group's metadata in memory to the end, and declares an
//! order for floats under which pyarrow ignores their statistics and older Polars refuses the file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use arrow_schema::Schema;
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::SchemaDescriptor;
use tempfile::SpooledTempFile;

use super::bits::push_zigzag;
use super::thrift::{
    BINARY, FALSE, Fields, I32, I64, LIST, STRUCT, TRUE, push_binary, push_struct, skip_value,
};

pub const MAGIC: &[u8] = b"PAR1";
const CREATED_BY: &str = concat!("stampsift version ", env!("CARGO_PKG_VERSION"));

/// Longer bounds would swell the footer.
pub const LONGEST_BOUND: usize = 256;

fn write_statistics(fields: &mut Fields<'_>, statistics: &Statistics) {
    // Readers disagree on where NaN sorts, and would skip rows by a range that leaves it out.
    let range = statistics
        .max_bytes_opt()
        .zip(statistics.min_bytes_opt())
        .filter(|(max, min)| {
            statistics.nan_count_opt().unwrap_or(0) == 0
                && max.len().max(min.len()) <= LONGEST_BOUND
        });
    fields.number(
        3,
        I64,
        statistics.null_count_opt().map(|count| count as i64),
    );
    if let Some((max, min)) = range {
        push_binary(fields.start(5, BINARY), max);
        push_binary(fields.start(6, BINARY), min);
        fields.start(
            7,
            if statistics.max_is_exact() {
                TRUE
            } else {
                FALSE
            },
        );
        fields.start(
            8,
            if statistics.min_is_exact() {
                TRUE
            } else {
                FALSE
            },
        );
    }
}

/// Where in a file the pages of one leaf of one row group start.
pub struct PlacedLeaf {
    pub start: u64,
    pub metadata: ColumnChunkMetaData,
}

fn write_column(fields: &mut Fields<'_>, leaf: &PlacedLeaf) {
    let column = &leaf.metadata;
    let moved_by = leaf.start as i64 - column.byte_range().0 as i64;
    fields.number(1, I32, column.column_type() as i64);
    let encodings = fields.list(2, I32, column.encodings().count());
    for encoding in column.encodings() {
        push_zigzag(encodings, encoding as i64);
    }
    let path = fields.list(3, BINARY, column.column_path().parts().len());
    for part in column.column_path().parts().iter() {
        push_binary(path, part.as_bytes());
    }
    fields.number(4, I32, column.compression_codec() as i64);
    fields.number(5, I64, column.num_values());
    fields.number(6, I64, column.uncompressed_size());
    fields.number(7, I64, column.compressed_size());
    fields.number(9, I64, column.data_page_offset() + moved_by);
    fields.number(
        11,
        I64,
        column
            .dictionary_page_offset()
            .map(|offset| offset + moved_by),
    );
    if let Some(statistics) = column.statistics() {
        push_struct(fields.start(12, STRUCT), |fields| {
            write_statistics(fields, statistics)
        });
    }
}

/// The row groups' metadata, encoded as they come.
pub struct Footer {
    /// Those of a long or wide file wait on disk.
    groups: SpooledTempFile,
    group_count: usize,
    rows: i64,
}

impl Footer {
    pub fn new() -> Footer {
        Footer {
            groups: SpooledTempFile::new(8 << 20),
            group_count: 0,
            rows: 0,
        }
    }

    pub fn add(&mut self, rows: usize, leaves: &[PlacedLeaf]) -> io::Result<()> {
        let total = |size: fn(&ColumnChunkMetaData) -> i64| {
            leaves.iter().map(|leaf| size(&leaf.metadata)).sum::<i64>()
        };
        let mut bytes = Vec::new();
        push_struct(&mut bytes, |fields| {
            let columns = fields.list(1, STRUCT, leaves.len());
            for column in leaves {
                push_struct(columns, |fields| {
                    fields.number(2, I64, 0);
                    push_struct(fields.start(3, STRUCT), |fields| {
                        write_column(fields, column)
                    });
                });
            }
            fields.number(2, I64, total(ColumnChunkMetaData::uncompressed_size));
            fields.number(3, I64, rows as i64);
            fields.number(5, I64, leaves.first().map(|leaf| leaf.start as i64));
            fields.number(6, I64, total(ColumnChunkMetaData::compressed_size));
        });
        self.group_count += 1;
        self.rows += rows as i64;
        self.groups.write_all(&bytes)
    }

    pub fn write(
        &mut self,
        descriptor: &SchemaDescriptor,
        schema: &Schema,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let mut head = version_and_schema(descriptor)?;
        let mut tail = Vec::new();
        let mut fields = Fields {
            out: &mut head,
            last: 2,
        };
        fields.number(3, I64, self.rows);
        fields.list(4, STRUCT, self.group_count);

        let mut fields = Fields {
            out: &mut tail,
            last: 4,
        };
        let arrow_schema = parquet::arrow::encode_arrow_schema(schema);
        let given_metadata = schema
            .metadata()
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
            .filter(|(key, _)| *key != ARROW_SCHEMA_META_KEY);
        let pairs: Vec<(&str, &str)> = given_metadata
            .chain([(ARROW_SCHEMA_META_KEY, arrow_schema.as_str())])
            .collect();
        let list = fields.list(5, STRUCT, pairs.len());
        for (key, value) in pairs {
            push_struct(list, |pair| {
                push_binary(pair.start(1, BINARY), key.as_bytes());
                push_binary(pair.start(2, BINARY), value.as_bytes());
            });
        }
        push_binary(fields.start(6, BINARY), CREATED_BY.as_bytes());
        let orders = fields.list(7, STRUCT, descriptor.num_columns());
        for _ in 0..descriptor.num_columns() {
            push_struct(orders, |type_defined| {
                push_struct(type_defined.start(1, STRUCT), |_| ())
            });
        }
        tail.push(0);

        self.groups.rewind()?;
        out.write_all(&head)?;
        let len = head.len() as u64 + io::copy(&mut self.groups, out)? + tail.len() as u64;
        let len = i32::try_from(len).map_err(|_| {
            io::Error::other("the table is too wide and long for one Parquet footer")
        })?;
        out.write_all(&[&tail, &len.to_le_bytes()[..], MAGIC].concat())
    }
}

/// Whether a file ends in a footer that names this project as its writer.
pub fn is_own_file(path: &Path) -> io::Result<bool> {
    /// Only three bytes for each column follow the writer's name.
    const MOST_TAIL_BYTES: u64 = 256 << 10;
    let mut file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(size.saturating_sub(MOST_TAIL_BYTES)))?;
    file.read_to_end(&mut tail)?;
    let any_version = CREATED_BY.trim_end_matches(env!("CARGO_PKG_VERSION"));
    Ok(memchr::memmem::rfind(&tail, any_version.as_bytes()).is_some())
}

/// The first two fields, taken from the crate's footer for a file without rows.
fn version_and_schema(descriptor: &SchemaDescriptor) -> io::Result<Vec<u8>> {
    let empty = SerializedFileWriter::new(
        Vec::new(),
        descriptor.root_schema_ptr(),
        Arc::new(WriterProperties::default()),
    );
    let empty = empty
        .and_then(SerializedFileWriter::into_inner)
        .map_err(io::Error::other)?;
    let footer = &empty[MAGIC.len()..];
    let mut rest = footer;
    for kind in [I32, LIST] {
        let is_next = rest.split_off_first() == Some(&(1 << 4 | kind));
        skip_value(&mut rest, kind)
            .filter(|()| is_next)
            .ok_or_else(|| io::Error::other("the Parquet schema cannot be encoded"))?;
    }
    Ok(footer[..footer.len() - rest.len()].to_vec())
}
