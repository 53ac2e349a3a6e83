"""What the functions return. Each goes straight into pyarrow, Polars, pandas or DuckDB."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from . import _native
from ._errors import warn

Report = dict[str, Any]


class Table:
    """Converted rows in memory, for `pyarrow.table`, `polars.DataFrame`, `pandas.DataFrame.from_arrow` or DuckDB."""

    __module__ = "stampsift"

    report: Report
    """The formats, evidence, counts and warnings."""

    def __init__(self, data: _native._Data, report: Report) -> None:
        self._data = data
        self.report = report

    def __arrow_c_schema__(self) -> object:
        return self._data.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        return self._data.__arrow_c_stream__(requested_schema)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        columns = ", ".join(f"{column['name']}: {column['type']}" for column in self.report["columns"])
        return f"<stampsift.{type(self).__name__} of {len(self)} rows, {columns}>"


class Column(Table):
    """One converted column, for `pyarrow.chunked_array`, `polars.Series` or `pandas.Series.from_arrow`."""

    __module__ = "stampsift"

    _data: _native._Column

    def to_pylist(self) -> list[Any]:
        """The values as Python objects; instants are datetimes in UTC."""
        return self._data.to_pylist()


class Stream:
    """Converted batches that can be read once, by a loop or by any library that takes an Arrow stream."""

    __module__ = "stampsift"

    def __init__(self, batches: _native.Stream, is_verified: bool) -> None:
        self._batches = batches
        self._is_verified = is_verified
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

    def __arrow_c_schema__(self) -> object:
        return self._batches.schema().__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        return self._batches.reader(None if self._is_verified else self._warn).__arrow_c_stream__(requested_schema)

    def __iter__(self) -> Iterator[Table]:
        report = self.report
        while (batch := self._batches.next_batch()) is not None:
            yield Table(batch, report)
        self._warn(stacklevel=3)
