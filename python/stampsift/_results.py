"""What the functions return. Each goes straight into pyarrow, Polars, pandas or DuckDB."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import StampsiftError, warn

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Report = dict[str, Any]


def _export(data: _native._Reader, requested_schema: object | None) -> object:
    return (data if requested_schema is None else _native.cast(data, requested_schema)).__arrow_c_stream__()


def _describe(report: Report) -> str:
    described = (f"{column['name']}: {column['type']}" + _origin(column) for column in report["columns"])
    return ", ".join(described)


def _origin(column: Report) -> str:
    return f" from {column['format']}" if "format" in column else ""


class _Rows:
    """The ways from Arrow data into other libraries."""

    def to_arrow(self) -> pyarrow.Table:
        """The rows for pyarrow, without a copy."""
        import pyarrow

        return pyarrow.table(self)

    def to_polars(self) -> polars.DataFrame:
        """The rows for Polars."""
        import polars

        return polars.DataFrame(self)  # type: ignore[arg-type]

    def to_pandas(self) -> pandas.DataFrame:
        """The rows for pandas. This needs pyarrow."""
        return self.to_arrow().to_pandas()


class Table(_Rows):
    """Converted rows in memory, for `pyarrow.table`, `polars.DataFrame`, `pandas.DataFrame.from_arrow` or DuckDB."""

    __module__ = "stampsift"

    def __init__(self, data: _native._Data, report: Report | _native._LazyReport) -> None:
        self._arrow = data
        self._report = report

    @property
    def report(self) -> Report:
        """The formats, evidence, counts and warnings."""
        report: Report = self._report if isinstance(self._report, dict) else json.loads(self._report.to_json())
        self._report = report
        return report

    @report.setter
    def report(self, report: Report) -> None:
        self._report = report

    def __arrow_c_schema__(self) -> object:
        return self._arrow.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        return _export(self._arrow, requested_schema)

    def __len__(self) -> int:
        return len(self._arrow)

    def __repr__(self) -> str:
        return f"<stampsift.{type(self).__name__} of {len(self)} rows, {_describe(self.report)}>"


class Column(Table):
    """One converted column, for `pyarrow.chunked_array`, `polars.Series` or `pandas.Series.from_arrow`."""

    __module__ = "stampsift"

    _arrow: _native._Column

    def to_pylist(self) -> list[Any]:
        """The values as Python objects; instants are datetimes in UTC."""
        return self._arrow.to_pylist()

    def to_arrow(self) -> pyarrow.ChunkedArray:
        """The column for pyarrow, without a copy."""
        import pyarrow

        return pyarrow.chunked_array(self._arrow)

    def to_polars(self) -> polars.Series:  # type: ignore[override]
        """The column for Polars."""
        import polars

        return polars.Series(self._arrow)

    def to_pandas(self) -> pandas.Series:
        """The column for pandas. This needs pyarrow."""
        return self.to_arrow().to_pandas()


class Stream(_Rows):
    """Converted batches, for a loop or any library that takes an Arrow stream. Only files can be read twice."""

    __module__ = "stampsift"

    def __init__(self, batches: _native.Stream, read_again: Callable[[], _native.Stream] | None = None) -> None:
        self._batches = batches
        self._read_again = read_again
        self._is_taken = False
        self._warned: set[str] = set()
        self._warn(stacklevel=4)

    @property
    def report(self) -> Report:
        """For files, the whole report. For another stream, that of the rows read so far."""
        report: Report = json.loads(self._batches.report())
        return report

    def _warn(self, stacklevel: int = 2) -> None:
        new = [message for message in self.report["warnings"] if message not in self._warned]
        self._warned.update(new)
        warn(new, stacklevel)

    def _take(self) -> _native.Stream:
        if self._read_again and self._is_taken:
            self._batches = self._read_again()
            self._warn(stacklevel=4)
        elif self._batches.has_ended():
            raise StampsiftError("this stream has been read, and its source cannot be read again; keep the result")
        self._is_taken = True
        return self._batches

    def __arrow_c_schema__(self) -> object:
        return self._batches.schema().__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        # The callback also keeps this object, and so the copy of a file-like input, alive while rows are read.
        return _export(self._take().reader(self._warn), requested_schema)

    def __iter__(self) -> Iterator[Table]:
        batches, report = self._take(), self.report
        while (batch := batches.next_batch()) is not None:
            yield Table(batch, report)
        self._warn(stacklevel=3)

    def __repr__(self) -> str:
        rows = f" of {self.report['rows']} rows" if self._read_again else ""
        return f"<stampsift.Stream{rows}, {_describe(self.report)}>"
