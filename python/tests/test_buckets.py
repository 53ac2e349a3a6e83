"""Buckets and URLs, against an S3-compatible server on loopback."""

import contextlib
import http.server
import io
import os
import re
import threading
from pathlib import Path

import polars as pl
import pytest
import stampsift

CSV = b"day,n\n2024-01-15,1\n2024-02-16,2\n"


def keys(bucket, prefix):
    return [re.sub(r"part-\w+", "part", each.key) for each in bucket.objects.filter(Prefix=prefix)]


def test_a_listing_of_several_pages_and_a_glob(bucket):
    for number in range(1005):
        bucket.put_object(Key=f"in/{number:04}.csv", Body=f"day,n\n2024-01-15,{number}\n")
    assert stampsift.read("s3://exports/in").to_polars()["n"].to_list() == list(range(1005))
    assert stampsift.read("s3://exports/in/100[34].csv").to_polars()["n"].to_list() == [1003, 1004]


def test_a_large_output_is_multipart_and_reads_back(bucket, tmp_path):
    frame = pl.DataFrame({"day": "2024-01-15", "noise": pl.int_range(1_500_000, eager=True).hash(1)})
    frame.write_parquet(tmp_path / "in.parquet")
    stampsift.ingest(tmp_path / "in.parquet", "s3://exports/out.parquet")
    assert re.search(r"-\d+\"$", bucket.Object("out.parquet").e_tag)
    assert stampsift.read("s3://exports/out.parquet").to_polars()["noise"].equals(frame["noise"])


def test_a_failed_run_leaves_no_object_and_a_second_replaces_the_partitions(bucket):
    with pytest.raises(stampsift.StampsiftError, match="no day 31"):
        stampsift.ingest(io.BytesIO(CSV + b"2024-02-31,3\n"), "s3://exports/out.parquet")
    for _ in range(2):
        stampsift.ingest(io.BytesIO(CSV), "s3://exports/out/", partition_by="month")
    assert keys(bucket, "out") == ["out/year=2024/month=1/part.parquet", "out/year=2024/month=2/part.parquet"]


def test_a_url_that_is_not_there_fails_like_a_file(bucket, endpoint, tmp_path):
    bucket.put_object(Key="a.csv", Body=CSV, ACL="public-read")
    urls = [f"{endpoint}/exports/{name}?secret=1" for name in ("gone.csv", "a.csv")]
    for expected in ("loaded", "unchanged"):
        with pytest.warns(stampsift.StampsiftWarning, match="gone.csv: cannot fetch it"):
            report = stampsift.load(urls, tmp_path / "table")
        assert [file["status"] for file in report["inputs"]] == [expected, "failed"] and "secret" not in str(report)
    with pytest.raises(stampsift.StampsiftError, match="cannot fetch it"):
        stampsift.ingest(urls, tmp_path / "out.csv")


