"""The exception and the warning."""

import json
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any


class StampsiftError(ValueError):
    """A failure, with its place. An attribute that does not apply is None.

    >>> import stampsift
    >>> try:
    ...     stampsift.parse(["2023-04-30", "2023-04-31"])
    ... except stampsift.StampsiftError as error:
    ...     error.kind, error.row, error.value, error.reason
    ('bad_value', 1, '2023-04-31', 'April 2023 has no day 31')
    """

    __module__ = "stampsift"

    kind: str = "bad_input"
    """One of settings, bad_value, ambiguous, bad_input, limit, io and fail_on."""
    code: str = "bad-input"
    """The stable name of the failure. Under `fail_on`, that of the warning."""
    reason: str = ""
    file: str | None = None
    line: int | None = None
    """The line of a text file, from 1."""
    row: int | None = None
    """The index of the row in its input, from 0."""
    column: str | None = None
    value: str | None = None
    remedies: Sequence[dict[str, Any]] = ()
    """Settings that would each get past it, to pass as keyword arguments."""


class StampsiftWarning(UserWarning):
    """Something was assumed, moved, skipped or left as text."""

    __module__ = "stampsift"


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()


def settings_error(reason: str) -> StampsiftError:
    error = StampsiftError(reason)
    error.kind = error.code = "settings"
    error.reason = reason
    return error


def from_native(
    message: str,
    kind: str,
    code: str,
    reason: str,
    file: str | None,
    line: int | None,
    row: int | None,
    column: str | None,
    value: str | None,
    remedies: list[str],
) -> StampsiftError:
    if reason.startswith("there is no setting"):
        message = re.sub(r"\b[a-z]+(?:[A-Z][a-z]+)+", lambda name: snake_case(name[0]), message)
    error = StampsiftError(message)
    error.remedies = [json.loads(remedy) for remedy in remedies]
    error.kind, error.reason, error.file, error.line = snake_case(kind), reason, file, line
    error.code, error.row, error.column, error.value = code, row, column, value
    return error


def warn(messages: Iterable[str], stacklevel: int) -> None:
    """`stacklevel` counts from the caller of this function."""
    for message in messages:
        warnings.warn(message, StampsiftWarning, stacklevel=stacklevel + 1)
