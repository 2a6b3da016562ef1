"""The recursive trackers and stochastic volatility, which take each series alone."""

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _native, _plots
from ._frames import Clock, Data, Handling, Labels, Names, Path, Sample, names_of, returns_of, rows_of
from ._notices import counts, warn
from ._results import History, as_html
from ._state import column_of
from ._turns import turn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Tracker:
    """A variance model per series, whose parameters learn from each date. It comes from `track` or `Tracker.load`."""

    #: The estimates after each row of the last update. They are NaN during the burn-in.
    path: pd.DataFrame

    def __init__(self, native: _native.Checkpoint, labels: Labels | None = None) -> None:
        self._checkpoint, self._labels = native, labels or Labels(native.series, Clock())
        self.path = pd.DataFrame()

    @staticmethod
    def load(path: Path) -> "Tracker":
        """Opens a checkpoint that `save`, or the command line's `track --state`, wrote.

        >>> comove.track(returns).save("feed.json")
        >>> comove.Tracker.load("feed.json")
        """
        return Tracker(_native.Checkpoint.load(os.fspath(path)))

    def save(self, path: Path) -> None:
        """Writes a checkpoint.

        >>> comove.track(returns).save("feed.json")
        """
        self._checkpoint.save(os.fspath(path))

    def update(self, rows: Data, *, date: Any = None) -> pd.DataFrame:
        """Takes one more row or a frame of them, and returns the estimates after each that was new.

        >>> comove.track(returns.loc[:"2012"]).update(returns.loc["2013":])
        """
        with turn(self):
            return self._take(rows_of(rows, self._checkpoint, self._labels.clock, date))

    def _take(self, sample: Sample) -> pd.DataFrame:
        moved = self._checkpoint.copy()
        first, columns, values = moved.extend(sample.table)
        self._checkpoint, self.path = moved, pd.DataFrame(values, index=sample.rows[first:], columns=columns)
        return self.path

    @property
    def table(self) -> pd.DataFrame:
        """The present parameters of each series, and its variance on the next date."""
        rows = [
            {**column_of(estimate["parameters"], "value").to_dict(), "variance": estimate["variance"]}
            for estimate in self._checkpoint.estimates()
        ]
        return pd.DataFrame(rows, index=self._labels.index, dtype=float)

    def plot(self) -> "Figure":
        """Draws the variances along the last update, with matplotlib.

        >>> comove.track(returns).plot().savefig("variances.png")
        """
        return _plots.lines({"Variance of the next date": self.path.filter(regex=r"\.variance$")})

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return as_html({}, self.table)


def track(
    returns: Data,
    *,
    method: str = "sw-rpem",
    model: str = "garch",
    p: int | None = None,
    q: int | None = None,
    burn_in: int | None = None,
    forgetting: float | None = None,
    truncation: float | None = None,
    select_order: str | None = None,
    exclude: Names = None,
) -> Tracker:
    """Runs a recursive estimator along returns without gaps. The options are those of the command `comove track`.

    >>> comove.track(returns, model="gjr", forgetting=0.999)
    """
    sample = returns_of(returns, Handling(takes_gaps=False), exclude)
    words = {"method": method, "model": model, "select_order": select_order}
    settings = {**words, **counts(p=p, q=q, burn_in=burn_in), "forgetting": forgetting, "truncation": truncation}
    tracker = Tracker(_native.Checkpoint.before(sample.table, settings), sample.labels)
    tracker._take(sample)
    return tracker


def stochastic_volatility(
    returns: Data,
    *,
    method: str = "qml",
    regressors: Iterable[Hashable] = (),
    constant: bool = True,
    zero_intercept: bool = False,
    std_err: bool = False,
    exclude: Names = None,
) -> History:
    """Fits stochastic volatility to each series, or to its errors in a regression on the `regressors`.

    The result has `params` (and `std_err`), and the standard deviations of each date: `predicted` from the dates before
    it, and `filtered`, which has seen its own date. The methods are those of the command `comove sv`.

    >>> comove.stochastic_volatility(returns, std_err=True).table
    """
    sample = returns_of(returns, Handling(takes_gaps=False), exclude)
    flags = {"constant": constant, "zero_intercept": zero_intercept, "std_err": std_err}
    request = {"method": method, "regressors": names_of(list(regressors)), **flags}
    fits, predicted, filtered = zip(*_native.stochastic_volatility(sample.table, request), strict=True)
    warn(f"{fit['name']}: {warning}" for fit in fits for warning in fit["warnings"])
    labels = sample.labels.following([fit["name"] for fit in fits])

    def table(key: str) -> pd.DataFrame:
        return pd.DataFrame([column_of(fit["parameters"], key) for fit in fits], index=labels.index)

    def path(variances: Any) -> pd.DataFrame:
        return pd.DataFrame(np.sqrt(variances).T, index=sample.rows, columns=labels.index)

    figures = {
        "method": method,
        "unit": sample.table.unit,
        "converged": all(fit["converged"] for fit in fits),
        "params": table("value"),
        "std_err": table("std_error") if std_err else None,
        "variance": labels.vector([fit["variance"] for fit in fits], "variance"),
        "predicted": path(predicted),
        "filtered": path(filtered),
    }
    return History(table("value"), figures, {f"Predicted volatility, in {sample.table.unit}": path(predicted)})
