"""What users pass, in the forms that the native half takes."""

import importlib.util
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, Protocol

from . import _native


class Query(Protocol):
    """A Polars LazyFrame."""

    def sink_ipc(self, path: Path, /) -> object: ...


Source = str | os.PathLike[str] | IO[str] | IO[bytes] | Query


def is_source(value: object) -> bool:
    return isinstance(value, str | os.PathLike) or hasattr(value, "read") or is_lazy_frame(value)


def each_of(sources: Any) -> Iterator[Any]:
    """Takes one source or several. It is lazy, as a generator may close each file before it opens the next."""
    return iter([sources] if is_source(sources) else sources)


def is_pandas(value: object, kind: str) -> bool:
    """Asks without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind, ()))


def is_lazy_frame(value: object) -> bool:
    """Asks without importing Polars."""
    return "polars" in sys.modules and isinstance(value, sys.modules["polars"].LazyFrame)


def collected(data: Any) -> Any:
    """Runs a LazyFrame's query, so that the decision is made on all its rows. Other data stays as it is."""
    return data.collect() if is_lazy_frame(data) else data


class Files:
    """Paths to read. A file-like object or a LazyFrame is copied to a temporary file, which lasts as long as this."""

    def __init__(self, sources: Source | Iterable[Source]) -> None:
        self.paths = [
            source if isinstance(source, str | os.PathLike) else self._copy(source) for source in each_of(sources)
        ]

    def _copy(self, source: Any) -> Path:
        folder = tempfile.mkdtemp(prefix="stampsift-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        if is_lazy_frame(source):
            source.sink_ipc(Path(folder, "LazyFrame"))
            return Path(folder, "LazyFrame")
        name = getattr(source, "name", None)
        path = Path(folder, (isinstance(name, str) and Path(name).name.strip(".<>")) or "buffer")
        with path.open("wb") as copy:
            while piece := source.read(1 << 20):
                copy.write(piece.encode() if isinstance(piece, str) else piece)
        return path


def without_polars_nulls(data: Any) -> Any:
    """Polars exports its Null type with a buffer, which the native half refuses and pyarrow takes."""
    polars = sys.modules.get("polars")
    if polars is None or not isinstance(data, polars.DataFrame | polars.Series):
        return data
    is_frame = isinstance(data, polars.DataFrame)
    if not any("Null" in str(dtype) for dtype in (data.dtypes if is_frame else [data.dtype])):
        return data
    if is_frame and importlib.util.find_spec("pyarrow"):
        return data.to_arrow()
    return data.cast({polars.Null: polars.String} if is_frame else polars.String)


def as_arrow(column: Any) -> object:
    if hasattr(column, "__arrow_c_array__") or hasattr(column, "__arrow_c_stream__"):
        return without_polars_nulls(column)
    if isinstance(column, str | bytes | dict) or not isinstance(column, Iterable):
        raise TypeError(f"expected an Arrow-compatible object or a list of strings, not {type(column).__name__}")
    return as_strings(column)


def as_strings(values: Iterable[Any]) -> object:
    pandas_null = getattr(sys.modules.get("pandas"), "NA", None)

    def text(value: Any) -> str | None:
        # NaN and NaT, which alone differ from themselves, are how pandas and NumPy mark a missing value.
        is_null = value is None or value is pandas_null or (not hasattr(value, "__len__") and value != value)
        return None if is_null else str(value)

    return _native.strings([text(value) for value in values])
