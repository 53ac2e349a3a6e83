"""The package with the libraries that people use it with."""

import datetime as dt
import os
import pickle
import signal
import subprocess
import sys
import sysconfig
import threading
import time
import zoneinfo

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import stampsift

pytestmark = pytest.mark.filterwarnings("error::stampsift.StampsiftWarning")

TEXTS = ["03/04/2021 10:00", None, "27/04/2021 23:30"]
INSTANTS = [1617444000000, None, 1619566200000]
UTC_MS = pa.timestamp("ms", "UTC")


def millis(column):
    column = pa.chunked_array(column)
    assert column.type == UTC_MS
    return column.cast(pa.int64()).to_pylist()


def stream_of(*parts):
    batches = [pa.record_batch({"d": pa.array(part, pa.string())}) for part in parts]
    return pa.RecordBatchReader.from_batches(batches[0].schema, iter(batches))


@pytest.mark.parametrize(
    "make",
    [
        list,
        pa.array,
        lambda texts: pa.chunked_array([texts[:1], texts[1:]]),
        lambda texts: pa.array(texts).dictionary_encode(),
        pl.Series,
        lambda texts: pl.Series(texts, dtype=pl.Categorical),
        pd.Series,
        lambda texts: pd.Series(texts, dtype=object),
        lambda texts: pd.Series(texts).to_numpy(),
    ],
)
def test_any_column_goes_in(make):
    assert millis(stampsift.parse(make(TEXTS))) == INSTANTS


def test_a_column_goes_into_each_library():
    column = stampsift.parse(TEXTS)
    assert pl.Series(column).dt.epoch("ms").to_list() == INSTANTS
    assert pd.Series.from_arrow(column)[2] == pd.Timestamp("2021-04-27 23:30", tz="UTC")
    assert column.to_pylist()[0] == dt.datetime(2021, 4, 3, 10, tzinfo=dt.timezone.utc)
    assert (len(column), len(stampsift.parse([]))) == (3, 0)


@pytest.mark.parametrize(
    "make", [pa.table, pa.record_batch, pl.DataFrame, pd.DataFrame, lambda data: duckdb.from_arrow(pa.table(data))]
)
def test_any_table_goes_in(make):
    data = {"sold": TEXTS, "n": [1, 2, 3]}
    converted = pa.table(stampsift.convert(make(data)))
    assert (millis(converted["sold"]), converted["n"].to_pylist()) == (INSTANTS, [1, 2, 3])
    assert stampsift.detect(make(data))["columns"][0]["format"] == "dd/mm/yyyy HH:MM"


@pytest.mark.parametrize("kind", ["table", "stream", "file"])
def test_results_go_into_each_library(kind, tmp_path):
    table = pa.table({"d": TEXTS})
    pq.write_table(table, tmp_path / "in.parquet")

    def result():
        if kind == "file":
            return stampsift.read(tmp_path / "in.parquet")
        return stampsift.convert(table if kind == "table" else stream_of(TEXTS[:1], TEXTS[1:]))

    assert millis(pa.table(result())["d"]) == INSTANTS
    assert pl.DataFrame(result())["d"].dt.epoch("ms").to_list() == INSTANTS
    assert pd.DataFrame.from_arrow(result())["d"][0] == pd.Timestamp("2021-04-03 10:00", tz="UTC")
    assert [row[0] for row in duckdb.from_arrow(result()).select("epoch_ms(d)").fetchall()] == INSTANTS


def test_other_columns_are_not_copied():
    table = pa.table({"d": TEXTS, "note": ["a", "b", "c"]})
    converted = pa.table(stampsift.convert(table))
    assert converted["note"].chunk(0).buffers()[2].address == table["note"].chunk(0).buffers()[2].address


def test_settings_are_snake_case_and_a_config_goes_back_in():
    table = pa.table({"Due_date": ["03/04/2021"], "till_id": ["t_1"]})
    tree = {"t_1": {"time_zone_name": "Asia/Tokyo"}}
    settings = {"columns": {"Due_date": {"date_order": "mdy"}}, "time_zone_columns": "till_id", "time_zone_tree": tree}
    converted = stampsift.convert(table, from_=dt.date(2021, 3, 3), **settings)
    assert millis(pa.table(converted)["Due_date"]) == [1614783600000]
    assert pa.table(stampsift.convert(table, **converted.report["config"])) == pa.table(converted)
    assert millis(stampsift.parse(["1970-01-01 09:00"], time_zone_name=zoneinfo.ZoneInfo("Asia/Tokyo"))) == [0]
    with pytest.raises(stampsift.StampsiftError, match='did you mean "time_zone_name"'):
        stampsift.parse(TEXTS, timezone="UTC")


