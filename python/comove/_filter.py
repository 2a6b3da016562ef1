"""A model that goes on from date to date."""

import os
import time
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _native, _plots
from ._frames import Data, Labels, Path, names_of, numbers, rows_in, rows_of
from ._notices import warn
from ._portfolio import Forecaster
from ._reading import read_table
from ._results import as_html
from ._turns import turn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: One label, or several.
Names = Hashable | Iterable[Hashable]
#: The seconds between tries for a lock. A wait in the operating system would not end on Ctrl-C.
LOCK_INTERVAL = 0.02


class Filter(Forecaster):
    """A model that takes one date after another. It comes from `Fit.filter`, `load` or `from_params`."""

    def __init__(self, native: _native.Filter, labels: Labels | None = None) -> None:
        self._filter, self._labels = native, labels or Labels(native.series)

    @staticmethod
    def from_params(model: str, params: "Mapping[str, float] | pd.Series[float]", start: Data) -> "Filter":
        """A filter with given parameters, named as in `params`, whose recursions start at the covariance `start`.

        >>> comove.Filter.from_params("ewma", {"lambda": 0.97}, returns.cov()).covariance
        """
        values = numbers(start)
        series: Any = start.columns if isinstance(start, pd.DataFrame) else [f"s{i + 1}" for i in range(len(values))]
        pairs = [(str(name), float(value)) for name, value in params.items()]
        return Filter(_native.Filter.from_parameters(model, names_of(series), pairs, values), Labels(series))

    def update(
        self, rows: Data, *, date: Any = None, admit: bool = False, force: bool = False, drop: Names = None
    ) -> int:
        """Takes the returns of one more date, a frame of them, or a later file, and tells how many dates were new.

        Labelled returns and regressors are matched by name, and NaN is a gap. Dates that were seen are compared with
        the filter's record, and revisions are taken or named. `admit` takes in new series with their history, and
        `drop` takes series out. Rows that cannot be this model's returns, such as prices, are refused unless `force`
        is set. After an error or an interrupt the filter is as it was.

        >>> live.update([0.4, -0.1, 0.2], date="2013-10-16")
        """
        others: list[Hashable] = []
        dropped = [] if drop is None else names_of(drop)
        with turn(self):
            moved = self._filter.without(dropped) if dropped else self._filter.copy()
            if isinstance(rows, str | os.PathLike):
                table = read_table([rows], {"exclude": dropped or None}, moved, admit)
            else:
                sample = rows_of(rows, moved, self._labels.clock, date, force=force)
                table, others = sample.table, list(sample.labels.series)
                if admit and dropped:
                    table = table.part([name for name in table.names if name not in dropped], 0, len(sample.rows))
            new, warnings = moved.extend(table, force, admit)
            labels = self._labels.following(moved.series, others) if admit or dropped else self._labels
            self._filter, self._labels = moved, labels
        warn(warnings)
        if not (new or admit or dropped):
            warn([f"no trading day is after {self.last_date}, so the filter has not moved on."])
        return new

    def drop(self, series: Names) -> None:
        """Takes series out for good, so that they cost no more time or room.

        >>> live.drop(["SEK"])
        """
        with turn(self):
            narrowed = self._filter.without(names_of(series))
            self._filter, self._labels = narrowed, self._labels.following(narrowed.series)

    def select(self, columns: Names = None, *, exclude: Names = None) -> "Filter":
        """The forecasts of this model for some of its series. It takes no new dates: update this one instead.

        >>> live.select(["PLN", "GBP"]).weights()
        """
        names = None if columns is None else names_of(columns)
        selected = self._filter.select(names, [] if exclude is None else names_of(exclude))
        return Filter(selected, self._labels.following(selected.series))

    def log_density(self, row: Data) -> float:
        """The log density of the next date's returns, over those that are not NaN.

        >>> live.log_density([0.4, -0.1, 0.2])
        """
        names = self._filter.series
        frame = rows_in(row, names)
        values = _native.Table(numbers(frame), names_of(frame.columns)).part(names, 0, len(frame)).values()
        if len(values) != 1:
            raise ValueError(f"the density is that of one date, and there are {len(values)} rows.")
        return self._filter.log_density(np.ravel(values).tolist())

    def copy(self) -> "Filter":
        """A filter that goes on apart from this one.

        >>> what_if = live.copy()
        >>> what_if.update([-3.0, 0.0, 1.0])
        """
        return Filter(self._filter.copy(), self._labels)

    def __copy__(self) -> "Filter":
        return self.copy()

    def plot(self) -> "Figure":
        """Draws the volatilities of the next date, with matplotlib.

        >>> live.plot().savefig("volatilities.png")
        """
        return _plots.bars(self.volatility.rename(f"volatility of the next date, in {self.unit}"))

    def __repr__(self) -> str:
        return (
            "".join(f"{key:<12}{value}\n" for key, value in self._about().items()) + f"\n{self.volatility.to_frame()}"
        )

    def _repr_html_(self) -> str:
        return as_html(self._about(), self.volatility.to_frame())


def load(path: Path, *, columns: Names = None, exclude: Names = None) -> Filter:
    """Opens a model that `save`, or the command line's `--save`, wrote. `columns` and `exclude` `select` from it.

    >>> fit.save("model.json")
    >>> comove.load("model.json").covariance
    """
    model = Filter(_native.Filter.load(os.fspath(path))).select(columns, exclude=exclude)
    warn([] if model.converged else ["the search behind this model did not converge. Fit a smaller model."])
    warn(model._filter.warnings())
    return model


@contextmanager
def updating(path: Path) -> Iterator[Filter]:
    """Locks a saved model and opens it, and saves it at the end of the block unless that raises.

    Another such block, or `comove update --save`, waits until then, so no date is lost.

    >>> fit.save("model.safetensors")
    >>> with comove.updating("model.safetensors") as model:
    ...     model.update("prices.csv")
    """
    while (lock := _native.FileLock.try_acquire(os.fspath(path))) is None:
        time.sleep(LOCK_INTERVAL)
    try:
        model = load(path)
        yield model
        model.save(path)
    finally:
        lock.release()
