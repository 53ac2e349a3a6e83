"""Kinds of file other than plain readings, each with the way that Polars reads it fastest."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl
from inputs import Spelling, noise

DAY_FIRST = Spelling("%d/%m/%Y %H:%M:%S", None)
PARTS = ("year", "month", "day", "hour", "minute", "second")


def save_csv(frame: pl.DataFrame, path: Path) -> None:
    frame.write_csv(path)


def save_gzip(frame: pl.DataFrame, path: Path) -> None:
    with gzip.open(path, "wb", 3) as file:
        for number, part in enumerate(frame.iter_slices(100_000)):
            file.write(part.write_csv(include_header=number == 0).encode())


def save_small_files(frame: pl.DataFrame, folder: Path) -> None:
    folder.mkdir()
    for number, part in enumerate(frame.iter_slices(500)):
        part.write_csv(folder / f"{number:05}.csv")


def free_text(rows: int) -> dict[str, pl.Expr | pl.Series]:
    words = [noise(rows, 40 * (place + 1), place).hash(0).cast(pl.String).str.head(5) for place in range(12)]
    return {"note": pl.concat_str(words, separator=" é")}


def long_floats(rows: int) -> dict[str, pl.Expr | pl.Series]:
    return {f"x{n}": noise(rows, 2**53, n) / 2**50 for n in range(60)}


def large_numbers(rows: int) -> dict[str, pl.Expr | pl.Series]:
    integers = {f"id{n}": noise(rows, 2**62, n) for n in range(4)}
    return {**integers, **{f"e{n}": noise(rows, 10**7, 9 + n) / 10.0**20 for n in range(4)}}


def sparse_numbers(rows: int) -> dict[str, pl.Expr | pl.Series]:
    return {f"x{n}": pl.when(noise(rows, 10, n) == 0).then(noise(rows, 9999, 99 + n) / 8) for n in range(80)}


def flags_and_labels(rows: int) -> dict[str, pl.Expr | pl.Series]:
    labels = {f"tag{n}": "kind " + noise(rows, 3 + n * n, 9 + n).cast(pl.String) for n in range(6)}
    return {**labels, **{f"is{n}": noise(rows, 2, n) == 0 for n in range(6)}}


def late_text(rows: int) -> dict[str, pl.Expr | pl.Series]:
    return {"stops": noise(rows, 40, 4).cast(pl.String).scatter(rows - 1, "lost")}


def split_and_formatted(frame: pl.DataFrame) -> pl.DataFrame:
    """The clock gets a column of its own, and each parcel a price like `$1,204.50`."""
    cents = noise(len(frame), 900_000, 5) + 100_000

    def digits(numbers: pl.Series, width: int) -> pl.Series:
        return numbers.cast(pl.String).str.zfill(width)

    price = "$" + digits(cents // 100_000, 1) + "," + digits(cents // 100 % 1000, 3) + "." + digits(cents % 100, 2)
    at = pl.col("at").str
    return frame.select(at.head(10), at.tail(8).alias("time"), pl.exclude("at"), price=price)


def joined_and_plain(frame: pl.LazyFrame) -> pl.LazyFrame:
    day = pl.col("at").str.to_date("%d/%m/%Y")
    price = pl.col("price").str.strip_prefix("$").str.replace(",", "", literal=True).cast(pl.Float64)
    return frame.with_columns(day.dt.combine(pl.col("time").str.to_time("%H:%M:%S", cache=False), "ms"), price)


def in_parts(frame: pl.DataFrame) -> pl.DataFrame:
    at = pl.col("at").str.to_datetime(DAY_FIRST.chrono).dt
    return frame.select(*(getattr(at, part)().alias(part) for part in PARTS), pl.exclude("at"))


def from_parts(frame: pl.LazyFrame) -> pl.LazyFrame:
    year, month, day, hour, minute, second = PARTS
    return frame.select(
        pl.datetime(year, month, day, hour, minute, second, time_unit="ms").alias("timestamp"), pl.all()
    )


def nested(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select("at", "parcel", trip=pl.struct("depot", load=pl.struct("kg", "stops")))


@dataclass(frozen=True)
class Workload:
    """A table of parcels with a timestamp in `at`, and how it is saved and read."""

    rows: int = 1_000_000
    more_columns: Callable[[int], dict[str, pl.Expr | pl.Series]] = lambda _: {}
    spelling: Spelling = DAY_FIRST
    name: str = "in.csv"
    save: Callable[[pl.DataFrame, Path], object] = save_csv
    scan: Callable[[Path], pl.LazyFrame] = pl.scan_csv
    output: str = "parquet"
    flags: tuple[str, ...] = ()
    convert: Callable[[pl.LazyFrame], pl.LazyFrame] | None = None
    """What Polars does in place of parsing `at`."""
    timestamp_column: str = "at"
    codec: Literal["snappy", "zstd"] = "snappy"
    is_kept: Callable[[int], pl.Series] | None = None
    """Which of so many rows the output has, if not all."""

    @property
    def is_compressed(self) -> bool:
        return self.output in ("parquet", "partitions")

    @property
    def all_flags(self) -> tuple[str, ...]:
        return (*self.flags, "--compression", self.codec) if self.is_compressed else self.flags

    def expected(self) -> pl.Series:
        instants = self.instants(self.rows)
        return instants.filter(self.is_kept(self.rows)) if self.is_kept else instants

    def instants(self, rows: int) -> pl.Series:
        return self.spelling.instants(rows).sort()

    def write(self, folder: Path, times: int = 1) -> Path:
        rows = self.rows * times
        columns = {
            "at": self.spelling.write(self.instants(rows)),
            "parcel": "P" + noise(rows, 10**14, 1).cast(pl.String),
            "depot": "depot " + noise(rows, 300, 2).cast(pl.String),
            "kg": (noise(rows, 30_000, 3) / 100).round(2),
            "stops": noise(rows, 40, 4),
        }
        self.save(pl.DataFrame(columns).with_columns(**self.more_columns(rows)), folder / self.name)
        return folder / self.name


WORKLOADS = {
    "free text": Workload(more_columns=free_text),
    "all quoted": Workload(save=lambda frame, path: frame.write_csv(path, quote_style="always")),
    "long floats": Workload(100_000, long_floats),
    "long integers, exponents": Workload(500_000, large_numbers),
    "sparse numbers": Workload(400_000, sparse_numbers),
    "flags and labels": Workload(more_columns=flags_and_labels),
    "two-digit years": Workload(spelling=Spelling("%d/%m/%y %H:%M", None, step=60_000)),
    "late text": Workload(
        more_columns=late_text, scan=lambda path: pl.scan_csv(path, schema_overrides={"stops": pl.String})
    ),
    "gzip": Workload(name="in.csv.gz", save=save_gzip),
    "500-row files": Workload(name="in", save=save_small_files),
    "JSON Lines": Workload(name="in.jsonl", save=pl.DataFrame.write_ndjson, scan=pl.scan_ndjson),
    "JSON array": Workload(name="in.json", save=pl.DataFrame.write_json, scan=lambda path: pl.read_json(path).lazy()),
    "Parquet": Workload(
        name="in.parquet",
        save=lambda frame, path: frame.write_parquet(path, compression="snappy"),
        scan=pl.scan_parquet,
    ),
    "xlsx": Workload(
        100_000, name="in.xlsx", save=pl.DataFrame.write_excel, scan=lambda path: pl.read_excel(path).lazy()
    ),
    "to CSV": Workload(output="csv"),
    "to JSON Lines": Workload(output="jsonl"),
    "tidy: times and prices": Workload(
        save=lambda frame, path: split_and_formatted(frame).write_csv(path),
        flags=("--tidy",),
        convert=joined_and_plain,
    ),
    "tidy: parts": Workload(
        save=lambda frame, path: in_parts(frame).write_csv(path),
        flags=("--tidy",),
        convert=from_parts,
        timestamp_column="timestamp",
    ),
    "tidy: nested JSON": Workload(
        name="in.jsonl",
        save=lambda frame, path: nested(frame).write_ndjson(path),
        scan=lambda path: pl.scan_ndjson(path).unnest("trip").unnest("load"),
        flags=("--tidy",),
    ),
}
