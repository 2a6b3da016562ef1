"""From the users' frames and arrays to the library's tables, and their labels."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._columns import Array as Array
from ._columns import Data as Data
from ._columns import as_frame, column_of, dates_among, holds_dates, instants_in, may_be_dates, name_of, ticks_of
from ._columns import numbers as numbers
from ._notices import warn

Path = str | os.PathLike[str]
#: The labels of columns among the returns, or a frame, a series or a dictionary with a value for each of their rows.
Regressors = Any

#: The label of a column, or several.
Names = Hashable | Iterable[Hashable] | None

SOURCE = "read_as"
#: The options of reading that every call on returns has too.
OWN_OPTIONS = {"gaps", "exclude", "force"}
ELSEWHERE = " comove.read takes these options, and this frame."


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
    #: The microseconds from the start of a whole day to the time that its label shows.
    shift: int = 0

    def dates(self, ticks: NDArray[np.int64]) -> pd.DatetimeIndex:
        dates = pd.DatetimeIndex((ticks + self.shift).view("datetime64[us]"))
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
    #: Where each row stood in the user's data, counted back from -1 for the last.
    positions: NDArray[np.intp] | None = None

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


@dataclass(frozen=True)
class Handling:
    """How the rows of a frame are taken."""

    #: "keep" or "drop".
    gaps: str = "keep"
    #: Whether the work can take gaps. If not, a long run of zeros in a complete frame stays, with a warning.
    takes_gaps: bool = True
    #: Whether values that look like prices or levels get a warning.
    doubts_levels: bool = True
    #: The model that the rows go on from, and its time zone.
    after: _native.Filter | _native.Checkpoint | None = None
    zone: Any = None


def labelled(data: Data) -> pd.DataFrame:
    """A frame, with the series of an array named s1, s2 and so on."""
    frame = as_frame(data)
    if frame is None:
        values = numbers(data)
        frame = pd.DataFrame(values, columns=[f"s{i + 1}" for i in range(values.shape[1])], copy=False)
    if frame.columns.empty:
        raise ValueError("the table has no columns of numbers.")
    return frame


def sample_of(frame: pd.DataFrame, handling: Handling) -> Sample:
    """The table of a frame. Unless `read` made it, it gets the checks that a file gets."""
    if handling.gaps not in ("keep", "drop"):
        raise ValueError(f"gaps is {handling.gaps!r}. Choose from keep, drop.")
    values = numbers(frame)
    if handling.after is None and handling.gaps == "keep" and np.isnan(values[:1]).all():
        first = np.count_nonzero(~np.maximum.accumulate(~np.isnan(values).all(axis=1)))
        values, frame = values[first:], frame.iloc[first:]
    source = frame.attrs.get(SOURCE)
    if not isinstance(source, Source) or (table := source.part(frame, values)) is None:
        return checked(frame, values, handling)
    if handling.gaps == "keep" or not np.isnan(values).any():
        return Sample(table, Labels(frame.columns), frame.index, np.arange(-len(frame), 0))
    table, kept = table.without_gaps()
    return Sample(table, Labels(frame.columns), frame.index.take(kept), np.array(kept, np.intp) - len(frame))


def has_midnights_of_several_zones(labels: "pd.Index[Any]", values: Array) -> bool:
    """Whether daily series of different markets were joined and shown in the zone of one, which misdates the others."""
    if not isinstance(labels, pd.DatetimeIndex) or labels.tz is None or labels.empty:
        return False
    local = labels.tz_localize(None)
    return bool(0.1 < np.mean(local == local.normalize()) < 1 and np.isnan(values).any(axis=1).mean() > 0.5)


def checked(frame: pd.DataFrame, values: Array, handling: Handling) -> Sample:
    labels = dates_among(frame.index)
    zone = "UTC" if has_midnights_of_several_zones(labels, values) else handling.zone
    index = (name_of(labels), column_of(labels, zone)) if may_be_dates(labels) else None
    keeps_gaps = handling.gaps == "keep" and (handling.takes_gaps or bool(np.isnan(values).any()))
    settings = {"keeps_gaps": keeps_gaps, "doubts_levels": handling.doubts_levels, "after": handling.after}
    try:
        found = _native.returns_in(values, [str(label) for label in frame.columns], index, settings)
    except ValueError as error:
        if set(getattr(error, "options", ())) - OWN_OPTIONS:
            error.args = (f"{error}{ELSEWHERE}",)
        raise
    for notice in found["notices"]:
        notice["message"] += ELSEWHERE if set(notice["options"]) - OWN_OPTIONS else ""
    warn(found["notices"])
    table, kept = found["table"], found["rows"].astype(np.intp)
    rows = frame.index if np.array_equal(kept, np.arange(len(frame))) else frame.index.take(kept)
    clock, dates = Clock(), instants_in(labels.take(kept[-1:]))
    if found["is_joined"]:
        rows = clock.dates(table.dates()).rename(rows.name)
    elif dates is not None and len(dates):
        shift = 0 if found["is_intraday"] else int(ticks_of(dates)[0] - table.dates()[-1])
        clock = Clock(dates.tz, dates.tz is not None and found["is_intraday"], shift)
    return Sample(table, Labels(frame.columns, clock), rows, kept - len(frame))


def without(frame: pd.DataFrame, exclude: Names) -> pd.DataFrame:
    if exclude is None:
        return frame
    names, known = names_of(exclude), [str(label) for label in frame.columns]
    if absent := [name for name in names if name not in known]:
        raise ValueError(f"there is no series `{absent[0]}` to exclude.")
    return labelled(frame.loc[:, [name not in names for name in known]])


def returns_of(
    data: Data, handling: Handling, exclude: Names = None, mean: Regressors = None, variance: Regressors = None
) -> Sample:
    """The sample to fit on, with its regressors."""
    frame = without(labelled(data), exclude)
    if mean is None and variance is None:
        return sample_of(frame, handling)
    (of_mean, first), (of_variance, second) = (regressors_in(frame, given) for given in (mean, variance))
    return with_regressors(sample_of(labelled(frame.drop(columns=[*first, *second])), handling), of_mean, of_variance)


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
    kept = [table if sample.positions is None else table.iloc[sample.positions] for table in kinds]
    columns = [list(zip(names_of(table.columns), numbers(table).T.tolist(), strict=True)) for table in kept]
    return replace(sample, table=sample.table.with_regressors(*columns))


def rows_in(data: Data, names: Sequence[str], date: Any = None) -> pd.DataFrame:
    """One later row, or a table of them, for a model of these series."""
    if isinstance(data, dict):
        data = pd.Series(data)
    if isinstance(data, pd.Series) and not (len(names) == 1 and holds_dates(data.index)):
        is_unnamed = isinstance(data.index, pd.RangeIndex) and names_of(data.index) != list(names)
        date = data.name if date is None and holds_dates(pd.Index([data.name])) else date
        data = data.to_numpy() if is_unnamed else data.to_frame().T.set_axis(pd.RangeIndex(1))
    frame = as_frame(data)
    if frame is None:
        values = numbers(np.ma.atleast_2d(data))
        if values.shape[1] != len(names):
            raise ValueError(f"{values.shape[1]} returns were given for {len(names)} series. Use NaN for a gap.")
        frame = pd.DataFrame(values, columns=list(names))
    if date is None:
        return labelled(frame)
    if len(frame) != 1:
        raise ValueError("date is for one row. Put the dates of several rows in their index.")
    index = pd.Index([date])
    return labelled(frame).set_axis(index if holds_dates(index) else pd.DatetimeIndex([date]))


def rows_of(
    data: Data, model: _native.Filter | _native.Checkpoint, clock: Clock, date: Any = None, *, force: bool = False
) -> Sample:
    """The same as a table, with the model's regressors."""
    frame = rows_in(data, model.series, date)
    regressors = model.regressors if isinstance(model, _native.Filter) else []
    is_filter = isinstance(model, _native.Filter)
    handling = Handling(takes_gaps=is_filter, doubts_levels=is_filter and not force, after=model, zone=clock.zone)
    if not (given := [label for label in frame.columns if str(label) in regressors]):
        return sample_of(frame, handling)
    return with_regressors(sample_of(frame.drop(columns=given), handling), frame[given], frame[[]])
