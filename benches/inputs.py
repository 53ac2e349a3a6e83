"""Seeded inputs and a timer, for the benchmarks written in Python."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

COMMAND = Path(__file__).parents[1] / "target" / "release" / "stampsift"
DECADE_MILLIS = 3652 * 86_400_000


@dataclass(frozen=True)
class Spelling:
    chrono: str
    """The pattern for Polars, which writes the values and is told how to read them."""
    strptime: str | None
    """The pattern for DuckDB and pyarrow; None where their cast reads it, which is faster."""
    zone: str = "UTC"
    step: int = 1000

    @property
    def has_offset(self) -> bool:
        return self.chrono.endswith("z")

    @property
    def local_zone(self) -> str | None:
        return None if self.has_offset or self.zone == "UTC" else self.zone

    def instants(self, rows: int, seed: int = 0) -> pl.Series:
        return (noise(rows, DECADE_MILLIS // self.step, seed) * self.step + 1_420_070_400_000).cast(
            pl.Datetime("ms", "UTC")
        )

    def write(self, instants: pl.Series) -> pl.Series:
        return instants.dt.convert_time_zone(self.zone).dt.to_string(self.chrono)


SPELLINGS = {
    "ISO": Spelling("%Y-%m-%d %H:%M:%S%.3f", None, step=1),
    "ISO with offsets": Spelling("%Y-%m-%dT%H:%M:%S%:z", None, "America/Chicago"),
    "dotted, in a zone": Spelling("%d.%m.%Y %H:%M:%S", "%d.%m.%Y %H:%M:%S", "Europe/Vienna"),
    "unpadded, AM/PM": Spelling("%-m/%-d/%Y %-I:%M:%S %p", "%m/%d/%Y %I:%M:%S %p"),
    "month names": Spelling("%d-%b-%Y %H:%M:%S", "%d-%b-%Y %H:%M:%S"),
}


def noise(rows: int, below: int, seed: int) -> pl.Series:
    return (pl.int_range(rows, eager=True).hash(seed) % below).cast(pl.Int64)


def readings(spelling: Spelling, rows: int, numbers: int = 2) -> pl.DataFrame:
    """A sorted timestamp, a label of which some need quotes, and `numbers` columns of floats and integers."""
    labels = pl.Series([f"site {n}" if n % 10 else f"yard, bay {n}" for n in range(200)])
    columns = {"at": spelling.write(spelling.instants(rows).sort()), "site": labels.gather(noise(rows, 200, 1))}
    for index in range(numbers):
        values = noise(rows, 30_000, 2 + index)
        columns[f"x{index}"] = values if index % 2 else (values / 100).round(2)
    return pl.DataFrame(columns)


def median_seconds(
    entrants: Mapping[str, Callable[[], object]], runs: int = 5, before_each_round: Callable[[], object] = lambda: None
) -> dict[str, float]:
    """The entrants take turns, so that a slow spell of the machine hits them all."""
    times: dict[str, list[float]] = {name: [] for name in entrants}
    for _ in range(runs):
        before_each_round()
        for name, run in entrants.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds) for name, seconds in times.items()}
