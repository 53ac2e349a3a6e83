"""Series in the Python package, with pandas and Polars as oracles."""

import datetime as dt
import os
import random
import subprocess
import sys

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import stampsift
import stampsift.polars

DAYS = ["17.03.2025", "13.03.2025", "14.03.2025", "13.03.2025"]


@pytest.fixture
def frame():
    return pd.DataFrame({"seen": DAYS, "n": pd.array([1, 2, 3, 2], "Int8")}, index=list("wxyz"))


def test_an_index_follows_its_rows(frame):
    def labels(**settings):
        return "".join(stampsift.convert(frame, **settings).to_pandas().index)

    assert labels(sort="seen") == "xzyw"
    assert labels(unique="seen") == "wxy"
    assert labels(unique="seen", keep="last", sort="n") == "wzy"
    assert stampsift.convert(frame, sort="seen").to_pandas()["n"].tolist() == [2, 2, 3, 1]
    assert "".join(stampsift.parse(frame["seen"], sort=1).index) == "xzyw"


def test_a_grid_gets_a_new_index(frame):
    result = stampsift.convert(frame, unique="seen", every=dt.timedelta(days=1)).to_pandas()
    assert result.index.tolist() == [0, 1, 2, 3, 4] and list(result.columns) == ["seen", "n"]
    assert result["n"].fillna(0).tolist() == [2, 3, 0, 0, 1]


def test_unpivoted_rows_get_a_new_index():
    wide = pd.DataFrame({"shop": ["a", "b"], "2024-01-13": [1, 3], "2024-01-14": [2, 4]}, index=["x", "y"])
    result = stampsift.convert(wide, unpivot=True).to_pandas()
    assert result.index.tolist() == [0, 1, 2, 3] and result["timestamp"].dt.day.tolist() == [13, 14, 13, 14]
    assert result[["shop", "value"]].values.tolist() == [["a", 1], ["a", 2], ["b", 3], ["b", 4]]


def test_a_shared_name_replaces_the_old_one_in_a_frame(frame):
    result = stampsift.convert(frame, timestamp_as="at", aliases={"count": ["n"]}).to_pandas()
    assert list(result.columns) == ["at", "count"] and result["at"].dt.day.tolist() == [17, 13, 14, 13]


def test_ordered_categories_keep_their_order(frame):
    frame["size"] = pd.Categorical(list("SLML"), categories=["XS", "S", "M", "L"], ordered=True)
    sizes = stampsift.convert(pa.table(frame), sort="seen").to_pandas()["size"]
    assert sizes.tolist() == list("LLMS") and sizes.dtype == frame["size"].dtype
    enums = pl.DataFrame({"seen": DAYS, "size": pl.Series(list("SLML"), dtype=pl.Enum(["S", "M", "L"]))})
    assert (
        stampsift.convert(enums, sort="seen").to_polars()["size"].equals(enums["size"][[1, 3, 2, 0]], check_dtypes=True)
    )


def test_a_large_file_agrees_with_polars(tmp_path):
    """It is more than is kept from the first pass, and more than a sort holds in memory."""
    rows = 1_500_000
    lots = pl.int_range(rows, eager=True).hash(1)
    at = (lots % 400_000 * 900_000).cast(pl.Datetime("ms", "UTC"))
    given = pl.DataFrame({"at": at, "meter": (lots // 400_000 % 4).cast(pl.String), "note": lots.cast(pl.String)})
    given = given.with_row_index("n")
    given.write_parquet(tmp_path / "in.parquet")
    unique = given.unique(["meter", "at"], keep="last").sort("meter", "at")
    expected = unique.upsample("at", every="15m", group_by="meter", maintain_order=True).select(given.columns)
    settings = {"unique": ["meter", "at"], "keep": "last", "every": dt.timedelta(minutes=15), "group_keys": "meter"}
    assert stampsift.read(tmp_path / "in.parquet", **settings).to_polars().equals(expected)
    stream = pa.RecordBatchReader.from_stream(given)
    assert stampsift.convert(stream, sort="at").to_polars().equals(given.sort("at", maintain_order=True))


def test_detect_tells_the_health_of_files_tables_and_columns(tmp_path, frame):
    frame.to_csv(tmp_path / "in.csv", index=False)
    for data in (tmp_path / "in.csv", frame, DAYS):
        series = stampsift.detect(data)["series"]
        assert [series[key] for key in ("step", "gaps", "missing", "duplicates", "outOfOrder")] == ["P1D", 1, 2, 1, 1]
    assert "series" not in stampsift.convert(frame).report


def test_an_expression_keeps_its_rows():
    with pytest.raises(ValueError, match="as sort does"):
        pl.col("seen").stampsift.parse(sort=1)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="it needs a terminal")
def test_a_terminal_gets_a_line_of_coverage(tmp_path):
    hours = [hour for hour in range(120) if not 21 <= hour < 40]
    random.Random(1).shuffle(hours)
    start = dt.datetime(2025, 1, 13)
    (tmp_path / "in.csv").write_text("at\n" + "".join(f"{start + dt.timedelta(hours=hour)}\n" for hour in hours))
    command = [sys.executable, "-m", "stampsift", "detect", tmp_path / "in.csv"]
    screen, terminal = os.openpty()
    subprocess.run(command, stdout=terminal, check=True)
    shown = os.read(screen, 1 << 16).decode()
    os.close(terminal)
    os.close(screen)
    assert f"coverage  {'█' * 10}▄{'·' * 9}{'█' * 40}\r\n" in shown
    assert "coverage" not in subprocess.run(command, capture_output=True, text=True).stdout
