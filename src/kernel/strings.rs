//! String arrays, checked with vectors.

use arrow_array::StringArray;
use arrow_buffer::{NullBuffer, OffsetBuffer};

use crate::base::error::Result;

/// The same as `StringArray::try_new`, whose check of UTF-8 takes one byte at a time.
pub fn string_array(
    offsets: Vec<i32>,
    data: Vec<u8>,
    nulls: Option<NullBuffer>,
) -> Result<StringArray> {
    let offsets = OffsetBuffer::new(offsets.into());
    let are_on_boundaries = |text: &str| {
        offsets
            .iter()
            .all(|offset| text.is_char_boundary(*offset as usize))
    };
    let is_text = data.is_ascii() || simdutf8::basic::from_utf8(&data).is_ok_and(are_on_boundaries);
    let fits = offsets[offsets.len() - 1] as usize <= data.len()
        && nulls
            .as_ref()
            .is_none_or(|nulls| nulls.len() == offsets.len() - 1);
    if is_text && fits {
        // SAFETY: the offsets rise, as `OffsetBuffer::new` checked, and the lines above check all else that `try_new` does.
        return Ok(unsafe { StringArray::new_unchecked(offsets, data.into(), nulls) });
    }
    Ok(StringArray::try_new(offsets, data.into(), nulls)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_accepts_and_refuses_what_arrow_does() {
        let mut random = fastrand::Rng::with_seed(11);
        for _ in 0..5000 {
            let data: Vec<u8> = (0..random.usize(..4))
                .flat_map(|_| [&b"ab"[..], "é".as_bytes(), b"\xC3"][random.usize(..3)].to_vec())
                .collect();
            let mut offsets: Vec<i32> = (0..3).map(|_| random.i32(0..7)).collect();
            offsets.sort_unstable();
            let expected = StringArray::try_new(
                OffsetBuffer::new(offsets.clone().into()),
                data.clone().into(),
                None,
            );
            assert_eq!(string_array(offsets, data, None).ok(), expected.ok());
        }
    }
}
