"""The exception and the warning."""

import re
import warnings
from collections.abc import Iterable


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
    """One of settings, bad_value, ambiguous, bad_input, limit and io."""
    reason: str = ""
    file: str | None = None
    line: int | None = None
    """The line of a text file, from 1."""
    row: int | None = None
    """The index of the row in its input, from 0."""
    column: str | None = None
    value: str | None = None


class StampsiftWarning(UserWarning):
    """Something was assumed, moved, skipped or left as text."""

    __module__ = "stampsift"


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()


def as_keywords(message: str) -> str:
    """Rewrites the flags that a message suggests as keyword arguments. Quoted text is the user's, and stays."""

    def keyword(flag: re.Match[str]) -> str:
        if flag["name"] is None:
            return flag[0]
        return flag["name"].replace("-", "_") + (f'="{flag["value"]}"' if flag["value"] else "")

    values = r"dmy|mdy|ymd|null|skip|none|day|excel|infer|later|[A-Z]\w+/\w+"
    return re.sub(rf'"[^"\n]*"|(?<!\S)--(?P<name>[a-z][a-z-]+)(?: (?P<value>{values})\b)?', keyword, message)


def from_native(
    message: str,
    kind: str,
    reason: str,
    file: str | None,
    line: int | None,
    row: int | None,
    column: str | None,
    value: str | None,
) -> StampsiftError:
    if reason.startswith("there is no setting"):
        message = re.sub(r"\b[a-z]+(?:[A-Z][a-z]+)+", lambda name: snake_case(name[0]), message)
    error = StampsiftError(as_keywords(message))
    error.kind, error.reason, error.file, error.line = snake_case(kind), reason, file, line
    error.row, error.column, error.value = row, column, value
    return error


def warn(messages: Iterable[str], stacklevel: int) -> None:
    """`stacklevel` counts from the caller of this function."""
    for message in messages:
        warnings.warn(as_keywords(message), StampsiftWarning, stacklevel=stacklevel + 1)
