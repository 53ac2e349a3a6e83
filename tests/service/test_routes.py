"""What each route does."""

import gzip
import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pytest
from openapi_spec_validator import validate
from tim import Tim

FIRST = "at,site,x\n31.01.2024 10:00,a,1\n31.01.2024 10:00,007,2\n31.01.2024 11:00,a,3\n"
SETTINGS = {"timeZoneName": "Europe/Rome", "groupKeys": [2]}


def test_a_dataset_is_made_described_and_deleted(service):
    dataset = service.create(
        FIRST, gzip.compress(b'{"at": "2024-01-31T12:00", "x": 4, "site": "a"}'), name="Rain", **SETTINGS
    )
    details = service.get(f"/datasets/{dataset}").json()
    assert [details[key] for key in ("name", "timeZoneName", "estimatedSamplingPeriod")] == [
        "Rain",
        "Europe/Rome",
        "PT1H",
    ]
    latest = [
        details["latestVersion"][key] for key in ("status", "numberOfObservations", "firstTimestamp", "lastTimestamp")
    ]
    assert latest == ["Finished", 4, "2024-01-31T09:00:00.000Z", "2024-01-31T11:00:00.000Z"]
    stored = f"{service.data}/datasets/{dataset}/versions/1/data.parquet"
    assert duckdb.sql(f"SELECT sum(x) FROM '{stored}'").fetchall() == [(10,)]

    assert service.call("DELETE", f"/datasets/{dataset}").status_code == 200
    assert service.get(f"/datasets/{dataset}").status_code == service.update(dataset, FIRST).status_code == 404
    assert sorted(map(str, service.files())) == [".lock", "store.json"]


def test_the_configuration_is_optional_and_may_be_a_file_before_or_after(service):
    configuration = ("configuration", ("c.json", json.dumps({"name": "n"})))
    for parts, name in [([], "a.csv"), ([configuration], "n")]:
        for ordered in ([*parts, ("file", ("a.csv", FIRST))], [("file", ("a.csv", FIRST)), *parts]):
            created = service.call("POST", "/datasets/csv", files=ordered)
            assert service.get(created.headers["Location"]).json()["name"] == name


def test_an_update_replaces_by_timestamp_and_group_keys(service):
    dataset = service.create(FIRST, **SETTINGS, timestampFormat="dd.mm.yyyy HH:MM")
    answer = service.update(dataset, "x;at;site\n2,5;Jan 31, 2024 10:00 AM;007\n9;Jan 31, 2024 10:00 AM;7\n")
    assert answer.json()["version"] == {"id": "2"}
    expected = [
        "2024-01-31T09:00,a,1.0",
        "2024-01-31T10:00,a,3.0",
        "2024-01-31T09:00,007,2.5",
        "2024-01-31T09:00,7,9.0",
    ]
    assert service.rows(dataset) == expected
    assert len(service.rows(dataset, version="1")) == 3
    versions = service.get(f"/datasets/{dataset}/versions").json()
    assert [(v["id"], v["report"]["columns"][0]["name"]) for v in versions] == [("2", "x"), ("1", "at")]


def test_an_update_keeps_text_as_text_and_may_leave_a_column_empty(service):
    dataset = service.create("at,due,code,x\n2024-01-01,2024-02-01,A1,1\n")
    assert (
        service.update(dataset, "at,due,code,x\n02/01/2024,,1.50,\n", timestampFormat="dd/mm/yyyy").status_code == 200
    )
    assert service.rows(dataset)[1] == "2024-01-02T00:00,,1.50,"
    assert service.table(dataset).schema.field("x").type == pa.int64()


@pytest.mark.parametrize(
    ("content", "details"),
    [
        ("at,site,x\n2024-02-01,a,1\n2024-02-30,a,1\n", {"line": 3, "column": "at", "value": "2024-02-30"}),
        ("at,site,x\n01/02/2024,a,1\n", {"code": "ambiguous", "line": 2, "column": "at", "value": "01/02/2024"}),
        ("at,site,x\nsoon,a,1\n", {}),
        ("", {}),
    ],
)
def test_bad_data_is_refused_and_changes_nothing(service, content, details):
    dataset = service.create(FIRST)
    before = service.files()
    for answer in (service.send("/datasets/csv", content), service.update(dataset, content)):
        assert (answer.status_code, answer.headers["Content-Type"]) == (422, "application/json")
        assert answer.json()["message"] and details.items() <= answer.json().items()
    assert service.update(dataset, "at,site\n2024-02-01,a\n").json()["column"] == "x"
    assert service.files() == before


def test_data_comes_in_each_format_and_filtered(service):
    dataset = service.create(FIRST, **SETTINGS)
    path = f"/datasets/{dataset}/data"
    assert pa.ipc.open_stream(service.get(path, format="arrow").content).read_all() == service.table(dataset)
    as_json = service.call("GET", path, headers={"Accept": "application/x-ndjson"}).text
    assert json.loads(as_json.splitlines()[0]) == {"at": "2024-01-31T09:00:00.000Z", "site": "a", "x": 1}
    assert service.table(dataset, **{"from": "20240131T10"})["x"].to_pylist() == [3]
    assert len(service.rows(dataset, to="2024-01-31T10:00+01:00")) == 2
    assert len(service.get(f"{path}?format=csv&to=2024-01-31T10:00+01:00").text.splitlines()) == 3
    assert service.rows(dataset, filter="at gt datetime('2024-01-31T09:00Z')") == ["2024-01-31T10:00,a,3"]
    for wrong in (
        {"filter": "x gt datetime('2024-01-31T09:00Z')"},
        {"filter": "("},
        {"from": "soon"},
        {"format": "xml"},
        {"form": "1"},
    ):
        assert service.get(path, **wrong).status_code == 400
    assert service.get(path, version="9").status_code == 404


