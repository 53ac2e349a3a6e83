"""Keyword arguments as the JSON of the one settings type."""

import json
import re
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

# The keys of these are the user's own names, and their values are settings again.
_BY_NAME = ("columns", "timeZoneTree", "files")


def to_json(settings: Mapping[str, Any]) -> str:
    return json.dumps(_camel_keys(settings), default=_plain)


def stages_in(settings: Mapping[str, Any]) -> list[str]:
    """The settings among these that move, drop or add rows."""
    return [key for key in ("unpivot", "sort", "unique", "every") if settings.get(key)]


def _camel_keys(settings: Any) -> Any:
    if not isinstance(settings, Mapping):
        return settings
    renamed = {}
    for name, value in settings.items():
        key = re.sub(r"_([a-z])", lambda letter: letter[1].upper(), name.rstrip("_"))
        if key in _BY_NAME and isinstance(value, Mapping):
            renamed[key] = {str(own): _camel_keys(nested) for own, nested in value.items()}
        else:
            renamed[key] = value
    return renamed


def _iso_duration(length: timedelta) -> str:
    """Whole days are calendar days, as in Python's own sums with a zone."""
    sign = "-" if length < timedelta() else ""
    length = abs(length)
    if not length.seconds and not length.microseconds:
        return f"{sign}P{length.days}D"
    return f"{sign}PT{length.days * 86_400 + length.seconds}.{length.microseconds:06}S"


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return _iso_duration(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(zone_name := getattr(value, "key", None), str):
        return zone_name
    raise TypeError(f"a setting cannot be a {type(value).__name__}")
