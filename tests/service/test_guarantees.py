"""Durability, concurrency, limits and access, against the real process."""

import gzip
import io
import os
import socket
import subprocess
import sys
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

SMALL = "at,x\n2024-01-01,1\n"
PART = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def staged(service):
    return [name for _, _, names in os.walk(service.data / ".staging") for name in names]


def begin_upload(service, line="POST /datasets/csv"):
    """Sends the start of a long upload, and no more."""
    connection = socket.create_connection(service.address, timeout=60)
    head = f"{line} HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\n"
    connection.sendall(f"{head}Content-Length: 900000\r\n\r\n".encode() + PART + SMALL.encode() * 100)
    return connection


def test_what_is_acknowledged_survives_a_kill_and_what_is_not_leaves_nothing(service):
    dataset = service.create(SMALL)
    assert service.update(dataset, "at,x\n2024-01-02,2\n").status_code == 200
    before = service.files()
    with begin_upload(service), begin_upload(service, f"PATCH /datasets/{dataset}/csv"):
        wait_until(lambda: len(staged(service)) == 2)
        service.kill()
    service.start()
    assert service.files() == before
    assert service.rows(dataset) == ["2024-01-01T00:00,1", "2024-01-02T00:00,2"]


def test_a_kill_while_a_version_is_being_written_leaves_the_old_one(service):
    dataset = service.create(SMALL)
    before = service.files()
    large = gzip.compress(b"at,x\n") + gzip.compress(b"2024-01-02,2\n" * 500_000) * 20
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(service.update, dataset, large)
        wait_until(lambda: len(staged(service)) > 3)
        service.kill()
        assert isinstance(answer.exception(), requests.ConnectionError)
    service.start()
    assert service.files() == before


def test_a_client_that_goes_away_leaves_nothing(service):
    with begin_upload(service):
        wait_until(lambda: staged(service))
    wait_until(lambda: not staged(service))
    assert service.get("/datasets").json() == []


def billions_of_rows():
    return gzip.compress(b"at,x\n") + gzip.compress(b"2024-01-02,2\n" * 500_000) * 5000


def test_a_conversion_stops_when_its_client_leaves(start):
    service = start("--max-unpacked-bytes", str(10**12))
    body = PART + billions_of_rows() + b"\r\n--b--\r\n"
    with socket.create_connection(service.address, timeout=60) as client:
        head = "POST /datasets/csv HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\n"
        client.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        wait_until(lambda: len(staged(service)) > 3)
    wait_until(lambda: not staged(service))
    assert service.get("/datasets").json() == []


def test_a_conversion_stops_at_the_time_limit(start):
    service = start("--max-unpacked-bytes", str(10**12), "--max-seconds", "1")
    answer = service.send("/datasets/csv", billions_of_rows())
    assert (answer.status_code, "limit of 1s" in answer.json()["message"]) == (503, True)
    assert (staged(service), service.get("/datasets").json()) == ([], [])


def test_concurrent_updates_lose_no_rows(service):
    dataset, barrier = service.create(SMALL), threading.Barrier(16)

    def update(day):
        barrier.wait()
        return service.update(dataset, f"at,x\n2024-02-{day:02},{day + 1}\n").json()["version"]["id"]

    with ThreadPoolExecutor(16) as pool:
        assert sorted(map(int, pool.map(update, range(1, 17)))) == list(range(2, 18))
    assert sorted(service.table(dataset)["x"].to_pylist()) == list(range(1, 18))


def test_sizes_are_limited_before_and_after_unpacking(start):
    service = start("--max-upload-bytes", "100000", "--max-unpacked-bytes", "300000")
    rows = b"2024-01-01,1\n"
    sheet = io.BytesIO()
    with zipfile.ZipFile(sheet, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 400_000)
    undeclared = iter([PART, rows * 10_000, b"\r\n--b--\r\n"])
    answers = [
        service.send("/datasets/csv", rows * 10_000),
        service.call("POST", "/detect", data=undeclared, headers={"Content-Type": "multipart/form-data; boundary=b"}),
        service.send("/datasets/csv", gzip.compress(rows * 30_000)),
        service.send("/datasets/csv", *[gzip.compress(rows * 10_000)] * 3),
        service.send("/datasets/csv", sheet.getvalue()),
    ]
    assert [(answer.status_code, "limit of" in answer.json()["message"]) for answer in answers] == [(413, True)] * 5
    service.create(gzip.compress(rows * 20_000))


def test_jobs_and_idle_time_are_limited(start):
    service = start("--max-jobs", "1", "--idle-seconds", "2")
    with begin_upload(service) as stalled, socket.create_connection(service.address, timeout=60) as silent:
        wait_until(lambda: staged(service))
        refused = service.send("/detect", SMALL)
        assert (refused.status_code, refused.headers["Retry-After"]) == (429, "1")
        assert stalled.recv(1000).startswith(b"HTTP/1.1 408")
        assert silent.recv(1000) == b""
    service.create(SMALL)


def test_with_a_token_every_data_route_needs_it(start):
    service = start(token="secret")
    for path, methods in service.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            for sent in ("", "Bearer secre", "Basic secret", "Bearer secret"):
                answer = service.call(method.upper(), path, headers={"Authorization": sent})
                is_open = operation.get("security") == [] or sent == "Bearer secret"
                assert (answer.status_code != 401) == is_open, (method, path, sent)


def test_without_a_token_it_keeps_to_its_own_host_and_origin(service):
    refused = [
        {"Host": "site.example"},
        {"Host": "localhost.example"},
        {"Origin": "http://site.example"},
        {"Origin": "null"},
    ]
    for headers in refused:
        assert service.call("POST", "/datasets/csv", files={"file": SMALL}, headers=headers).status_code == 403
    assert service.call("GET", "/datasets", headers={"Origin": service.url}).json() == []


@pytest.mark.parametrize(
    ("listen", "marker", "words"),
    [("0.0.0.0:0", None, "loopback only"), ("127.0.0.1:0", '{"formatVersion": 3}', "later version")],
)
def test_it_refuses_to_start_unsafely(tmp_path, listen, marker, words):
    if marker:
        (tmp_path / "store.json").write_text(marker)
    command = [sys.executable, "-m", "stampsift", "serve", "--data", tmp_path, "--listen", listen]
    environment = {name: value for name, value in os.environ.items() if name != "STAMPSIFT_TOKEN"}
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60, env=environment)
    assert ended.returncode != 0 and words in ended.stderr


def test_a_second_service_cannot_share_the_folder(start):
    start()
    with pytest.raises(AssertionError, match="another stampsift service"):
        start()


def test_names_ids_and_settings_are_never_paths(service, tmp_path):
    created = service.call(
        "POST", "/datasets/csv", files={"file": ("../../a.csv", SMALL)}, data={"configuration": '{"name": "../b"}'}
    )
    assert created.status_code == 201
    for key in ("rejects", "report", "config"):
        assert service.send("/datasets/csv", SMALL, **{key: str(tmp_path / "c")}).status_code == 400
    for key in ("preset", "timeZoneName"):
        assert service.send("/datasets/csv", SMALL, **{key: "../store"}).status_code == 400
    assert service.get(f"/datasets/..%2Fdatasets%2F{created.json()['id']}").status_code == 404
    assert service.get(f"/datasets/{created.json()['id']}/data", version="../versions/1").status_code == 404
    assert os.listdir(tmp_path) == ["data"]
