"""From the users' frames and arrays to the library's tables, and their labels."""

import os
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._notices import warn

#: A pandas or polars frame or series, or whatever numpy can make an array of.
Data = Any
Array = NDArray[np.float64]
Path = str | os.PathLike[str]
#: The labels of columns among the returns, or a frame, a series or a dictionary with a value for each of their rows.
Regressors = Any

SOURCE = "read_as"


class Source(str):
    """The unit of a frame that `read` made. It also holds the table, with the last prices and the changes across gaps.

    pandas copies it along to slices. Saved or pickled, it is a plain text.
    """

    table: _native.Table
    rows: "pd.Index[Any]"

    def __deepcopy__(self, _: object) -> "Source":
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    def part(self, frame: pd.DataFrame, values: Array) -> _native.Table | None:
        """The rows and columns of the table that a frame holds, if its numbers are still the same."""
        names = list(frame.columns)
        if frame.empty or not frame.columns.is_unique or not set(names) <= set(self.table.names):
            return None
        if frame.index.dtype != self.rows.dtype or frame.index[0] not in self.rows:
            return None
        start = int(self.rows.searchsorted(frame.index[0]))
        if not self.rows[start : start + len(frame)].equals(frame.index):
            return None
        part = self.table.part(names, start, start + len(frame))
        return part if np.array_equal(part.values(), values, equal_nan=True) else None


