//! Reads the numbers of Snappy and Thrift, which have seven bits a byte with the lowest first.

/// Takes one number off the front of `bytes`. `None` if it does not end within `most_bytes`.
#[inline]
pub fn take_varint(bytes: &mut &[u8], most_bytes: usize) -> Option<u64> {
    let last = bytes
        .iter()
        .take(most_bytes)
        .position(|byte| *byte < 0x80)?;
    let taken = bytes.split_off(..=last)?;
    Some(
        taken
            .iter()
            .rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)),
    )
}
