"""Runs the command and the service as a user's script would, with nothing that only a later release has."""

import shlex
import subprocess
import sys

import pytest
import requests

STAMPSIFT = [sys.executable, "-m", "stampsift"]


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs a command line in the test's own folder, checks its status, and gives its standard output."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        done = subprocess.run([*STAMPSIFT, *shlex.split(line)], capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stderr
        return done.stdout

    return run


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Sends a request to a fresh service, and checks its status."""
    monkeypatch.delenv("STAMPSIFT_TOKEN", raising=False)
    serve = [*STAMPSIFT, "serve", "--data", tmp_path / "data", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as service, requests.Session() as session:
        session.trust_env = False
        address = service.stderr.readline().split()[-1]

        def send(route, status=200, **options):
            method, path = route.split()
            answer = session.request(method, address + path, timeout=120, **options)
            assert answer.status_code == status, answer.text
            return answer

        yield send
        service.kill()
