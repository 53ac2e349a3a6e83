"""The command, for tests whose inputs other libraries write."""

import json
import re
import subprocess
import sys
from dataclasses import dataclass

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
