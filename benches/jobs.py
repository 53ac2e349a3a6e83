"""Jobs around the plain file: logs, links, bad rows and other outputs. Polars runs a program written for each."""

from collections.abc import Callable
from pathlib import Path

import polars as pl
from inputs import Spelling, noise
from workloads import DAY_FIRST, Workload, free_text, long_floats

ISO = Spelling("%Y-%m-%dT%H:%M:%S", None)
IN_ACCESS_LOGS = Spelling("%d/%b/%Y:%H:%M:%S +0000", None)
ACCESS_FIELDS = (
    r'^(?<host>\S+) \S+ \S+ \[(?<time>[^\]]+)\] "(?<request>[^"]*)" (?<status>\d+) (?<bytes>\d+) '
    r'"(?<referer>[^"]*)" "(?<agent>[^"]*)"'
)
PAIRS = r'^at=(?<at>\S+) parcel=(?<parcel>\S+) depot="(?<depot>[^"]*)" kg=(?<kg>\S+) stops=(?<stops>\S+)'
WIDTHS = {"at": 19, "parcel": 17, "kg": 8, "stops": 7}
LINE = pl.col("line").str


def save_lines(line: pl.Expr, header: str = "") -> Callable[[pl.DataFrame, Path], None]:
    def save(frame: pl.DataFrame, path: Path) -> None:
        frame.select(line.alias(header)).write_csv(path, include_header=bool(header), quote_style="never")

    return save


def scan_lines(path: Path, has_header: bool = False) -> pl.LazyFrame:
    return pl.scan_csv(path, has_header=has_header, separator="\x01", quote_char=None, new_columns=["line"])


def parsed(text: pl.Expr, spelling: Spelling, strict: bool = True) -> pl.Expr:
    return text.str.to_datetime(spelling.chrono, time_unit="ms", cache=False, strict=strict)


def links(rows: int) -> dict[str, pl.Expr | pl.Series]:
    """About two in three are distinct."""
    parts = [noise(rows, 9 + 30 * place, place).hash(1).cast(pl.String).str.head(7) for place in range(3)]
    return {"link": pl.concat_str([pl.lit("https://parcels.example/track"), *parts], separator="/p")}


def is_bad(rows: int) -> pl.Series:
    return noise(rows, 50, 7) == 0


def from_access_log(lines: pl.LazyFrame) -> pl.LazyFrame:
    fields = lines.select(LINE.extract_groups(ACCESS_FIELDS)).unnest("line")
    return fields.with_columns(parsed(pl.col("time"), IN_ACCESS_LOGS), pl.col("status", "bytes").cast(pl.Int64))


def from_pairs(lines: pl.LazyFrame) -> pl.LazyFrame:
    fields = lines.select(LINE.extract_groups(PAIRS)).unnest("line")
    return fields.with_columns(parsed(pl.col("at"), ISO)).cast({"kg": pl.Float64, "stops": pl.Int64})


def from_aligned(lines: pl.LazyFrame) -> pl.LazyFrame:
    starts = [sum(list(WIDTHS.values())[:index]) for index in range(len(WIDTHS))]
    cells = {name: LINE.slice(at, WIDTHS[name]).str.strip_chars() for name, at in zip(WIDTHS, starts, strict=True)}
    return lines.select(**cells).with_columns(parsed(pl.col("at"), ISO)).cast({"kg": pl.Float64, "stops": pl.Int64})


JOBS = {
    "links": Workload(more_columns=links),
    "access log": Workload(
        spelling=IN_ACCESS_LOGS,
        name="in.log",
        save=save_lines(
            pl.format('10.1.{}.9 - - [{}] "GET /at/{} HTTP/2.0" 200 {} "-" "curl/8.5"', "stops", "at", "kg", "stops")
        ),
        scan=scan_lines,
        convert=from_access_log,
        timestamp_column="time",
    ),
    "application log": Workload(
        more_columns=free_text,
        spelling=ISO,
        name="in.log",
        save=save_lines(pl.format("{} WARN [{}] {}", "at", "depot", "note")),
        scan=scan_lines,
        convert=lambda lines: lines.select(timestamp=parsed(LINE.head(19), ISO), message=LINE.slice(20)),
        timestamp_column="timestamp",
    ),
    "logfmt": Workload(
        spelling=ISO,
        name="in.log",
        save=save_lines(pl.format('at={} parcel={} depot="{}" kg={} stops={}', "at", "parcel", "depot", "kg", "stops")),
        scan=scan_lines,
        convert=from_pairs,
    ),
    "aligned text": Workload(
        spelling=ISO,
        name="in.txt",
        save=save_lines(
            pl.concat_str(pl.col(name).cast(pl.String).str.pad_start(width) for name, width in WIDTHS.items()),
            "".join(name.rjust(width) for name, width in WIDTHS.items()),
        ),
        scan=lambda path: scan_lines(path, has_header=True),
        convert=from_aligned,
    ),
    "2% bad rows, skipped": Workload(
        more_columns=lambda rows: {"at": pl.when(is_bad(rows)).then(pl.lit("unknown")).otherwise("at")},
        flags=("--on-error", "skip"),
        convert=lambda frame: frame.with_columns(parsed(pl.col("at"), DAY_FIRST, strict=False)).drop_nulls("at"),
        is_kept=lambda rows: ~is_bad(rows),
    ),
    "3 of 65 columns": Workload(
        100_000,
        long_floats,
        flags=("--select", "at,depot,x7"),
        scan=lambda path: pl.scan_csv(path).select("at", "depot", "x7"),
    ),
    "to zstd": Workload(codec="zstd"),
    "to monthly partitions": Workload(output="partitions", flags=("--partition-by", "month")),
}