def test_errors_carry_their_place_and_survive_pickling(tmp_path):
    (tmp_path / "in.csv").write_text("sold_at\n2024-01-05\n2024-02-30\n")
    with pytest.raises(stampsift.StampsiftError, match='on_error="null"') as raised:
        stampsift.ingest(tmp_path / "in.csv", tmp_path / "out.parquet")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.kind, error.line, error.row, error.column, error.value) == (
        "bad_value",
        3,
        1,
        "sold_at",
        "2024-02-30",
    )
    assert os.listdir(tmp_path) == ["in.csv"]


def test_warnings_point_at_the_caller():
    with pytest.warns(stampsift.StampsiftWarning, match="two-digit") as caught:
        stampsift.parse(["17-Aug-49"])
    assert caught[0].filename == __file__


@pytest.mark.parametrize("consume", [list, pa.table])
def test_a_stream_warns_of_what_its_late_rows_held(consume):
    stream = stampsift.convert(stream_of(["2024-01-05"] * 70_000, ["soon"]), on_error="null")
    with pytest.warns(stampsift.StampsiftWarning, match="1 bad value"):
        consume(stream)


def test_other_threads_run_and_ctrl_c_stops_a_long_call(tmp_path):
    (tmp_path / "in.csv").write_text("d\n" + "2024-01-05\n" * 2_000_000)
    # A job that was started in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer can fire only if the call has released the GIL, and the output appears if it runs to its end.
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        stampsift.ingest([tmp_path / "in.csv"] * 1000, tmp_path / "out.parquet")
    assert os.listdir(tmp_path) == ["in.csv"]


@pytest.mark.parametrize("compression", ["snappy", "zstd"])
def test_parquet_opens_everywhere_with_statistics_and_is_no_larger_than_polars(compression, tmp_path):
    index = pl.int_range(300_000, eager=True)
    noise = index.hash(1)
    frame = pl.DataFrame(
        {
            "at": (index * 60_000 + 1_600_000_000_000).cast(pl.Datetime("ms", "UTC")),
            "site": (noise % 50).cast(pl.String) + "x",
            "id": noise.cast(pl.String) + "x",
            "level": (noise % 9000).cast(pl.Float64).set(noise % 7 == 0, None) / 8,
            "count": (noise % 100_000).cast(pl.Int64),
            "is_ok": noise % 3 == 0,
        }
    )
    frame.write_csv(tmp_path / "in.csv")
    frame.write_parquet(tmp_path / "polars.parquet", compression=compression)
    out = tmp_path / "out.parquet"
    assert stampsift.ingest([tmp_path / "in.csv"], out, compression=compression)["rows"] == len(frame)

    assert pl.read_parquet(out).equals(frame)
    assert pl.DataFrame(pq.read_table(out)).equals(frame)
    by_duckdb = duckdb.read_parquet(str(out)).pl().with_columns(pl.col("at").dt.convert_time_zone("UTC"))
    assert by_duckdb.cast(dict(frame.schema)).equals(frame)
    group = pq.read_metadata(out).row_group(0)
    for index, column in enumerate(frame.head(group.num_rows).iter_columns()):
        found = group.column(index).statistics
        assert (found.min, found.max, found.null_count) == (column.min(), column.max(), column.null_count())
    assert len(duckdb.read_parquet(str(out)).filter("level > 1124")) == (frame["level"] > 1124).sum()
    assert out.stat().st_size <= (tmp_path / "polars.parquet").stat().st_size


