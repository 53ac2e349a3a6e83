"""Every Arrow type through every output, alone and inside each container, with pyarrow as the oracle."""

import csv
import datetime as dt
import json
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NOON = dt.datetime(2024, 1, 5, 12)
INSTANT = NOON.replace(tzinfo=dt.timezone.utc)
DECIMALS = [pa.decimal32(5, 2), pa.decimal64(12, 2), pa.decimal128(30, 2), pa.decimal256(50, 2)]
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]

# A type, a value, and that value in JSON.
LEAVES = [
    (pa.null(), None, None),
    (pa.bool_(), True, True),
    *((pa.type_for_alias(name), 7, 7) for name in INTEGERS),
    (pa.uint64(), 2**64 - 1, 2**64 - 1),
    *((kind, 1.5, 1.5) for kind in (pa.float16(), pa.float32(), pa.float64())),
    *((kind, Decimal("-1.25"), -1.25) for kind in DECIMALS),
    *((kind, 'a "long" text, with é', 'a "long" text, with é') for kind in (pa.string(), pa.large_string())),
    (pa.string_view(), "longer than a view holds", "longer than a view holds"),
    *((kind, b"\0\xff", "00ff") for kind in (pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(2))),
    (pa.date32(), NOON.date(), "2024-01-05"),
    (pa.date64(), NOON.date(), "2024-01-05T00:00:00"),
    *((kind, NOON.time(), "12:00:00") for kind in (pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.time64("ns"))),
    *((pa.timestamp(unit, "Asia/Tokyo"), INSTANT, "2024-01-05T12:00:00.000Z") for unit in ("s", "ms")),
    *((pa.duration(unit), dt.timedelta(seconds=90), "PT90S") for unit in ("s", "ms", "us", "ns")),
    (pa.month_day_nano_interval(), pa.MonthDayNano([1, 2, 0]), "1 mons 2 days"),
]


def numbers(*values, kind=None):
    return pa.array(values, kind or pa.int32())


def each(cell):
    return cell


def in_list(cell):
    return [cell]


def dictionary(values):
    return pa.DictionaryArray.from_arrays(numbers(*range(len(values)), kind=pa.int8()), values)


def runs(values):
    return pa.RunEndEncodedArray.from_arrays(numbers(*range(1, len(values) + 1), kind=pa.int16()), values)


def lists(values):
    return pa.ListArray.from_arrays(numbers(*range(len(values) + 1)), values)


def list_views(kind, values):
    return kind.from_arrays(list(range(len(values))), [1] * len(values), values)


def maps(values):
    return pa.MapArray.from_arrays(numbers(*range(len(values) + 1)), numbers(*[3] * len(values)), values)


def union(values):
    ids = numbers(*[1] * len(values), kind=pa.int8())
    return pa.UnionArray.from_dense(ids, numbers(*range(len(values))), [numbers(), values])


# How an array is wrapped, and what that makes of a cell in JSON.
CONTAINERS = {
    "alone": (each, each),
    "dictionary": (dictionary, each),
    "runs": (runs, each),
    "list": (lists, in_list),
    "large list": (lambda values: pa.LargeListArray.from_arrays(list(range(len(values) + 1)), values), in_list),
    "fixed list": (lambda values: pa.FixedSizeListArray.from_arrays(values, 1), in_list),
    "list view": (lambda values: list_views(pa.ListViewArray, values), in_list),
    "large list view": (lambda values: list_views(pa.LargeListViewArray, values), in_list),
    "struct": (lambda values: pa.StructArray.from_arrays([values], ["x"]), lambda cell: {"x": cell}),
    "map": (maps, lambda cell: {"3": cell}),
    "union": (union, each),
    "dictionary in a list": (lambda values: lists(dictionary(values)), in_list),
    "runs in a list": (lambda values: lists(runs(values)), in_list),
    "list in a dictionary": (lambda values: dictionary(lists(values)), in_list),
    "list in runs": (lambda values: runs(lists(values)), in_list),
}


