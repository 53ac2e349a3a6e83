"""Avro files as fastavro writes them."""

import datetime as dt
import decimal
import uuid

import fastavro
import pyarrow as pa
import pytest
import stampsift

NOON = dt.datetime(2024, 1, 13, 12, tzinfo=dt.timezone.utc)


def read(path, fields, records, **options):
    settings = options.pop("settings", {})
    schema = {"type": "record", "name": "r", "fields": [{"name": name, "type": kind} for name, kind in fields.items()]}
    with open(path, "wb") as out:
        fastavro.writer(out, schema, records, **options)
    return pa.table(stampsift.read(path, **settings))


def logical(kind, name, **more):
    return {"type": kind, "logicalType": name, **more}


def test_logical_types_keep_their_meaning(tmp_path):
    last = dt.datetime(9999, 12, 31, 23, 59, 59, tzinfo=dt.timezone.utc)
    columns = {
        "millis": (logical("long", "timestamp-millis"), last, last),
        "micros": (["null", logical("long", "timestamp-micros")], NOON, NOON),
        "local": (logical("long", "local-timestamp-micros"), NOON.replace(tzinfo=None), NOON.replace(hour=11)),
        "text": ("string", "2024-01-13T12:00:00Z", NOON),
        "day": (logical("int", "date"), NOON.date(), NOON.date()),
        "price": (
            logical("bytes", "decimal", precision=9, scale=2),
            decimal.Decimal("-1.50"),
            decimal.Decimal("-1.50"),
        ),
        "id": (logical("string", "uuid"), uuid.UUID(int=5), str(uuid.UUID(int=5))),
        "kind": ({"type": "enum", "name": "E", "symbols": ["a", "b"]}, "b", "b"),
        "seen": ({"type": "array", "items": logical("long", "timestamp-millis")}, [NOON], [NOON]),
        "counts": ({"type": "map", "values": "int"}, {"a": 1}, [("a", 1)]),
    }
    fields, written, expected = ({name: column[part] for name, column in columns.items()} for part in range(3))
    table = read(tmp_path / "a.avro", fields, [written], settings={"time_zone_name": "Europe/Berlin"})
    assert table.to_pylist() == [expected]


def test_a_union_of_plain_types_is_detected_as_text_is(tmp_path):
    fields = {"number": ["null", "long", "double"], "any": ["null", "long", "string"]}
    records = [{"number": 1, "any": 1}, {"number": 1.5, "any": "x"}, {"number": None, "any": None}]
    table = read(tmp_path / "a.avro", fields, records)
    assert table.to_pydict() == {"number": [1.0, 1.5, None], "any": ["1", "x", None]}


@pytest.mark.parametrize("codec", ["null", "deflate", "snappy", "zstandard", "bzip2", "xz"])
@pytest.mark.parametrize("block_bytes", [1, 16_000, 1 << 30])
def test_every_codec_and_size_of_block(tmp_path, codec, block_bytes):
    count = 50 if block_bytes == 1 else 20_000
    # So many columns of nulls make one block too large to be decoded at once.
    fields = {"n": "long"} | {f"x{index}": ["null", "double"] for index in range(110)}
    records = [{"n": n} for n in range(count)]
    table = read(tmp_path / "a.avro", fields, records, codec=codec, sync_interval=block_bytes)
    assert table["n"].to_pylist() == list(range(count))
