//! Parquet's encodings of integers: bit-packed or run-length, and packed deltas.

use crate::kernel::cpu::vectorised;

const GROUP: usize = 32;

pub fn width_of(greatest: u64) -> usize {
    64 - greatest.leading_zeros() as usize
}

pub fn push_varint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub fn push_zigzag(out: &mut Vec<u8>, number: i64) {
    push_varint(out, (number << 1 ^ number >> 63) as u64);
}

/// With the width a constant, the loop unrolls into shifts with no branch.
fn pack_as<const WIDTH: usize>(values: &[u64; GROUP], out: &mut Vec<u8>) {
    let mut words = [0_u64; GROUP];
    macro_rules! place {
        ($($index:literal)*) => {$(
            let (word, shift) = ($index * WIDTH / 64, $index * WIDTH % 64);
            words[word] |= values[$index] << shift;
            if shift + WIDTH > 64 {
                words[(word + 1) % GROUP] = values[$index] >> (64 - shift);
            }
        )*};
    }
    place!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    for word in words.iter_mut() {
        *word = word.to_le();
    }
    out.extend_from_slice(&bytemuck::bytes_of(&words)[..GROUP * WIDTH / 8]);
}

/// Appends values of `width` bits each, lowest bit first.
#[inline]
fn pack(values: &[u64; GROUP], width: usize, out: &mut Vec<u8>) {
    macro_rules! packers {
        ($($width:literal)*) => { [$(pack_as::<$width> as Packer),*] };
    }
    type Packer = fn(&[u64; GROUP], &mut Vec<u8>);
    const PACKERS: [Packer; 65] = packers!(
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32
        33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64
    );
    PACKERS[width](values, out);
}

/// Dictionary indices: the width, then runs. Whole groups of one value become a repeated run.
pub fn push_indices(indices: &[u32], width: usize, out: &mut Vec<u8>) {
    // Some readers hold a whole packed run in memory.
    const MOST_GROUPS_IN_A_RUN: usize = 64;
    out.push(width as u8);
    let (groups, rest) = indices.as_chunks::<GROUP>();
    let is_all = |group: &[u32; GROUP], value: u32| {
        group[GROUP - 1] == value && group.iter().all(|index| *index == value)
    };
    let mut at = 0;
    while let Some(group) = groups.get(at) {
        let repeats = groups[at..]
            .iter()
            .take_while(|next| is_all(next, group[0]))
            .count();
        if repeats > 0 {
            push_varint(out, ((repeats * GROUP) << 1) as u64);
            out.extend_from_slice(&group[0].to_le_bytes()[..width.div_ceil(8)]);
            at += repeats;
            continue;
        }
        let mixed = groups[at..]
            .iter()
            .take(MOST_GROUPS_IN_A_RUN)
            .take_while(|next| !is_all(next, next[0]))
            .count();
        push_varint(out, ((mixed * GROUP / 8) << 1 | 1) as u64);
        for group in groups[at..at + mixed].iter() {
            pack(&group.map(u64::from), width, out);
        }
        at += mixed;
    }
    if !rest.is_empty() {
        let eights = rest.len().div_ceil(8);
        push_varint(out, (eights << 1 | 1) as u64);
        let end = out.len() + eights * width;
        pack(
            &std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0).into()),
            width,
            out,
        );
        out.truncate(end);
    }
}

/// `DELTA_BINARY_PACKED`, in blocks of four groups.
pub fn push_deltas(values: &[i64], out: &mut Vec<u8>) {
    const BLOCK: usize = 4 * GROUP;
    for number in [BLOCK, BLOCK / GROUP, values.len()] {
        push_varint(out, number as u64);
    }
    push_zigzag(out, values.first().copied().unwrap_or(0));
    vectorised!(|| {
        let mut deltas = [0; BLOCK];
        for (earlier, later) in values
            .chunks(BLOCK)
            .zip(values.get(1..).unwrap_or_default().chunks(BLOCK))
        {
            for (delta, (earlier, later)) in deltas.iter_mut().zip(earlier.iter().zip(later)) {
                *delta = later.wrapping_sub(*earlier);
            }
            let least = deltas[..later.len()]
                .iter()
                .fold(i64::MAX, |least, delta| least.min(*delta));
            deltas[later.len()..].fill(least);
            let mut groups = [[0; GROUP]; BLOCK / GROUP];
            groups
                .as_flattened_mut()
                .iter_mut()
                .zip(&deltas)
                .for_each(|(excess, delta)| *excess = delta.wrapping_sub(least) as u64);
            push_zigzag(out, least);
            let widths_at = out.len();
            out.extend([0; BLOCK / GROUP]);
            for (index, group) in groups.iter().enumerate() {
                let width = width_of(group.iter().fold(0, |any, excess| any | excess));
                out[widths_at + index] = width as u8;
                pack(group, width, out);
            }
        }
    });
}
