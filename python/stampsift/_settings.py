"""Keyword arguments as the JSON of the one settings type."""

import json
import os
import re
from collections.abc import Mapping
from datetime import date, timedelta, timezone
from typing import Any

from . import _native
from ._errors import settings_error, snake_case

# The keys of these are the user's own names, and their values are settings again.
_BY_NAME = ("columns", "timeZoneTree", "files")


def with_config(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with whatever they lack taken from `config`, as flags take it from `--config`."""
    settings = dict(keywords)
    config = settings.pop("config", None)
    if config is None:
        return settings
    if isinstance(config, str | os.PathLike):
        stored = _native.settings_in_file(config)
    elif isinstance(config, Mapping):
        is_report = "timeZoneDatabase" in config
        stored = to_json(config["config"] if is_report else config)
    else:
        raise TypeError(f"config is a path or a dict, not {type(config).__name__}")
    merged = json.loads(_native.settings_or(to_json(settings), stored))
    return {"from_" if key == "from" else snake_case(key): value for key, value in merged.items()}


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
            renamed[key] = {str(member): _camel_keys(nested) for member, nested in value.items()}
        else:
            renamed[key] = value
    if (zone := renamed.pop("tz", None)) is not None:
        if renamed.get("timeZoneName") is not None:
            raise settings_error("tz is short for time_zone_name, so give only one of them")
        renamed["timeZoneName"] = zone
    return renamed


def _iso_duration(length: timedelta) -> str:
    """Whole days are calendar days, as in Python's own sums with a zone."""
    sign = "-" if length < timedelta() else ""
    length = abs(length)
    if not length.seconds and not length.microseconds:
        return f"{sign}P{length.days}D"
    return f"{sign}PT{length.days * 86_400 + length.seconds}.{length.microseconds:06}S"


def _plain(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return _iso_duration(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, timezone):
        # It prints as "UTC" or as "UTC+05:30", unless it was given a name.
        return str(timezone(value.utcoffset(None)))
    # zoneinfo and pytz, in that order.
    if isinstance(zone_name := getattr(value, "key", getattr(value, "zone", None)), str):
        return zone_name
    raise TypeError(f"a setting cannot be a {type(value).__name__}")
