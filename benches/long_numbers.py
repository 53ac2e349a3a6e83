"""Times whole runs with and without the kernel for long numbers. The outputs must be the same.

usage: long_numbers.py    after `cargo build --release`
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from inputs import COMMAND, median_seconds
from workloads import WORKLOADS, Workload


def race(workload: Workload, folder: Path) -> str:
    source = workload.write(folder)

    def ingest(kernel: str) -> None:
        output = folder / f"{kernel}.parquet"
        output.unlink(missing_ok=True)
        environment = os.environ | {"STAMPSIFT_KERNEL": kernel}
        subprocess.run([COMMAND, "ingest", source, "-o", output], env=environment, check=True, capture_output=True)

    runs = {"with": lambda: ingest("best"), "without": lambda: ingest("no-long-numbers")}
    with_it, without = median_seconds(runs, 21).values()
    if (folder / "best.parquet").read_bytes() != (folder / "no-long-numbers.parquet").read_bytes():
        sys.exit("the outputs differ")
    return f"{with_it * 1e3:.0f} | {without * 1e3:.0f} | {without / with_it:.2f}"


def main() -> None:
    print("| ms a file | with the kernel | without | gain |\n|---|--:|--:|--:|")
    for kind in ("long floats", "long integers, exponents"):
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {kind} | {race(WORKLOADS[kind], Path(folder))} |", flush=True)


if __name__ == "__main__":
    main()
