"""Parquet, Arrow and Delta as pyarrow and delta-rs write them, whole and damaged."""

import datetime as dt
import gzip
import io
import random
import resource
from pathlib import Path

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import stampsift

DAY = "2024-01-13"


def parquet(table, **options):
    out = io.BytesIO()
    pq.write_table(pa.table(table), out, **options)
    return out.getvalue()


def stream(*columns, new=pa.ipc.new_stream):
    tables, out = [pa.table(column) for column in columns], io.BytesIO()
    with new(out, tables[0].schema) as writer:
        for table in tables:
            writer.write_table(table)
    return out.getvalue()


@pytest.mark.parametrize("compression", ["none", "snappy"])
def test_a_page_that_fails_its_checksum(ingest, compression):
    options = {"write_page_checksum": True, "compression": compression, "write_statistics": False}
    data = parquet({"v": [0x0102030405060708]}, **options)
    Path("in").write_bytes(data.replace(bytes([8, 7, 6, 5]), bytes([9, 7, 6, 5])))
    ingest("in").fails("checksum")


def test_counts_of_rows_that_disagree(ingest):
    data, fifty = parquet({"day": [DAY] * 50}), b"\x16\x64"
    footer = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    places = [at for at in range(footer, len(data)) if data[at : at + 2] == fifty]
    assert len(places) == 3
    for changed in [*([at] for at in places), places]:
        for count in (b"\x24", b"\x66"):
            damaged = bytearray(data)
            for at in changed:
                damaged[at + 1 : at + 2] = count
            Path("in").write_bytes(damaged)
            ingest("in").fails("damaged")


@pytest.mark.parametrize("options", [{}, {"write_page_index": True}, {"row_group_size": 100}])
@pytest.mark.parametrize("rows", [(1, 1), (50_000, 3), (3, 50_000), (3, 0)])
def test_joined_parquet_files_are_refused(ingest, options, rows):
    first, second = (parquet({"n": pa.array(range(count), pa.int64())}, **options) for count in rows)
    Path("in").write_bytes(first + second)
    ingest("in").fails("joined")


def test_an_encrypted_footer_is_named(ingest):
    Path("in").write_bytes(b"PARE" + random.Random(1).randbytes(300) + b"PARE")
    ingest("in").fails("encrypted")
    Path("in").write_text("PARENT,n\na,1\n")
    assert ingest("in").column("PARENT") == ["a"]


def test_int96_reaches_beyond_nanoseconds_at_any_depth(ingest):
    ends = pa.array([dt.datetime(1, 1, 1), dt.datetime(9999, 12, 31, 23, 59, 59)], pa.timestamp("us"))
    table = {"n": [1, 2], "inside": pa.StructArray.from_arrays([pa.array([1, 2]), ends], ["n", "at"]), "at": ends}
    Path("in").write_bytes(parquet(table, use_deprecated_int96_timestamps=True, store_schema=False))
    ran = ingest("in", "--time-zone-name", "UTC")
    assert ran.column("at") == ["0001-01-01T00:00:00.000Z", "9999-12-31T23:59:59.000Z"]
    assert ran.column("inside")[1] == {"n": 2, "at": "9999-12-31T23:59:59.000000Z"}
    assert "type-changed" in ingest("in", "--time-unit", "ns", "--on-error", "null").warnings


@pytest.mark.parametrize(
    "texts",
    [["a" * 2000, "b" * 2000] * 30_000, [*map(str, range(999)), *["a" * 2000] * 60_000]],
    ids=["even", "skewed"],
)
@pytest.mark.parametrize("write", [parquet, lambda table: parquet(table, store_schema=False), stream])
def test_repeated_texts_come_in_small_batches(tmp_path, texts, write):
    (tmp_path / "in").write_bytes(write({"text": pa.array(texts).dictionary_encode()}))
    batches = [batch.to_arrow()["text"].to_pylist() for batch in stampsift.read(tmp_path / "in")]
    assert [text for batch in batches for text in batch] == texts
    assert max(sum(map(len, batch)) for batch in batches) < 16 << 20


def test_texts_that_share_their_starts_come_in_small_batches(tmp_path):
    texts = [f"{'a' * 2000}{number}" for number in range(60_000)]
    options = {"use_dictionary": False, "column_encoding": {"text": "DELTA_BYTE_ARRAY"}}
    (tmp_path / "in").write_bytes(parquet({"text": texts}, **options))
    batches = [batch.to_arrow()["text"].to_pylist() for batch in stampsift.read(tmp_path / "in")]
    assert [text for batch in batches for text in batch] == texts
    assert max(sum(map(len, batch)) for batch in batches) < 16 << 20


