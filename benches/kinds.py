"""Races stampsift against Polars on other kinds of file. Polars is told the format and the types that it cannot find.

usage: kinds.py    after `cargo build --release`
"""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl
from inputs import COMMAND, Spelling, median_seconds, noise

ROWS = 1_000_000
KINDS = ["free text", "all quoted", "long floats", "two-digit years", "late text", "gzip", "500-row files"]
KINDS += ["JSON Lines", "Parquet", "to CSV"]


def parcels(spelling: Spelling, rows: int) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "at": spelling.write(spelling.instants(rows).sort()),
            "parcel": "P" + noise(rows, 10**14, 1).cast(pl.String),
            "depot": "depot " + noise(rows, 300, 2).cast(pl.String),
            "kg": (noise(rows, 30_000, 3) / 100).round(2),
            "stops": noise(rows, 40, 4),
        }
    )


def write(kind: str, spelling: Spelling, folder: Path) -> Path:
    frame, path = parcels(spelling, ROWS // 10 if kind == "long floats" else ROWS), folder / "in.csv"
    if kind == "free text":
        words = [noise(ROWS, 40 * (place + 1), place).hash(0).cast(pl.String).str.head(5) for place in range(12)]
        frame = frame.with_columns(note=pl.concat_str(words, separator=" é"))
    elif kind == "long floats":
        frame = frame.with_columns(**{f"x{n}": noise(len(frame), 2**53, n) / 2**50 for n in range(60)})
    elif kind == "late text":
        frame = frame.with_columns(frame["stops"].cast(pl.String).scatter(ROWS - 1, "lost"))
    if kind == "500-row files":
        (path := folder / "in").mkdir()
        for number, part in enumerate(frame.iter_slices(500)):
            part.write_csv(path / f"{number:04}.csv")
    elif kind == "JSON Lines":
        frame.write_ndjson(path := folder / "in.jsonl")
    elif kind == "Parquet":
        frame.write_parquet(path := folder / "in.parquet", compression="snappy")
    elif kind == "gzip":
        (path := folder / "in.csv.gz").write_bytes(gzip.compress(frame.write_csv().encode(), 3))
    else:
        frame.write_csv(path, quote_style="always" if kind == "all quoted" else "necessary")
    return path


def race(kind: str, folder: Path) -> str:
    is_short = kind == "two-digit years"
    spelling = Spelling("%d/%m/%y %H:%M", None, step=60_000) if is_short else Spelling("%d/%m/%Y %H:%M:%S", None)
    source, ending = write(kind, spelling, folder), "csv" if kind == "to CSV" else "parquet"
    outputs = {name: folder / f"{name}.{ending}" for name in ("stampsift", "Polars")}

    def ours() -> None:
        outputs["stampsift"].unlink(missing_ok=True)
        subprocess.run([COMMAND, "ingest", source, "-o", outputs["stampsift"]], check=True, capture_output=True)

    def theirs() -> None:
        outputs["Polars"].unlink(missing_ok=True)
        if kind in ("JSON Lines", "Parquet"):
            frame = pl.scan_parquet(source) if kind == "Parquet" else pl.scan_ndjson(source)
        else:
            frame = pl.scan_csv(source, schema_overrides={"stops": pl.String} if kind == "late text" else None)
        frame = frame.with_columns(pl.col("at").str.to_datetime(spelling.chrono, time_unit="ms", cache=False))
        if ending == "csv":
            frame.sink_csv(outputs["Polars"])
        else:
            frame.sink_parquet(outputs["Polars"], compression="snappy")

    own, peer = median_seconds({"stampsift": ours, "Polars": theirs}).values()
    for name, path in outputs.items():
        found = (pl.read_csv(path, try_parse_dates=True) if ending == "csv" else pl.read_parquet(path))["at"]
        if not found.dt.epoch("ms").equals(spelling.instants(len(found)).sort().dt.epoch("ms")):
            sys.exit(f"{name} has wrong values in {kind}")
    sizes = " and ".join(f"{path.stat().st_size / 1e6:.0f}" for path in outputs.values())
    return f"| {kind} | {own * 1e3:.0f} | {peer * 1e3:.0f} | {peer / own:.1f} | {sizes} |"


def main() -> None:
    print("| ms a file | stampsift | Polars | lead | MB written by each |\n|---|--:|--:|--:|--:|")
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as folder:
            print(race(kind, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