def test_the_list_is_paged_and_filtered(service):
    for name in "abc":
        service.create(FIRST, name=name)

    def names(**params):
        return "".join(dataset["name"] for dataset in service.get("/datasets", **params).json())

    middle = service.get("/datasets").json()[1]["createdAt"]
    assert [names(), names(offset=1, limit=1), names(sort="+createdAt"), names(to=middle)] == ["cba", "b", "abc", "ba"]
    assert names(**{"from": middle}) == "cb"


def test_detect_previews_and_stores_nothing(service):
    before = service.files()
    answer = service.send("/detect", "d\n2024-01-01\n2024-01-01\n2024-03-01\n").json()
    assert (answer["originals"][2], answer["preview"][2]) == ({"d": "2024-03-01"}, {"d": "2024-03-01T00:00:00.000Z"})
    assert answer["rowsOverTime"][0]["counts"] == [2] + [0] * 239 + [1]
    choices = service.send("/detect", "d\n01/02/2024\n").json()["choices"]
    assert [choice["meaning"] for choice in choices] == ["1 February 2024", "2 January 2024"]
    assert service.files() == before


def test_the_description_is_valid_and_each_of_its_routes_answers(service):
    description = service.get("/openapi.json").json()
    validate(description)
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            files = {"file": FIRST} if "requestBody" in operation else None
            answer = service.call(method.upper(), path.format(id=service.create(FIRST), version=1), files=files)
            assert str(answer.status_code) in operation["responses"], (method, path)


def test_tim_client_can_upload_update_and_describe(start, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    client = Tim(email="", password="", server=start(token="secret").url)
    client._credentials.token, client._credentials.token_expiration = "secret", "2999-01-01T00:00:00Z"
    frame = pd.DataFrame({"timestamp": pd.date_range("2024-01-01", periods=4, freq="h"), "x": [1.5, 2, 3, 4]})
    created = client.datasets.upload_dataset(frame[:3], {"name": "Load", "timeZone": "+01:00", "timestampColumn": 1})
    assert client.datasets.update_dataset(created["id"], frame[2:])["version"]["id"] == "2"
    latest = client.datasets.details_dataset(created["id"])["latestVersion"]
    assert (latest["numberOfObservations"], latest["lastTimestamp"]) == (4, "2024-01-01T02:00:00.000Z")
    with pytest.raises(ValueError, match="soon"):
        client.datasets.update_dataset(created["id"], pd.DataFrame({"timestamp": ["soon"], "x": [1]}))


def test_a_store_of_format_version_1_opens_and_takes_updates(start, tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "testdata" / "store-v1", tmp_path / "data")
    service = start()
    [details] = service.get("/datasets").json()
    dataset = details["id"]
    assert [details[key] for key in ("name", "description", "timeZoneName", "groupKeys")] == [
        "Rain",
        "Two gauges",
        "Europe/Rome",
        ["site"],
    ]
    assert service.rows(dataset, version="1") == ["2024-01-31T09:00,a,1", "2024-01-31T09:00,b,2"]
    assert service.rows(dataset) == ["2024-01-31T09:00,a,1", "2024-01-31T09:00,b,5"]
    assert [version["report"]["rows"] for version in service.get(f"/datasets/{dataset}/versions").json()] == [1, 2]
    assert service.update(dataset, "at,site,x\n2024-01-31 10:00,a,8\n").status_code == 200
    assert service.rows(dataset) == ["2024-01-31T09:00,b,5", "2024-01-31T09:00,a,8"]


def test_a_dry_run_of_a_new_dataset_advises_and_stores_nothing(service):
    before = service.files()
    answer = service.send("/datasets/csv?dryRun=true", "day,site\n2024-01-15,a\n2024-01-15,b\n")
    assert (answer.status_code, answer.json()["remedies"][0]["settings"]) == (200, {"groupKeys": ["site"]})
    assert "id" not in answer.json() and service.files() == before


def test_detect_gives_each_cell_of_a_timestamp_up_to_the_first_row_that_is_left_out(service):
    text = "day,at,zone\n2024-01-13,10:00,Asia/Tokyo\n2024-01-14,11:00,UTC\nsoon,,\n2024-01-15,12:00,UTC\n"
    settings = {"timestampColumn": "day", "timeColumn": "at", "timeZoneColumns": ["zone"], "onError": "skip"}
    answer = service.send("/detect", text, **settings).json()
    assert {source["name"]: source["cells"] for source in answer["originalCells"][0]["sources"]} == {
        "day": ["2024-01-13", "2024-01-14"],
        "at": ["10:00", "11:00"],
        "zone": ["Asia/Tokyo", "UTC"],
    }


def test_detect_places_every_gap_and_duplicate(service):
    minutes = [minute for minute in range(9000) if minute % 7 != 3] + list(range(0, 9000, 14))
    answer = service.send("/detect", "time\n" + "".join(f"{1_700_000_040 + 60 * n}\n" for n in minutes)).json()
    flaws = answer["rowsOverTime"][0]["flaws"]
    assert flaws[0]["from"] == "2023-11-14T22:17:00.000Z" and len(flaws) <= 400
    totals = [sum(flaw["count"] for flaw in flaws if flaw["kind"] == kind) for kind in ("gap", "duplicate")]
    assert totals == [1286, 643] == [answer["report"]["series"][key] for key in ("missing", "duplicates")]
