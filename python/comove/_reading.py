"""Files of prices or returns."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from . import _native
from ._columns import Column, as_pandas, column_of, is_numeric, name_of
from ._frames import Data, Path, frame_of, names_of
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


def settings_of(options: dict[str, Any]) -> dict[str, object]:
    """The options of the command line, spelt as keywords."""
    return {name: setting_of(name, value) for name, value in options.items() if value is not None}


def columns_of(frame: pd.DataFrame) -> list[tuple[str, Column]]:
    """The levels of a frame's index and its columns, as a file would have them."""
    index = frame.index
    levels = [] if isinstance(index, pd.RangeIndex) else [index.get_level_values(k) for k in range(index.nlevels)]
    names = [" ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label) for label in frame.columns]
    columns = [(name, column_of(pd.Index(frame.iloc[:, k]))) for k, name in enumerate(names)]
    return [*((name_of(level), column_of(level)) for level in levels), *columns]


def read_table(
    paths: Iterable[Path],
    options: dict[str, Any],
    after: _native.Filter | None = None,
    admit: bool = False,
) -> _native.Table:
    table, warnings = _native.read([os.fspath(path) for path in paths], settings_of(options), after, admit)
    warn(warnings)
    return table


def read(
    path: Path | Iterable[Path] | Data,
    *more: Path,
    columns: Iterable[Hashable] | None = None,
    exclude: Iterable[Hashable] | None = None,
    gaps: str = "keep",
    **options: Any,
) -> pd.DataFrame:
    """The returns in some files, joined by date, or in a pandas or polars frame. Prices become 100 x log returns.

    A file is CSV, a workbook or Parquet, plain or in gzip or zip. A frame may be laid out as any file.

    `gaps` is "keep" (NaN), "drop" or "fill". The other options are the command line's input flags: `input`, `missing`,
    `field`, `sheet`, `start`, `end`, `sampling`, `stamps`, `date_order`, `decimal`, `delimiter` and `encoding`.

    The frame, and any run of its rows and choice of its columns, remembers its unit and its last prices for as long as
    its numbers are unchanged. So a model that is fitted to it can be updated from a later file of prices.

    >>> comove.read("prices.csv", columns=["PLN", "GBP"], sampling="weekly")
    """
    options = {"columns": columns, "exclude": exclude, "gaps": gaps, **options}
    frame = as_pandas(path)
    # A series of texts lists files.
    if frame is None or (isinstance(path, pd.Series) and not is_numeric(path)):
        paths = [path] if isinstance(path, str | os.PathLike) else list(path)
        return frame_of(read_table([*paths, *more], options))
    if more:
        raise ValueError("a frame is read alone. Join it to the others with pandas.concat.")
    table, warnings = _native.read_frame(columns_of(frame), settings_of(options))
    warn(warnings)
    return frame_of(table)
