//! Strings and string arrays, checked with vectors.

use arrow_array::StringArray;
use arrow_buffer::{NullBuffer, OffsetBuffer};

use super::cpu::vectorised;
use crate::base::error::Result;

/// The same as `String::from_utf8`, which takes one byte at a time beyond ASCII.
pub fn string_of(bytes: Vec<u8>) -> std::result::Result<String, Vec<u8>> {
    match simdutf8::basic::from_utf8(&bytes) {
        // SAFETY: it has just been checked.
        Ok(_) => Ok(unsafe { String::from_utf8_unchecked(bytes) }),
        Err(_) => Err(bytes),
    }
}

/// The same as `StringArray::try_new`, whose check of UTF-8 takes one byte at a time.
pub fn string_array(
    offsets: Vec<i32>,
    data: Vec<u8>,
    nulls: Option<NullBuffer>,
) -> Result<StringArray> {
    // PERF: no loop ends early, so that each is short or runs on vectors.
    let (rises, is_ascii) = vectorised!(|| {
        let pairs = offsets.iter().zip(&offsets[1..]);
        let rises = pairs.fold(offsets[0] >= 0, |all, (start, end)| all & (start <= end));
        (rises, data.is_ascii())
    });
    assert!(rises);
    // SAFETY: there is a first offset, and from it they rise, as just checked.
    let offsets = unsafe { OffsetBuffer::new_unchecked(offsets.into()) };
    let are_on_boundaries = || {
        let byte_at = |offset: &i32| data.get(*offset as usize).map_or(0, |byte| *byte as i8);
        offsets.iter().map(byte_at).fold(0, i8::min) >= 0xC0_u8 as i8
    };
    let is_text = is_ascii || simdutf8::basic::from_utf8(&data).is_ok() && are_on_boundaries();
    let fits = offsets[offsets.len() - 1] as usize <= data.len()
        && nulls
            .as_ref()
            .is_none_or(|nulls| nulls.len() == offsets.len() - 1);
    if is_text && fits {
        // SAFETY: the offsets rise, and the lines above check all else that `try_new` does.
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
