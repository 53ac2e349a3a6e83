"""What an update costs, says and leaves."""

import itertools
import random
import shutil
import signal
import socket
import threading
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
import requests

TESTDATA = Path(__file__).parents[2] / "testdata"


def csv(rows):
    return "ts,sensor,v\n" + "".join(f"{1_700_000_000 + 60 * minute},{sensor},{v}\n" for minute, sensor, v in rows)


def stored(service, dataset, **params):
    rows = service.table(dataset, **params).to_pylist()
    return [((int(row["ts"].timestamp()) - 1_700_000_000) // 60, row["sensor"], row["v"]) for row in rows]


def versions(service, dataset):
    return sorted(int(version["id"]) for version in service.get(f"/datasets/{dataset}/versions", limit=1000).json())


def segments(service, dataset, version):
    return sorted((service.data / "datasets" / dataset / "versions" / str(version) / "data.parquet").iterdir())


def updated(old, new, mode):
    keys = {row[:2] for row in new} if mode == "upsert" else set()
    return [row for row in old if mode != "replace" and row[:2] not in keys] + new


@pytest.mark.parametrize("seed", [1, 2])
def test_random_changes_and_kills_agree_with_a_model(service, seed):
    dice = random.Random(seed)

    def some_rows():
        start = dice.randrange(200)
        return [
            (start + dice.randrange(30), dice.choice("ab"), dice.randrange(999)) for _ in range(dice.randint(1, 20))
        ]

    model = {1: some_rows()}
    dataset = service.create(csv(model[1]), groupKeys=["sensor"], timestampColumn="ts")
    for _ in range(120):
        latest, rows, action = max(model), some_rows(), dice.random()
        mode = dice.choices(["upsert", "append", "replace"], [30, 10, 1])[0]
        expected = updated(model[latest], rows, mode)
        if action < 0.15:
            version = dice.choice(list(model))
            status = service.call("DELETE", f"/datasets/{dataset}/versions/{version}").status_code
            assert status == (409 if version == latest else 200)
            model = {number: kept for number, kept in model.items() if number != version or number == latest}
        elif action < 0.25:
            killer = threading.Timer(dice.random() * 0.02, service.process.kill)
            killer.start()
            try:
                is_acknowledged = service.update(dataset, csv(rows), updateMode=mode).ok
            except requests.RequestException:
                is_acknowledged = False
            killer.join()
            service.kill()
            service.start()
            if is_acknowledged or latest + 1 in versions(service, dataset):
                model[latest + 1] = expected
        else:
            answer = service.update(dataset, csv(rows), updateMode=mode).json()
            assert answer["rowsReplaced"] == len(model[latest]) + len(rows) - len(expected)
            model[latest + 1] = expected
        assert versions(service, dataset) == sorted(model)
        assert stored(service, dataset) == model[max(model)]
    assert {number: stored(service, dataset, version=number) for number in model} == model
    assert len(segments(service, dataset, max(model))) < 20


def test_versions_share_untouched_segments_and_read_in_place(service):
    rows = [(minute, "a", minute) for minute in range(300_000)]
    dataset = service.create(csv(rows), timestampColumn="ts")
    answer = service.update(dataset, csv([(150_000, "b", 0), (300_000, "b", 0)])).json()
    assert (answer["rowsAdded"], answer["rowsReplaced"]) == (1, 1)
    first, second = ({path.stat().st_ino for path in segments(service, dataset, number)} for number in (1, 2))
    assert len(first) > 3 and len(first - second) == 1
    folder = segments(service, dataset, 2)[0].parent
    expected = [*range(150_000), *range(150_001, 300_000), 0, 0]
    for frame in (pl.read_parquet(folder), pd.read_parquet(folder), duckdb.sql(f"FROM '{folder}'").df()):
        assert list(frame["v"]) == expected
    moment = "2024-02-27T02:13:20Z"
    assert stored(service, dataset, to=moment, **{"from": moment}) == [(150_000, "b", 0)]
    assert stored(service, dataset, limit=2) == rows[:2]


def test_repeated_keys_are_told_before_and_when_they_cost_rows(service):
    made = service.send("/datasets/csv", csv([(0, "a", 1), (0, "b", 2), (0, "c", 3)]), timestampColumn="ts").json()
    assert [remedy["settings"] for remedy in made["remedies"]] == [{"groupKeys": ["sensor"]}]
    tried = service.send(f"/datasets/{made['id']}/csv?dryRun=true", csv([(0, "a", 9)]), method="PATCH").json()
    assert tried["rowsReplaced"] == 3 and "3 by 1" in tried["report"]["warnings"][0]
    assert versions(service, made["id"]) == [1]


def test_keys_keep_their_finer_digits(service):
    dataset = service.create("ts,v\n2024-01-15 10:00:00.000001,1\n2024-01-15 10:00:00.000002,2\n", timeUnit="us")
    assert service.update(dataset, "ts,v\n2024-01-15 10:00:00.000002,3\n").json()["rowsReplaced"] == 1
    assert service.rows(dataset) == ["2024-01-15T10:00:00.000001Z,1", "2024-01-15T10:00:00.000002Z,3"]


def test_a_dataset_keeps_the_zone_of_its_first_upload(service):
    text = "Time (Asia/Tokyo),v\n2024-01-15 10:00,1\n"
    dataset = service.create(text)
    assert service.update(dataset, text).json()["rowsReplaced"] == 1
    old = service.create(text, timeZoneName="UTC")
    service.kill()
    # This is what a release that did not read the header stored.
    about = service.data / "datasets" / old / "dataset.json"
    about.write_text(about.read_text().replace('"settings": {\n    "timeZoneName": "UTC",', '"settings": {'))
    assert about.read_text().count("timeZoneName") == 1
    service.start()
    answer = service.update(old, text).json()
    assert answer["rowsReplaced"] == 1 and "Asia/Tokyo" in answer["report"]["warnings"][0]


def test_old_versions_go_as_new_ones_come(start):
    service = start("--keep-versions", "2")
    dataset = service.create(csv([(0, "a", 0)]), timestampColumn="ts")
    for minute in range(1, 4):
        service.update(dataset, csv([(minute, "a", 0)]))
    assert (versions(service, dataset), len(stored(service, dataset))) == ([3, 4], 4)


@pytest.mark.parametrize("steps", range(4))
def test_a_migration_goes_on_from_wherever_it_was_killed(start, tmp_path, steps):
    shutil.copytree(TESTDATA / "store-v1", tmp_path / "data")
    [version] = (tmp_path / "data").glob("datasets/*/versions/2")
    expected = pq.read_table(version / "data.parquet").to_pylist()
    if steps > 0:
        (tmp_path / "data" / "store.json").write_text('{"formatVersion": 2}')
    if steps == 1:
        (version / "segments.json").write_text('{"filledCol')
    if steps > 1:
        (version / ".migrating").mkdir()
    if steps > 2:
        entry = f'{{"rows": {len(expected)}, "bytes": 1, "range": [{-(2**63)}, {2**63 - 1}]}}'
        (version / "segments.json").write_text(f'{{"filledColumns": [], "segments": [{entry}]}}')
        (version / "data.parquet").rename(version / ".migrating" / "part-0000000.parquet")
    assert start().table(version.parents[1].name).to_pylist() == expected
    assert pq.read_table(version / "data.parquet").to_pylist() == expected


def test_a_store_of_format_version_2_opens_and_takes_updates(start, tmp_path):
    shutil.copytree(TESTDATA / "store-v2", tmp_path / "data")
    service = start()
    [dataset] = [dataset["id"] for dataset in service.get("/datasets").json()]
    assert service.update(dataset, csv([(1, "a", 9)])).json()["rowsReplaced"] == 1
    assert stored(service, dataset) == [(0, "a", 1), (0, "b", 2), (1, "b", 4), (1, "a", 9)]


def test_a_wrong_boundary_is_refused_before_the_body_ends(service):
    with socket.create_connection(service.address) as client:
        head = "POST /detect HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\n"
        client.sendall(f"{head}Content-Length: 500000000\r\n\r\n".encode() + b"x" * 6_000_000)
        assert b"boundary" in client.makefile("rb").read()


def test_sigterm_lets_an_upload_finish_and_the_log_has_no_secrets(service):
    body = '--b\r\nContent-Disposition: form-data; name="file"\r\n\r\nday,v\n2024-01-15,hidden\n\r\n--b--\r\n'
    with socket.create_connection(service.address) as client:
        head = (
            "POST /datasets/csv?hidden HTTP/1.1\r\nHost: localhost\r\nAuthorization: hidden\r\nExpect: 100-continue\r\n"
        )
        client.sendall(
            f"{head}Content-Type: multipart/form-data; boundary=b\r\nContent-Length: {len(body)}\r\n\r\n".encode()
        )
        assert b"100" in client.recv(100)
        service.process.send_signal(signal.SIGTERM)
        client.sendall(body.encode())
        assert b"201 Created" in client.makefile("rb").read()
    log = service.process.communicate(timeout=60)[1]
    assert service.process.returncode == 0 and "POST /datasets/csv 201" in log and "hidden" not in log


def test_a_version_says_what_it_changed_and_an_update_can_name_its_base(service):
    dataset = service.create(csv([(0, "a", 0), (1, "a", 0)]), timestampColumn="ts")
    rows, path = csv([(1, "a", 1), (2, "a", 1), (3, "a", 1)]), f"/datasets/{dataset}/csv"
    assert service.send(f"{path}?dryRun=true", rows, method="PATCH").json()["baseVersion"] == "1"
    assert [service.send(f"{path}?baseVersion=1", rows, method="PATCH").status_code for _ in range(2)] == [200, 409]
    service.kill()
    service.start()
    second, first = service.get(f"/datasets/{dataset}/versions").json()
    assert [second[key] for key in ("updateMode", "rowsAdded", "rowsReplaced")] == ["upsert", 2, 1]
    assert "updateMode" not in first


def test_a_download_can_start_at_any_row(service):
    rows = [(minute, "a", minute) for minute in range(140_000)]
    dataset = service.create(csv(rows), timestampColumn="ts")
    ends = itertools.accumulate(pq.read_metadata(path).num_rows for path in segments(service, dataset, 1))
    for offset in [0, *(end + shift for end in ends for shift in (-1, 0, 1)), 2**64 - 1]:
        assert stored(service, dataset, offset=offset, limit=3) == rows[offset : offset + 3]
    assert stored(service, dataset, offset=70_000, limit=1, **{"from": "2023-11-14T22:23:20Z"}) == [rows[70_010]]