@pytest.fixture
def serve():
    """Serves `answer(number of the GET)`, which gives a tag and what is sent of the content."""
    servers = []

    def serve(answer):
        class Handler(http.server.BaseHTTPRequestHandler):
            gets = 0

            def do_HEAD(self):
                tag, sent = answer(Handler.gets)
                self.send_response(200)
                for header in {"ETag": tag, "Content-Length": 4013, "Last-Modified": self.date_time_string(0)}.items():
                    self.send_header(*header)
                self.end_headers()
                return sent

            def do_GET(self):
                Handler.gets += 1
                self.wfile.write((b"day,number\n" + b"2024-01-15,1000\n" * 250 + b"\n\n")[: self.do_HEAD()])

        servers.append(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield serve
    for server in servers:
        server.shutdown()


@pytest.mark.parametrize("is_bucket", [False, True])
@pytest.mark.parametrize(
    ("answer", "words"),
    [(lambda _: ('"a"', None), None), (lambda _: ('"a"', 2011), "cannot"), (lambda n: (f'"{n > 2}"', None), "changed")],
)
def test_a_cut_connection_or_a_changed_object_is_an_error(serve, point_at, tmp_path, is_bucket, answer, words):
    point_at(server := serve(answer))
    address = "s3://exports/a.csv" if is_bucket else f"{server}/a.csv?signature=secret"
    if words is None:
        report = stampsift.ingest(address, tmp_path / "out.csv")
        assert report["rows"] == 250 and "secret" not in str(report)
        return
    with pytest.raises(stampsift.StampsiftError, match=words) as caught:
        stampsift.ingest(address, tmp_path / "out.csv")
    assert "secret" not in str(caught.value) and not os.listdir(tmp_path)


@pytest.fixture
def flaky(point_at):
    """Serves 20,000 rows in ranges. Each connection ends after 100 kB: it is cut, or falls silent if `hangs` is set."""
    content = b"day,n\n" + b"".join(b"2024-01-15,%d\n" % number for number in range(20_000))
    test_has_ended = threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        hangs, head_status, requests = False, 200, []

        def answer(self, status, start=0):
            Handler.requests.append((self.command, self.headers["Authorization"]))
            self.send_response(status)
            headers = {"ETag": '"a"', "Content-Length": len(content) - start, "Last-Modified": self.date_time_string(0)}
            headers["Content-Disposition"] = 'attachment; filename="Umsätze.csv"'
            if start:
                headers["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

        def do_HEAD(self):
            self.answer(Handler.head_status)

        def do_GET(self):
            start = int(re.findall(r"\d+", self.headers["Range"] or "0")[0])
            self.answer(206 if start else 200, start)
            with contextlib.suppress(OSError):
                self.wfile.write(content[start : start + 100_000])
            if Handler.hangs:
                test_has_ended.wait()

        def log_message(self, *_):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    Handler.host = f"127.0.0.1:{server.server_port}"
    point_at(f"http://{Handler.host}")
    yield Handler
    test_has_ended.set()
    server.shutdown()


@pytest.mark.parametrize("hangs", [False, True])
def test_a_read_goes_on_where_its_connection_ended(flaky, ingest, monkeypatch, hangs):
    flaky.hangs = hangs
    monkeypatch.setenv("AWS_READ_TIMEOUT", "300ms")
    assert ingest("s3://exports/a.csv").column("n") == list(range(20_000))


def test_a_url_needs_only_get_and_its_secrets_are_sent_but_not_shown(flaky, ingest):
    flaky.head_status = 403
    address = f"http://joe:secret@{flaky.host}/a.csv?X-Amz-Signature=secret"
    ran = ingest(address, "--source-column", "file", "--report", "report.json")
    assert ran.column("n") == list(range(20_000))
    assert set(flaky.requests) == {("GET", "Basic am9lOnNlY3JldA==")}
    failed = ingest(address, "--timestamp-column", "n", "--timestamp-format", "iso", "-o", address)
    as_settings = ingest("-", "--config", address, input="")
    assert failed.status and as_settings.status and "secret" not in as_settings.err
    assert "secret" not in ran.out + ran.err + failed.err + Path("report.json").read_text()


def test_odd_keys_do_not_fail_a_listing(bucket, ingest):
    for key in ("in/a//b.csv", "in/c 100%.csv", "in/empty/"):
        bucket.put_object(Key=key, Body=b"" if key.endswith("/") else CSV)
    ran = ingest("s3://exports/in/", "--source-column", "file")
    assert (ran.column("file")[::2], ran.warnings) == (["s3://exports/in/a//b.csv", "s3://exports/in/c 100%.csv"], [])


@pytest.mark.parametrize("output", ["s3://exports/in/a.csv", "s3a://exports/in/a.csv", "S3://exports//in/a.csv"])
def test_an_output_is_not_an_input_under_another_name(bucket, ingest, output):
    bucket.put_object(Key="in/a.csv", Body=CSV)
    ingest("s3://exports/in/", "-o", output).fails("both an input and an output")
    assert bucket.Object("in/a.csv").get()["Body"].read() == CSV


@pytest.mark.parametrize("name", ["part-numbers.csv", "year=2024/part-0.parquet"])
def test_a_partitioned_output_spares_other_objects(bucket, ingest, name):
    bucket.put_object(Key=f"out/{name}", Body=CSV)
    ingest("-", "-o", "s3://exports/out/", "--partition-by", "year", input=CSV.decode()).fails(name)
    assert [each.key for each in bucket.objects.all()] == [f"out/{name}"]


def test_a_profile_is_used_refused_or_told_of(flaky, ingest, monkeypatch):
    Path("config").write_text("[profile own]\nregion = eu-west-3\n[profile single]\nsso_session = work\n")
    Path("credentials").write_text("[own]\naws_access_key_id = OWN\naws_secret_access_key = test\n")
    for name, value in {"CONFIG_FILE": "config", "SHARED_CREDENTIALS_FILE": "credentials", "PROFILE": "own"}.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    assert ingest("s3://exports/a.csv").warnings == ["unused-setting"]
    # Were the profile ignored, keys would be asked of this test's own server, and of no other host.
    monkeypatch.setenv("AWS_METADATA_ENDPOINT", f"http://{flaky.host}")
    for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "DEFAULT_REGION"):
        monkeypatch.delenv(f"AWS_{name}")
    assert ingest("s3://exports/a.csv").rows and re.search("OWN/.*/eu-west-3/", flaky.requests[-1][1])
    for profile, words in {"single": "sso_session", "absent": "neither"}.items():
        monkeypatch.setenv("AWS_PROFILE", profile)
        ingest("s3://exports/a.csv").fails(words)
