//! The catalogue against the formatter, and the kernels against the reference parser.

use std::sync::Arc;

use super::nulls::NullMarkers;
use super::parser::{BlockParser, Formats};
use super::reference::{CatalogueMatch, ParseContext};
use crate::base::cells::{BlockValues, Cells, Stamp};
use crate::base::civil::{self, Civil};
use crate::base::mark::Mark;
use crate::format::catalogue::{self, CORE_COUNT, ENTRIES, Reading};
use crate::format::compile::{Format, compile_pattern};
use crate::format::pattern::{Field, Pattern, Token};
use crate::format::render::render;
use crate::format::{java, strptime};
use crate::kernel::marks::MarkSummary;
use crate::kernel::timestamps::read_timestamps;

use super::*;

/// The entries whose years are those of our calendar. Years of three digits mean nothing without another.
fn entries() -> impl Iterator<Item = (usize, &'static catalogue::Entry)> {
    ENTRIES
        .iter()
        .enumerate()
        .filter(|(_, entry)| entry.pattern.contains("yyyy") || !entry.pattern.contains("yyy"))
}

/// Japanese eras are left to the reference parser.
fn has_kernel(pattern: &str) -> bool {
    !pattern.contains("gg")
}

fn printed(pattern: &Pattern, instant: i64, offset_minutes: i32) -> String {
    let mut text = String::new();
    render(pattern, instant, 0, offset_minutes * 60, &mut text);
    text
}

/// A random instant and offset that the pattern can hold without loss.
fn sample(pattern: &Pattern, random: &mut fastrand::Rng) -> (i64, i32) {
    let years = if pattern.has(Field::ShortYear) {
        1950..2050
    } else {
        [1900..2100, 2..9999][random.usize(..2)].clone()
    };
    let time = Civil::from_millis(
        random.i64(civil::year_start(years.start)..civil::year_start(years.end)),
    );
    let kept = |field, value| if pattern.has(field) { value } else { 0 };
    let mut days = if pattern.has_day() || pattern.has(Field::Week) {
        civil::days_from_civil(time.year, time.month, time.day)
    } else if pattern.has(Field::Quarter) {
        civil::days_from_civil(time.year, (time.month - 1) / 3 * 3 + 1, 1)
    } else {
        civil::days_from_civil(time.year, kept(Field::Month, time.month).max(1), 1)
    };
    if pattern.has(Field::Week) && !pattern.has_day() {
        days -= civil::weekday(days);
    }
    let digits = pattern.tokens.iter().find_map(|token| match token {
        Token::Number {
            field: Field::Fraction,
            max,
            ..
        } => Some(u32::from(*max).min(3)),
        _ => None,
    });
    let step = 10_i64.pow(3 - digits.unwrap_or(0));
    let seconds = (kept(Field::Hour, time.hour) * 60 + kept(Field::Minute, time.minute)) * 60
        + kept(Field::Second, time.second);
    let offset = if pattern.has_zone() {
        [0, 60, -480, 330, -210, 765][random.usize(..6)]
    } else {
        0
    };
    (
        days * civil::DAY + seconds * 1000 + time.milli / step * step
            - i64::from(offset) * civil::MINUTE,
        offset,
    )
}

#[test]
fn parsing_undoes_formatting_in_every_catalogue_format() {
    assert_eq!(CORE_COUNT, 1240);
    let mut random = fastrand::Rng::with_seed(1);
    for (index, entry) in entries() {
        let pattern = catalogue::pattern(index);
        assert_eq!(compile_pattern(entry.pattern).unwrap().0, *pattern);
        for _ in 0..20 {
            let (instant, offset) = sample(pattern, &mut random);
            let text = printed(pattern, instant, offset);
            let parsed = reference::parse(
                std::slice::from_ref(pattern),
                &text,
                ParseContext::default(),
            );
            assert_eq!(
                parsed.map(|stamp| stamp.millis),
                Ok(instant),
                "{text} in {}",
                entry.pattern
            );
        }
    }
}

#[test]
fn core_formats_survive_a_trip_through_strptime_and_java() {
    let mut random = fastrand::Rng::with_seed(2);
    let context = ParseContext {
        century_start: Some(1950),
        ..ParseContext::default()
    };
    for pattern in (0..CORE_COUNT).map(catalogue::pattern) {
        for other in [
            strptime::write(pattern).unwrap(),
            java::write(pattern, false, "XXX").unwrap(),
        ] {
            let other_pattern = compile_pattern(&other).unwrap().0;
            let (instant, offset) = sample(pattern, &mut random);
            for text in [
                printed(pattern, instant, offset),
                printed(&other_pattern, instant, offset),
            ] {
                let parsed = reference::parse(std::slice::from_ref(&other_pattern), &text, context);
                assert_eq!(
                    parsed.map(|stamp| stamp.millis),
                    Ok(instant),
                    "{text} in {other}"
                );
            }
        }
    }
}