def write_stream(*tables):
    # The tables may be mapped from the old file.
    Path("in").unlink(missing_ok=True)
    with pa.ipc.new_stream("in", tables[0].schema) as writer:
        for table in tables:
            writer.write_table(table)


def write_columns(container, leaves):
    """Four rows in two batches, with a null in the second and the third."""
    wrap = CONTAINERS[container][0]

    def batch(pattern):
        arrays = (pa.array([value if is_filled else None for is_filled in pattern], kind) for kind, value, _ in leaves)
        return pa.table({f"c{index}": wrap(array) for index, array in enumerate(arrays)})

    write_stream(batch([1, 0]), batch([0, 1]))
    return pa.ipc.open_stream("in").read_all()


@pytest.mark.parametrize("container", CONTAINERS)
def test_text_outputs_hold_each_value(ingest, container):
    write_columns(container, LEAVES)
    wrap = CONTAINERS[container][1]
    ran = ingest("in")
    ingest("in", "-o", "out.csv", "--no-escape-formulas")
    with open("out.csv", newline="") as file:
        lines = list(csv.DictReader(file))
    for index, (kind, _, printed) in enumerate(LEAVES):
        expected = [wrap(cell) for cell in (printed, None, None, printed)]
        assert ran.column(f"c{index}") == expected, kind
        for line, cell in zip(lines, expected, strict=True):
            text = line[f"c{index}"]
            assert text == cell or json.loads(text or "null") == cell, kind


@pytest.mark.parametrize("output", ["out.arrow", "out.arrows", "out.parquet"])
@pytest.mark.parametrize("container", CONTAINERS)
def test_typed_outputs_hold_each_value(ingest, container, output):
    is_parquet = output == "out.parquet"
    table = write_columns(container, LEAVES[:-1] if is_parquet else LEAVES)
    ran = ingest("in", "-o", output)
    if is_parquet and container == "union":
        return ran.fails("which Parquet cannot hold")
    assert ran.status == 0 and not ran.warnings, ran.err
    if is_parquet:
        assert len(ingest(output).rows) == 4
        written = pq.read_table(output)
    else:
        written = (pa.ipc.open_file if output == "out.arrow" else pa.ipc.open_stream)(output).read_all()
    for name in table.column_names:
        assert written[name].to_pylist() == table[name].to_pylist(), table[name].type


@pytest.mark.parametrize("container", ["alone", "list", "struct"])
def test_dictionaries_that_pyarrow_writes_to_parquet_are_read(ingest, container):
    wrap, wrap_cell = CONTAINERS[container]
    unwritable = (pa.null(), pa.string_view(), pa.binary_view(), pa.month_day_nano_interval())
    leaves = [leaf for leaf in LEAVES if leaf[0] not in unwritable]
    keys = numbers(0, None, 0, kind=pa.int8())
    arrays = (pa.DictionaryArray.from_arrays(keys, pa.array([value], kind)) for kind, value, _ in leaves)
    pq.write_table(pa.table({f"c{index}": wrap(array) for index, array in enumerate(arrays)}), "in")
    ran = ingest("in")
    for index, (kind, _, printed) in enumerate(leaves):
        assert ran.column(f"c{index}") == [wrap_cell(cell) for cell in (printed, None, printed)], kind


@pytest.mark.parametrize("container", CONTAINERS)
def test_naive_timestamps_take_the_zone_at_any_depth(ingest, container):
    write_columns(container, [(pa.timestamp("ms"), NOON, None)])
    cell = CONTAINERS[container][1]("2024-01-05T11:00:00.000Z")
    assert ingest("in", "--time-zone-name", "Europe/Berlin").column("c0")[0] == cell


@pytest.mark.parametrize("wrap", [dictionary, runs])
def test_packed_text_is_detected(ingest, wrap):
    write_stream(pa.table({"at": wrap(pa.array(["25/01/2024", None]))}))
    assert ingest("in").column("at") == ["2024-01-25T00:00:00.000Z", None]