@pytest.mark.parametrize("encodings", ["compatible", "compact"])
@pytest.mark.parametrize("distinct", [3, 200, 10**9])
def test_narrow_types_keep_their_values_and_statistics(distinct, encodings, tmp_path):
    noise = (pl.int_range(50_000, eager=True).hash(2) % distinct).hash(3)
    integers = [pl.Int8, pl.Int16, pl.Int32, pl.UInt8, pl.UInt16, pl.UInt32]
    columns = {str(kind): noise.cast(kind, wrap_numerical=True) for kind in integers}
    columns |= {"float": (columns["Int32"] / 7).cast(pl.Float32), "below": -(noise % 99 + 1).cast(pl.Float32)}
    columns |= {"day": columns["Int16"].cast(pl.Int32).cast(pl.Date), "clock": (noise % 86_400 * 10**9).cast(pl.Time)}
    frame = pl.DataFrame({name: column.clone().scatter([0, 999], None) for name, column in columns.items()})
    frame.write_ipc(tmp_path / "in.arrow")
    stampsift.ingest(tmp_path / "in.arrow", out := tmp_path / "out.parquet", parquet_encodings=encodings)

    for found in (pl.read_parquet(out), pl.DataFrame(pq.read_table(out)), duckdb.read_parquet(str(out)).pl()):
        assert found.schema == frame.schema and found.equals(frame)
    metadata = pq.read_metadata(out)
    assert metadata.num_row_groups == 1
    for index, column in enumerate(frame.iter_columns()):
        found = metadata.row_group(0).column(index).statistics
        assert (found.min, found.max, found.null_count) == (column.min(), column.max(), 2)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("compression", ["snappy", "zstd", "none"])
def test_parquet_pages_of_each_version_and_codec_are_read(version, compression, tmp_path):
    rows = range(20_000)
    columns = {
        "text": [None if row % 7 == 0 else f"parcel {row * 7919 % 10_007}" for row in rows],
        "label": pa.array([f"k{row % 3}" for row in rows]).dictionary_encode(),
        "large": pa.array(["x" * (row % 90) for row in rows], pa.large_string()),
        "nothing": pa.nulls(len(rows), pa.int32()),
        "lists": [None if row % 5 == 0 else [{"n": row}] * (row % 4) for row in rows],
    }
    path = tmp_path / "in.parquet"
    options = {"data_page_version": version, "compression": compression, "data_page_size": 4096}
    pq.write_table(pa.table(columns), path, row_group_size=7000, use_dictionary=["label"], **options)
    found, expected = pa.table(stampsift.read(path)), pq.read_table(path)
    assert found.schema.types == expected.schema.types
    assert found.to_pydict() == expected.to_pydict()


def test_a_parquet_footer_that_counts_no_rows_is_not_believed(tmp_path):
    path = tmp_path / "in.parquet"
    pq.write_table(pa.table({"n": [4, 5, 6]}), path)
    path.write_bytes(path.read_bytes().replace(b"\x16\x06\x19\x1c", b"\x16\x00\x19\x1c"))
    assert pq.read_metadata(path).num_rows == 0
    assert pa.table(stampsift.read(path))["n"].to_pylist() == [4, 5, 6]


def test_the_package_needs_no_other_and_installs_the_command():
    blocked = "import sys; sys.modules.update(dict.fromkeys(['pyarrow', 'numpy', 'polars', 'pandas']))"
    script = f"{blocked}; import stampsift; print(stampsift.parse(['2024-01-05']).to_pylist()[0].year)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2024\n"
    command = os.path.join(sysconfig.get_path("scripts"), "stampsift")
    assert subprocess.check_output([command, "parse", "2024-01-05"], text=True).startswith("2024-01-05T00:00:00.000Z")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems name the unfinished file")
def test_a_killed_run_leaves_nothing(tmp_path):
    (tmp_path / "in.csv").write_text("d\n" + "2024-01-05\n" * 1_000_000)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "a.csv").write_text("old")
    arguments = ["ingest", *[tmp_path / "in.csv"] * 200, "-o", tmp_path / "out" / "a.csv"]
    with subprocess.Popen([sys.executable, "-m", "stampsift", *arguments]) as process:

        def is_writing():
            links = subprocess.run(["ls", "-l", f"/proc/{process.pid}/fd"], capture_output=True, text=True).stdout
            return f"{tmp_path}/out/" in links

        while not is_writing():
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    assert [(path.name, path.read_text()) for path in (tmp_path / "out").iterdir()] == [("a.csv", "old")]


def test_fail_on_raises_with_the_code():
    table = pl.DataFrame({"at": ["2024-07-13 10:00"], "tz": ["Europe/Oslo"]})
    with pytest.raises(stampsift.StampsiftError) as caught:
        stampsift.convert(table, fail_on=["warning"])
    assert (caught.value.code, caught.value.column) == ("zone-column-unused", "at")
    assert pickle.loads(pickle.dumps(caught.value)).code == "zone-column-unused"
    tidied = stampsift.convert(table, fail_on=["warning"], tidy=True)
    assert tidied.to_polars()["at"].item() == dt.datetime(2024, 7, 13, 8, tzinfo=dt.timezone.utc)
