"""Uploads of documents, databases and wide tables."""

import gzip
from pathlib import Path

import pytest

DATABASES = Path(__file__).parents[2] / "testdata" / "databases"


def test_a_dataset_takes_updates_of_any_kind(service):
    dataset = service.create("<a><r at='2024-01-13' v='1'/><r at='2024-01-14' v='2'/></a>")
    page = "<table><tr><th>at<th>v<tr><td>14.01.2024<td>3<tr><td>15.01.2024<td>4</table>"
    assert service.update(dataset, page).json()["rowsReplaced"] == 1
    assert service.rows(dataset) == ["2024-01-13T00:00,1", "2024-01-14T00:00,3", "2024-01-15T00:00,4"]


@pytest.mark.parametrize("name", ["readings.db", "snappy.avro"])
def test_a_database_gives_the_same_rows_packed_or_not(service, name):
    content = (DATABASES / name).read_bytes()
    rows = service.rows(service.create(content))
    assert rows and rows == service.rows(service.create(gzip.compress(content)))


def test_a_dataset_unpivots_its_updates_too(service):
    dataset = service.create("shop,2024-01,2024-02\na,1,2\n", unpivot=True, groupKeys=["shop"])
    assert service.update(dataset, "shop,2024-02,2024-03\na,5,6\n").status_code == 200
    assert service.rows(dataset) == ["a,2024-01-01T00:00,1", "a,2024-02-01T00:00,5", "a,2024-03-01T00:00,6"]


def test_an_entity_brings_no_file_into_a_dataset(service, tmp_path):
    (tmp_path / "private.txt").write_text("private")
    declared = f"<!DOCTYPE a [<!ENTITY x SYSTEM '{(tmp_path / 'private.txt').as_uri()}'>]>"
    dataset = service.create(declared + "<a><r at='2024-01-13' v='1'><t>&x;</t></r><r at='2024-01-14' v='2'/></a>")
    assert service.rows(dataset) == ['2024-01-13T00:00,1,"&x;"', "2024-01-14T00:00,2,"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("<a>" * 200 + "</a>" * 200, "nested deeper"),
        (f"<table><tr><td colspan=1000 rowspan=60000>{'x' * 999}<td>" + "<tr><td>a" * 500, "spans"),
        ("%PDF-1.7\n", "a PDF file"),
    ],
    ids=["nesting", "spans", "unread"],
)
def test_a_refusal_stores_nothing(service, content, words):
    before = service.files()
    answer = service.send("/datasets/csv", content)
    assert answer.status_code in (413, 422) and words in answer.json()["message"]
    assert service.files() == before
