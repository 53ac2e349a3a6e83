"""Results for pandas inputs, which keep their index and the columns that were not converted."""

from __future__ import annotations

import json
from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd
import pyarrow as pa

from . import _native
from ._inputs import as_strings
from ._results import Column, Report, Table
from ._settings import stages_in, to_json

_POSITION = "__stampsift_position__"


def column_to_arrow(series: pd.Series) -> pa.ChunkedArray:
    """Mixed objects have no Arrow type, and are taken as text."""
    try:
        array = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.chunked_array(as_strings(series))
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def frame_to_arrow(frame: pd.DataFrame) -> pa.Table:
    try:
        return pa.table(frame)
    except (pa.ArrowException, OverflowError):
        return pa.table({str(name): column_to_arrow(series) for name, series in frame.items()})


def _kept_positions(source: pa.Table, settings: Mapping[str, Any]) -> Any:
    """Which row of the input each row of the result is, found by converting again with their numbers."""
    numbered = json.loads(to_json(settings))
    if numbered.get("unique") and numbered.get("keep") != "last":
        # Their numbers make copies differ, and the first conversion has found no other difference.
        numbered["keep"] = "first"
    if "select" in numbered:
        chosen = numbered["select"]
        numbered["select"] = [*(chosen if isinstance(chosen, list) else [chosen]), _POSITION]
    if "schema" in numbered:
        numbered["schema"][_POSITION] = "int"
    positions = pa.array(pd.RangeIndex(len(source)).to_numpy())
    numbered.setdefault("columns", {})[_POSITION] = {"type": "int"}
    rows, _ = _native.convert(source.append_column(_POSITION, positions), json.dumps(numbered))
    return pa.table(rows)[_POSITION].to_numpy()


class FrameResult(Table):
    """A converted DataFrame."""

    def __init__(self, frame: pd.DataFrame, settings: Mapping[str, Any], rejects: str | PathLike[str] | None) -> None:
        self._frame = frame.copy(deep=False)
        self._source = frame_to_arrow(frame)
        self._settings = settings
        if stages_in(settings):
            # The labels of an index without a name are no data, and must not make copies differ.
            names = self._source.column_names
            self._source = self._source.select([name for name in names if not name.startswith("__index_level_")])
        data, report = _native.convert(self._source, to_json(settings), rejects)
        super().__init__(data, json.loads(report))

    def to_pandas(self) -> pd.DataFrame:
        """The input with its timestamp columns converted. The index and the other columns are as they were.

        With `every` or `unpivot` the index is a new one, as the rows that they add have no label.
        """
        frame, source, result = self._frame, self._source, self.to_arrow()
        if self._settings.get("every") or self._settings.get("unpivot"):
            return result.to_pandas()
        if len(result) < len(frame) or stages_in(self._settings):
            frame = frame.iloc[_kept_positions(source, self._settings)]
        labels = dict(zip(source.column_names, frame.columns, strict=False))
        old_names = {new: old for old, new in self._settings.get("rename", {}).items()}
        converted = {column["name"] for column in self.report["columns"] if "format" in column}
        columns = {}
        for name, array in zip(result.column_names, result.columns, strict=True):
            old = old_names.get(name, name)
            label = labels.get(name, name)
            if old in labels and name not in converted and self._is_passed_on(old, array):
                columns[label] = frame[labels[old]].reset_index(drop=True)
            elif old in labels or old not in source.column_names:
                columns[label] = array.to_pandas()
        return pd.DataFrame(columns).set_axis(frame.index).rename_axis(columns=frame.columns.name)

    def _is_passed_on(self, name: str, array: pa.ChunkedArray) -> bool:
        is_trimmed = self._settings.get("tidy") or self._settings.get("trim")
        before = self._source[name]
        return bool(array.type == before.type and (not is_trimmed or array.equals(before)))


class SeriesResult(Column, pd.Series):  # type: ignore[misc]
    """A converted Series. It is a Series itself, so that assigning it to a frame aligns the rows."""

    _internal_names_set = pd.Series._internal_names_set | {"_arrow", "_report"}

    def __init__(self, series: pd.Series, data: _native._Column, report: Report, settings: Mapping[str, Any]) -> None:
        index = series.index
        if settings.get("every"):
            index = pd.RangeIndex(len(data))
        elif len(data) < len(series) or stages_in(settings):
            source = pa.table({"timestamp": column_to_arrow(series)})
            index = index[_kept_positions(source, {**settings, "timestamp_column": "1"})]
        pd.Series.__init__(self, pa.chunked_array(data).to_pandas().array, index=index, name=series.name)
        Column.__init__(self, data, report)

    __len__ = pd.Series.__len__
    __repr__ = pd.Series.__repr__

    def to_pandas(self) -> pd.Series:
        """A plain Series, with the input's index."""
        return pd.Series(self)
