"""stampsift in Polars' lazy API. Importing this module adds `.stampsift` to expressions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import polars as pl
from polars.io.plugins import register_io_source

from . import parse, read
from ._inputs import Source
from ._settings import stages_in, with_config

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import Settings

__all__ = ["scan"]


def scan(path: Source | Iterable[Source], **settings: Unpack[Settings]) -> pl.LazyFrame:
    """Files as a LazyFrame. Every row is verified at once, as the types depend on all of them.

    >>> import stampsift.polars
    >>> stampsift.polars.scan("testdata/meter.csv").head(3).collect().shape
    (3, 3)
    """
    stream = read(path, **settings)

    def batches(
        columns: list[str] | None, predicate: pl.Expr | None, rows_left: int | None, _batch_size: int | None
    ) -> Iterator[pl.DataFrame]:
        for batch in stream:
            frame = batch.to_polars()
            if rows_left is not None:
                frame, rows_left = frame.head(rows_left), max(rows_left - len(frame), 0)
            frame = frame if predicate is None else frame.filter(predicate)
            yield frame if columns is None else frame.select(columns)
            if rows_left == 0:
                return

    return register_io_source(batches, schema=pl.Schema(stream))


@pl.api.register_expr_namespace("stampsift")
class Expressions:
    """What `pl.col("x").stampsift` offers."""

    def __init__(self, expression: pl.Expr) -> None:
        self._expression = expression

    def parse(self, **settings: Unpack[Settings]) -> pl.Expr:
        """The column as timestamps. It is decided as a whole, also under the streaming engine."""
        # The query may run much later, so a settings file is read now.
        given: Any = with_config(settings)
        if given.get("on_error") == "skip" or {"from_", "to", "where"} & set(given):
            raise ValueError('an expression cannot drop rows; pass on_error="null", and filter afterwards')
        if stages := stages_in(given):
            raise ValueError(f"an expression cannot move, drop or add rows, as {stages[0]} does; use stampsift.convert")
        lenient: Any = {**given, "required": False}
        result_type = parse([None], **lenient).to_polars().dtype
        return self._expression.map_batches(
            lambda values: parse(values, **given).to_polars(), return_dtype=result_type, is_elementwise=False
        )
