"""What sorting, `unique`, `every` and a series' health cost. It needs Linux, GNU time and 15 GB of disk.

usage: series.py    after `cargo build --release`
"""

import subprocess
import tempfile
from pathlib import Path

import duckdb
import polars as pl
from floor import clear
from inputs import COMMAND, SPELLINGS, median_seconds, noise, readings

ROWS = 10_000_000
SPELLING = SPELLINGS["ISO"]
SITES = 200


def run(*arguments: str | Path) -> None:
    subprocess.run([COMMAND, *arguments, "--threads", "2"], check=True, capture_output=True)


def measured(folder: Path, *arguments: str | Path) -> tuple[float, float]:
    """Seconds, and the peak in MB."""
    figures = folder / "figures"
    command = ["/usr/bin/time", "-f", "%e %M", "-o", figures, COMMAND, *arguments, "--threads", "2"]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    seconds, kibibytes = map(float, figures.read_text().split())
    return seconds, kibibytes * 1024 / 1e6


def clear_all(*paths: Path) -> None:
    for path in paths:
        clear(path)


def shuffled(frame: pl.DataFrame, seed: int = 0) -> pl.DataFrame:
    return frame.sample(fraction=1, shuffle=True, seed=seed)


def with_polars(source: Path, output: Path, keys: list[str]) -> None:
    if source.suffix == ".csv":
        rows = pl.scan_csv(source).with_columns(pl.col("at").str.to_datetime(SPELLING.chrono, time_unit="ms"))
    else:
        rows = pl.scan_parquet(source)
    rows.sort(keys).sink_parquet(output, compression="snappy")


def with_duckdb(source: Path, output: Path, keys: list[str]) -> None:
    rows = f"read_csv('{source}', types={{'at': 'TIMESTAMP'}})" if source.suffix == ".csv" else f"'{source}'"
    order = ", ".join(f'"{key}"' for key in keys)
    with duckdb.connect(config={"threads": 2}) as database:
        database.execute(f"copy (from {rows} order by {order}) to '{output}' (compression snappy)")


def race_sort(label: str, source: Path, keys: list[str]) -> None:
    ours, polars_output, duckdb_output = outputs = [source.with_name(f"{number}.parquet") for number in range(3)]
    entrants = {
        "stampsift": lambda: run("ingest", source, "-o", ours, "--sort", ",".join(keys)),
        "Polars": lambda: with_polars(source, polars_output, keys),
        "DuckDB": lambda: with_duckdb(source, duckdb_output, keys),
    }
    times = median_seconds(entrants, before_each_round=lambda: clear_all(*outputs))
    expected, *others = (pl.read_parquet(output)["at"].dt.epoch("ms") for output in outputs)
    assert len(expected) == ROWS and all(other.equals(expected) for other in others)
    clear(ours)
    _, peak = measured(source.parent, "ingest", source, "-o", ours, "--sort", ",".join(keys))
    our_time, polars, duck = times.values()
    print(
        f"| {label} | {our_time:.2f} | {polars:.2f} | {duck:.2f} | {min(polars, duck) / our_time:.1f} | {peak:.0f} |",
        flush=True,
    )


def race_sorts(folder: Path) -> None:
    print("| seconds to sort | stampsift | Polars | DuckDB | lead | peak MB |\n|---|--:|--:|--:|--:|--:|")
    rows = shuffled(readings(SPELLING, ROWS))
    rows.write_csv(folder / "shuffled.csv")
    instants = pl.col("at").str.to_datetime(SPELLING.chrono, time_unit="ms")
    rows.with_columns(instants).write_parquet(folder / "shuffled.parquet", compression="snappy")
    race_sort("CSV, by time", folder / "shuffled.csv", ["at"])
    race_sort("CSV, by site and time", folder / "shuffled.csv", ["site", "at"])
    rows.with_columns(site="order-" + (pl.int_range(ROWS) * 7919 % ROWS).cast(str)).write_csv(folder / "ids.csv")
    race_sort("CSV, by a unique text id", folder / "ids.csv", ["site"])
    race_sort("Parquet, by time", folder / "shuffled.parquet", ["at"])


def meter_readings() -> pl.DataFrame:
    """Each site every quarter of an hour, in order of time. One row in 50 is lost, and one in 100 is there twice."""
    slots = pl.int_range(ROWS, eager=True)
    instants = (slots // SITES * 900_000 + 1_420_070_400_000).cast(pl.Datetime("ms", "UTC"))
    rows = readings(SPELLING, ROWS).with_columns(at=SPELLING.write(instants), site="site " + (slots % SITES).cast(str))
    lots = noise(ROWS, 100, 9)
    return rows[pl.concat([slots.filter(lots >= 2), slots.filter(lots == 2)]).sort()]


def compare_with_plain(label: str, source: Path, command: str, *flags: str) -> None:
    output = source.with_name("out.parquet")
    arguments: list[str | Path] = [command, source, *(("-o", output) if command == "ingest" else ()), *flags]
    plain = source.with_name("plain.parquet")
    entrants = {"plain": lambda: run("ingest", source, "-o", plain), "asked": lambda: run(*arguments)}
    times = median_seconds(entrants, 11, before_each_round=lambda: clear_all(output, plain))
    clear(output)
    _, peak = measured(source.parent, *arguments)
    print(f"| {label} | {times['asked']:.2f} | {times['asked'] / times['plain']:.2f} | {peak:.0f} |", flush=True)


def compare_stages(folder: Path) -> None:
    print("\n| job | seconds | over a plain `ingest` | peak MB |\n|---|--:|--:|--:|")
    ordered = folder / "ordered.csv"
    rows = meter_readings()
    rows.write_csv(ordered)
    compare_with_plain("`sort`, on rows that are in order", ordered, "ingest", "--sort", "at")
    late = folder / "late.csv"
    pl.concat([rows, rows.head(1)]).write_csv(late)
    compare_with_plain("`sort`, where only the last row is out of order", late, "ingest", "--sort", "at")
    compare_with_plain("`unique`", ordered, "ingest", "--unique", "site,at")
    by_site = ("--group-keys", "site")
    compare_with_plain("`unique` and `every`", ordered, "ingest", "--unique", "site,at", "--every", "PT15M", *by_site)
    compare_with_plain("`detect`, as one series", ordered, "detect")
    compare_with_plain("`detect`, by site", ordered, "detect", *by_site)
    compare_with_plain("`detect`, on shuffled rows", folder / "shuffled.csv", "detect")


def measure_large(folder: Path) -> None:
    print(f"\n| {10 * ROWS:,} shuffled rows | seconds | peak MB |\n|---|--:|--:|")
    source, output = folder / "large.csv", folder / "out.parquet"
    rows = readings(SPELLING, ROWS)
    with source.open("wb") as file:
        for tenth in range(10):
            rows.with_columns(at=SPELLING.write(SPELLING.instants(ROWS, tenth))).write_csv(
                file, include_header=not tenth
            )
    jobs: dict[str, list[str | Path]] = {
        "`sort`": ["ingest", source, "-o", output, "--sort", "at"],
        "`unique`": ["ingest", source, "-o", output, "--unique", "site,at", "--keep", "last"],
        "`detect`, by site": ["detect", source, "--group-keys", "site"],
    }
    for label, arguments in jobs.items():
        seconds, peak = measured(folder, *arguments)
        print(f"| {label} | {seconds:.1f} | {peak:.0f} |", flush=True)
        clear(output)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        race_sorts(Path(scratch))
        compare_stages(Path(scratch))
        clear_all(*Path(scratch).iterdir())
        measure_large(Path(scratch))


if __name__ == "__main__":
    main()
