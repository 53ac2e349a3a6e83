//! Avro files that are damaged or hostile. `python/tests/test_avro.py` reads those of another writer.

use serde_json::{Value, json};

use crate::harness::ingest;

const MARKER: &[u8; 16] = b"0123456789abcdef";

fn long(number: i64) -> Vec<u8> {
    let mut zigzag = ((number << 1) ^ (number >> 63)) as u64;
    let mut bytes = Vec::new();
    while zigzag >= 0x80 {
        bytes.push(zigzag as u8 | 0x80);
        zigzag >>= 7;
    }
    bytes.push(zigzag as u8);
    bytes
}

fn sized(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&long(bytes.as_ref().len() as i64), bytes.as_ref()].concat()
}

/// Each block is its count of records and their bytes.
fn file(schema: &Value, codec: &str, blocks: &[(i64, Vec<u8>)]) -> Vec<u8> {
    let metadata = ["avro.schema", &schema.to_string(), "avro.codec", codec]
        .map(sized)
        .concat();
    let mut file = [b"Obj\x01", &long(2)[..], &metadata, &long(0), MARKER].concat();
    for (count, records) in blocks {
        file.extend([&long(*count)[..], &sized(records), MARKER].concat());
    }
    file
}

fn record(name: &str, fields: &[(&str, Value)]) -> Value {
    let fields = Vec::from_iter(
        fields
            .iter()
            .map(|(name, kind)| json!({"name": name, "type": kind})),
    );
    json!({"type": "record", "name": name, "fields": fields})
}

fn stamped() -> Value {
    record(
        "r",
        &[
            (
                "at",
                json!({"type": "long", "logicalType": "timestamp-millis"}),
            ),
            ("note", json!("string")),
        ],
    )
}

fn row(note: &str) -> Vec<u8> {
    [long(1_705_140_000_000), sized(note)].concat()
}

#[test]
fn a_file_that_is_cut_within_a_block_is_an_error() {
    let whole = file(&stamped(), "null", &[(2, [row("a"), row("b")].concat())]);
    assert_eq!(
        ingest(&whole, &[]).table(),
        "at,note | 2024-01-13T10:00,a | 2024-01-13T10:00,b"
    );
    let header_len = file(&stamped(), "null", &[]).len();
    for end in (4..whole.len()).step_by(3).filter(|end| *end != header_len) {
        ingest(&whole[..end], &[]).fails(1, "cut short");
    }
    ingest([&whole[..], &whole].concat(), &[]).fails(1, "several Avro files");
}

#[test]
fn a_block_must_hold_as_many_records_as_it_states() {
    let large = row(&"x".repeat(5 << 20));
    for records in [row("a").repeat(2), large.repeat(2)] {
        for count in [0, 1, 3, i64::MAX] {
            ingest(file(&stamped(), "null", &[(count, records.clone())]), &[])
                .fails(1, "the number of records that it states");
        }
    }
}

#[test]
fn a_large_block_is_read_in_parts_whatever_its_records_lengths() {
    let notes =
        Vec::from_iter((0..3000).map(|n| "x".repeat(if n % 1000 == 500 { 2 << 20 } else { n })));
    let records = notes.iter().flat_map(|note| row(note)).collect();
    let blocks = [(1, row("first")), (3000, records), (1, row("last"))];
    let read = ingest(file(&stamped(), "null", &blocks), &[]).values_at(1);
    assert!(read[1..3001] == notes[..] && read[0] == "first" && read[3001..] == ["last"]);
}

#[test]
fn a_wrong_checksum_or_an_unknown_codec_is_an_error() {
    let packed = snap::raw::Encoder::new().compress_vec(&row("a")).unwrap();
    ingest(
        file(&stamped(), "snappy", &[(1, [packed, vec![0; 4]].concat())]),
        &[],
    )
    .fails(1, "checksum is wrong");
    ingest(
        file(
            &stamped(),
            "snappy",
            &[(1, b"\xFF\xFF\xFF\xFF\x07\0\0\0\0".to_vec())],
        ),
        &[],
    )
    .fails(1, "a size that it cannot have");
    ingest(file(&stamped(), "lzo", &[]), &[]).fails(1, "its codec \"lzo\" is unknown");
}

#[test]
fn a_short_schema_cannot_ask_for_a_vast_table() {
    let refuses = |kind: Value, words: &str| {
        let records = [long(1 << 20), vec![0; 1 << 20], long(0)].concat();
        ingest(
            file(&record("r", &[("x", kind)]), "null", &[(1, records)]),
            &[],
        )
        .fails(1, words);
    };
    let doubled = (0..20).fold(record("t", &[("n", json!("int"))]), |inner, level| {
        record(
            &format!("t{level}"),
            &[("a", inner.clone()), ("b", inner["name"].clone())],
        )
    });
    refuses(doubled, "limit of 100,000 types");
    refuses(json!(["null", "r"]), "holds itself");
    refuses(
        json!({"type": "array", "items": "null"}),
        "items that take no bytes",
    );
    refuses(
        json!({"type": "fixed", "name": "f", "size": 1_u64 << 40}),
        "limit of 1 MiB",
    );
    refuses(
        json!({"type": "array", "items": ["null", {"type": "fixed", "name": "f", "size": 1 << 20}]}),
        "limit of 2 GiB",
    );
    refuses(json!("null"), "hold nothing");
}