@dataclass(frozen=True)
class Clock:
    """How a time zone's dates are given to the library, whose own have none."""

    zone: Any = None
    #: Times of day go by UTC, where no hour comes twice. Whole days keep their local date.
    is_utc: bool = False

    @staticmethod
    def of(dates: pd.DatetimeIndex) -> "Clock":
        return Clock(dates.tz, dates.tz is not None and not dates.tz_localize(None).is_normalized)

    def ticks(self, dates: pd.DatetimeIndex) -> NDArray[np.int64]:
        if dates.tz is not None:
            dates = dates.tz_convert("UTC" if self.is_utc else self.zone or dates.tz).tz_localize(None)
        return dates.to_numpy().astype("datetime64[us]").view(np.int64)

    def dates(self, ticks: NDArray[np.int64]) -> pd.DatetimeIndex:
        dates = pd.DatetimeIndex(ticks.view("datetime64[us]"))
        if self.is_utc:
            return dates.tz_localize("UTC").tz_convert(self.zone)
        return dates.tz_localize(self.zone, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward")


@dataclass(frozen=True)
class Labels:
    """The series as the user named them. The library knows each by its text."""

    series: "Sequence[Hashable] | pd.Index[Any]"
    clock: Clock = Clock()

    @property
    def index(self) -> "pd.Index[Any]":
        return self.series if isinstance(self.series, pd.Index) else pd.Index(self.series)

    def following(self, names: Sequence[str], others: Iterable[Hashable] = ()) -> "Labels":
        """The labels of these names, from among the present ones and some others."""
        known = {str(label): label for label in [*others, *self.series]}
        series = [known.get(name, name) for name in names]
        return self if series == list(self.series) else replace(self, series=series)

    def vector(self, values: Any, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=self.index, name=name, dtype=float)

    def matrix(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.index, columns=self.index, copy=False)


@dataclass(frozen=True)
class Sample:
    """A table, with the labels of its columns and rows."""

    table: _native.Table
    labels: Labels
    rows: "pd.Index[Any]"

    def frame(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.rows, columns=self.labels.index, copy=False)


def names_of(labels: Hashable | Iterable[Hashable]) -> list[str]:
    """The library's names for one label, or for a list of them."""
    if isinstance(labels, str | tuple) or not isinstance(labels, Iterable):
        return [str(labels)]
    return [str(label) for label in labels]


def frame_of(table: _native.Table) -> pd.DataFrame:
    """The frame of a table that the library made."""
    values, ticks = table.values(), table.dates()
    index = pd.RangeIndex(len(values)) if ticks is None else Clock().dates(ticks).rename("date")
    frame, source = pd.DataFrame(values, index=index, columns=table.names, copy=False), Source(table.unit)
    source.table, source.rows = table, index
    frame.attrs[SOURCE] = source
    return frame


def from_polars(data: Any) -> pd.DataFrame:
    """By way of numpy, which needs no Arrow."""

    def column(series: Any) -> Any:
        zone = getattr(series.dtype, "time_zone", None)
        if series.dtype.is_numeric():
            return series.cast(float).to_numpy()
        return pd.DatetimeIndex(series.to_numpy(), tz="UTC").tz_convert(zone) if zone else series.to_numpy()

    frame = data.collect() if hasattr(data, "collect") else data
    return pd.DataFrame({series.name: column(series) for series in getattr(frame, "get_columns", lambda: [frame])()})


def dates_in(labels: "pd.Index[Any]") -> pd.DatetimeIndex | None:
    """The dates that some labels stand for. Texts count only in the order year, month, day."""
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if labels.inferred_type not in ("date", "datetime", "string"):
        return None
    if labels.inferred_type == "string" and not all(label[4:5] == "-" for label in labels):
        return None
    try:
        return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601"))
    except ValueError:
        return None


def as_frame(data: Data) -> pd.DataFrame | None:
    """A frame of any kind, with a column of dates moved to its index."""
    polars = sys.modules.get("polars")
    if polars and isinstance(data, (polars.DataFrame, polars.LazyFrame, polars.Series)):
        data = from_polars(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("s1" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        return None
    others = [k for k, kind in enumerate(data.dtypes) if kind.kind not in "fiu"]
    dated = [k for k in others if dates_in(pd.Index(data.iloc[:, k])) is not None]
    return data.set_index(data.columns[dated[0]]) if dated else data


def numbers(data: Any) -> Array:
    """Contiguous doubles, with NaN for whatever stands for a missing value."""
    if isinstance(data, pd.DataFrame):
        for label, kind in zip(data.columns, data.dtypes, strict=True):
            if kind.kind not in "fiu" and pd.api.types.infer_dtype(data[label]) not in NUMERIC:
                raise ValueError(f"the column {label} holds {kind}, not numbers. Drop it, or make it the index.")
        values = data.to_numpy(dtype=float, na_value=np.nan)
    else:
        array = np.asanyarray(data)
        if array.dtype.kind not in "fiuO":
            raise ValueError(f"the returns hold {array.dtype}, not real numbers. To read a file, use comove.read.")
        try:
            values = np.ma.filled(array.astype(float, copy=False), np.nan)
        except TypeError as error:
            raise ValueError(f"the returns are not a table of numbers: {error}") from None
    if values.ndim not in (1, 2):
        raise ValueError(f"the returns have {values.ndim} dimensions. Give one row per date, one column per series.")
    values = values[:, None] if values.ndim == 1 else values
    return values if values.flags.forc and values.flags.aligned else np.array(values, order="F")


NUMERIC = ("floating", "integer", "mixed-integer-float", "decimal", "empty")


def sample_of(data: Data, gaps: str = "keep", clock: Clock | None = None) -> Sample:
    """The table of a frame or an array. `gaps` is keep, drop, or trim: keep, less the empty rows at the start."""
    frame = as_frame(data)
    values = numbers(data if frame is None else frame)
    rows = pd.RangeIndex(len(values)) if frame is None else frame.index
    series = [f"s{i + 1}" for i in range(values.shape[1])] if frame is None else frame.columns
    if gaps == "drop" or (gaps == "trim" and np.isnan(values[:1]).all()):
        missing = np.isnan(values)
        is_kept = ~missing.any(axis=1) if gaps == "drop" else np.maximum.accumulate(~missing.all(axis=1))
        kept = np.flatnonzero(is_kept)
        values, rows, frame = values[kept], rows.take(kept), None if frame is None else frame.take(kept)
    source = None if frame is None else frame.attrs.get(SOURCE)
    if frame is not None and isinstance(source, Source) and (table := source.part(frame, values)) is not None:
        return Sample(table, Labels(series), rows)
    dates = None if frame is None else dates_in(rows)
    if clock is None or clock.zone is None:
        clock = Clock() if dates is None else Clock.of(dates)
    table = _native.Table(values, [str(label) for label in series], None if dates is None else clock.ticks(dates))
    return Sample(table, Labels(series, clock), rows)


def returns_of(data: Data, gaps: str = "keep", mean: Regressors = None, variance: Regressors = None) -> Sample:
    """The sample to fit on, with its regressors."""
    if gaps not in ("keep", "drop"):
        raise ValueError(f"gaps is {gaps!r}. Choose from keep, drop.")
    mode = "trim" if gaps == "keep" else gaps
    if mean is None and variance is None:
        sample = sample_of(data, mode)
    else:
        frame = as_frame(data)
        frame = sample_of(data).frame(numbers(data)) if frame is None else frame
        (of_mean, first), (of_variance, second) = (regressors_in(frame, given) for given in (mean, variance))
        sample = with_regressors(sample_of(frame.drop(columns=[*first, *second]), mode), of_mean, of_variance)
    warn(sample.table.price_warning())
    return sample


def regressors_in(frame: pd.DataFrame, given: Regressors) -> tuple[pd.DataFrame, list[Hashable]]:
    """Regressors on the rows of a frame, and the labels of those that are its own columns."""
    if given is None or isinstance(given, str | list | tuple):
        labels = [given] if isinstance(given, str) else list(given or [])
        if absent := [label for label in labels if label not in frame.columns]:
            raise ValueError(f"the regressor {absent[0]} is not a column of the returns.")
        return frame[labels], labels
    table = as_frame(given)
    if table is None:
        table = pd.DataFrame(given) if isinstance(given, dict) else pd.DataFrame(numbers(given)).add_prefix("x")
    if not isinstance(table.index, pd.RangeIndex):
        return table.reindex(frame.index), []
    if len(table) != len(frame):
        raise ValueError(f"the regressors have {len(table)} rows, and the returns {len(frame)}.")
    return table.set_axis(frame.index), []


def with_regressors(sample: Sample, *kinds: pd.DataFrame) -> Sample:
    """Adds those of the mean and those of the variance."""
    kept = [table if len(table) == len(sample.rows) else table.loc[sample.rows] for table in kinds]
    columns = [list(zip(names_of(table.columns), numbers(table).T.tolist(), strict=True)) for table in kept]
    return replace(sample, table=sample.table.with_regressors(*columns))


def rows_of(data: Data, names: Sequence[str], clock: Clock, date: Any = None, regressors: Sequence[str] = ()) -> Sample:
    """One later row, or a table of them, for a model of these series and regressors."""
    if isinstance(data, dict):
        data = pd.Series(data)
    if isinstance(data, pd.Series) and not (len(names) == 1 and dates_in(data.index) is not None):
        is_dated = date is None and dates_in(pd.Index([data.name])) is not None
        unnamed = isinstance(data.index, pd.RangeIndex) and names_of(data.index) != list(names)
        date, data = data.name if is_dated else date, data.to_numpy() if unnamed else data.to_frame().T
    frame = as_frame(data)
    if frame is None:
        values = numbers(np.ma.atleast_2d(data))
        if values.shape[1] != len(names):
            raise ValueError(f"{values.shape[1]} returns were given for {len(names)} series. Use NaN for a gap.")
        frame = pd.DataFrame(values, columns=list(names))
    if date is not None:
        if len(frame) != 1:
            raise ValueError("date is for one row. Put the dates of several rows in their index.")
        frame = frame.set_axis(pd.DatetimeIndex([date]))
    if not (given := [label for label in frame.columns if str(label) in regressors]):
        return sample_of(frame, clock=clock)
    return with_regressors(sample_of(frame.drop(columns=given), clock=clock), frame[given], frame[[]])
