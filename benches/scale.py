"""Time and peak memory as inputs grow, and of the service beside the command. It needs Linux, curl and 5 GB of disk.

usage: scale.py    after `cargo build --release`
"""

import re
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from floor import clear, size_of
from inputs import COMMAND, SPELLINGS, median_seconds, readings
from jobs import JOBS
from workloads import WORKLOADS


def peak_megabytes(process: subprocess.Popen[str]) -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


def ingest(source: Path, output: Path) -> list[str]:
    """The command line, with `output` cleared away."""
    clear(output)
    return [str(COMMAND), "ingest", str(source), "-o", str(output), "--threads", "2"]


def measure(label: str, source: Path, output_kind: str = "parquet", flags: tuple[str, ...] = ()) -> None:
    peak, output = 0.0, source.with_name(f"out.{output_kind}")
    # A child's own account of its peak would start from this process's size, so it is watched instead.
    with subprocess.Popen([*ingest(source, output), *flags], stderr=subprocess.DEVNULL, text=True) as process:
        while process.poll() is None:
            with suppress(OSError):
                peak = max(peak, peak_megabytes(process))
            time.sleep(0.002)

    def run() -> None:
        subprocess.run([*ingest(source, output), *flags], check=True, capture_output=True)

    print(
        f"| {label} | {size_of(source) / 1e6:.0f} | {median_seconds({'': run}, 3)['']:.2f} | {peak:.0f} |", flush=True
    )


def measure_with_ten_times(label: str, source: Path) -> None:
    measure(label, source)
    longer = source.with_name("longer.csv")
    with source.open("rb") as original, longer.open("wb") as out:
        out.write(original.readline())
        rows_start = original.tell()
        for _ in range(10):
            original.seek(rows_start)
            shutil.copyfileobj(original, out)
    measure(f"{label}, ten times as long", longer)
    longer.unlink()


def measure_service(source: Path, data: Path) -> None:
    serve = [str(COMMAND), "serve", "--data", str(data), "--listen", "127.0.0.1:0"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as service:
        assert service.stderr
        url = service.stderr.readline().split()[-1]

        def upload(configuration: str, status: str) -> None:
            parts = ["-F", f"file=@{source}", "-F", f"configuration={configuration}"]
            curl = ["curl", "--noproxy", "*", "-o", "/dev/null", "-w", "%{http_code}", *parts, f"{url}/datasets/csv"]
            assert subprocess.run(curl, check=True, capture_output=True, text=True).stdout == status

        def convert(is_synced: bool) -> None:
            command = ingest(source, output := source.with_name("out.parquet"))
            if is_synced:
                output.touch()
            subprocess.run(command, check=True, capture_output=True)

        runs = {
            "an upload": lambda: upload("{}", "201"),
            "an upload that is refused once received": lambda: upload("[]", "400"),
            "ingest": lambda: convert(False),
            "ingest, synced": lambda: convert(True),
        }
        try:
            times = median_seconds(runs, 7)
            for label, seconds in times.items():
                print(f"{label}: {seconds:.2f} s, {seconds / times['ingest']:.2f} times as long as ingest")
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(lambda _: upload("{}", "201"), range(8)))
            print(f"eight uploads at once: {peak_megabytes(service):.0f} MB at the peak")
        finally:
            service.kill()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        narrow, wide, many = (Path(scratch, name) for name in ("narrow.csv", "wide.csv", "many"))
        readings(SPELLINGS["ISO"], 4_400_000).write_csv(narrow)
        readings(SPELLINGS["ISO"], 3200, numbers=9998).write_csv(wide)
        many.mkdir()
        for index, part in enumerate(readings(SPELLINGS["ISO"], 500_000).iter_slices(100)):
            part.write_csv(many / f"{index:04}.csv")
        print("| input | MB | seconds | peak MB |\n|---|--:|--:|--:|")
        measure_with_ten_times("4 columns", narrow)
        measure_with_ten_times("10,000 columns", wide)
        measure("5,000 files", many)
        for kind, workload in (WORKLOADS | JOBS).items():
            with tempfile.TemporaryDirectory() as folder:
                source = workload.write(Path(folder), 10)
                measure(f"{kind}, ten times as long", source, workload.output, workload.all_flags)
        for kind, source in [("4 columns", narrow), ("free text", WORKLOADS["free text"].write(Path(scratch), 2))]:
            print(f"\n{kind}, {source.stat().st_size / 1e6:.0f} MB")
            measure_service(source, Path(scratch, kind))


if __name__ == "__main__":
    main()
