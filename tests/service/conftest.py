"""Starts the real service on loopback."""

import json
import os
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import requests


class Service:
    def __init__(self, data, *flags, token=None):
        self.data, self.flags, self.token = data, flags, token
        self.start()

    def start(self):
        environment = {name: value for name, value in os.environ.items() if name != "STAMPSIFT_TOKEN"}
        environment |= {"STAMPSIFT_TOKEN": self.token} if self.token else {}
        # Nothing may be written outside the data folder, so the usual temporary folder does not exist.
        environment["TMPDIR"] = str(self.data.parent / "absent")
        command = [sys.executable, "-m", "stampsift", "serve", "--data", self.data, "--listen", "127.0.0.1:0"]
        self.process = subprocess.Popen([*command, *self.flags], stderr=subprocess.PIPE, text=True, env=environment)
        line = self.process.stderr.readline()
        assert line.startswith("listening on "), line
        self.url = line.split()[-1]
        self.address = ("127.0.0.1", int(self.url.rsplit(":", 1)[1]))

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def call(self, method, path, **options):
        with requests.Session() as session:
            session.trust_env = False
            return session.request(method, self.url + path, timeout=120, **options)

    def get(self, path, **params):
        return self.call("GET", path, params=params)

    def send(self, path, *files, method="POST", **configuration):
        parts = [("file", (f"{index}.csv", content)) for index, content in enumerate(files)]
        return self.call(method, path, files=parts, data={"configuration": json.dumps(configuration)})

    def create(self, *files, **configuration):
        answer = self.send("/datasets/csv", *files, **configuration)
        assert answer.status_code == 201, answer.text
        return answer.json()["id"]

    def update(self, dataset, *files, **configuration):
        return self.send(f"/datasets/{dataset}/csv", *files, method="PATCH", **configuration)

    def rows(self, dataset, **params):
        answer = self.get(f"/datasets/{dataset}/data", format="csv", **params)
        assert answer.status_code == 200, answer.text
        return answer.text.replace(":00.000Z", "").splitlines()[1:]

    def table(self, dataset, **params):
        return pq.read_table(pa.BufferReader(self.get(f"/datasets/{dataset}/data", **params).content))

    def files(self):
        return {path.relative_to(self.data): path.read_bytes() for path in self.data.rglob("*") if path.is_file()}


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*flags, token=None):
        started.append(Service(tmp_path / "data", *flags, token=token))
        return started[-1]

    yield start
    for service in started:
        if service.process.returncode is None:
            service.kill()


@pytest.fixture
def service(start):
    return start()
