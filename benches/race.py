"""Races stampsift against Polars, DuckDB and pyarrow. They are told the format, and stampsift detects it.

usage: race.py [CHART.svg]    after `cargo build --release` and `maturin develop --release`
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import stampsift
from floor import clear, floor_run, unpacked_output
from inputs import COMMAND, SPELLINGS, Spelling, median_seconds, readings

ROWS = 2_000_000
FILES = {"ISO": (ROWS, 2), "dotted, in a zone": (ROWS, 2), "unpadded, AM/PM": (800_000, 12)}
FLOOR = "floor"
Times = dict[str, float]


def by_polars(spelling: Spelling) -> pl.Expr:
    parsed = pl.col("at").str.to_datetime(spelling.chrono.replace("%-", "%"), time_unit="ms", cache=False)
    return parsed.dt.replace_time_zone(spelling.local_zone, ambiguous="earliest") if spelling.local_zone else parsed


def by_duckdb(spelling: Spelling) -> str:
    cast = "TIMESTAMPTZ" if spelling.has_offset else "TIMESTAMP"
    parsed = f"""strptime("at", '{spelling.strptime}')""" if spelling.strptime else f'"at"::{cast}'
    return f"timezone('{spelling.local_zone}', {parsed})" if spelling.local_zone else parsed


def by_pyarrow(values: pa.Array, spelling: Spelling) -> pa.Array:
    if not spelling.strptime:
        return values.cast(pa.timestamp("ms", "UTC" if spelling.has_offset else None))
    parsed = pc.strptime(values, spelling.strptime, "ms")
    return pc.assume_timezone(parsed, spelling.local_zone, ambiguous="earliest") if spelling.local_zone else parsed


def check(name: str, found: pl.Series, expected: pl.Series, spelling: Spelling) -> None:
    """Entrants may differ in the repeated hour, which is about one row in 4,000."""
    wrong = (found.dt.epoch("ms") != expected.dt.epoch("ms")).sum()
    if found.null_count() or wrong > (len(expected) / 3000 if spelling.local_zone else 0):
        sys.exit(f"{name} has {wrong} wrong values")


def column_floor(values: pa.Array) -> object:
    """Reads the text, and writes eight bytes for each of its offsets."""
    _, offsets, text = values.buffers()
    words = pa.Array.from_buffers(pa.uint64(), text.size // 8, [None, text])
    return pc.sum(words), pa.Array.from_buffers(pa.int32(), len(values), [None, offsets]).cast(pa.int64())


def race_column(spelling: Spelling) -> Times:
    """A single expression on a single chunk runs on one thread in Polars and pyarrow."""
    expected = spelling.instants(ROWS)
    frame = spelling.write(expected).rechunk().to_frame("at")
    values = frame["at"].to_arrow().cast(pa.string())
    database = duckdb.connect(config={"threads": 1})
    database.from_arrow(pa.table({"at": values})).create("texts")
    entrants: dict[str, Callable[[], object]] = {
        "stampsift": lambda: stampsift.parse(values, time_zone_name=spelling.local_zone, threads=1),
        "Polars": lambda: frame.select(by_polars(spelling)).to_series(),
        "DuckDB": lambda: database.table("texts").select(by_duckdb(spelling)).to_arrow_table()[0],
        "pyarrow": lambda: by_pyarrow(values, spelling),
    }
    for name, run in entrants.items():
        check(name, pl.Series(pa.chunked_array(run()) if name == "stampsift" else run()), expected, spelling)  # type: ignore[arg-type]
    times = median_seconds(entrants | {FLOOR: lambda: column_floor(values)})
    return {name: seconds * 1e9 / ROWS for name, seconds in times.items()}


def race_file(spelling: Spelling, rows: int, numbers: int, folder: Path) -> Times:
    source = folder / "in.csv"
    readings(spelling, rows, numbers).write_csv(source)
    outputs = {name: folder / f"{name}.parquet" for name in ("stampsift", "Polars", "DuckDB", "pyarrow")}
    ingest = [str(COMMAND), "ingest", str(source), "--time-zone-name", spelling.zone]
    query = f"""SELECT * REPLACE ({by_duckdb(spelling)} AS "at") FROM read_csv('{source}', types={{'at': 'VARCHAR'}})"""

    def with_pyarrow() -> None:
        table = pyarrow.csv.read_csv(
            source, convert_options=pyarrow.csv.ConvertOptions(column_types={"at": pa.string()})
        )
        pq.write_table(table.set_column(0, "at", by_pyarrow(table[0], spelling)), outputs["pyarrow"])

    entrants: dict[str, Callable[[], object]] = {
        "stampsift": lambda: subprocess.run([*ingest, "-o", outputs["stampsift"]], check=True, capture_output=True),
        "Polars": lambda: (
            pl.scan_csv(source).with_columns(by_polars(spelling)).sink_parquet(outputs["Polars"], compression="snappy")
        ),
        "DuckDB": lambda: duckdb.connect().sql(query).write_parquet(str(outputs["DuckDB"]), compression="snappy"),
        "pyarrow": with_pyarrow,
    }

    def afresh(name: str) -> Callable[[], object]:
        def run() -> object:
            clear(outputs[name])
            return entrants[name]()

        return run

    floor = floor_run(source, unpacked_output(ingest, outputs["stampsift"], "snappy"), "snappy", folder / FLOOR)
    times = median_seconds({name: afresh(name) for name in entrants} | {FLOOR: floor})
    for name, output in outputs.items():
        check(name, pl.read_parquet(output)["at"], spelling.instants(rows).sort(), spelling)
    sizes = ", ".join(f"{name} {output.stat().st_size / 1e6:.0f}" for name, output in outputs.items())
    print(f"{source.stat().st_size / 1e6:.0f} MB in; MB out: {sizes}", file=sys.stderr)
    return {name: seconds * 1e3 for name, seconds in times.items()}


def lead(times: Times) -> float:
    return min(time for name, time in times.items() if name not in ("stampsift", FLOOR)) / times["stampsift"]


def chart(leads: dict[str, float]) -> str:
    scale, height = 400 / max(leads.values()), 26 * len(leads) + 44
    parts = [
        '<rect width="100%" height="100%" fill="#fff"/>',
        '<text x="10" y="22" font-weight="bold">Times as fast as the fastest peer</text>',
    ]
    for row, (label, ratio) in enumerate(leads.items()):
        top = 36 + 26 * row
        parts.append(f'<text x="190" y="{top + 14}" text-anchor="end">{label}</text>')
        parts.append(f'<rect x="200" y="{top}" width="{ratio * scale:.0f}" height="19" fill="#1f5fbf"/>')
        parts.append(f'<text x="{206 + ratio * scale:.0f}" y="{top + 14}">{ratio:.1f}</text>')
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="650" height="{height}" style="font: 13px sans-serif">'
    return "\n".join([head, *parts, "</svg>\n"])


def main() -> None:
    warnings.simplefilter("ignore", stampsift.StampsiftWarning)
    results = {f"column: {name}": race_column(spelling) for name, spelling in SPELLINGS.items()}
    with tempfile.TemporaryDirectory() as folder:
        results |= {f"file: {name}": race_file(SPELLINGS[name], *shape, Path(folder)) for name, shape in FILES.items()}
    print("| ns a value, or ms a file | stampsift | Polars | DuckDB | pyarrow | lead | times the floor |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for label, times in results.items():
        cells = " | ".join(f"{time:.{int(time < 20)}f}" for name, time in times.items() if name != FLOOR)
        print(f"| {label} | {cells} | {lead(times):.1f} | {times['stampsift'] / times[FLOOR]:.1f} |")
    for path in sys.argv[1:]:
        Path(path).write_text(chart({label: lead(times) for label, times in results.items()}))


if __name__ == "__main__":
    main()
