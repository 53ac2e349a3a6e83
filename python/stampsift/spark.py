"""stampsift on PySpark. It needs the extra `stampsift[spark]`, on the driver and on every executor."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from . import _native
from ._errors import StampsiftError, warn
from ._results import Report
from ._settings import stages_in, to_json, with_config

__all__ = ["convert"]

_Batches = Iterable[pa.RecordBatch]


def convert(dataframe: DataFrame, **settings: Any) -> DataFrame:
    """Converts a DataFrame's timestamp columns, with one decision for each column across all partitions.

    Two jobs run at once: one gathers evidence, and one checks every row under the decision, so that errors
    and warnings reach the caller. The result is lazy, and reads the input a third time: cache an input that
    is costly or not repeatable. The session's time zone plays no part.

        converted = stampsift.spark.convert(sales, time_zone_name="Europe/Berlin")
    """
    settings = with_config(settings)
    if stages := stages_in(settings):
        raise ValueError(f"{stages[0]} moves, drops or adds rows; convert first, and then use Spark's own functions")
    given = to_json({"threads": 1, **settings})
    schema = dataframe.limit(0).toArrow().schema

    evidence = _gather(dataframe, given)
    while settings.get("tidy") and (changed := _native.tidied(evidence, schema, given)):
        given, evidence = changed, _gather(dataframe, changed)
    decision: Report = json.loads(_native.decide(evidence, schema, given))
    pinned = json.dumps(decision["config"])

    def check(reader: pa.RecordBatchReader) -> str:
        stream = _native.convert_stream(reader, pinned)
        while stream.next_batch() is not None:
            pass
        return stream.report()

    reports: list[Report] = [json.loads(report) for report in _collect(dataframe, check)]
    warn([*decision["warnings"], *_of_partitions(reports), *_of_row_order(decision, reports)], stacklevel=2)

    def enforce(batches: _Batches) -> Iterator[pa.RecordBatch]:
        for reader in _as_reader(batches):
            for batch in pa.RecordBatchReader.from_stream(_native.convert_stream(reader, pinned).reader(None)):
                yield batch.cast(_for_spark(batch.schema))

    converted, _ = _native.convert(schema.empty_table(), pinned)
    return _map(dataframe, enforce, from_arrow_schema(_for_spark(pa.schema(converted)), prefer_timestamp_ntz=True))


def _map(dataframe: DataFrame, work: Callable[[_Batches], Iterator[pa.RecordBatch]], schema: Any) -> DataFrame:
    """`mapInArrow` takes a dot in a name for a field of a struct, so the columns pass it under plain names."""
    names = dataframe.columns
    plain = dataframe.toDF(*(f"c{index}" for index in range(len(names))))
    return plain.mapInArrow(lambda batches: work(batch.rename_columns(names) for batch in batches), schema)


def _gather(dataframe: DataFrame, settings: str) -> list[str]:
    return _collect(dataframe, lambda reader: _native.gather(reader, settings))


def _for_spark(schema: pa.Schema) -> pa.Schema:
    """Spark's instants are microseconds, and it has no type for a time of day that every version reads."""
    types = {pa.timestamp(unit, "UTC"): pa.timestamp("us", "UTC") for unit in ("ms", "ns")}
    types |= dict.fromkeys([pa.time32("ms"), pa.time64("us"), pa.time64("ns")], pa.string())
    return pa.schema(field.with_type(types.get(field.type, field.type)) for field in schema)


def _as_reader(batches: _Batches) -> Iterator[pa.RecordBatchReader]:
    """Gives one reader, or none for an empty partition."""
    rest = iter(batches)
    for first in itertools.islice(rest, 1):
        yield pa.RecordBatchReader.from_batches(first.schema, itertools.chain([first], rest))


def _collect(dataframe: DataFrame, work: Callable[[pa.RecordBatchReader], str]) -> list[str]:
    """Runs `work` on each partition. An error travels as data, so that it arrives as a StampsiftError."""

    def run(batches: _Batches) -> Iterator[pa.RecordBatch]:
        for reader in _as_reader(batches):
            try:
                row = {"result": work(reader), "error": ""}
            except StampsiftError as error:
                row = {"result": "", "error": json.dumps([str(error), vars(error)])}
            yield pa.RecordBatch.from_pylist([row])

    rows = _map(dataframe, run, "result string, error string").collect()
    for row in rows:
        if row["error"]:
            message, details = json.loads(row["error"])
            error = StampsiftError(message.replace("row index", "a partition's row index"))
            vars(error).update(details)
            raise error
    return [row["result"] for row in rows]


def _of_partitions(reports: list[Report]) -> Iterator[str]:
    """Warnings that differ only in their numbers and examples are given once."""
    alike: dict[str, list[str]] = {}
    for message in (message for report in reports for message in report["warnings"]):
        column, _, rest = message.partition(": ")
        alike.setdefault(column + re.sub(r"\d+|s\b", "", rest.split(";")[0]), []).append(message)
    for first, *others in alike.values():
        yield f"{first} (in one partition, and likewise in {len(others)} more)" if others else first


def _of_row_order(decision: Report, reports: list[Report]) -> Iterator[str]:
    for column in decision["columns"]:
        if column.get("usedRowOrder"):
            yield (
                f'column "{column["name"]}": read as {column["format"]} by the spacing of the rows within partitions, '
                "which a shuffle can change; pass date_order to make it certain"
            )
    columns = (column for report in reports for column in report["columns"] if "dst" in column)
    for name in sorted({column["name"] for column in columns if column["dst"]["repeatedInferred"]}):
        yield (
            f'column "{name}": a repeated hour was settled by row order within partitions, and Spark keeps no order '
            "across them; keep each series sorted in one partition, or pass ambiguous_time"
        )
