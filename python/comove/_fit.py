"""A model fitted to a sample."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _native, _plots
from ._filter import Filter
from ._frames import Array, Data, Handling, Names, Path, Regressors, Sample, returns_of
from ._notices import Progress, count, counts, shown, texts, warn
from ._portfolio import Forecaster
from ._results import Result, as_html
from ._state import column_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Forecaster):
    """A model fitted to a sample, from `comove.fit`.

    It forecasts from the end of the sample, as a filter does. Every path holds, for each date, what was predicted from
    the dates before it.
    """

    _fit: _native.Fit

    def __init__(self, native: _native.Fit, sample: Sample) -> None:
        self._fit, self._sample = native, sample
        self._filter, self._labels = native.filter(), sample.labels

    def __reduce__(self) -> tuple[type["Fit"], tuple[_native.Fit, Sample]]:
        return Fit, (self._fit, self._sample)

    def filter(self) -> Filter:
        """A filter that goes on from the last date.

        >>> fit.filter().update([0.4, -0.1, 0.2])
        """
        return Filter(self._filter.copy(), self._labels)

    @property
    def dates(self) -> "pd.Index[Any]":
        """The labels of the sample's rows."""
        return self._sample.rows

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the fit."""
        return texts(self._fit.warnings())

    @property
    def convergence(self) -> dict[str, Any]:
        """How the searches ended."""
        return {**self._fit.convergence(), "converged": self.converged}

    @cached_property
    def _criteria(self) -> tuple[float, float, float]:
        known = len(self.warnings)
        criteria = self._fit.criteria()
        warn(self._fit.warnings()[known:])
        return criteria

    @property
    def loglikelihood(self) -> float:
        """The log density of all residuals. Where the search did not give it, it costs a factorisation per date."""
        return self._criteria[0]

    @property
    def aic(self) -> float:
        """Akaike's criterion. Lower is better."""
        return self._criteria[1]

    @property
    def bic(self) -> float:
        """Schwarz's criterion. Lower is better."""
        return self._criteria[2]

    @cached_property
    def _inference(self) -> list[dict[str, Any]]:
        return self._fit.standard_errors()

    @property
    def std_err(self) -> "pd.Series[float]":
        """The sandwich standard errors, and NaN for a parameter that is fixed, on a bound or not identified."""
        return column_of(self._inference, "std_error", "std_err")

    @property
    def tvalues(self) -> "pd.Series[float]":
        """Each parameter over its standard error."""
        return column_of(self._inference, "t_statistic", "tvalues")

    @property
    def pvalues(self) -> "pd.Series[float]":
        """The two-sided p-values of the hypotheses that each parameter is zero."""
        return column_of(self._inference, "p_value", "pvalues")

    @property
    def parameter_covariance(self) -> pd.DataFrame:
        """The sandwich covariance of the parameters, with NaN for those that have no standard error."""
        names = self.params.index
        return pd.DataFrame(self._fit.parameter_covariance(), index=names, columns=names)

    def summary(self, *, std_err: bool = True) -> Result:
        """The command line's table. Its own `table` has the parameters, and their errors where those can be had.

        >>> print(fit.summary())
        """
        columns: list[pd.Series[float]] = [self.params]
        try:
            columns += [self.std_err, self.tvalues, self.pvalues] if std_err else []
        except ValueError as error:
            warn([str(error)])
        return Result(pd.concat(columns, axis=1), self._about(), self._fit.summary(len(columns) > 1))

    def to_latex(self, table: str = "parameters") -> str:
        """A table for a paper: the "parameters" with tests, "spillovers", "granger_causality" or "hedge_pairs".

        >>> print(fit.to_latex("hedge_pairs"))
        """
        tables = ("parameters", "spillovers", "granger_causality", "hedge_pairs")
        if table not in tables:
            raise ValueError(f"table is {table!r}. Choose from {', '.join(tables)}.")
        if table == "hedge_pairs":
            return _native.hedge_pairs(self._fit)[1]
        return self._fit.latex() if table == "parameters" else self._fit.links(table == "granger_causality")[1]

    def hedge_pairs(self) -> pd.DataFrame:
        """For each ordered pair, the hedge ratio and the Kroner-Ng weight, each with its effectiveness and p-value.

        >>> fit.hedge_pairs()
        """
        return pd.DataFrame(_native.hedge_pairs(self._fit)[0]).set_index(["hold", "with"])

    def covariances(self) -> Array:
        """The covariance of each date: dates x series x series, in the order of `dates` and `series`.

        >>> fit.covariances()[-1]
        """
        return self._fit.covariances()

    def correlations(self) -> Array:
        """The correlation of each date: dates x series x series.

        >>> fit.correlations()[:, 0, 1]
        """
        return self._fit.correlations()

    def volatilities(self) -> pd.DataFrame:
        """The standard deviations of each date.

        >>> fit.volatilities().loc["2008-10"]
        """
        return self._sample.frame(self._fit.volatilities())

    def residuals(self, *, standardized: bool = False) -> pd.DataFrame:
        """The returns less their predicted mean, or those turned into shocks with unit covariance.

        >>> fit.residuals(standardized=True).kurt()
        """
        return self._sample.frame(self._fit.residuals(standardized))

    def spillovers(self) -> pd.DataFrame:
        """For a full BEKK or VECH, or `dcc:spillover`, tests of whether each series moves each other's variance.

        >>> comove.fit(returns[["PLN", "SEK"]], "bekk").spillovers()
        """
        return pd.DataFrame(self._fit.links(False)[0])

    def granger_causality(self) -> pd.DataFrame:
        """For `mean=var`, tests of whether each series' past moves the mean of each other.

        >>> comove.fit(returns, "ccc:mean=var").granger_causality()
        """
        return pd.DataFrame(self._fit.links(True)[0])

    def restrict(self, restrictions: str) -> Result:
        """A Wald test of linear restrictions on the parameters, such as "DAX.gamma=0,DAX.beta=SMI.beta".

        >>> fit.restrict("PLN.beta=GBP.beta").p_value
        """
        return _test("wald", *self._fit.wald(restrictions))

    def against(self, other: "str | Fit") -> Result:
        """The likelihood ratio with another fit to the same returns, or with a model that is fitted to them now.

        It tests whichever has fewer parameters. Warnings say where the statistic is not chi-squared.

        >>> fit.against("dcc:margins=gjr").p_value
        """
        native = other._fit if isinstance(other, Fit) else _native.fit(self._sample.table, other, None)
        return _test("likelihood_ratio", *self._fit.likelihood_ratio(native))

    wald = restrict
    likelihood_ratio = against

    @property
    def margins(self) -> pd.DataFrame:
        """The equation and the distribution that `margins=best` chose for each series."""
        return pd.DataFrame(self._fit.margins(), columns=["series", "equation", "distribution"]).set_index("series")

    def impulse_response(self, date: Any, horizon: int = 20) -> Array:
        """How the returns of one date moved the expected covariances of the next: horizon x series x series.

        >>> fit.impulse_response("2008-10-24", 10)[:, 0, 0]
        """
        row = self.dates.get_loc(date) if date in self.dates else None
        if not isinstance(row, int | np.integer):
            raise ValueError(f"{date!r} is not the label of one row of the sample.")
        return self._fit.impulse_response(int(row), count("horizon", horizon))

    def coefficients(self, states: str = "predicted") -> pd.DataFrame:
        """For ldl, the coefficient of each series on each earlier one. Only "predicted" states are forecasts.

        >>> comove.fit(returns, "ldl").coefficients("smoothed")
        """
        paths, series = self._fit.coefficients(states), self.series
        columns = {(series[i], series[j]): paths[i][:, j] for i in range(len(series)) for j in range(i)}
        return pd.DataFrame(columns, index=self.dates)

    def diagnose(
        self,
        *,
        lags: int | None = None,
        replicates: int | None = None,
        refits: int | None = None,
        seed: int = 0,
        report: Path | None = None,
        progress: Progress = None,
    ) -> Result:
        """Tests what the model has left unexplained. The `table` has the tests, and `report` names an HTML file.

        >>> fit.diagnose(lags=5, replicates=19).table
        """
        settings = {**counts(lags=lags, replicates=replicates, refits=refits, seed=seed), "report": report}
        with shown(progress) as show:
            found, text = _native.diagnose(self._fit, settings, show)
        tests = pd.DataFrame(found["tests"]).set_index(["name", "series"])
        descriptions = pd.DataFrame(found["descriptions"]).set_index("series")
        figures = {"lags": found["lags"], "tests": tests, "descriptions": descriptions, "notes": found["notes"]}
        return Result(tests[["p_value", "statistic", "verdict", "of"]], {**self._about(), **figures}, text)

    def report(self, path: Path, *, std_err: bool = False) -> None:
        """Writes an HTML page with charts.

        >>> fit.report("fit.html")
        """
        self._fit.report(os.fspath(path), std_err)

    def plot(self) -> "Figure":
        """Draws the volatilities over time, with matplotlib.

        >>> fit.plot().savefig("volatilities.png")
        """
        return _plots.lines({f"Volatility per date, in {self.unit}": self.volatilities()})

    def __repr__(self) -> str:
        return self._fit.summary(False)

    def _repr_html_(self) -> str:
        tables = [self.params.to_frame(), self.volatility.to_frame()]
        return as_html({**self._about(), "converged": self.converged}, *(table for table in tables if len(table)))