def test_more_packed_files_than_may_be_open(ingest):
    Path("in").mkdir()
    noise = random.Random(2).randbytes(40_000)
    for number in range(300):
        Path(f"in/{number:03}.parquet.gz").write_bytes(gzip.compress(parquet({"n": [number], "noise": [noise]})))
    ran = ingest("in", "--select", "n", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (150, 150)))
    assert ran.column("n") == list(range(300))


def test_an_arrow_stream_cut_anywhere_is_told_of(ingest):
    first, whole = stream({"n": [1]}), stream({"n": [1]}, {"n": [2]})
    between = len(first) - 8
    for length in [*range(between, between + 10), len(whole) - 9, len(whole) - 8, len(whole) - 3]:
        Path("in").write_bytes(whole[:length])
        ran = ingest("in")
        assert ran.warnings == ["cut-short"] or "cut short" in ran.err, length


def test_joined_arrow_streams_are_one_and_joined_files_are_refused(ingest):
    Path("in").write_bytes(stream({"n": [1]}) + stream({"n": [2]}) + bytes(16))
    ran = ingest("in")
    assert (ran.column("n"), ran.warnings) == ([1, 2], [])
    Path("in").write_bytes(stream({"n": [1]}) + stream({"m": [2]}))
    ingest("in").fails("columns differ")
    Path("in").write_bytes(stream({"n": [1]}, new=pa.ipc.new_file) + stream({"n": [2]}, new=pa.ipc.new_file))
    ingest("in").fails("joined")


def test_a_delta_table_gives_its_current_rows(ingest):
    for number in range(4):
        rows = pa.table({"n": [number, number + 10], "place": ["a b", "c=d%"]})
        deltalake.write_deltalake("table", rows, mode="append", partition_by=["place"])
    table = deltalake.DeltaTable("table")
    table.delete("n = 1")
    table.create_checkpoint()
    for commit in sorted(Path("table/_delta_log").glob("*.json"))[:-1]:
        commit.unlink()
    deltalake.DeltaTable("table").update({"n": "99"}, predicate="n = 12")
    ran = ingest("table")
    assert (sorted(ran.column("n")), ran.warnings) == ([0, 2, 3, 10, 11, 13, 99], [])
    assert sorted(ingest("table/place=a*/*.parquet").column("n")) == [0, 2, 3]
    for path in Path("table").glob("place=a*/*.parquet"):
        path.unlink()
    ingest("table").fails("which is not there")


def test_a_delta_table_has_its_partition_columns_in_their_types(ingest):
    instant = dt.datetime(2024, 3, 13, 10, tzinfo=dt.timezone.utc)
    columns = {
        "zip": ["007", None],
        "day": [instant.date(), None],
        "at": [instant] * 2,
        "is": [True, False],
        "k": [1, 2],
    }
    rows = pa.table({"n": [1, 2], **columns})
    deltalake.write_deltalake("table", rows, partition_by=list(columns))
    for _ in ("from the commit", "from a checkpoint"):
        assert ingest("table", "-o", "out.parquet", "--time-unit", "us", "--tz", "Asia/Tokyo").warnings == []
        assert pq.read_table("out.parquet").sort_by("n").equals(rows)
        deltalake.DeltaTable("table").create_checkpoint()
    assert list(ingest("table", "--no-folder-columns").rows[0]) == ["n"]
    assert ingest("table", "-o", "again", "--partition-by", "day").status == 0


def test_a_delta_table_with_a_change_feed_and_its_files_named_one_by_one(ingest):
    deltalake.write_deltalake("table", pa.table({"n": [1, 2]}), configuration={"delta.enableChangeDataFeed": "true"})
    assert ingest(*Path("table").glob("*.parquet")).warnings == []
    deltalake.DeltaTable("table").delete("n = 1")
    ran = ingest("table")
    assert (ran.column("n"), ran.warnings) == ([2], [])
    assert ingest(*Path("table").glob("*.parquet")).warnings == ["table-log-ignored"]


def test_a_delta_table_with_deletion_vectors_is_refused(ingest):
    Path("table/_delta_log").mkdir(parents=True)
    Path("table/a.parquet").write_bytes(parquet({"n": [1]}))
    action = '{"add": {"path": "a.parquet", "deletionVector": {"storageType": "i"}}}'
    Path(f"table/_delta_log/{0:020}.json").write_text(action)
    ingest("table").fails("deletion vectors")


def test_a_dataset_hides_names_with_an_underscore_and_other_logs_are_told_of(ingest):
    for name in ("t/k=1/part-0.parquet", "t/k=1/_tmp.parquet", "t/_backup/part-0.parquet", "t/.hoodie/a"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(parquet({"K": [5]}))
    ran = ingest("t")
    assert (ran.rows, set(ran.warnings)) == ([{"K": 5}], {"files-left-out", "table-log-ignored"})
