"""The package as it is used from pandas and Polars."""

import datetime as dt
import io
import re
import subprocess
import sys

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import stampsift
import stampsift.polars

CSV = "seen,n\n20.03.2025,1\n13.03.2025,2\n17.03.2025,3\n"


@pytest.fixture
def frame():
    return pd.read_csv(io.StringIO(CSV), dtype={"n": "Int8"}).set_axis(pd.Index(list("xyz"), name="key"))


def test_a_parsed_series_lands_on_its_own_rows(frame):
    frame["all"] = stampsift.parse(frame["seen"].sort_values())
    frame["late"] = stampsift.parse(frame["seen"], from_="2025-03-15")
    assert frame["all"].dt.day.tolist() == [20, 13, 17]
    assert frame["late"].dt.day.fillna(0).tolist() == [20, 0, 17]


def test_a_parsed_series_is_still_a_column(frame):
    column = stampsift.parse(frame["seen"])
    assert isinstance(column, stampsift.Column) and column.report["rows"] == 3
    assert pa.chunked_array(column).to_pylist() == pl.Series(column).to_list() == column.to_pylist()


@pytest.mark.parametrize("extra", [{}, {"odd": [{1}, "a", 2.5]}])
def test_a_frame_keeps_what_was_not_converted_also_when_rows_go(frame, extra):
    frame = frame.assign(**extra)
    result = stampsift.convert(frame, from_="2025-03-15").to_pandas()
    pd.testing.assert_frame_equal(result.drop(columns="seen"), frame.drop(columns="seen").loc[["x", "z"]])
    assert result["seen"].dt.day.tolist() == [20, 17]


def test_files_are_read_again_and_other_streams_refuse():
    files = stampsift.read(io.StringIO(CSV))
    assert len(files.to_arrow()) == len(files.to_pandas()) == len(duckdb.sql("FROM files").fetchall()) == 3
    once = stampsift.convert(pa.table({"day": ["2025-03-13"]}).to_reader())
    assert len(once.to_polars()) == 1
    with pytest.raises(stampsift.StampsiftError, match="cannot be read again"):
        once.to_arrow()


def test_a_requested_type_holds_every_value_or_fails():
    fine = pa.timestamp("ns", "UTC")
    assert pa.chunked_array(stampsift.parse(["2025-03-13"]), fine).type == fine
    with pytest.raises(stampsift.StampsiftError):
        pa.chunked_array(stampsift.parse(["2500-03-13"]), fine)


def test_polars_decides_on_the_whole_column():
    days = pl.LazyFrame({"day": ["04/05/2025"] * 200_000 + ["25/05/2025"]})
    parsed = days.select(pl.col("day").stampsift.parse(type="date")).collect(engine="streaming")
    assert parsed["day"][0] == dt.date(2025, 5, 4)
    assert stampsift.polars.scan(io.StringIO(CSV)).filter(pl.col("n") > 1).select("n").collect().rows() == [(2,), (3,)]


def test_a_parser_carries_no_decision_from_batch_to_batch():
    parser = stampsift.Parser()
    for batch in (["13/03/2025"], ["14/03/2025", None], ["03/15/2025"], ["1741824000"], ["2025-03-13 09:00Z"]):
        assert parser.parse(batch).report == stampsift.parse(batch).report
    parser.parse(["13/03/2025"])
    with pytest.raises(stampsift.StampsiftError) as caught:
        parser.parse(["04/03/2025"])
    assert caught.value.remedies == [{"dateOrder": "dmy"}, {"dateOrder": "mdy"}]


def test_every_setting_is_typed_and_a_misspelt_one_is_caught(tmp_path):
    with pytest.raises(stampsift.StampsiftError) as caught:
        stampsift.parse([], **{"?": 1})
    keys = str(caught.value).split("the settings are ")[1].split(", ")
    assert {name.rstrip("_") for name in stampsift.Settings.__annotations__} == {*keys, "config", "tz"}
    (tmp_path / "job.py").write_text('import stampsift\nstampsift.read("a", time_zone="UTC", tidy=True)\n')
    checked = subprocess.run([sys.executable, "-m", "mypy", "job.py"], cwd=tmp_path, capture_output=True, text=True)
    assert re.findall(r'job.py:2: error: Unexpected keyword argument "(\w+)"', checked.stdout) == ["time_zone"]


@pytest.mark.parametrize(
    "values",
    [
        ["5/1/2024 9:05", "12/25/2024 17:30"],
        ["2024-01-05T09:30:00.5+01:00", "2024-01-05T09:30:00.25-03:30"],
        ["17 Aug 1999"],
    ],
)
def test_the_reported_strptime_pattern_reads_the_same_instants(values):
    column = stampsift.parse(values)
    read = [dt.datetime.strptime(value, column.report["columns"][0]["strptime"]) for value in values]
    assert [value.replace(tzinfo=value.tzinfo or dt.timezone.utc) for value in read] == column.to_pylist()
