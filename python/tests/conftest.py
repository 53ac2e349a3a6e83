"""The command, for tests whose inputs other libraries write, and an S3-compatible server on loopback."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import boto3
import pytest


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def warnings(self):
        return re.findall(r"^warning: .*\[(.*)\]$", self.err, re.MULTILINE)

    def column(self, name):
        return [row[name] for row in self.rows]

    def fails(self, words):
        assert self.status in (1, 2) and words in self.err, self.err


@pytest.fixture
def ingest(tmp_path, monkeypatch):
    """Runs in the test's own folder, and gives JSON Lines unless `-o` is given. A panic fails, even a caught one."""
    monkeypatch.chdir(tmp_path)

    def ingest(*arguments, **options):
        output = [] if "-o" in arguments else ["-o", "-", "--output-format", "jsonl"]
        command = [sys.executable, "-m", "stampsift", "ingest", *arguments, *output]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=120, **options)
        assert done.returncode in (0, 1, 2) and not re.search("bug in|cannot be decoded", done.stderr), done.stderr
        return Ran(done.returncode, done.stdout, done.stderr)

    return ingest


@pytest.fixture(scope="session")
def request_log(tmp_path_factory):
    return tmp_path_factory.mktemp("s3") / "requests.log"


@pytest.fixture(scope="session")
def endpoint(request_log):
    command = [sys.executable, Path(__file__).with_name("s3_server.py")]
    with (
        request_log.open("w") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log) as server,
    ):
        yield f"http://127.0.0.1:{int(server.stdout.readline())}"


@pytest.fixture
def point_at(monkeypatch):
    """Gives a function that sets S3's endpoint. With keys and an endpoint, nothing asks any other host."""
    return lambda endpoint: set_endpoint(monkeypatch, endpoint)


def set_endpoint(monkeypatch, endpoint):
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    values = {"ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test", "DEFAULT_REGION": "us-east-1", "ALLOW_HTTP": "true"}
    for name, value in (values | {"ENDPOINT": endpoint, "EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)


@pytest.fixture
def bucket(endpoint, point_at):
    point_at(endpoint)
    bucket = boto3.session.Session().resource("s3", endpoint_url=endpoint).create_bucket(Bucket="exports")
    yield bucket
    bucket.objects.all().delete()
