"""The settings as types, for editors and type checkers."""

from collections.abc import Collection, Mapping
from datetime import date, timedelta, tzinfo
from os import PathLike
from typing import Any, Literal, TypedDict

_Name = str | int
"""A column's name, or its position from 1."""
_Names = _Name | Collection[_Name]
_Texts = str | Collection[str]
_Duration = str | timedelta
"""As text, it is in ISO 8601: "PT15M"."""


class ColumnSettings(TypedDict, total=False):
    """The settings that one column can have of its own."""

    timestamp_format: _Texts
    subformats: bool
    date_order: Literal["dmy", "mdy", "ymd"]
    two_digit_year_start: int
    calendar: Literal["gregorian", "buddhist", "minguo", "persian"]
    time_optional: bool
    interval: bool
    trim: bool
    time_column: _Name
    meridiem_column: _Name
    period_column: _Name
    period: _Duration
    interval_ending: _Duration
    group_keys: _Names
    preset: str
    time_zone_name: str | tzinfo | None
    tz: str | tzinfo | None
    """Short for `time_zone_name`."""
    ambiguous_time: Literal["infer", "earlier", "later", "error", "null"]
    nonexistent_time: Literal["later", "earlier", "error", "null"]
    offsets: Literal["use", "require", "utcOnly", "forbid", "ignore"]
    offset_column: _Name
    time_zone_columns: _Names
    time_zone_tree: Mapping[Any, Mapping[str, Any]]
    furthest_ahead_of: str
    on_error: Literal["fail", "null", "skip"]
    required: bool
    null_values: _Names
    decimal_separator: Literal[".", ","]
    type: str
    time_unit: Literal["ms", "us", "ns"]
    shadows: Collection[Literal["inputOffset", "millis", "iso"]]
    keep_original: bool
    output_format: str
    output_time_zone_name: str | tzinfo | None


class Settings(ColumnSettings, total=False):
    """Every keyword argument that is a setting."""

    config: str | PathLike[str] | Mapping[str, Any] | None
    """A settings file, a dict of settings, or a report. The other keywords override it."""
    timestamp_column: _Names
    columns: Mapping[Any, ColumnSettings]
    input_kind: Literal[
        "delimited", "aligned", "log", "access-log", "fields-log", "logfmt", "json", "jsonl", "xml", "html"
    ]
    csv_separator: str
    csv_quote: str
    csv_backslash: bool
    encoding: str
    header: bool
    skip_lines: int
    header_rows: int
    unit_rows: int
    footer_rows: int
    comment_prefix: str
    table: _Name
    sheet: _Name
    records: str
    year: int
    include: _Texts
    exclude: _Texts
    tidy: bool
    timestamp_parts: _Names
    unpivot: bool
    flatten: bool
    folder_columns: bool
    schema: Mapping[str, str]
    select: _Names
    rename: Mapping[str, str]
    timestamp_as: str
    aliases: Mapping[str, Collection[str]]
    source_column: str
    partition_by: Literal["year", "month", "day"]
    partition_time_zone_name: str | tzinfo | None
    parquet_encodings: Literal["compatible", "compact"]
    fail_on: _Texts
    on_file_error: Literal["fail", "skip"]
    max_bad_rows: int | str
    on_new_column: Literal["add", "drop", "fail"]
    on_missing_column: Literal["null", "fail"]
    files: Mapping[str, "Settings"]
    from_: str | date
    to: str | date
    where: str
    sort: _Names
    unique: _Names
    keep: Literal["error", "first", "last"]
    every: _Duration
    key: _Names
    output_kind: Literal["parquet", "arrow", "csv", "tsv", "jsonl"]
    compression: Literal["snappy", "zstd", "none"]
    escape_formulas: bool
    threads: int
    chunk_bytes: int
