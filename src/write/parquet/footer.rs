//! The footer, in Thrift's compact protocol.
//!
//! The parquet crate's own would hold every row group's metadata in memory to the end, and declares an
//! order for floats under which pyarrow ignores their statistics and older Polars refuses the file.

use std::io::{self, Seek, Write};
use std::sync::Arc;

use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::SchemaDescriptor;
use tempfile::SpooledTempFile;

use super::bits::{push_varint, push_zigzag};

pub const MAGIC: &[u8] = b"PAR1";
const CREATED_BY: &str = concat!("stampsift version ", env!("CARGO_PKG_VERSION"));

const TRUE: u8 = 1;
const FALSE: u8 = 2;
const I32: u8 = 5;
const I64: u8 = 6;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const STRUCT: u8 = 12;

/// Writes one struct's fields, whose numbers are those of parquet.thrift and must ascend.
struct Fields<'a> {
    out: &'a mut Vec<u8>,
    last: u8,
}

fn push_struct(out: &mut Vec<u8>, write: impl FnOnce(&mut Fields<'_>)) {
    write(&mut Fields { out, last: 0 });
    out.push(0);
}

fn push_binary(out: &mut Vec<u8>, bytes: &[u8]) {
    push_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

impl Fields<'_> {
    fn start(&mut self, field: u8, kind: u8) -> &mut Vec<u8> {
        self.out.push((field - std::mem::replace(&mut self.last, field)) << 4 | kind);
        self.out
    }

    fn number(&mut self, field: u8, kind: u8, value: impl Into<Option<i64>>) {
        value.into().into_iter().for_each(|value| push_zigzag(self.start(field, kind), value));
    }

    /// The items are to follow.
    fn list(&mut self, field: u8, kind: u8, len: usize) -> &mut Vec<u8> {
        let out = self.start(field, LIST);
        out.push((len.min(15) as u8) << 4 | kind);
        if len >= 15 {
            push_varint(out, len as u64);
        }
        out
    }
}

fn write_statistics(fields: &mut Fields<'_>, statistics: &Statistics) {
    // Readers disagree on where NaN sorts, and would skip rows by a range that leaves it out.
    let range = statistics
        .max_bytes_opt()
        .zip(statistics.min_bytes_opt())
        .filter(|_| statistics.nan_count_opt().unwrap_or(0) == 0);
    fields.number(3, I64, statistics.null_count_opt().map(|count| count as i64));
    if let Some((max, min)) = range {
        push_binary(fields.start(5, BINARY), max);
        push_binary(fields.start(6, BINARY), min);
        fields.start(7, if statistics.max_is_exact() { TRUE } else { FALSE });
        fields.start(8, if statistics.min_is_exact() { TRUE } else { FALSE });
    }
}

fn write_column(fields: &mut Fields<'_>, column: &ColumnChunkMetaData) {
    fields.number(1, I32, column.column_type() as i64);
    let encodings = fields.list(2, I32, column.encodings().count());
    column.encodings().for_each(|encoding| push_zigzag(encodings, encoding as i64));
    let path = fields.list(3, BINARY, column.column_path().parts().len());
    column.column_path().parts().iter().for_each(|part| push_binary(path, part.as_bytes()));
    fields.number(4, I32, column.compression_codec() as i64);
    fields.number(5, I64, column.num_values());
    fields.number(6, I64, column.uncompressed_size());
    fields.number(7, I64, column.compressed_size());
    fields.number(9, I64, column.data_page_offset());
    fields.number(11, I64, column.dictionary_page_offset());
    if let Some(statistics) = column.statistics() {
        push_struct(fields.start(12, STRUCT), |fields| write_statistics(fields, statistics));
    }
}

pub struct Footer {
    /// Those of a long or wide file wait on disk.
    groups: SpooledTempFile,
    group_count: usize,
    rows: i64,
}

impl Footer {
    pub fn new() -> Footer {
        Footer { groups: SpooledTempFile::new(8 << 20), group_count: 0, rows: 0 }
    }

    pub fn add(&mut self, group: &RowGroupMetaData) -> io::Result<()> {
        let mut bytes = Vec::new();
        push_struct(&mut bytes, |fields| {
            let columns = fields.list(1, STRUCT, group.num_columns());
            for column in group.columns() {
                push_struct(columns, |fields| {
                    fields.number(2, I64, 0);
                    push_struct(fields.start(3, STRUCT), |fields| write_column(fields, column));
                });
            }
            fields.number(2, I64, group.total_byte_size());
            fields.number(3, I64, group.num_rows());
            fields.number(5, I64, group.file_offset());
            fields.number(6, I64, group.compressed_size());
        });
        (self.group_count, self.rows) = (self.group_count + 1, self.rows + group.num_rows());
        self.groups.write_all(&bytes)
    }

    pub fn write(&mut self, descriptor: &SchemaDescriptor, arrow_schema: &str, out: &mut impl Write) -> io::Result<()> {
        let (mut head, mut tail) = (version_and_schema(descriptor)?, Vec::new());
        let mut fields = Fields { out: &mut head, last: 2 };
        fields.number(3, I64, self.rows);
        fields.list(4, STRUCT, self.group_count);

        let mut fields = Fields { out: &mut tail, last: 4 };
        push_struct(fields.list(5, STRUCT, 1), |pair| {
            push_binary(pair.start(1, BINARY), ARROW_SCHEMA_META_KEY.as_bytes());
            push_binary(pair.start(2, BINARY), arrow_schema.as_bytes());
        });
        push_binary(fields.start(6, BINARY), CREATED_BY.as_bytes());
        let orders = fields.list(7, STRUCT, descriptor.num_columns());
        for _ in 0..descriptor.num_columns() {
            push_struct(orders, |type_defined| push_struct(type_defined.start(1, STRUCT), |_| ()));
        }
        tail.push(0);

        self.groups.rewind()?;
        out.write_all(&head)?;
        let len = head.len() as u64 + io::copy(&mut self.groups, out)? + tail.len() as u64;
        let len = i32::try_from(len)
            .map_err(|_| io::Error::other("the table is too wide and long for one Parquet footer"))?;
        out.write_all(&[&tail, &len.to_le_bytes()[..], MAGIC].concat())
    }
}

/// The first two fields, taken from the crate's footer for a file without rows. In that, they are
/// followed by a row count of zero and the start of a list, and after those by nothing like it.
fn version_and_schema(descriptor: &SchemaDescriptor) -> io::Result<Vec<u8>> {
    const NO_ROWS: [u8; 3] = [1 << 4 | I64, 0, 1 << 4 | LIST];
    let empty = SerializedFileWriter::new(
        Vec::new(),
        descriptor.root_schema_ptr(),
        Arc::new(WriterProperties::builder().set_created_by(String::new()).build()),
    );
    let empty = empty.and_then(SerializedFileWriter::into_inner).map_err(io::Error::other)?;
    let before_length = &empty[..empty.len() - MAGIC.len() - size_of::<u32>()];
    let end = memchr::memmem::rfind(before_length, &NO_ROWS)
        .ok_or_else(|| io::Error::other("the Parquet schema cannot be encoded"))?;
    Ok(empty[MAGIC.len()..end].to_vec())
}
