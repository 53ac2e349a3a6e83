//! Turns a key column into small numbers that sort as its values do.

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, Int64Array, UInt32Array};
use arrow_schema::DataType;
use arrow_select::take::take;

use crate::base::error::Result;
use crate::base::limits::blocks;
use crate::series::keys::comparator;
use crate::table::interner::Interner;
use crate::table::scratch::Scratch;
use crate::table::text::TextColumn;

/// A number for each row, of which only the lowest `bits` may be set.
pub struct Ranks {
    pub numbers: Vec<u64>,
    pub bits: u32,
}

pub fn bits_for(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

/// All nulls get the same rank, which need not be the highest.
pub fn ranks_of(column: &ArrayRef) -> Result<Ranks> {
    if let Some(numbers) = column.as_primitive_opt::<Int64Type>() {
        Ok(ranks_of_numbers(numbers))
    } else if column.data_type().is_string() {
        ranks_of_texts(column)
    } else {
        ranks_by_comparing(column)
    }
}

fn ranks_of_numbers(numbers: &Int64Array) -> Ranks {
    let ranks: Vec<u64> = if numbers.null_count() == 0 {
        let least = numbers.values().iter().copied().min().unwrap_or(0);
        numbers
            .values()
            .iter()
            .map(|number| number.wrapping_sub(least) as u64)
            .collect()
    } else {
        let least = numbers.iter().flatten().min().unwrap_or(0);
        numbers
            .iter()
            .map(|number| number.unwrap_or(least).wrapping_sub(least) as u64)
            .collect()
    };
    Ranks {
        bits: bits_for(ranks.iter().fold(0, |all, rank| all | rank)),
        numbers: ranks,
    }
}

/// PERF: labels repeat, so only the distinct ones are sorted. Ids do not, and finding that out would take much memory.
fn ranks_of_texts(column: &ArrayRef) -> Result<Ranks> {
    const MOST_LABELS: usize = 1 << 15;
    let texts = TextColumn::of(column)?;
    let mut interner = Interner::default();
    let mut scratch = Scratch::default();
    let mut label_of_row = vec![0; column.len()];
    let mut first_rows = Vec::new();
    for block in blocks(column.len()) {
        let cells = texts.cells(block.clone(), &mut scratch);
        interner.number(cells, &mut label_of_row[block.clone()], |row| {
            first_rows.push((block.start + row) as u32)
        });
        if first_rows.len() > MOST_LABELS {
            return ranks_by_first_bytes(column);
        }
    }
    let labels = ranks_by_first_bytes(&take(column, &UInt32Array::from(first_rows), None)?)?;
    let rank_of = |label: &u32| labels.numbers[*label as usize];
    Ok(Ranks {
        numbers: label_of_row.iter().map(rank_of).collect(),
        bits: labels.bits,
    })
}

/// PERF: one number holds a row's position, and the twelve bytes after the start that all texts share. Only rows
/// that agree in those are compared as text.
fn ranks_by_first_bytes(column: &ArrayRef) -> Result<Ranks> {
    let column = arrow_cast::cast(column, &DataType::LargeUtf8)?;
    let texts = column.as_string::<i64>();
    // A null counts as empty, as it may stand for the empty label.
    let text_of = |row: usize| {
        if texts.is_valid(row) {
            texts.value(row).as_bytes()
        } else {
            &[]
        }
    };
    let shared = (0..texts.len()).map(text_of).reduce(common_start);
    let skipped = shared.map_or(0, <[u8]>::len);
    let rest_of = |row: u32| &text_of(row as usize)[skipped..];
    let packed = |row: u32| {
        let rest = rest_of(row);
        let start = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
        u128::from_be_bytes(start) >> u32::BITS << u32::BITS | u128::from(row)
    };
    let mut rows = Vec::from_iter((0..texts.len() as u32).map(packed));
    rows.sort_unstable();
    let mut numbers = vec![0; rows.len()];
    let mut rank = 0;
    for alike in rows.chunk_by_mut(|a, b| a >> u32::BITS == b >> u32::BITS) {
        alike.sort_unstable_by_key(|row| rest_of(*row as u32));
        for equal in alike.chunk_by(|a, b| rest_of(*a as u32) == rest_of(*b as u32)) {
            for row in equal {
                numbers[*row as u32 as usize] = rank;
            }
            rank += 1;
        }
    }
    Ok(Ranks {
        numbers,
        bits: bits_for(rank.saturating_sub(1)),
    })
}

fn common_start<'a>(one: &'a [u8], other: &'a [u8]) -> &'a [u8] {
    let pairs = one.iter().zip(other);
    &one[..pairs.take_while(|(a, b)| a == b).count()]
}

fn ranks_by_comparing(column: &ArrayRef) -> Result<Ranks> {
    let compare = comparator(column, column)?;
    let mut rows = Vec::from_iter(0..column.len());
    rows.sort_unstable_by(|a, b| compare(*a, *b));
    let mut numbers = vec![0; column.len()];
    let mut rank = 0;
    for pair in rows.windows(2) {
        rank += u64::from(compare(pair[0], pair[1]).is_ne());
        numbers[pair[1]] = rank;
    }
    Ok(Ranks {
        numbers,
        bits: bits_for(rank),
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::StringArray;

    use super::*;

    #[test]
    fn an_empty_text_after_a_null_still_comes_first() {
        let texts = StringArray::from(vec![None, Some("a"), Some(""), Some("ab")]);
        let ranks = ranks_of(&(Arc::new(texts) as ArrayRef)).unwrap();
        assert_eq!(ranks.numbers[1..], [1, 0, 2]);
    }

    #[test]
    fn texts_rank_as_they_compare_whether_they_are_few_or_many() {
        let mut random = fastrand::Rng::with_seed(24);
        let shapes = [
            (300, "", 3, 20),
            (300, "é-", 20, 0),
            (70_000, "id", 30, 0),
            (70_000, "id", 30, 5),
        ];
        for (rows, start, longest, percent_null) in shapes {
            let text = |_| {
                let letters =
                    (0..random.usize(..=longest)).map(|_| ['\0', 'a', 'é', 'è'][random.usize(..4)]);
                let text = start.to_owned() + &String::from_iter(letters);
                (random.u8(..100) >= percent_null).then_some(text)
            };
            let texts = Vec::from_iter((0..rows).map(text));
            let column: ArrayRef = Arc::new(StringArray::from(texts.clone()));
            let ranks = ranks_of(&column).unwrap();
            let mut pairs = Vec::from_iter(texts.iter().zip(ranks.numbers));
            pairs.sort();
            for pair in pairs.windows(2) {
                let [(text, rank), (next_text, next_rank)] = [pair[0], pair[1]];
                assert!(next_rank >> ranks.bits == 0);
                if text.is_some() || next_text.is_none() {
                    assert_eq!(text.cmp(next_text), rank.cmp(&next_rank), "{text:?}");
                }
            }
        }
    }
}
