//! Unpacks Snappy. Unlike the snap crate, it takes short literals and copies without a branch between them.

use std::hint::select_unpredictable;
use std::mem::MaybeUninit;

use crate::base::varint::take_varint;

/// A short element is moved at this length, once or twice.
const STEP: usize = 32;
/// A copy has three bytes for up to 64, and nothing unpacks further.
const MOST_GROWTH: usize = 22;

/// What a tag says of its element. A rare one has a length that no offset reaches.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Element {
    len: u32,
    offset_mask: u16,
    high_offset: u16,
}

static ELEMENTS: [Element; 256] = {
    const RARE: u32 = 1 << 20;
    let mut all = [Element {
        len: RARE,
        offset_mask: 0,
        high_offset: 0,
    }; 256];
    let mut tag = 0;
    while tag < all.len() {
        let upper = tag as u32 >> 2;
        (all[tag].len, all[tag].offset_mask, all[tag].high_offset) = match tag & 3 {
            0 if upper < 60 => (upper + 1, 0, 2 * STEP as u16),
            1 => ((upper & 7) + 4, 0xFF, (upper as u16 >> 3) << 8),
            2 => (upper + 1, 0xFFFF, 0),
            _ => (RARE, 0, 0),
        };
        tag += 1;
    }
    all
};

/// Appends what `packed` stands for. `None` if it is damaged.
pub fn unpack(packed: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let mut rest = packed;
    let len = usize::try_from(take_varint(&mut rest, 5)?)
        .ok()
        .filter(|len| len / MOST_GROWTH <= packed.len())?;
    out.try_reserve_exact(len).ok()?;
    let (room, mut written) = (&mut out.spare_capacity_mut()[..len], 0);
    while !rest.is_empty() {
        // SAFETY: the two steps write every byte that they count.
        unsafe {
            (rest, written) = super::cpu::vectorised(
                #[inline(always)]
                || short_elements(rest, room, written),
            );
            (rest, written) = any_element(rest, room, written)?;
        }
    }
    // SAFETY: as above, and the room lies within the capacity.
    (written == len).then(|| unsafe { out.set_len(out.len() + len) })
}

/// Goes on up to a rare element, or to near either end. Gives the rest, which is not empty, and the new `written`.
///
/// # Safety
/// `written` is at most the length of `room`, and so many bytes of that are written.
#[inline(always)]
unsafe fn short_elements<'a>(
    packed: &'a [u8],
    room: &mut [MaybeUninit<u8>],
    mut written: usize,
) -> (&'a [u8], usize) {
    type Step = MaybeUninit<[u8; STEP]>;
    let (last_read, last_written) = (
        packed.len().saturating_sub(2 * STEP),
        room.len().saturating_sub(2 * STEP),
    );
    let (input, output, mut read) = (packed.as_ptr(), room.as_mut_ptr().cast::<u8>(), 0);
    while read < last_read && written < last_written {
        // SAFETY: more than two steps lie ahead on both sides, and no element here is longer. A copy starts within
        // what is written, so only bytes beyond its length may be unwritten. One that overlaps its own result goes
        // eight bytes at a time, from at least eight back.
        unsafe {
            let (tag, next) = (usize::from(*input.add(read)), input.add(read + 1));
            let Element {
                len,
                offset_mask,
                high_offset,
            } = ELEMENTS[tag];
            let offset =
                usize::from((u16::from_le_bytes(*next.cast()) & offset_mask) + high_offset);
            if offset < len as usize || offset > written {
                if !(8..=written).contains(&offset) || len as usize > 2 * STEP {
                    break;
                }
                for at in (written..written + len as usize).step_by(8) {
                    output
                        .add(at)
                        .copy_from_nonoverlapping(output.add(at - offset), 8);
                }
                (read, written) = (read + 1 + (tag & 3), written + len as usize);
                continue;
            }
            let is_literal = tag & 3 == 0;
            let from =
                select_unpredictable(is_literal, next, output.add(written - offset).cast_const())
                    .cast::<Step>();
            let to = output.add(written).cast::<Step>();
            to.write(from.read());
            if len as usize > STEP {
                to.add(1).write(from.add(1).read());
            }
            read += 1 + select_unpredictable(is_literal, (tag >> 2) + 1, tag & 3);
            written += len as usize;
        }
    }
    (&packed[read..], written)
}

