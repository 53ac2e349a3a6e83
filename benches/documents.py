"""Races stampsift on XML, HTML, SQLite, Avro and a wide table, each to Parquet with its timestamps as instants.

usage: documents.py [--memory] [KIND...]    after `cargo build --release`

With --memory, it gives stampsift's time and peak memory on an input of 1 GB instead.
"""

import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import adbc_driver_sqlite.dbapi
import chdb
import connectorx
import duckdb
import fastavro
import pandas as pd
import polars as pl
from inputs import COMMAND, SPELLINGS, median_seconds, readings

SPELLING = SPELLINGS["ISO"]
BLOCK_ROWS = 100_000
Peer = Callable[[Path, Path], object]


def blocks(rows: int) -> Iterator[pl.DataFrame]:
    """The same block of readings again and again, so that a large input is quick to write."""
    block = readings(SPELLING, BLOCK_ROWS, 3)
    for _ in range(rows // BLOCK_ROWS):
        yield block


def write_lines(path: Path, rows: int, start: str, line: str, end: str) -> None:
    with path.open("w") as out:
        out.write(start)
        for block in blocks(rows):
            out.write(block.select(pl.format(line, *block.columns).str.join("")).item())
        out.write(end)


def write_xml(path: Path, rows: int) -> None:
    line = "  <row><at>{}</at><site>{}</site><x0>{}</x0><x1>{}</x1><x2>{}</x2></row>\n"
    write_lines(path, rows, '<?xml version="1.0"?>\n<rows>\n', line, "</rows>\n")


def write_attributes(path: Path, rows: int) -> None:
    write_lines(path, rows, "<rows>\n", '  <row at="{}" site="{}" x0="{}" x1="{}" x2="{}"/>\n', "</rows>\n")


def write_html(path: Path, rows: int) -> None:
    start = "<table><tr><th>at</th><th>site</th><th>x0</th><th>x1</th><th>x2</th></tr>\n"
    write_lines(path, rows, start, "<tr>" + "<td>{}</td>" * 5 + "</tr>\n", "</table>\n")


def write_sqlite(path: Path, rows: int) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE t (at TEXT, site TEXT, x0 REAL, x1 INTEGER, x2 REAL)")
        database.executemany("INSERT INTO t VALUES (?, ?, ?, ?, ?)", next(blocks(rows)).iter_rows())
        for _ in range(rows // BLOCK_ROWS - 1):
            database.execute("INSERT INTO t SELECT * FROM t LIMIT ?", [BLOCK_ROWS])


def avro_writer(codec: str) -> Callable[[Path, int], None]:
    def write(path: Path, rows: int) -> None:
        types = {"at": "string", "site": "string", "x0": "double", "x1": "long", "x2": "double"}
        fields = [{"name": name, "type": ["null", kind]} for name, kind in types.items()]
        schema = {"type": "record", "name": "row", "fields": fields}
        with path.open("wb") as out:
            fastavro.writer(out, schema, [], codec=codec, sync_marker=b"-" * 16)
            header_len = out.tell()
            out.seek(0)
            records = next(blocks(rows)).iter_rows(named=True)
            fastavro.writer(out, schema, records, codec=codec, sync_marker=b"-" * 16, sync_interval=64_000)
        body = path.read_bytes()[header_len:]
        with path.open("ab") as out:
            out.writelines([body] * (rows // BLOCK_ROWS - 1))

    return write


def write_wide(path: Path, rows: int) -> None:
    days = SPELLING.instants(500).dt.to_string("%Y-%m-%d").unique().sort().head(400)
    site = pl.int_range(rows // len(days))
    values = [((site * (index + 7)) % 9973).alias(day) for index, day in enumerate(days)]
    pl.select(pl.format("site {}", site).alias("site"), *values).write_csv(path)


def finish(frame: pl.DataFrame | pl.LazyFrame, output: Path) -> None:
    parsed = pl.col("at").str.to_datetime(SPELLING.chrono, time_unit="ms", cache=False)
    frame.lazy().with_columns(parsed).sink_parquet(output, compression="snappy")


def with_pandas(frame: pd.DataFrame, output: Path) -> None:
    frame.assign(at=pd.to_datetime(frame["at"], format="ISO8601", utc=True)).to_parquet(output)


def with_connectorx(path: Path, output: Path) -> None:
    query = "SELECT rowid AS n, * FROM t"
    table = connectorx.read_sql(f"sqlite://{path}", query, return_type="arrow", partition_on="n", partition_num=2)
    finish(pl.DataFrame(table).drop("n"), output)


def with_adbc(path: Path, output: Path) -> None:
    with adbc_driver_sqlite.dbapi.connect(str(path)) as connection, connection.cursor() as cursor:
        cursor.execute("SELECT * FROM t")
        finish(pl.DataFrame(cursor.fetch_arrow_table()), output)


def clickhouse(table: str) -> Peer:
    def convert(path: Path, output: Path) -> None:
        rows = f"SELECT * REPLACE (toDateTime64(at, 3, 'UTC') AS at) FROM {table.format(path)}"
        settings = "engine_file_truncate_on_insert=1, output_format_parquet_compression_method='snappy'"
        chdb.query(f"INSERT INTO FUNCTION file('{output}', Parquet) {rows} SETTINGS {settings}")

    return convert


def unpivot_with_polars(path: Path, output: Path) -> None:
    long = pl.scan_csv(path).unpivot(index="site", variable_name="at")
    long.with_columns(pl.col("at").str.to_datetime("%Y-%m-%d", time_unit="ms")).sink_parquet(
        output, compression="snappy"
    )


def unpivot_with_duckdb(path: Path, output: Path) -> None:
    long = f"""UNPIVOT read_csv('{path}', header=true) ON COLUMNS(* EXCLUDE site) INTO NAME day VALUE "value" """
    duckdb.sql(f"""COPY (SELECT site, day::TIMESTAMP AS "at", "value" FROM ({long})) TO '{output}'""")


@dataclass(frozen=True)
class Kind:
    write: Callable[[Path, int], None]
    rows: int
    peers: dict[str, Peer]
    flags: tuple[str, ...] = ()


READ_XML: dict[str, Peer] = {"pandas": lambda path, output: with_pandas(pd.read_xml(path), output)}
READ_AVRO: dict[str, Peer] = {
    "Polars": lambda path, output: finish(pl.read_avro(path), output),
    "ClickHouse": clickhouse("file('{}', Avro)"),
}
KINDS = {
    "XML": Kind(write_xml, 300_000, READ_XML),
    "XML-attributes": Kind(write_attributes, 300_000, READ_XML),
    "HTML": Kind(write_html, 100_000, {"pandas": lambda path, output: with_pandas(pd.read_html(path)[0], output)}),
    "SQLite": Kind(
        write_sqlite,
        3_000_000,
        {"ConnectorX": with_connectorx, "ADBC": with_adbc, "ClickHouse": clickhouse("sqlite('{}', 't')")},
    ),
    "Avro": Kind(avro_writer("null"), 3_000_000, READ_AVRO),
    "Avro-deflate": Kind(avro_writer("deflate"), 3_000_000, READ_AVRO),
    "unpivot": Kind(
        write_wide,
        8_000_000,
        {"Polars": unpivot_with_polars, "DuckDB": unpivot_with_duckdb},
        ("--unpivot", "--rename", '{"timestamp":"at"}'),
    ),
}


def race(kind: Kind, folder: Path) -> str:
    source = folder / "input"
    kind.write(source, kind.rows)
    command = [str(COMMAND), "ingest", str(source), "-o", str(folder / "stampsift.parquet"), *kind.flags]
    entrants: dict[str, Callable[[], object]] = {
        "stampsift": lambda: subprocess.run(command, check=True, capture_output=True)
    }
    for name, peer in kind.peers.items():
        entrants[name] = partial(peer, source, folder / f"{name}.parquet")
    seconds = median_seconds(entrants)
    ours, *others = (pl.read_parquet(folder / f"{name}.parquet")["at"].dt.epoch("ms").sort() for name in entrants)
    if len(ours) != kind.rows or not all(ours.equals(other) for other in others):
        sys.exit("the outputs differ")
    best = min(kind.peers, key=seconds.__getitem__)
    size = f"{kind.rows:,} | {source.stat().st_size / 1e6:.0f}"
    return (
        f"{size} | {seconds['stampsift']:.2f} | {best} {seconds[best]:.2f} | {seconds[best] / seconds['stampsift']:.1f}"
    )


def peak(kind: Kind, folder: Path) -> str:
    source = folder / "input"
    kind.write(source, BLOCK_ROWS * 4)
    rows = -(-4 * 10**9 // source.stat().st_size) * BLOCK_ROWS
    source.unlink()
    kind.write(source, rows)
    # A child's peak starts at its parent's size, so a small process stands between them.
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True)"
    measure += "; print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    command = [str(COMMAND), "ingest", str(source), "-o", str(folder / "out.parquet"), "--quiet", *kind.flags]
    start = time.perf_counter()
    kilobytes = int(subprocess.check_output([sys.executable, "-c", measure, *command]))
    return f"{source.stat().st_size / 1e9:.2f} | {time.perf_counter() - start:.1f} | {kilobytes / 1024:.0f}"


def main() -> None:
    names = [name for name in sys.argv[1:] if name != "--memory"]
    if "--memory" in sys.argv:
        measure, columns = peak, ["GB", "seconds", "peak, MB"]
    else:
        measure, columns = race, ["rows", "MB", "stampsift, s", "fastest peer, s", "lead"]
    print(f"| kind | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name in names or KINDS:
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {name} | {measure(KINDS[name], Path(folder))} |", flush=True)


if __name__ == "__main__":
    main()
