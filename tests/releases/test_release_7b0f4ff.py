"""The package, the command and the routes as of commit 7b0f4ff. It is never changed to make it pass."""

import datetime as dt
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import stampsift

CSV = "sold,n\n05/01/2024 10:30,1\n27/01/2024 10:30,2\n"
SOLD = dt.datetime(2024, 1, 5, 9, 30, tzinfo=dt.timezone.utc)


def test_the_package(tmp_path):
    berlin = {"time_zone_name": "Europe/Berlin"}
    table = pa.table({"sold": ["05/01/2024 10:30", "27/01/2024 10:30"]})
    column = stampsift.parse(column=table["sold"], **berlin)
    assert isinstance(column, stampsift.Column) and len(column) == column.report["rows"] == 2
    assert column.to_pylist()[0] == pa.chunked_array(column)[0].as_py() == SOLD

    report = stampsift.detect(column_or_table=table, **berlin)
    keys = "name type format strptime java evidence timeZoneName min max nulls badValues dst samplingPeriod"
    assert set(keys.split()) <= set(report["columns"][0])
    assert isinstance(converted := stampsift.convert(table_or_stream=table, **report["config"]), stampsift.Table)
    assert isinstance(stream := stampsift.convert(table.to_reader(), **berlin), stampsift.Stream)
    assert pa.table(converted)["sold"][0].as_py() == pa.table(stream)["sold"][0].as_py() == SOLD

    source = tmp_path / "in.csv"
    source.write_text(CSV)
    assert pa.table(stampsift.read(path=source, rejects=None, **berlin))["sold"][0].as_py() == SOLD
    report = stampsift.ingest(paths=[source], output=tmp_path / "out.parquet", from_="2024-01-20")
    assert (report["rows"], report["warnings"], report["inputs"][0]["file"]) == (1, [], str(source))


def test_its_errors_and_warnings():
    with pytest.raises(ValueError) as caught:
        stampsift.parse(["2023-04-30", "2023-04-31"])
    error = caught.value
    assert isinstance(error, stampsift.StampsiftError) and error.reason in str(error)
    assert (error.kind, error.row, error.value, error.file, error.line) == ("bad_value", 1, "2023-04-31", None, None)
    with pytest.warns(stampsift.StampsiftWarning):
        stampsift.parse(["01.02.2024"])


def test_the_command(command, tmp_path):
    (tmp_path / "in.csv").write_text(CSV)
    (tmp_path / "job.json").write_text('{"timeZoneName": "Europe/Berlin"}')
    command("ingest in.csv -o out.parquet --config job.json --report report.json --compression zstd --threads 1")
    assert pq.read_table("out.parquet")["sold"][0].as_py() == SOLD
    assert json.loads((tmp_path / "report.json").read_text())["rows"] == 2
    assert json.loads(command("detect in.csv --json"))["columns"][0]["format"] == "dd/mm/yyyy HH:MM"
    assert command("parse 2024-01-05").startswith("2024-01-05T00:00:00.000Z\t")
    assert len(command("formats --core").splitlines()) == 1240
    command("ingest gone.csv -o out.csv", status=1)
    command("ingest in.csv -o out.csv --time-zone-name Nowhere", status=2)


def test_every_flag_is_still_taken(command):
    """The flags before --help are parsed, and an unknown one gives status 2."""
    command(
        """ingest in.csv --output out --rejects bad --timestamp-format iso --subformats true --date-order dmy
        --two-digit-year-start 1940 --time-column t --group-keys g --preset zuora --time-zone-name -03:00
        --ambiguous-time infer --nonexistent-time later --offsets utcOnly --offset-column o --time-zone-columns z
        --time-zone-tree {} --furthest-ahead-of UTC --on-error skip --required --null-values -,NA
        --decimal-separator , --type day --shadows millis,iso --keep-original --output-format csv
        --output-time-zone-name UTC --timestamp-column 1 --columns {} --csv-separator ; --csv-quote x --csv-backslash
        --encoding utf-8 --header false --skip-lines 1 --sheet 1 --from 2024-01-01 --to 2025-01-01 --where x
        --no-escape-formulas --chunk-bytes 9 --help"""
    )
    command("detect in.csv --no-header --no-subformats --help")
    command("serve --max-upload-bytes 1 --max-unpacked-bytes 1 --max-jobs 1 --idle-seconds 1 --help")
    command("detect in.csv --no-such-flag --help", status=2)


def test_the_routes(call):
    upload = {"files": {"file": ("in.csv", CSV)}, "data": {"configuration": '{"name": "sales"}'}}
    assert {"report", "preview", "originals", "rowsOverTime"} <= set(call("POST /detect", **upload).json())
    made = call("POST /datasets/csv", 201, **upload).json()
    assert (made["version"]["id"] is not None, made["report"]["rows"]) == (True, 2)
    dataset = f"/datasets/{made['id']}"
    call(f"PATCH {dataset}/csv", files={"file": ("more.csv", "sold,n\n2024-02-01,3\n")})
    assert call(f"GET {dataset}").json()["name"] == call("GET /datasets?limit=1&offset=0").json()[0]["name"] == "sales"
    assert len(call(f"GET {dataset}/versions").json()) == 2
    assert call(f"GET {dataset}/data?format=csv&from=2024-02-01").text == "sold,n\n2024-02-01T00:00:00.000Z,3\n"
    assert pq.read_table(pa.BufferReader(call(f"GET {dataset}/data?version=1").content)).num_rows == 2
    assert "ambiguous" in call("POST /datasets/csv", 422, files={"file": "at\n07/02/2021\n"}).json()["message"]
    for path in ("/health", "/zones", "/openapi.json", f"{dataset}/versions/1"):
        assert call(f"GET {path}").json()
    call(f"DELETE {dataset}")
    call(f"GET {dataset}", 404)
