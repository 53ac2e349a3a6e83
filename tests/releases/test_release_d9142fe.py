"""What commit d9142fe added to the package, the command and the routes. It is never changed to make it pass."""

import io
import json

import pandas as pd
import polars as pl
import pytest
import stampsift
import stampsift.polars

CSV = 'Date,Time,Paid\n14/03/2025,09:30,"$1,204.50"\n'


def test_frames_and_file_objects():
    settings: stampsift.Settings = {"tidy": True, "columns": {"Date": stampsift.ColumnSettings(time_unit="us")}}
    stream = stampsift.read(io.StringIO(CSV), **settings)
    assert (
        stream.to_polars()["Paid"][0] == stream.to_pandas()["Paid"][0] == stream.to_arrow()["Paid"][0].as_py() == 1204.5
    )
    assert [len(batch) for batch in stream] == [1]
    assert stampsift.polars.scan(io.StringIO(CSV), tidy=True).collect()["Date"][0].hour == 9
    assert pl.DataFrame({"day": ["14/03/2025"]}).select(pl.col("day").stampsift.parse())["day"][0].month == 3

    frame = pd.DataFrame({"day": ["14/03/2025"]}, index=["first"])
    assert stampsift.parse(frame["day"])["first"] == stampsift.convert(frame).to_pandas()["day"]["first"]


def test_a_parser_and_its_remedies():
    with pytest.raises(stampsift.StampsiftError) as caught:
        stampsift.Parser().parse(["07/02/2021"])
    assert stampsift.Parser(**caught.value.remedies[0]).parse(["07/02/2021"]).to_pylist()[0].month == 2


def test_the_command(command, tmp_path):
    (tmp_path / "in.csv").write_text(CSV)
    command("ingest in.csv -o days --tidy --partition-by day --tz UTC --quiet --report report.json")
    assert (tmp_path / "days/year=2025/month=3/day=14/part-0.parquet").exists()
    report = json.loads((tmp_path / "report.json").read_text())
    assert {"changes", "suggestions", "schema", "rowsSkipped", "rowsFilteredOut", "badValueExamples"} <= set(report)
    again = command("ingest in.csv -o - --output-format tsv --tidy --select Date --select Paid")
    assert again == "Date\tPaid\n2025-03-14T09:30:00.000Z\t1204.5\n"
    assert "zuora" in command("presets") and "ingest" in command("completions bash")


def test_every_flag_is_still_taken(command):
    command(
        """ingest in.csv -o out -q --calendar minguo --time-optional --interval=false --no-trim --time-unit ns
        --records /rows --year 2024 --include a --exclude b --timestamp-parts y --flatten --folder-columns --schema {}
        --rename {} --source-column file --parquet-encodings compact --type decimal(9,2) --time-zone UTC
        --output-kind csv --help"""
    )
    command("serve --max-seconds 1 --keep-versions 1 --help")


def test_the_routes(call):
    dataset = "/datasets/" + call("POST /datasets/csv", 201, files={"file": "at,n\n2024-01-05,1\n"}).json()["id"]
    update = {"files": {"file": "at,n\n2024-01-05,2\n2024-01-06,3\n"}}
    foreseen = call(f"PATCH {dataset}/csv?dryRun=true", **update).json()
    assert (foreseen["rowsAdded"], foreseen["rowsReplaced"]) == (1, 1)
    call(f"PATCH {dataset}/csv", data={"configuration": '{"updateMode": "append"}'}, **update)
    assert len(call(f"GET {dataset}/data?format=tsv").text.splitlines()) == 4
    assert call(f"GET {dataset}/data?format=jsonl&limit=1").json() == {"at": "2024-01-05T00:00:00.000Z", "n": 1}
    call(f"DELETE {dataset}/versions/1")
    assert call("POST /datasets/csv", 422, files={"file": "at\n07/02/2021\n"}).json()["remedies"]
