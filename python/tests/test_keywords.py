"""`config`, `tz`, `rejects` and LazyFrames."""

import datetime as dt
import json
import zoneinfo

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import stampsift
import stampsift.polars

pytestmark = pytest.mark.filterwarnings("ignore::stampsift.StampsiftWarning")

SETTINGS = {"dateOrder": "dmy", "timeZoneName": "Asia/Tokyo"}
# 3 April at 09:00 in Tokyo.
INSTANT = dt.datetime(2025, 4, 3, tzinfo=dt.timezone.utc)
SOLD = pa.table({"sold": ["03/04/2025 09:00"]})


def first(result):
    return pa.table(result)["sold"][0].as_py()


@pytest.fixture(params=["utf-8", "utf-8-sig", "utf-16"])
def settings_file(request, tmp_path):
    path = tmp_path / "settings.json"
    path.write_text(json.dumps(SETTINGS), encoding=request.param)
    return path


def test_every_function_takes_a_settings_file(settings_file, tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("sold,n\n03/04/2025 09:00,1\n")
    expression = pl.col("sold").stampsift.parse(config=settings_file)
    assert stampsift.parse(SOLD["sold"], config=settings_file).to_pylist() == [INSTANT]
    assert stampsift.Parser(config=str(settings_file)).parse(SOLD["sold"]).to_pylist() == [INSTANT]
    assert first(stampsift.convert(SOLD, config=settings_file)) == INSTANT
    assert first(stampsift.convert(SOLD.to_reader(), config=settings_file)) == INSTANT
    assert first(stampsift.read(source, config=settings_file)) == INSTANT
    assert first(stampsift.polars.scan(source, config=settings_file).collect()) == INSTANT
    assert first(pl.DataFrame(SOLD).select(expression)) == INSTANT
    reports = [
        stampsift.detect(SOLD, config=settings_file),
        stampsift.ingest(source, tmp_path / "out.csv", config=settings_file),
        stampsift.load(source, tmp_path / "table", config=settings_file),
    ]
    assert [report["columns"][0]["min"] for report in reports] == ["2025-04-03T00:00:00.000Z"] * 3


def test_config_is_a_dict_in_either_spelling_or_a_report(tmp_path):
    report = stampsift.detect(SOLD, **SETTINGS)
    (tmp_path / "report.json").write_text(json.dumps(report))
    snake = {"date_order": "dmy", "tz": zoneinfo.ZoneInfo("Asia/Tokyo")}
    for config in (SETTINGS, snake, report, report["config"], tmp_path / "report.json"):
        assert first(stampsift.convert(SOLD, config=config)) == INSTANT


def test_keywords_override_config_column_by_column():
    config = {"timeZoneName": "UTC", "columns": {"sold": {"dateOrder": "dmy", "timeZoneName": "UTC"}}}
    before = json.dumps(config)
    assert first(stampsift.convert(SOLD, config=config, columns={"sold": {"tz": "Asia/Tokyo"}})) == INSTANT
    assert first(stampsift.convert(SOLD, config={**SETTINGS, "timeZoneName": "UTC"}, tz="Asia/Tokyo")) == INSTANT
    assert first(stampsift.convert(SOLD, config=SETTINGS, tz=None)) == INSTANT
    assert json.dumps(config) == before


def test_what_config_does_to_rows_is_known_to_pandas_and_polars():
    frame = pd.DataFrame({"sold": ["2025-04-05", "2025-04-03"]}, index=["late", "early"])
    assert list(stampsift.convert(frame, config={"sort": "sold"}).to_pandas().index) == ["early", "late"]
    for config in ({"from": "2025-04-04"}, {"onError": "skip"}):
        with pytest.raises(ValueError, match="cannot drop rows"):
            pl.col("sold").stampsift.parse(config=config)


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "cannot read"), ("{", "not JSON"), ("[]", "JSON object"), ('{"timezone": "UTC"}', "did you mean")],
)
def test_a_bad_settings_file_is_named(tmp_path, content, words):
    if content is not None:
        (tmp_path / "job.json").write_text(content)
    with pytest.raises(stampsift.StampsiftError, match=words) as caught:
        stampsift.convert(SOLD, config=tmp_path / "job.json")
    assert caught.value.kind == "settings" and "job.json" in str(caught.value)


@pytest.mark.parametrize(
    ("zone", "hour"),
    [
        ("Asia/Tokyo", 0),
        (zoneinfo.ZoneInfo("Europe/London"), 8),
        (dt.timezone.utc, 9),
        (dt.timezone(dt.timedelta(hours=-3), "local"), 12),
    ],
)
def test_tz_takes_names_and_zone_objects(zone, hour):
    assert first(stampsift.convert(SOLD, date_order="dmy", tz=zone)) == INSTANT.replace(hour=hour)


def test_tz_beside_its_long_name_is_refused():
    with pytest.raises(stampsift.StampsiftError, match="only one") as caught:
        stampsift.convert(SOLD, tz="UTC", time_zone_name="Asia/Tokyo")
    assert caught.value.kind == "settings"


@pytest.mark.parametrize("kind", [pa.table, pd.DataFrame, pl.LazyFrame, lambda rows: pa.table(rows).to_reader()])
@pytest.mark.parametrize("settings", [{}, {"sort": "n"}])
def test_convert_keeps_its_rejects(tmp_path, kind, settings):
    rows = {"date": ["2025-04-03", "soon", "2025-04-05"], "n": [1, 2, 3]}
    result = stampsift.convert(kind(rows), on_error="skip", rejects=tmp_path / "bad.jsonl", **settings)
    assert result.to_pandas()["n"].tolist() == [1, 3]
    [rejected] = map(json.loads, (tmp_path / "bad.jsonl").read_text().splitlines())
    assert (rejected["row"], rejected["value"], rejected["record"]["date"]) == (1, "soon", "soon")


def test_a_rejected_record_keeps_nested_values_and_bytes(tmp_path):
    cells = {
        "words": pa.array([["x, y", None]] * 2),
        "place": pa.array([{"lat": 1.5, "name": None}] * 2),
        "tags": pa.array([[("k", 1)]] * 2, pa.map_(pa.string(), pa.int8())),
        "raw": pa.array([b"\xff\x00"] * 2),
        "fixed": pa.array([b"\xff\x00"] * 2, pa.binary(2)),
    }
    stampsift.convert(pa.table({"date": ["2025-04-03", "soon"], **cells}), on_error="skip", rejects=tmp_path / "bad")
    assert json.loads((tmp_path / "bad").read_text())["record"] == {
        "date": "soon",
        "words": '["x, y",null]',
        "place": '{"lat":1.5,"name":null}',
        "tags": '{"k":1}',
        "raw": "ff00",
        "fixed": "ff00",
    }


def test_a_lazy_frame_is_decided_on_all_its_rows(tmp_path):
    rows = 1_200_000
    days = pl.LazyFrame({"sold": ["03/04/2025"] * rows + ["27/04/2025"], "nothing": None})
    query = days.with_row_index("n")
    assert stampsift.detect(query)["columns"][1]["format"] == "dd/mm/yyyy"
    for result in (stampsift.convert(query), stampsift.read(query)):
        frame = result.to_polars()
        assert (frame["sold"][0], frame["n"].dtype, len(frame)) == (INSTANT, pl.UInt32, rows + 1)
    assert stampsift.ingest([query, query.head(2)], tmp_path / "out.parquet")["rows"] == rows + 3
    with pytest.raises(TypeError, match="load takes paths"):
        stampsift.load(query, tmp_path / "table")
