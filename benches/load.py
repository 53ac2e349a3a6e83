"""What `load` costs beside `ingest` and beside Polars with `write_delta`. It needs Linux, GNU time and 6 GB of disk.

usage: load.py    after `cargo build --release`
"""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
from floor import clear, size_of
from inputs import COMMAND, SPELLINGS, median_seconds, noise, readings

SPELLING = SPELLINGS["dotted, in a zone"]
ROWS = 3_000_000
FLAGS = ("--threads", "2", "--time-zone-name", SPELLING.zone, "--date-order", "dmy")


@dataclass(frozen=True)
class FirstLoad:
    label: str
    files: int = 1
    key: str | None = None
    partition_by: str | None = None
    ends_in_text: bool = False

    @property
    def partition_flags(self) -> tuple[str, ...]:
        return ("--partition-by", self.partition_by) if self.partition_by else ()

    @property
    def load_flags(self) -> tuple[str, ...]:
        return self.partition_flags + (("--key", self.key) if self.key else ())


CASES = [
    FirstLoad("one file"),
    FirstLoad("one file, whose last row makes a column text", ends_in_text=True),
    FirstLoad("30 files", files=30),
    FirstLoad("10,000 files", files=10_000),
    FirstLoad("30 files, by month", files=30, partition_by="month"),
    FirstLoad("30 files, with an ascending key", files=30, key="id"),
    FirstLoad("30 files, with a random text key", files=30, key="code"),
]


def orders(rows: int, first: int = 0) -> pl.DataFrame:
    ids = pl.int_range(first, first + rows, eager=True)
    return readings(SPELLING, rows).with_columns(id=ids, code="o-" + ids.hash(7).cast(pl.String))


def write(frame: pl.DataFrame, folder: Path, files: int, prefix: str = "") -> None:
    folder.mkdir(exist_ok=True)
    for number, part in enumerate(frame.iter_slices(-(-frame.height // files))):
        part.write_csv(folder / f"{prefix}{number:05}.csv")


def command(*arguments: str | Path) -> list[str | Path]:
    return [COMMAND, *arguments, *FLAGS]


def measured_load(source: Path, table: Path, *flags: str) -> tuple[float, float, dict[str, Any]]:
    """Seconds, the peak in MB, and the report."""
    report, figures = table.with_name("report.json"), table.with_name("figures")
    load = command("load", source, "--into", table, "--report", report, *flags)
    subprocess.run(["/usr/bin/time", "-f", "%e %M", "-o", figures, *load], check=True, capture_output=True)
    seconds, kibibytes = map(float, figures.read_text().split())
    return seconds, kibibytes * 1024 / 1e6, json.loads(report.read_text())


def with_polars(source: Path, table: Path, case: FirstLoad) -> None:
    at = pl.col("at").str.to_datetime(SPELLING.chrono, time_unit="us")
    at = at.dt.replace_time_zone(SPELLING.zone, ambiguous="earliest").dt.convert_time_zone("UTC")
    types = {"id": pl.String} if case.ends_in_text else {}
    rows = pl.scan_csv(source / "*.csv", include_file_paths="sourceFile", schema_overrides=types).with_columns(at)
    options = {}
    if case.key:
        rows = rows.unique(case.key, keep="last", maintain_order=True)
    if case.partition_by:
        rows = rows.with_columns(year=pl.col("at").dt.year(), month=pl.col("at").dt.month())
        options["partition_by"] = ["year", "month"]
    rows.collect().write_delta(table, delta_write_options=options)


def race_first_load(case: FirstLoad, folder: Path) -> None:
    source = folder / ("in-late" if case.ends_in_text else f"in-{case.files}")
    if case.ends_in_text:
        rows = orders(ROWS)
        write(rows.with_columns(rows["id"].cast(pl.String).scatter(ROWS - 1, "lost")), source, case.files)
    elif not source.exists():
        write(orders(ROWS), source, case.files)
    output, table, peer = (folder / name for name in ("out.parquet", "table", "peer"))

    def run(*arguments: str | Path) -> None:
        subprocess.run(command(*arguments), check=True, capture_output=True)

    def clear_outputs() -> None:
        for written in (output, table, peer):
            clear(written)

    entrants = {
        "ingest": lambda: run("ingest", source, "-o", output, *case.partition_flags),
        "load": lambda: run("load", source, "--into", table, *case.load_flags),
        "Polars": lambda: with_polars(source, peer, case),
    }
    times = median_seconds(entrants, 7, before_each_round=clear_outputs)
    for written in (table, peer):
        assert pl.scan_delta(str(written)).select(pl.col("id").n_unique(), pl.len()).collect().row(0) == (ROWS, ROWS)
    clear(table)
    _, peak, _ = measured_load(source, table, *case.load_flags)
    ingest, load, polars = times.values()
    print(
        f"| {case.label} | {ingest * 1e3:.0f} | {load * 1e3:.0f} | {polars * 1e3:.0f} "
        f"| {load / ingest:.2f} | {polars / load:.1f} | {peak:.0f} |",
        flush=True,
    )


def show_later_load(label: str, source: Path, table: Path, *flags: str) -> None:
    seconds, peak, report = measured_load(source, table, *flags)
    read = sum(file["status"] != "unchanged" for file in report["inputs"])
    print(f"| {label} | {read} | {report['load']['dataFilesRemoved']} | {seconds:.2f} | {peak:.0f} |", flush=True)


def measure_later_loads(folder: Path) -> None:
    print("\n| load | files read | data files rewritten | seconds | peak MB |\n|---|--:|--:|--:|--:|")
    table = folder / "table"
    clear(table)
    measured_load(folder / "in-10000", table)
    show_later_load("nothing new among 10,000 files", folder / "in-10000", table)

    for old in folder.iterdir():
        clear(old)
    source = folder / "large"
    for tenth in range(10):
        write(orders(ROWS, tenth * ROWS), source, 3, f"{tenth}-")
    for key in ("id", "code"):
        kind = "an ascending key" if key == "id" else "a random key"
        clear(table)
        show_later_load(
            f"the first {10 * ROWS:,} rows, {size_of(source) / 1e9:.1f} GB, with {kind}", source, table, "--key", key
        )
        update = folder / f"update-{key}"
        write(orders(1000, 4 * ROWS), update, 1)
        show_later_load(
            f"1,000 neighbouring rows of them, in {len(list(table.glob('*.parquet')))} data files", update, table
        )
    scattered = orders(1000).with_columns(code="o-" + noise(1000, 10 * ROWS, 5).hash(7).cast(pl.String))
    write(scattered.unique("code"), folder / "scattered", 1)
    show_later_load("1,000 scattered rows of them", folder / "scattered", table)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print("| ms a first load | `ingest` | `load` | Polars | `load` over `ingest` | lead | peak MB |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        for case in CASES:
            race_first_load(case, Path(scratch))
        measure_later_loads(Path(scratch))


if __name__ == "__main__":
    main()
