"""Files of prices or returns."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from . import _native
from ._frames import Path, frame_of, names_of
from ._notices import warn

#: The options that take several values.
REPEATABLE = ("missing", "mean_regressors", "variance_regressors")


def setting_of(name: str, given: Any) -> object:
    """Names of series as they are, and anything else as its text."""
    if name in ("columns", "exclude"):
        return [names_of(given)]
    if isinstance(given, bool):
        return given
    values = [value for value in (given if isinstance(given, list | tuple) else [given]) if value is not None]
    texts = [value.isoformat() if hasattr(value, "isoformat") else str(value) for value in values]
    return texts[0] if len(texts) == 1 and name not in REPEATABLE else texts


def read_table(
    paths: Iterable[Path],
    options: dict[str, Any],
    after: _native.Filter | None = None,
    admit: bool = False,
) -> _native.Table:
    """Reads with the options of the command line, spelt as keywords."""
    settings = {name: setting_of(name, value) for name, value in options.items() if value is not None}
    table, warnings = _native.read([os.fspath(path) for path in paths], settings, after, admit)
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
