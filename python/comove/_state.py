"""What a fit and a filter both know: the dates to come."""

import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from . import _native
from ._frames import Array, Labels, Path, frame_of
from ._notices import count, warn
from ._results import Result
from ._turns import turn


def column_of(records: list[dict[str, Any]], key: str, name: str | None = None) -> "pd.Series[float]":
    """One number of each parameter, by its name."""
    return pd.Series({record["name"]: record[key] for record in records}, name=name or key, dtype=float)


class State:
    """A model's parameters and its state after the last date. Every figure is in the unit of the returns."""

    _filter: _native.Filter
    _labels: Labels

    @property
    def model(self) -> str:
        """The model and its options, as text."""
        return str(self._filter.about()["model"])

    @property
    def unit(self) -> str:
        """What the returns are measured in."""
        return str(self._filter.about()["unit"])

    @property
    def converged(self) -> bool:
        """Whether every search behind the parameters reached an optimum."""
        return self._filter.converged

    @property
    def series(self) -> list[Hashable]:
        """The labels of the series."""
        return list(self._labels.series)

    @property
    def inactive(self) -> list[Hashable]:
        """The series that have not begun or have ended. Their covariances are NaN, and their weight is 0."""
        return list(self._labels.following(self._filter.about().get("inactive", [])).series)

    @property
    def last_date(self) -> pd.Timestamp | None:
        """The last date that was seen, if the rows had dates."""
        tick = self._filter.last_date
        return None if tick is None else self._labels.clock.dates(np.array([tick], np.int64))[0]

    @property
    def recorded_dates(self) -> int:
        """How many past dates a saved model or a filter keeps, for historical simulations, replays and revisions."""
        return self._filter.recorded_dates

    @property
    def params(self) -> "pd.Series[float]":
        """The parameters by name."""
        return column_of(self._filter.parameters(), "value", "params")

    @property
    def persistence(self) -> float | None:
        """The share of the slowest shock that is left after each date."""
        return self._filter.persistence()

    @property
    def mean(self) -> "pd.Series[float]":
        """The expected returns of the next date."""
        warn(self._filter.regressor_warning())
        return self._labels.vector(self._filter.mean(), "mean")

    @property
    def volatility(self) -> "pd.Series[float]":
        """The standard deviations of the next date."""
        warn(self._filter.regressor_warning())
        return self._labels.vector(self._filter.volatilities(), "volatility")

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the next date."""
        warn(self._filter.regressor_warning())
        return self._labels.matrix(self._filter.covariance())

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation of the next date."""
        return self._labels.matrix(self._filter.correlation())

    @property
    def long_run(self) -> pd.DataFrame | None:
        """The covariance that forecasts tend to, if there is one."""
        matrix = self._filter.long_run()
        return None if matrix is None else self._labels.matrix(matrix)

    @property
    def tail_dependence(self) -> pd.DataFrame:
        """For each pair, the chance that one is in its far tail if the other is. It is 0 under a normal law."""
        return self._labels.matrix(self._filter.tail_dependence())

    def set_regressors(self, values: Any) -> None:
        """Gives the regressors of the coming dates: by label, one number for all of them, or one for each.

        >>> crisis = pandas.DataFrame({"crisis": returns.index.year == 2008}, returns.index, dtype=float)
        >>> model = comove.fit(returns, "ccc", variance_regressors=crisis)
        >>> model.set_regressors({"crisis": 1})
        """
        columns = {str(label): np.asarray(column, dtype=float) for label, column in values.items()}
        with turn(self):
            changed = self._filter.copy()
            if all(column.ndim == 0 for column in columns.values()):
                changed.hold_regressors([(name, float(value)) for name, value in columns.items()])
            else:
                changed.set_regressors([(name, np.ravel(column).tolist()) for name, column in columns.items()])
            self._filter = changed

    def forecast(self, horizon: int = 1) -> Array:
        """The covariance of each of the next dates: horizon x series x series.

        >>> fit.forecast(10)[-1]
        """
        return self._filter.forecast(count("horizon", horizon))

    def horizon_covariance(self, horizon: int) -> pd.DataFrame:
        """The covariance of the sum of the next dates' returns, with the covariances between different dates.

        This is Rust's `return_covariance`. Rust's `horizon_covariance` only adds up the forecasts of the single dates.

        >>> fit.horizon_covariance(21)
        """
        matrix, notices = self._filter.return_covariance(count("horizon", horizon))
        warn(notices)
        return self._labels.matrix(matrix)

    def factor_form(self, k: int, horizon: int = 1) -> Result:
        """That covariance as `loadings @ loadings.T + diag(specific_variances)`, with `k` factors.

        It is an approximation, for optimisers that want this form. Every series keeps its variance.

        >>> fit.factor_form(2, horizon=21).loadings
        """
        loadings, specific, share, notices = self._filter.factor_form(count("k", k), count("horizon", horizon))
        warn(notices)
        table = pd.DataFrame(loadings, index=self._labels.index, columns=pd.RangeIndex(1, k + 1, name="factor"))
        variances = self._labels.vector(specific, "specific_variances")
        figures = {"horizon": horizon, "explained_share": share, "loadings": table, "specific_variances": variances}
        return Result(pd.concat([variances, table], axis=1), {**self._about(), **figures})

    def simulate(self, steps: int, *, seed: int = 0) -> pd.DataFrame:
        """One path of returns for the next dates. The model itself does not move.

        >>> fit.simulate(250, seed=7).std()
        """
        frame = frame_of(self._filter.simulate(count("steps", steps), count("seed", seed)))
        return frame.set_axis(self._labels.index, axis=1)

    def save(self, path: Path) -> None:
        """Writes the model to the file that `comove.load` and the command line's `--from` read.

        A name that ends in `.safetensors` gets the binary form, and any other JSON. See also `comove.updating`.

        >>> fit.save("model.json")
        """
        self._filter.save(os.fspath(path))

    def _about(self) -> dict[str, object]:
        lines = {"model": self.model, "unit": self.unit, "last_date": self.last_date, "inactive": self.inactive}
        return {key: value for key, value in lines.items() if value}
