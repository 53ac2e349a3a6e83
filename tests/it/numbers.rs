//! Typing a column loses nothing, and a decimal mark is settled or warned of.

use crate::harness::{check_cases, ingest};

#[test]
fn a_mark_before_three_digits_is_settled_by_the_file_or_warned_of() {
    check_cases(
        &["--tidy"],
        &[
            ("rent;n | 1.200 €;1,5 | 950 €;2", "1200,1.5 | 950,2.0", &[]),
            (
                "rent,n | 1.200 €,1 | 2.450 €,2",
                "1200,1 | 2450,2",
                &["decimal-mark-guessed"],
            ),
            (
                "rent,n | \"$1,200\",1 | \"$2,450\",2",
                "1200,1 | 2450,2",
                &[],
            ),
            ("rent,n | $1.125,1 | $2.5,2", "1.125,1 | 2.5,2", &[]),
        ],
    );
    check_cases(
        &[],
        &[
            (
                "kwh;n | 12.500;1 | 13.125;2",
                "12.5,1 | 13.125,2",
                &["decimal-mark-guessed"],
            ),
            (
                "kwh;n | 12.500;1.5 | 13.125;2",
                "12.5,1.5 | 13.125,2.0",
                &[],
            ),
        ],
    );
}

#[test]
fn a_typed_number_has_no_locale() {
    let file = r#"{"a": "1,5", "b": 1.125} | {"a": "2,5", "b": 2.250}"#;
    for flags in [&[][..], &["--tidy"], &["--decimal-separator", ","]] {
        assert_eq!(
            ingest(file.replace(" | ", "\n"), flags).values_at(1),
            ["1.125", "2.25"],
            "{flags:?}"
        );
    }
}

#[test]
fn versions_codes_and_rates_keep_their_meaning() {
    for flags in [&[][..], &["--tidy"]] {
        check_cases(
            flags,
            &[
                ("fw_version,n | 2.9,1 | 2.10,2", "2.9,1 | 2.10,2", &[]),
                ("code,n | 12E3,1 | 1200,2", "12E3,1 | 1200,2", &[]),
                (
                    "sw,n | 1.9,1 | 1.10,2",
                    "1.9,1 | 1.1,2",
                    &["numbers-or-codes"],
                ),
                ("rent_per_month,n | 1950,1 | 2010,2", "1950,1 | 2010,2", &[]),
                ("updated_by,n | 1700000001,1", "1700000001,1", &[]),
            ],
        );
    }
}

#[test]
fn a_word_among_plain_numbers_is_no_bad_value() {
    check_cases(
        &["--tidy"],
        &[(
            "amount,n | 1.5,1 | 2,1 | 3,1 | 4,1 | pending,1",
            "1.5,1 | 2,1 | 3,1 | 4,1 | pending,1",
            &[],
        )],
    );
}
