"""Finds timestamp columns and their formats, and turns them into UTC: the right instant or a clear message.

Data crosses by the Arrow PyCapsule interface, so pyarrow, Polars, pandas and DuckDB objects go in, and the
results go straight into them. Settings are keyword arguments: those of the command, in snake_case.
"""

import json
import os
from collections.abc import Iterable
from typing import Any

from . import _native
from ._errors import StampsiftError, StampsiftWarning, warn
from ._results import Column, Report, Stream, Table
from ._settings import to_json

__all__ = [
    "Column",
    "StampsiftError",
    "StampsiftWarning",
    "Stream",
    "Table",
    "convert",
    "detect",
    "ingest",
    "parse",
    "read",
]
__version__: str = _native.VERSION

_Path = str | os.PathLike[str]


def parse(column: Any, **settings: Any) -> Column:
    """Reads an Arrow-compatible column, or a list of strings, as timestamps.

    >>> import stampsift
    >>> column = stampsift.parse(["27.11.1998 18:45", None], time_zone_name="Europe/Berlin")
    >>> [value and value.isoformat() for value in column.to_pylist()]
    ['1998-11-27T17:45:00+00:00', None]
    """
    data, report = _native.parse(_as_arrow(column), to_json(settings))
    return Column(data, _announce(report))


def detect(column_or_table: Any, **settings: Any) -> Report:
    """Gives the report for a column, a table or a file: each column's format, and why.

    `report["config"]` holds settings that repeat the run with nothing detected: pass it as `**report["config"]`.

    >>> import stampsift
    >>> column = stampsift.detect(["03/04/2021", "27/04/2021"])["columns"][0]
    >>> column["format"], column["strptime"], column["java"]
    ('dd/mm/yyyy', '%d/%m/%Y', 'dd/MM/yyyy')
    """
    if isinstance(column_or_table, str | os.PathLike):
        return _announce(_native.read([column_or_table], None, to_json(settings)).report())
    return _announce(_native.detect(_as_arrow(column_or_table), to_json(settings)))


def convert(table_or_stream: Any, **settings: Any) -> Table | Stream:
    """Converts the timestamp columns of a table, or of a stream of batches.

    What has a length is a table: it is decided on all its rows, and gives a Table. Anything else is a
    stream: it is decided on its start and verified as it passes, and gives a Stream.

    >>> import pyarrow, stampsift
    >>> table = pyarrow.table({"sold": ["2024-01-05 09:30"], "zip": ["01234"]})
    >>> pyarrow.table(stampsift.convert(table)).schema.types
    [TimestampType(timestamp[ms, tz=UTC]), DataType(string)]
    """
    if not hasattr(table_or_stream, "__len__"):
        return Stream(_native.convert_stream(table_or_stream, to_json(settings)), is_verified=False)
    data, report = _native.convert(table_or_stream, to_json(settings))
    return Table(data, _announce(report))


def read(path: _Path | Iterable[_Path], *, rejects: _Path | None = None, **settings: Any) -> Stream:
    """Loads files or a folder as a stream of batches. Every row is verified before this returns.

    >>> import polars, stampsift
    >>> polars.DataFrame(stampsift.read("testdata/meter.csv", time_zone_name="Europe/Berlin")).shape
    (8, 3)
    """
    return Stream(_native.read(_as_paths(path), rejects, to_json(settings)), is_verified=True)


def ingest(paths: _Path | Iterable[_Path], output: _Path, *, rejects: _Path | None = None, **settings: Any) -> Report:
    """Converts files or folders into one output, which appears whole or not at all, and gives the report.

    >>> import tempfile, stampsift
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     stampsift.ingest("testdata/meter.csv", f"{folder}/meter.parquet")["rows"]
    8
    """
    return _announce(_native.ingest(_as_paths(paths), output, rejects, to_json(settings)))


def _announce(report_json: str) -> Report:
    report: Report = json.loads(report_json)
    warn(report["warnings"], stacklevel=3)
    return report


def _as_paths(paths: _Path | Iterable[_Path]) -> list[_Path]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _as_arrow(column: Any) -> object:
    if hasattr(column, "__arrow_c_array__") or hasattr(column, "__arrow_c_stream__"):
        return column
    if isinstance(column, str | bytes | dict) or not isinstance(column, Iterable):
        raise TypeError(f"expected an Arrow-compatible object or a list of strings, not {type(column).__name__}")
    # NaN, which alone differs from itself, is how pandas and NumPy mark a missing string.
    return _native.strings([None if value is None or value != value else str(value) for value in column])