/// Takes one element. Gives the rest, and the new `written`.
fn any_element<'a>(
    packed: &'a [u8],
    room: &mut [MaybeUninit<u8>],
    written: usize,
) -> Option<(&'a [u8], usize)> {
    let (&tag, rest) = packed.split_first()?;
    let upper = usize::from(tag >> 2);
    let number_len = [upper.saturating_sub(59), 1, 2, 4][usize::from(tag & 3)];
    let (number, rest) = rest.split_at_checked(number_len)?;
    let number = number
        .iter()
        .rfold(0, |number, byte| number << 8 | usize::from(*byte));
    let (len, offset) = match tag & 3 {
        0 => {
            let len = if number_len == 0 { upper } else { number }.checked_add(1)?;
            let (literal, rest) = rest.split_at_checked(len)?;
            room[written..].get_mut(..len)?.write_copy_of_slice(literal);
            return Some((rest, written + len));
        }
        1 => ((upper & 7) + 4, upper >> 3 << 8 | number),
        _ => (upper + 1, number),
    };
    let start = written
        .checked_sub(offset)
        .filter(|_| offset > 0 && len <= room.len() - written)?;
    // A copy that overlaps its result repeats its first bytes, so each round can take twice as many.
    let mut end = written;
    while end < written + len {
        let count = (end - start).min(written + len - end);
        room.copy_within(start..start + count, end);
        end += count;
    }
    Some((rest, end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_snap_crate_on_whole_and_damaged_data() {
        let (mut random, mut refused) = (fastrand::Rng::with_seed(19), 0);
        for round in 0..6000 {
            let (mut raw, len) = (
                Vec::new(),
                random.usize(..if round < 30 { 200_000 } else { 900 }),
            );
            while raw.len() < len {
                let (count, offset) = (
                    random.usize(1..[6, 40, 300][round % 3]),
                    random.usize(1..[12, 80, 70_000][round / 3 % 3]),
                );
                let is_copy = random.bool() && offset <= raw.len();
                (0..count).for_each(|_| {
                    raw.push(if is_copy {
                        raw[raw.len() - offset]
                    } else {
                        random.u8(..)
                    })
                });
            }
            let mut packed = snap::raw::Encoder::new().compress_vec(&raw).unwrap();
            let at = random.usize(..packed.len());
            match round % 4 {
                0 | 1 => {}
                2 => packed[at] = random.u8(..),
                _ => packed.truncate(at.max(1)),
            }
            let mut found = vec![7];
            let expected = snap::raw::Decoder::new().decompress_vec(&packed).ok();
            assert!(
                unpack(&packed, &mut found).map(|()| found[1..].to_vec()) == expected,
                "{round}"
            );
            refused += usize::from(expected.is_none());
        }
        assert!((1500..3000).contains(&refused), "{refused}");
    }

    #[test]
    fn it_takes_the_elements_that_the_snap_crate_never_writes() {
        let (mut found, long_literal, far_copy) = (
            Vec::new(),
            [63 << 2, 1, 0, 0, 0, b'a', b'b'],
            [4 << 2 | 3, 2, 0, 0, 0],
        );
        unpack(&[&[7][..], &long_literal, &far_copy].concat(), &mut found).unwrap();
        assert_eq!(found, b"abababa");
        assert_eq!(unpack(&[0xFF, 0xFF, 0xFF, 0xFF, 0x0F, 0], &mut found), None);
    }
}