#[test]
fn the_automata_find_every_format_and_every_example() {
    let mut random = fastrand::Rng::with_seed(3);
    for (index, entry) in entries() {
        let pattern = catalogue::pattern(index);
        let (instant, offset) = std::iter::repeat_with(|| sample(pattern, &mut random))
            .find(|(instant, _)| (1951..2049).contains(&Civil::from_millis(*instant).year))
            .unwrap();
        let text = printed(pattern, instant, offset);
        let fit = CatalogueMatch::of(&text, ParseContext::default())
            .unwrap_or_else(|| panic!("{text} in {}", entry.pattern));
        assert!(
            fit.valid(&text).any(|(_, stamp)| stamp.millis == instant),
            "{text} in {}",
            entry.pattern
        );

        // Every example in the table is on 14 March 2023, or starts the period around that day.
        if !entry.example.is_empty() {
            let fit = CatalogueMatch::of(entry.example, ParseContext::default())
                .unwrap_or_else(|| panic!("{}", entry.example));
            let is_right = |(_, stamp): (_, Stamp)| {
                ["2023-03-14", "2023-03-13", "2023-03-01", "2023-01-01"]
                    .contains(&&civil::instant_text(stamp.millis)[..10])
            };
            assert!(fit.valid(entry.example).any(is_right), "{}", entry.example);
        }
    }
}

fn damaged(text: &str, random: &mut fastrand::Rng) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    let at = random.usize(..characters.len());
    let other = random
        .choice("0123456789:-/.+ ,TZaP\0é".chars().collect::<Vec<_>>())
        .unwrap();
    match random.usize(..8) {
        0 => characters.truncate(at),
        1 => drop(characters.remove(at)),
        2 => characters.insert(at, other),
        3 => characters[at] = other,
        _ => characters
            .iter_mut()
            .filter(|c| c.is_ascii_digit())
            .for_each(|digit| {
                if random.usize(..5) == 0 {
                    *digit = random.digit(10);
                }
            }),
    }
    characters.into_iter().collect()
}

/// Runs both kernels on `values` once their shapes are learnt. Returns how many each read by itself.
fn assert_kernels_agree(
    formats: Formats,
    values: &[String],
    expected: impl Fn(&str) -> Option<Stamp>,
) -> usize {
    let ends: Vec<u32> = values
        .iter()
        .scan(0, |end, value| {
            *end += value.len() as u32;
            Some(*end)
        })
        .collect();
    let starts = [&[0], &ends[..ends.len() - 1]].concat();
    let data = values.concat();
    let cells = Cells {
        data: data.as_bytes(),
        starts: &starts,
        ends: &ends,
    };
    let mut millis = vec![0; values.len()];
    let mut marks = vec![Mark::PLAIN; values.len()];
    let mut nanos = vec![0; values.len()];
    let mut parser = BlockParser::new(
        formats,
        ParseContext::default(),
        Arc::new(NullMarkers::new(None)),
    );
    let mut fewest_hits = usize::MAX;
    for kernel in [
        None,
        Some(read_timestamps as fn(&_, Cells<'_>, BlockValues<'_>) -> _),
        Some(crate::kernel::portable::timestamps::parse),
    ] {
        let out = BlockValues {
            millis: &mut millis,
            marks: &mut marks,
            nanos: &mut nanos,
        };
        let summary = match kernel {
            None => parser.parse(cells, out),
            Some(kernel) => kernel(&parser.templates, cells, out),
        };
        assert_eq!(summary, MarkSummary::of(&marks));
        assert!(kernel.is_some() || !summary.any(Mark::MISS));
        let hits: Vec<usize> = (0..values.len())
            .filter(|row| !marks[*row].has(Mark::MISS))
            .collect();
        fewest_hits = fewest_hits.min(hits.len());
        for row in hits {
            let found = Stamp {
                millis: millis[row],
                nanos: nanos[row],
                mark: marks[row].without(Mark::NO_LAYOUT),
            };
            assert_eq!(
                Some(found).filter(|_| marks[row].has_value()),
                expected(&values[row]),
                "{:?}",
                values[row]
            );
        }
    }
    fewest_hits
}

#[test]
fn kernels_agree_with_the_reference_parser_on_valid_and_damaged_values() {
    let mut random = fastrand::Rng::with_seed(4);
    for (index, entry) in entries() {
        let pattern = catalogue::pattern(index);
        let mut values = Vec::new();
        for _ in 0..40 {
            let (instant, offset) = sample(pattern, &mut random);
            let text = printed(pattern, instant, offset);
            values.extend([
                damaged(&text, &mut random),
                text.replace("/0", "/").replace(" 0", " "),
                text,
            ]);
        }
        let format = Arc::new(Format::compile(&[entry.pattern], true).unwrap());
        let enforced =
            |value: &str| reference::parse(&format.patterns, value, ParseContext::default()).ok();
        let hits = assert_kernels_agree(Formats::Enforced(format.clone()), &values, enforced);
        assert!(
            hits >= 60 || !has_kernel(entry.pattern),
            "only {hits} values of {} took the fast path",
            entry.pattern
        );

        if index % 7 == 0 {
            let detected = |value: &str| {
                let fit = CatalogueMatch::of(value, ParseContext::default())?;
                let reading = if fit.layout == entry.layout {
                    entry.reading
                } else {
                    0
                };
                fit.recipes[usize::from(reading)]
                    .as_ref()?
                    .evaluate(value.as_bytes())
                    .ok()
            };
            assert_kernels_agree(
                Formats::Catalogue(Formats::readings(&[Reading {
                    layout: entry.layout,
                    index: entry.reading,
                }])),
                &values,
                detected,
            );
        }
    }
}

