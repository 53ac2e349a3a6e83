//! The keys of rows: their hashes, and whether they ascend.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_row::{RowConverter, SortField};
use arrow_schema::{DataType, SchemaRef};
use twox_hash::XxHash3_128;

use crate::base::error::Result;

/// 96 bits stand for a key. Among a billion keys, two share them in one load of 10^11.
pub type KeyHash = (u64, u32);

/// Hashes and compares the key columns of any rows of one table.
pub struct KeyEncoder {
    /// Just the key's columns.
    pub schema: SchemaRef,
    /// Gives whole keys as bytes that sort as they do.
    converter: RowConverter,
    /// It is new for each load, so that no sender can aim a key at another's hash.
    seed: u64,
}

/// The keys of one batch.
pub struct HashedKeys {
    pub hashes: Vec<u128>,
    /// Which rows have a whole key. As in SQL, one with a null in it matches no other.
    pub whole: Option<NullBuffer>,
}

/// The first and the last of some ascending keys, as bytes that sort as they do.
pub struct KeySpan {
    pub first: Vec<u8>,
    pub last: Vec<u8>,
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

    /// `None` unless there are keys, all whole and each greater than the one before.
    pub fn ascending_span(&self, columns: &[ArrayRef]) -> Result<Option<KeySpan>> {
        let keys = self.converter.convert_columns(columns)?;
        let mut pairs = keys.iter().zip(keys.iter().skip(1));
        let ascend = whole_keys(columns).is_none() && pairs.all(|(earlier, later)| earlier < later);
        let ends = keys.iter().next().zip(keys.iter().next_back());
        Ok(ends.filter(|_| ascend).map(|(first, last)| KeySpan {
            first: first.data().to_vec(),
            last: last.data().to_vec(),
        }))
    }

    pub fn hash(&self, columns: &[ArrayRef]) -> Result<HashedKeys> {
        /// Any odd number keeps the earlier columns' part in a hash.
        const ODD: u128 = 0x9E37_79B9_7F4A_7C15_F39C_C060_5CED_C835;
        let mut hashes: Vec<u128> = Vec::new();
        for (column, seed) in columns.iter().zip(0..) {
            let column_hashes = hash_column(column, self.seed.wrapping_add(seed))?;
            if hashes.is_empty() {
                hashes = column_hashes;
                continue;
            }
            for (hash, column_hash) in hashes.iter_mut().zip(column_hashes) {
                *hash = hash.wrapping_mul(ODD).wrapping_add(column_hash);
            }
        }
        Ok(HashedKeys {
            hashes,
            whole: whole_keys(columns),
        })
    }
}

/// PERF: text and numbers are hashed where they lie.
fn hash_column(column: &ArrayRef, seed: u64) -> Result<Vec<u128>> {
    let hash = |bytes: &[u8]| XxHash3_128::oneshot_with_seed(seed, bytes);
    let rows = column.len();
    Ok(
        match (column.data_type(), column.data_type().primitive_width()) {
            (DataType::Utf8, _) => {
                let texts = column.as_string::<i32>();
                (0..rows)
                    .map(|row| hash(texts.value(row).as_bytes()))
                    .collect()
            }
            (_, Some(width)) => {
                let data = column.to_data();
                let bytes = &data.buffers()[0][data.offset() * width..][..rows * width];
                bytes.chunks_exact(width).map(hash).collect()
            }
            (other, None) => {
                let converter = RowConverter::new(vec![SortField::new(other.clone())])?;
                let values = converter.convert_columns(std::slice::from_ref(column))?;
                values.iter().map(|value| hash(value.data())).collect()
            }
        },
    )
}

fn whole_keys(columns: &[ArrayRef]) -> Option<NullBuffer> {
    let nulls = columns.iter().map(|column| column.logical_nulls());
    let whole = nulls.fold(None, |all, column_nulls| {
        NullBuffer::union(all.as_ref(), column_nulls.as_ref())
    });
    whole.filter(|whole| whole.null_count() > 0)
}

impl HashedKeys {
    /// `None` for a key with a null in it.
    pub fn get(&self, row: usize) -> Option<KeyHash> {
        let hash = self.hashes[row];
        let is_whole = self.whole.as_ref().is_none_or(|whole| whole.is_valid(row));
        is_whole.then_some((hash as u64, (hash >> 64) as u32))
    }
}
