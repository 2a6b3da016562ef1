"""The users' frames, arrays and labels as plain columns of numbers, instants or texts."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native

#: A pandas or polars frame or series, or whatever numpy can make an array of.
Data = Any
Array = NDArray[np.float64]
#: Numbers, texts, or microseconds on the local clock with the minutes east of UTC if there is a time zone.
Column = Array | list[str] | tuple[NDArray[np.int64], NDArray[np.int16] | None]

NUMERIC = ("floating", "integer", "mixed-integer-float", "decimal", "empty")
MICROSECONDS_PER_MINUTE = 60_000_000


def from_polars(data: Any) -> pd.DataFrame:
    """By way of numpy, which needs no Arrow."""

    def column(series: Any) -> Any:
        zone = getattr(series.dtype, "time_zone", None)
        if series.dtype.is_numeric() or series.null_count() == len(series):
            return series.cast(float).to_numpy()
        return pd.DatetimeIndex(series.to_numpy(), tz="UTC").tz_convert(zone) if zone else series.to_numpy()

    frame = data.collect() if hasattr(data, "collect") else data
    return pd.DataFrame({series.name: column(series) for series in getattr(frame, "get_columns", lambda: [frame])()})


def as_pandas(data: Data) -> pd.DataFrame | None:
    """A frame or a series of any kind. An array is none."""
    polars, arrow = sys.modules.get("polars"), sys.modules.get("pyarrow")
    if polars and isinstance(data, (polars.DataFrame, polars.LazyFrame, polars.Series)):
        data = from_polars(data)
    if arrow and isinstance(data, arrow.Table):
        data = data.to_pandas()
    if isinstance(data, pd.Series):
        data = data.to_frame("s1" if data.name is None else data.name)
    return data if isinstance(data, pd.DataFrame) else None


def as_frame(data: Data) -> pd.DataFrame | None:
    """The same, with a column of dates moved to its index."""
    frame = as_pandas(data)
    if frame is None:
        return None
    may_count_days = frame.index.dtype.kind in "iu"
    for k, (label, kind) in enumerate(frame.dtypes.items()):
        is_candidate = kind.kind not in "fiu" or (may_count_days and (k == 0 or kind.kind != "f"))
        if is_candidate and holds_dates(pd.Index(frame.iloc[:, k], name=str(label))):
            return frame.set_index(frame.columns[k])
    return frame


def instants_in(labels: "pd.Index[Any]") -> pd.DatetimeIndex | None:
    """The dates that some labels stand for, if pandas can tell without a guess and they are of one time zone."""
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    is_iso = labels.inferred_type == "string" and all(str(label)[4:5] == "-" for label in labels)
    try:
        if labels.dtype.kind == "M" or labels.inferred_type in ("date", "datetime", "datetime64"):
            return pd.DatetimeIndex(labels)
        return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601")) if is_iso else None
    except (ValueError, TypeError):
        return None


def ticks_of(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    return dates.tz_localize(None).to_numpy().astype("datetime64[us]").view(np.int64)


def is_numeric(values: Any) -> bool:
    return values.dtype.kind in "fiu" or pd.api.types.infer_dtype(values) in NUMERIC or bool(values.isna().all())


def column_of(labels: "pd.Index[Any]", zone: Any = None) -> Column:
    """Instants that have a time zone are moved to `zone`. The library reads texts and numbers as it does in a file."""
    if (dates := instants_in(labels)) is not None:
        if dates.tz is None:
            return ticks_of(dates), None
        local = ticks_of(dates.tz_convert(zone or dates.tz))
        return local, ((local - ticks_of(dates.tz_convert("UTC"))) // MICROSECONDS_PER_MINUTE).astype(np.int16)
    if is_numeric(labels):
        return numbers(labels.to_frame(index=False))[:, 0]
    return ["" if is_missing else str(label) for label, is_missing in zip(labels, labels.isna(), strict=True)]


def may_be_dates(labels: "pd.Index[Any]") -> bool:
    return not isinstance(labels, pd.RangeIndex | pd.MultiIndex)


def name_of(labels: "pd.Index[Any]") -> str:
    return "" if labels.name is None else str(labels.name)


def holds_dates(labels: "pd.Index[Any]") -> bool:
    return may_be_dates(labels) and _native.holds_dates(name_of(labels), column_of(labels))


def dates_among(labels: "pd.Index[Any]") -> "pd.Index[Any]":
    """Of labels with several levels, the first that holds dates."""
    levels = [labels.get_level_values(k) for k in range(labels.nlevels)] if isinstance(labels, pd.MultiIndex) else []
    return next(filter(holds_dates, levels), labels)


def numbers(data: Any) -> Array:
    """Contiguous doubles, with NaN for whatever stands for a missing value."""
    if isinstance(data, pd.DataFrame):
        others = [k for k, kind in enumerate(data.dtypes) if kind.kind not in "fiu"]
        for k in others:
            if not is_numeric(data.iloc[:, k]):
                raise ValueError(
                    f"the column {data.columns[k]} holds {data.dtypes.iloc[k]}, not numbers. Drop it, or make it the "
                    "index. For a long table or quotes, use comove.read(frame)."
                )
        data = data.to_numpy(dtype=object) if others else data.to_numpy(dtype=float, na_value=np.nan)
    array = np.asanyarray(data)
    if array.dtype.kind not in "fiuO":
        raise ValueError(f"the returns hold {array.dtype}, not real numbers. To read a file, use comove.read.")
    if array.dtype.kind == "O":
        array = np.where(pd.isna(array) | np.ma.getmaskarray(array), np.nan, array)
    try:
        values = np.ma.filled(array.astype(float, copy=False), np.nan)
    except TypeError as error:
        raise ValueError(f"the returns are not a table of numbers: {error}") from None
    if values.ndim not in (1, 2):
        raise ValueError(f"the returns have {values.ndim} dimensions. Give one row per date, one column per series.")
    values = values[:, None] if values.ndim == 1 else values
    return values if values.flags.forc and values.flags.aligned else np.array(values, order="F")
