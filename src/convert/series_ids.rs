//! Tells the series of a table apart by a hash of their group keys.

use twox_hash::XxHash3_64;

use crate::base::error::Result;
use crate::base::limits::blocks;
use crate::table::chunk::Chunk;
use crate::table::scratch::Scratch;

/// An id for each row's series, or `None` if there are no group keys.
pub fn series_ids(
    table: &Chunk,
    keys: &[usize],
    scratch: &mut Scratch,
) -> Result<Option<Vec<u64>>> {
    if keys.is_empty() {
        return Ok(None);
    }
    let mut ids = vec![0; table.rows];
    for position in keys {
        let column = table.text(*position)?;
        for block in blocks(table.rows) {
            let cells = column.cells(block.clone(), scratch);
            for (cell, id) in cells.iter().zip(&mut ids[block]) {
                *id = with_key(*id, cell);
            }
        }
    }
    Ok(Some(ids))
}

/// Evidence from other machines is merged by these ids. XXH3 has a specification, so every build computes the same.
fn with_key(id_so_far: u64, cell: &[u8]) -> u64 {
    XxHash3_64::oneshot_with_seed(id_so_far, cell.trim_ascii())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id_of(keys: &[&str]) -> u64 {
        keys.iter().fold(0, |id, key| with_key(id, key.as_bytes()))
    }

    /// The numbers come from the reference implementation of XXH3.
    #[test]
    fn ids_are_the_same_in_every_build() {
        assert_eq!(id_of(&["north"]), 0x6D55_9929_597E_DDFE);
        assert_eq!(id_of(&[" north ", "7"]), 0x409E_BB48_F8BD_F25D);
    }

    #[test]
    fn the_keys_count_apart_and_in_order() {
        assert_ne!(id_of(&["a", "b"]), id_of(&["b", "a"]));
        assert_ne!(id_of(&["ab", ""]), id_of(&["a", "b"]));
        assert_ne!(id_of(&["a", ""]), id_of(&["", "a"]));
    }
}
