"""What version 0.2.0 added to the package, the command and the routes. It is never changed to make it pass."""

import json

import polars as pl
import stampsift

CSV = "sold,id\n2024-01-05 09:00,1\n2024-01-05 10:00,2\n"


def test_the_package(tmp_path):
    query = pl.LazyFrame({"sold": ["07/02/2021 09:00"]})
    result = stampsift.convert(query, config={"dateOrder": "dmy"}, tz="Asia/Tokyo", rejects=tmp_path / "bad.jsonl")
    assert result.report["columns"][0]["min"] == "2021-02-07T00:00:00.000Z"
    assert {"messages", "leftOut", "duplicatesRemoved", "rowsFilled"} <= set(result.report)

    (tmp_path / "in.csv").write_text(CSV)
    report = stampsift.load(paths=tmp_path / "in.csv", into=tmp_path / "table", dry_run=False, rejects=None, key="id")
    assert (report["load"]["version"], report["inputs"][0]["status"]) == (0, "loaded")


def test_the_command(command, tmp_path):
    (tmp_path / "in.csv").write_text(CSV)
    command("load in.csv gone.csv --into table --key id --dry-run --verbose", status=3)
    assert json.loads(command("detect in.csv --json -v"))["series"]["gaps"] == 0
    command(
        """ingest in.csv -o out --meridiem-column m --period-column p --period PT30M --interval-ending PT1H
        --input-kind xml --header-rows 2 --unit-rows 1 --footer-rows 1 --comment-prefix none --table 2 --unpivot
        --timestamp-as time --aliases {} --partition-time-zone-name UTC --fail-on warning --on-file-error skip
        --max-bad-rows 1% --on-new-column add --on-missing-column null --sort a,b --unique a --keep last --every P1D
        --help"""
    )


def test_the_routes(call):
    upload = {"files": {"file": CSV}}
    call("POST /datasets/csv?dryRun=true", **upload)
    dataset = call("POST /datasets/csv", 201, **upload).json()["id"]
    assert call(f"POST /detect?dataset={dataset}", **upload).json()["report"]["rows"] == 2
    call(f"PATCH /datasets/{dataset}/csv?baseVersion=1", **upload)
    call(f"PATCH /datasets/{dataset}/csv?baseVersion=1", 409, **upload)
    assert call(f"GET /datasets/{dataset}/data?format=jsonl&offset=1").json()["id"] == 2