@pytest.mark.parametrize(
    ("kind", "count", "text"),
    [
        (pa.date32(), 2**31 - 1, "infinity"),
        (pa.date32(), 1 - 2**31, "-infinity"),
        (pa.date32(), 2**31 - 2, "+5881580-07-10"),
        (pa.time64("us"), 86_400_000_000, "24:00:00"),
        (pa.time32("ms"), -1500, "-00:00:01.500"),
        (pa.duration("s"), 2**63 - 1, "PT9223372036854775807S"),
    ],
)
def test_times_beyond_the_calendar_are_printed(ingest, kind, count, text):
    write_stream(pa.table({"v": pa.array([count], kind), "inside": lists(pa.array([count], kind))}))
    assert ingest("in").rows == [{"v": text, "inside": [text]}]
    assert text in ingest("in", "-o", "-", "--no-escape-formulas").out.splitlines()[1].split(",")


def test_an_infinite_timestamp_is_a_bad_value(ingest):
    write_stream(pa.table({"until": pa.array([0, 2**63 - 1], pa.timestamp("us"))}))
    ingest("in").fails('"infinity"')
    assert ingest("in", "--on-error", "null").column("until") == ["1970-01-01T00:00:00.000Z", None]


def test_nested_nan_is_kept_in_csv_and_told_of_in_json(ingest):
    write_stream(pa.table({"v": [[float("nan"), float("-inf"), 1.0]]}))
    assert ingest("in", "-o", "-").out == 'v\n"[NaN,-Infinity,1.0]"\n'
    ran = ingest("in")
    assert ran.column("v") == [[None, None, 1]] and "2 cells" in ran.err


def test_batches_whose_short_keys_would_overflow_together(ingest):
    words = [[f"{batch} and {n}" for n in range(100)] for batch in range(3)]
    write_stream(*(pa.table({"v": dictionary(pa.array(batch))}) for batch in words))
    ingest("in", "-o", "out.arrows")
    assert pa.ipc.open_stream("out.arrows").read_all()["v"].to_pylist() == [word for batch in words for word in batch]


@pytest.mark.parametrize("container", CONTAINERS)
def test_each_value_comes_through_a_sort_on_disk(ingest, container):
    table = write_columns(container, LEAVES)
    days = pa.array(["2024-01-17", "2024-01-13", "2024-01-16", "2024-01-14"])
    table = table.add_column(0, "at", days)
    write_stream(table, table)
    flags = ["--timestamp-column", "at", "--chunk-bytes", "1", "--unique", "at", "--every", "P1D"]
    ran = ingest("in", "-o", "out.arrows", *flags)
    assert ran.status == 0 and not ran.warnings, ran.err
    written = pa.ipc.open_stream("out.arrows").read_all()
    assert ingest("in", "-o", "plain.arrows", "--timestamp-column", "at").status == 0
    assert written.schema.types == pa.ipc.open_stream("plain.arrows").schema.types
    for name in table.column_names[1:]:
        cells = table[name].to_pylist()
        assert written[name].to_pylist() == [cells[1], cells[3], None, cells[2], cells[0]], table[name].type


@pytest.mark.parametrize("container", CONTAINERS)
def test_each_type_can_be_a_key(ingest, container):
    table = write_columns(container, LEAVES[1:])
    write_stream(table.append_column("n", numbers(1, 2, 3, 4)))
    keys = ",".join(table.column_names)
    assert ingest("in", "--sort", keys, "--chunk-bytes", "1").column("n") == [1, 4, 2, 3]


def test_rows_with_more_labels_than_their_dictionary_counts_are_sorted(ingest):
    def batch(start):
        rows = range(start, 1000, 10)
        return pa.table({"n": numbers(*rows), "label": dictionary(pa.array([f"label {n}" for n in rows]))})

    write_stream(*map(batch, range(10)))
    assert ingest("in", "--sort", "n").column("label") == [f"label {n}" for n in range(1000)]
