"""Races stampsift against Polars on other kinds of file. Polars is told the format and the types that it cannot find.

usage: kinds.py [KIND...]    after `cargo build --release`
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl
from inputs import COMMAND, median_seconds
from workloads import WORKLOADS, Workload


def written_millis(path: Path, column: str) -> pl.Series:
    if path.suffix == ".parquet":
        return pl.read_parquet(path)[column].dt.epoch("ms")
    text = (pl.read_csv(path, columns=[column]) if path.suffix == ".csv" else pl.read_ndjson(path))[column]
    return text.str.to_datetime(time_zone="UTC").dt.epoch("ms")


def race(workload: Workload, folder: Path) -> str:
    source = workload.write(folder)
    own_output, peer_output = (folder / f"{name}.{workload.output}" for name in ("stampsift", "Polars"))

    def ours() -> None:
        own_output.unlink(missing_ok=True)
        subprocess.run([COMMAND, "ingest", source, "-o", own_output, *workload.flags], check=True, capture_output=True)

    def theirs() -> None:
        peer_output.unlink(missing_ok=True)
        parsed = pl.col("at").str.to_datetime(workload.spelling.chrono, time_unit="ms", cache=False)
        frame = workload.scan(source)
        frame = workload.convert(frame) if workload.convert else frame.with_columns(parsed)
        if workload.output == "parquet":
            frame.sink_parquet(peer_output, compression="snappy")
        else:
            (frame.sink_csv if workload.output == "csv" else frame.sink_ndjson)(peer_output)

    own, peer = median_seconds({"stampsift": ours, "Polars": theirs}).values()
    for path in (own_output, peer_output):
        if not written_millis(path, workload.timestamp_column).equals(workload.instants(workload.rows).dt.epoch("ms")):
            sys.exit(f"{path.stem} has wrong values")
    sizes = " and ".join(f"{path.stat().st_size / 1e6:.1f}" for path in (own_output, peer_output))
    return f"{own * 1e3:.0f} | {peer * 1e3:.0f} | {peer / own:.1f} | {sizes}"


def main() -> None:
    print("| ms a file | stampsift | Polars | lead | MB written by each |\n|---|--:|--:|--:|--:|")
    for kind in sys.argv[1:] or WORKLOADS:
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {kind} | {race(WORKLOADS[kind], Path(folder))} |", flush=True)


if __name__ == "__main__":
    main()