def _test(name: str, found: dict[str, Any], text: str) -> Result:
    warn(found["notices"])
    return Result(pd.DataFrame([found], index=[name])[["statistic", "degrees_of_freedom", "p_value"]], found, text)


def fit(
    returns: Data,
    model: str | None = None,
    *,
    gaps: str = "keep",
    exclude: Names = None,
    mean_regressors: Regressors = None,
    variance_regressors: Regressors = None,
    progress: Progress = None,
) -> Fit:
    """Fits a model to returns: a pandas or polars frame, or an array, with one row per date and NaN for a gap.

    `model` is written as on the command line, such as "dcc:dist=t". The default is "multiscale", the one to forecast
    with, or "ccc" for one series. Results are in the unit of the returns. `gaps="drop"` leaves out every row with a
    gap, for the models that cannot be fitted on gaps. Regressors are labels of columns, or a frame of their own. Each
    acts on its own row, so it must be known before that date. `exclude` leaves out columns.

    The rows are sorted and checked as those of a file are, with the same warnings. For prices, use `read(frame)` first.

    >>> comove.fit(returns, "dcc:margins=gjr").params
    """
    sample = returns_of(returns, handling_for(model, gaps), exclude, mean_regressors, variance_regressors)
    with shown(progress) as show:
        fitted = Fit(_native.fit(sample.table, model_for(sample, model), show), sample)
    warn(fitted._fit.warnings())
    return fitted


def handling_for(model: str | None, gaps: str) -> Handling:
    return Handling(gaps, takes_gaps=model is None or _native.takes_gaps(model))


def model_for(sample: Sample, model: str | None) -> str:
    if model is None:
        return "multiscale" if len(sample.labels.series) > 1 else "ccc"
    return model


def diagnose(returns: Data | Fit, model: str | None = None, **settings: Any) -> Result:
    """`Fit.diagnose` of a fit, or of the model fitted to these returns.

    >>> comove.diagnose(returns, "dcc", replicates=19).table
    """
    return (returns if isinstance(returns, Fit) else fit(returns, model)).diagnose(**settings)
