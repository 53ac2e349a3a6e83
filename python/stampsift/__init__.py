"""Finds timestamp columns and their formats, and turns them into UTC: the right instant or a clear message.

Data crosses by the Arrow PyCapsule interface, so pyarrow, Polars, pandas and DuckDB objects go in, and the
results go straight into them. Settings are keyword arguments: those of the command, in snake_case.
`config` takes a settings file or a dict, which the other keywords override, and `tz` is short for `time_zone_name`.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import StampsiftError, StampsiftWarning, warn
from ._inputs import Files, Source, as_arrow, collected, each_of, is_pandas, is_source, without_polars_nulls
from ._keywords import ColumnSettings, Settings
from ._results import Column, Report, Stream, Table
from ._settings import to_json, with_config

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "Column",
    "ColumnSettings",
    "Parser",
    "Settings",
    "StampsiftError",
    "StampsiftWarning",
    "Stream",
    "Table",
    "convert",
    "detect",
    "ingest",
    "load",
    "parse",
    "read",
]
__version__: str = _native.VERSION

_Path = str | os.PathLike[str]


def parse(column: Any, **settings: Unpack[Settings]) -> Column:
    """Reads an Arrow-compatible column, or a list of strings, as timestamps.

    >>> import stampsift
    >>> column = stampsift.parse(["27.11.1998 18:45", None], time_zone_name="Europe/Berlin")
    >>> [value and value.isoformat() for value in column.to_pylist()]
    ['1998-11-27T17:45:00+00:00', None]
    """
    result = _parse(column, with_config(settings))
    warn(result.report["warnings"], stacklevel=2)
    return result


def _parse(column: Any, settings: Mapping[str, Any]) -> Column:
    if is_pandas(column, "Series"):
        from ._pandas import SeriesResult, column_to_arrow

        data, report = _native.parse(column_to_arrow(column), to_json(settings))
        return SeriesResult(column, data, json.loads(report), settings)
    data, report = _native.parse(as_arrow(column), to_json(settings))
    return Column(data, json.loads(report))


class Parser:
    """Gives what `parse` gives, but prepares only once: for many small batches. Each is decided by itself.

    >>> import stampsift
    >>> parser = stampsift.Parser(timestamp_format="dd/mm/yyyy")
    >>> [parser.parse([day]).to_pylist()[0].month for day in ["01/02/2024", "01/03/2024"]]
    [2, 3]
    """

    def __init__(self, **settings: Unpack[Settings]) -> None:
        self._settings = with_config(settings)
        self._prepared = _native.Parser(to_json(self._settings))
        self._array_type: type | None = None

    def parse(self, column: Any) -> Column:
        """Reads an Arrow-compatible column, or a list of strings, as timestamps."""
        if type(column) is self._array_type:
            parsed = self._prepared.parse(column)
        elif hasattr(column, "__len__") and not is_pandas(column, "Series"):
            # What has a length can be read again, should it turn out to have several chunks.
            parsed = self._prepared.parse(as_arrow(column))
            self._array_type = type(column) if hasattr(column, "__arrow_c_array__") else None
        else:
            parsed = None
        if parsed is None:
            result = _parse(column, self._settings)
            warn(result.report["warnings"], stacklevel=2)
            return result
        data, report, warnings = parsed
        if warnings:
            warn(warnings, stacklevel=2)
        return Column(data, report)

    def __repr__(self) -> str:
        return f"stampsift.Parser({', '.join(f'{key}={value!r}' for key, value in self._settings.items())})"


def detect(column_or_table: Any, **settings: Unpack[Settings]) -> Report:
    """Gives the report for a column, a table or a file: each column's format, and why.

    `report["series"]` has the step, gaps, duplicates and order of the first timestamp column.

    `report["config"]` holds settings that repeat the run with nothing detected: pass it as `config=report`.

    >>> import stampsift
    >>> column = stampsift.detect(["03/04/2021", "27/04/2021"])["columns"][0]
    >>> column["format"], column["strptime"], column["java"]
    ('dd/mm/yyyy', '%d/%m/%Y', 'dd/MM/yyyy')
    """
    data = collected(column_or_table)
    given = to_json(with_config(settings))
    if is_source(data):
        files = Files(data)
        return _announce(_native.detect_files(files.paths, given))
    if is_pandas(data, "DataFrame") or is_pandas(data, "Series"):
        from ._pandas import column_to_arrow, frame_to_arrow

        data = frame_to_arrow(data) if data.ndim == 2 else column_to_arrow(data)
    return _announce(_native.detect(as_arrow(data), given))


def convert(table_or_stream: Any, *, rejects: _Path | None = None, **settings: Unpack[Settings]) -> Table | Stream:
    """Converts the timestamp columns of a table, or of a stream of batches.

    What has a length is a table: it is decided on all its rows, and gives a Table. So is a LazyFrame, which is
    collected. Anything else is a stream: it is decided on its start and verified as it passes, and gives a Stream.
    With `sort`, `unique` or `every`, a stream is first read to its end.

    `rejects` names a JSON Lines file for the records that `on_error` lets pass. For a stream, it appears once the
    stream has been read to its end.

    >>> import pyarrow, stampsift
    >>> table = pyarrow.table({"sold": ["2024-01-05 09:30"], "zip": ["01234"]})
    >>> pyarrow.table(stampsift.convert(table)).schema.types
    [TimestampType(timestamp[ms, tz=UTC]), DataType(string)]
    """
    source = collected(table_or_stream)
    given = with_config(settings)
    if not hasattr(source, "__len__"):
        return Stream(_native.convert_stream(source, to_json(given), rejects))
    if is_pandas(source, "DataFrame"):
        from ._pandas import FrameResult

        result = FrameResult(source, given, rejects)
        warn(result.report["warnings"], stacklevel=2)
        return result
    data, report = _native.convert(without_polars_nulls(source), to_json(given), rejects)
    return Table(data, _announce(report))


def read(path: Source | Iterable[Source], *, rejects: _Path | None = None, **settings: Unpack[Settings]) -> Stream:
    """Loads files, folders, addresses, file-like objects or LazyFrames as a stream. Every row is verified first.

    >>> import polars, stampsift
    >>> polars.DataFrame(stampsift.read("testdata/meter.csv", time_zone_name="Europe/Berlin")).shape
    (8, 3)
    """
    given = to_json(with_config(settings))
    files = Files(path)
    return Stream(_native.read(files.paths, rejects, given), lambda: _native.read(files.paths, None, given))


def ingest(
    paths: Source | Iterable[Source], output: _Path, *, rejects: _Path | None = None, **settings: Unpack[Settings]
) -> Report:
    """Converts files or folders into one output, which appears whole or not at all, and gives the report.

    >>> import tempfile, stampsift
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     stampsift.ingest("testdata/meter.csv", f"{folder}/meter.parquet")["rows"]
    8
    """
    given = to_json(with_config(settings))
    files = Files(paths)
    return _announce(_native.ingest(files.paths, output, rejects, given))


def load(
    paths: _Path | Iterable[_Path],
    into: _Path,
    *,
    dry_run: bool = False,
    rejects: _Path | None = None,
    **settings: Unpack[Settings],
) -> Report:
    """Brings a Delta table up to date with files: loads the new and the changed ones in one commit.

    A file that cannot be read draws a warning, has the status "failed" in the report, and is tried again next time.

    >>> import tempfile, stampsift
    >>> with tempfile.TemporaryDirectory() as table:
    ...     [stampsift.load("testdata/meter.csv", table)["inputs"][0]["status"] for night in range(2)]
    ['loaded', 'unchanged']
    """
    inputs = list(each_of(paths))
    named = [path for path in inputs if isinstance(path, str | os.PathLike)]
    if len(named) < len(inputs):
        raise TypeError("load takes paths and addresses, as a later load must know each file by its name")
    return _announce(_native.load(named, into, rejects, dry_run, to_json(with_config(settings))))


def _announce(report_json: str) -> Report:
    report: Report = json.loads(report_json)
    warn(report["warnings"], stacklevel=3)
    return report
