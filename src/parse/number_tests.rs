//! The number kernels against the plain parsers.

use super::kinds::{CellValue, classify};
use super::nulls::NullMarkers;
use crate::base::cell_kinds::CellKinds;
use crate::base::cells::{BlockValues, Cells};
use crate::base::mark::Mark;
use crate::base::number_unit::NumberUnit;
use crate::kernel::numbers::{booleans, epochs, floats, integers};

#[test]
fn epochs_agree_with_exact_arithmetic() {
    let mut random = fastrand::Rng::with_seed(8);
    let mut hits = 0;
    for _ in 0..200_000 {
        let mut data: Vec<u8> = (0..40)
            .map(|_| *random.choice(b"0000000001234567890123456789").unwrap())
            .collect();
        let odd_place = [10, random.usize(..40)][random.usize(..2)];
        data[odd_place] = *random.choice(b"...-+e/:5").unwrap();
        let len = random.u32(8..22);
        let unit = random.choice(NumberUnit::UNIX).unwrap();
        let mut millis = [0];
        let mut marks = [Mark::PLAIN];
        let mut nanos = [0];
        let out = BlockValues {
            millis: &mut millis,
            marks: &mut marks,
            nanos: &mut nanos,
        };
        epochs(
            Cells {
                data: &data,
                starts: &[0],
                ends: &[len],
            },
            unit,
            out,
        );
        if marks != [Mark::MISS] {
            let number = crate::parse::number::Decimal::parse(&data[..len as usize]).unwrap();
            let expected = number.stamp(unit).unwrap();
            assert_eq!(
                (
                    millis[0],
                    nanos[0],
                    marks[0].without(Mark::NO_LAYOUT),
                    number.plausible_unit()
                ),
                (expected.millis, expected.nanos, expected.mark, Some(unit))
            );
            hits += 1;
        }
    }
    assert!(hits > 2000, "{hits}");
}

#[test]
fn agree_with_the_classifier() {
    let mut random = fastrand::Rng::with_seed(6);
    let nulls = NullMarkers::new(None);
    let mut hits = 0;
    for _ in 0..3000 {
        let mut data = Vec::new();
        let mut bounds = vec![0];
        let longest = [11, 11, 24][random.usize(..3)];
        for _ in 0..random.usize(..40) {
            if random.bool() {
                data.push(b'-');
            }
            data.extend((0..random.usize(..longest)).map(|_| {
                *random
                    .choice(b"00123456789012345678901234567899..,,-e /:")
                    .unwrap()
            }));
            bounds.push(data.len() as u32);
        }
        let cells = Cells {
            data: &data,
            starts: &bounds[..bounds.len() - 1],
            ends: &bounds[1..],
        };
        for mark in [None, Some(b'.'), Some(b',')] {
            let mut whole = vec![0; cells.len()];
            let mut fractional = vec![0.0; cells.len()];
            let mut missed = Vec::new();
            let kinds = mark.map_or_else(
                || None,
                |mark| Some(floats(cells, mark, &mut fractional, &mut missed)),
            );
            let kinds = kinds.unwrap_or_else(|| integers(cells, &mut whole, &mut missed));
            let mut expected_kinds = CellKinds::empty();
            for row in (0..cells.len()).filter(|row| !missed.contains(&(*row as u32))) {
                let (kind, value) = classify(cells.get(row), &nulls);
                let found = match (mark, value) {
                    (None, _) => CellValue::Integer(whole[row]),
                    (_, CellValue::Integer(_)) if fractional[row].fract() == 0.0 => {
                        CellValue::Integer(fractional[row] as i64)
                    }
                    _ => CellValue::Float(fractional[row]),
                };
                assert_eq!(found, value, "{}", cells.get(row).escape_ascii());
                expected_kinds |= kind;
                hits += 1;
            }
            assert_eq!(kinds, expected_kinds);
        }
    }
    assert!(hits > 30_000, "{hits}");
}

#[test]
fn booleans_agree_with_the_classifier() {
    let nulls = NullMarkers::new(None);
    for text in [
        "true",
        "TRUE",
        "False",
        "false",
        "tru",
        "truee",
        "fals",
        "",
        "t\u{12}ue",
        "fa,se",
        "1",
    ] {
        let data = format!("{text}e,true,,");
        let mut value = [false];
        let mut missed = Vec::new();
        booleans(
            Cells {
                data: data.as_bytes(),
                starts: &[0],
                ends: &[text.len() as u32],
            },
            &mut value,
            &mut missed,
        );
        let found = missed.is_empty().then_some(CellValue::Boolean(value[0]));
        assert_eq!(
            found,
            Some(classify(text.as_bytes(), &nulls).1)
                .filter(|value| matches!(value, CellValue::Boolean(_))),
            "{text}"
        );
    }
}
