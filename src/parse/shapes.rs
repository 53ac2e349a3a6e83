//! What a text's shape alone tells. A thread remembers its answers, as a column's cells and a folder's files share shapes.

use super::reference::{CatalogueMatch, ParseContext};
use crate::base::memo::Memo;
use crate::format::catalogue::MAX_VALUE_BYTES;

/// Whether a text has the shape of a timestamp, whether or not the date exists.
pub fn has_timestamp_shape(text: &str) -> bool {
    thread_local!(static KNOWN: Memo<bool> = Memo::default());
    let (mut shape, fits) = ([0; MAX_VALUE_BYTES], || {
        CatalogueMatch::of(text, ParseContext::default()).is_some()
    });
    let Some(shape) = shape.get_mut(..text.len()) else {
        return fits();
    };
    shape
        .iter_mut()
        .zip(text.bytes())
        .for_each(|(own, byte)| *own = if byte.is_ascii_digit() { b'0' } else { byte });
    KNOWN.with(|known| known.get_or(shape, fits))
}
