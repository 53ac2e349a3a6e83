//! The keys of rows, as bytes that sort as they do and as hashes.

use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_row::{RowConverter, Rows, SortField};
use arrow_schema::SchemaRef;
use twox_hash::XxHash3_128;

use crate::base::error::Result;

/// 96 bits stand for a key. Among a billion keys, two share them in one load of 10^11.
pub type KeyHash = (u64, u32);

/// Turns the key columns of any rows of one table into comparable bytes.
pub struct KeyEncoder {
    /// Just the key's columns.
    pub schema: SchemaRef,
    converter: RowConverter,
    /// It is new for each load, so that no sender can aim a key at another's hash.
    seed: u64,
}

/// The keys of one batch.
pub struct Keys {
    pub rows: Rows,
    /// Which rows have a whole key. As in SQL, one with a null in it matches no other.
    pub whole: Option<NullBuffer>,
}

impl KeyEncoder {
    pub fn new(schema: SchemaRef) -> Result<KeyEncoder> {
        let types = schema
            .fields()
            .iter()
            .map(|field| field.data_type().clone());
        Ok(KeyEncoder {
            converter: RowConverter::new(types.map(SortField::new).collect())?,
            schema,
            seed: uuid::Uuid::new_v4().as_u64_pair().1,
        })
    }

    pub fn encode(&self, columns: &[ArrayRef]) -> Result<Keys> {
        let nulls = columns.iter().map(|column| column.logical_nulls());
        let whole = nulls.fold(None, |all, own| {
            NullBuffer::union(all.as_ref(), own.as_ref())
        });
        Ok(Keys {
            rows: self.converter.convert_columns(columns)?,
            whole: whole.filter(|whole| whole.null_count() > 0),
        })
    }

    /// One for each row, whether or not its key is whole.
    pub fn hashes(&self, keys: &Keys) -> Vec<KeyHash> {
        let hash = |row: arrow_row::Row<'_>| {
            let hash = XxHash3_128::oneshot_with_seed(self.seed, row.data());
            (hash as u64, (hash >> 64) as u32)
        };
        keys.rows.iter().map(hash).collect()
    }
}

impl Keys {
    pub fn is_whole(&self, row: usize) -> bool {
        self.whole.as_ref().is_none_or(|whole| whole.is_valid(row))
    }

    /// Whether each key is greater than the one before, so that no two are equal.
    pub fn ascend(&self) -> bool {
        let mut pairs = self.rows.iter().zip(self.rows.iter().skip(1));
        self.whole.is_none() && pairs.all(|(earlier, later)| earlier < later)
    }
}
