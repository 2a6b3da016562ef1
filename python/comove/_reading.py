"""Files of prices or returns."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from . import _native
from ._frames import Path, frame_of, names_of
from ._notices import warn


def read_table(
    paths: Iterable[Path],
    options: dict[str, Any],
    after: _native.Filter | None = None,
    admit: bool = False,
) -> _native.Table:
    """Reads with the command line's input flags, spelt as keywords."""
    columns, exclude = options.pop("columns", None), options.pop("exclude", None)
    flags = [
        f"--{keyword.replace('_', '-')}={value.isoformat() if hasattr(value, 'isoformat') else value}"
        for keyword, given in options.items()
        for value in (given if isinstance(given, list | tuple) else [given])
        if value is not None
    ]
    table, warnings = _native.read(
        [os.fspath(path) for path in paths],
        flags,
        None if columns is None else names_of(columns),
        [] if exclude is None else names_of(exclude),
        after,
        admit,
    )
    warn(warnings)
    return table


def read(
    path: Path | Iterable[Path],
    *more: Path,
    columns: Iterable[Hashable] | None = None,
    exclude: Iterable[Hashable] | None = None,
    gaps: str = "keep",
    **options: Any,
) -> pd.DataFrame:
    """The returns in CSV files or workbooks, joined by date. Prices become 100 x log returns.

    `gaps` is "keep" (NaN), "drop" or "fill". The other options are the command line's input flags: `input`, `missing`,
    `field`, `sheet`, `start`, `end`, `sampling`, `stamps`, `date_order`, `decimal`, `delimiter` and `encoding`.

    The frame, and any run of its rows and choice of its columns, remembers its unit and its last prices for as long as
    its numbers are unchanged. So a model that is fitted to it can be updated from a later file of prices.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    return frame_of(read_table([*paths, *more], {"columns": columns, "exclude": exclude, "gaps": gaps, **options}))
