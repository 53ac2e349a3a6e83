"""Races stampsift against Polars on other kinds of file. Polars is told the format and the types that it cannot find.

usage: kinds.py [KIND...]    after `cargo build --release`
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl
from floor import clear, floor_run, size_of, unpacked_output
from inputs import COMMAND, median_seconds
from jobs import JOBS
from workloads import WORKLOADS, Workload


def written_millis(path: Path, column: str) -> pl.Series:
    if path.suffix == ".partitions":
        return pl.read_parquet(path)[column].dt.epoch("ms").sort()
    if path.suffix == ".parquet":
        return pl.read_parquet(path)[column].dt.epoch("ms")
    text = (pl.read_csv(path, columns=[column]) if path.suffix == ".csv" else pl.read_ndjson(path))[column]
    return text.str.to_datetime(time_zone="UTC").dt.epoch("ms")


def race(workload: Workload, folder: Path) -> str:
    source = workload.write(folder)
    own_output, peer_output = (folder / f"{name}.{workload.output}" for name in ("stampsift", "Polars"))

    def ours() -> None:
        clear(own_output)
        subprocess.run(
            [COMMAND, "ingest", source, "-o", own_output, *workload.all_flags], check=True, capture_output=True
        )

    def theirs() -> None:
        clear(peer_output)
        at = pl.col("at")
        frame = workload.scan(source)
        parsed = at.str.to_datetime(workload.spelling.chrono, time_unit="ms", cache=False)
        frame = workload.convert(frame) if workload.convert else frame.with_columns(parsed)
        if workload.output == "partitions":
            month = {"year": at.dt.year(), "month": at.dt.month()}
            partitions = pl.PartitionBy(peer_output, key=month, include_key=False)
            frame.sink_parquet(partitions, compression=workload.codec, mkdir=True)
        elif workload.output == "parquet":
            frame.sink_parquet(peer_output, compression=workload.codec)
        else:
            (frame.sink_csv if workload.output == "csv" else frame.sink_ndjson)(peer_output)

    codec = workload.codec if workload.is_compressed else None
    unpacked = unpacked_output([COMMAND, "ingest", source, *workload.flags], own_output, codec)
    least = floor_run(source, unpacked, codec, folder / "floor")
    our_time, peer, floor = median_seconds({"stampsift": ours, "Polars": theirs, "floor": least}, 7).values()
    for path in (own_output, peer_output):
        if not written_millis(path, workload.timestamp_column).equals(workload.expected().dt.epoch("ms")):
            sys.exit(f"{path.stem} has wrong values")
    size = size_of(own_output) / size_of(peer_output)
    return f"{our_time * 1e3:.0f} | {peer * 1e3:.0f} | {peer / our_time:.1f} | {our_time / floor:.1f} | {size:.2f}"


def main() -> None:
    workloads = WORKLOADS | JOBS
    print(
        "| ms a file | stampsift | Polars | lead | times the floor | size beside Polars' |\n|---|--:|--:|--:|--:|--:|"
    )
    for kind in sys.argv[1:] or workloads:
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {kind} | {race(workloads[kind], Path(folder))} |", flush=True)


if __name__ == "__main__":
    main()