#[test]
fn kernels_agree_with_the_reference_parser_on_every_edge_of_the_calendar() {
    let format = Arc::new(Format::built_in(&[
        "[ddd ]yyyy-mm-dd HH:MM:SS[.sssssssss][ AM][zzz]",
    ]));
    let mut values = Vec::new();
    for year in [
        0, 1, 4, 100, 400, 1582, 1900, 1969, 1970, 2000, 2023, 2024, 2100, 9999,
    ] {
        for (month, day) in
            (0..=18).flat_map(|month| [0, 1, 28, 29, 30, 31, 32].map(|day| (month, day)))
        {
            values.extend(
                ["", "Mon ", "Thu ", "Sun "]
                    .map(|name| format!("{name}{year:04}-{month:02}-{day:02} 01:02:03")),
            );
        }
    }
    for (hour, rest) in (0..=25)
        .flat_map(|hour| ["00:00", "59:59", "60:00", "00:60", "00:61"].map(|rest| (hour, rest)))
    {
        let endings = [
            "",
            " AM",
            " pm",
            ".000000001",
            ".9999",
            "+18:59",
            "-19:00",
            "-00:60",
            " PDT",
            " IST",
            " UTC-3",
        ];
        values.extend(endings.map(|ending| format!("1969-12-31 {hour:02}:{rest}{ending}")));
    }
    let expected =
        |value: &str| reference::parse(&format.patterns, value, ParseContext::default()).ok();
    assert!(assert_kernels_agree(Formats::Enforced(format.clone()), &values, expected) > 1000);
}

#[test]
fn kernels_agree_with_the_reference_parser_on_columns_of_one_shape() {
    let mut random = fastrand::Rng::with_seed(9);
    for (index, entry) in entries()
        .filter(|(_, entry)| !entry.pattern.contains("mmm") && has_kernel(entry.pattern))
        .step_by(3)
    {
        let format = Arc::new(Format::compile(&[entry.pattern], false).unwrap());
        let model = printed(catalogue::pattern(index), 1_678_802_709_123, 60);
        let other_digit = |character: char| {
            if character.is_ascii_digit() && random.usize(..6) == 0 {
                random.digit(10)
            } else {
                character
            }
        };
        let values: Vec<String> = model
            .repeat(400)
            .chars()
            .map(other_digit)
            .collect::<Vec<_>>()
            .chunks(model.chars().count())
            .map(String::from_iter)
            .collect();
        let expected =
            |value: &str| reference::parse(&format.patterns, value, ParseContext::default()).ok();
        assert_kernels_agree(Formats::Enforced(format.clone()), &values, expected);

        // One wrong byte anywhere must not slip through the short cut for uniform runs.
        let mut parser = BlockParser::new(
            Formats::Enforced(format.clone()),
            ParseContext::default(),
            Arc::new(NullMarkers::new(None)),
        );
        parser.parse(
            Cells {
                data: model.as_bytes(),
                starts: &[0],
                ends: &[model.len() as u32],
            },
            BlockValues::without_nanos(&mut [0], &mut [Mark::PLAIN]),
        );
        let bounds: Vec<u32> = (0..=16).map(|row| row * model.len() as u32).collect();
        for (at, wrong) in (0..model.len()).flat_map(|at| {
            [
                (at, b'/' + 11 * (at % 2) as u8),
                (at, model.as_bytes()[at] ^ 0x10),
            ]
        }) {
            let mut data = model.repeat(40).into_bytes();
            let changed_row = random.usize(..16);
            let is_changed =
                std::mem::replace(&mut data[changed_row * model.len() + at], wrong) != wrong;
            let cells = Cells {
                data: &data,
                starts: &bounds[..16],
                ends: &bounds[1..],
            };
            for kernel in [read_timestamps, crate::kernel::portable::timestamps::parse] {
                let mut millis = [0; 16];
                let mut marks = [Mark::PLAIN; 16];
                kernel(
                    &parser.templates,
                    cells,
                    BlockValues::without_nanos(&mut millis, &mut marks),
                );
                assert_eq!(
                    marks.map(|mark| mark.has(Mark::MISS)),
                    std::array::from_fn(|row| row == changed_row && is_changed),
                    "{model}"
                );
            }
        }
    }
}

#[test]
fn many_optional_parts_do_not_take_exponential_time() {
    let pattern = compile_pattern(&format!("yyyy{}-mm", "[-]".repeat(80)))
        .unwrap()
        .0;
    assert!(trace::trace(&pattern, &format!("2023{}x", "-".repeat(40))).is_err());
    assert!(trace::trace(&pattern, &format!("2023{}04", "-".repeat(40))).is_ok());
}
