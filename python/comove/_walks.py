"""Comparisons and backtests out of sample, and fits of many panels."""

import os
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor, as_completed
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _native
from ._executor import Job, fit_all, fit_whole
from ._fit import Fit, handling_for, model_for
from ._frames import Data, Handling, Names, Path, Regressors, Sample, returns_of
from ._notices import Progress, Show, counts, shown, warn
from ._outside import forecasts_of, is_file, split
from ._requests import Amounts, Constraints, constraints_of, listed, options_of, scale_of
from ._results import History

if TYPE_CHECKING:
    from typing_extensions import Unpack


def supplied(
    executor: Executor | None, sample: Sample, settings: dict[str, Any], model: str | None, show: Show | None
) -> dict[tuple[str, int, int], tuple[bool, str]]:
    """The fits that a backtest of a model, or else a comparison, will need, if an executor is to make them."""
    if executor is None:
        return {}
    jobs = _native.planned_fits(sample.table, settings, model)
    outcomes = fit_all(executor, sample.table, [Job(*job) for job in jobs], show)
    return {job: (isinstance(outcome, str), str(outcome)) for job, outcome in zip(jobs, outcomes, strict=True)}


def as_known_then(sample: Sample, handling: Handling) -> Sample:
    """Fits that are made elsewhere must not see a suspension any sooner than those made here."""
    return replace(sample, table=sample.table.as_known_then(handling.takes_gaps))


def table_of(records: list[dict[str, Any]], key: str) -> pd.DataFrame:
    """One row for each record. The figures of a record within it get columns such as `bias_equal`."""
    return pd.json_normalize(records, sep="_").set_index(key)


def compare(
    returns: Data,
    models: Any = None,
    *,
    forecasts: Mapping[str, Any] | None = None,
    weights: Amounts | None = None,
    test: int | None = None,
    refit: int | None = None,
    window: int | None = None,
    rolling: bool = False,
    horizon: int = 1,
    historical: bool = False,
    level: float = 0.99,
    confidence: float = 0.95,
    seed: int = 0,
    annualise: bool | float = False,
    gaps: str = "keep",
    exclude: Names = None,
    mean_regressors: Regressors = None,
    variance_regressors: Regressors = None,
    report: Path | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> History:
    """Ranks models by their forecasts of the last `test` dates, by default a third, refitting every `refit` dates.

    The result's `table` has a row for each model, best first, and `log_scores` has the score of each date. The options
    are those of the command `comove compare`. An `executor` makes the fits, and changes no result. The columns
    `bias_equal`, `bias_min_variance` and, with `weights`, `bias_given` are the risk that followed over that predicted.

    `models` is a list, or a dictionary by name. Beside the texts of comove's models it may hold scikit-learn
    covariance estimators, which are fitted anew every `refit` dates, and arrays of dates x series x series, whose last
    matrix is the forecast of the last row. `forecasts` takes the same by name, and also files.

    >>> comove.compare(returns, ["multiscale", sklearn.covariance.LedoitWolf()]).table
    """
    own, others = split(models)
    handling = Handling(gaps, takes_gaps=bool(own) and all(map(_native.takes_gaps, own)))
    sample = as_known_then(returns_of(returns, handling, exclude, mean_regressors, variance_regressors), handling)
    others |= forecasts or {}
    settings = options_of(
        models=own,
        forecasts=[f"{name}={os.fspath(file)}" for name, file in others.items() if is_file(file)],
        weights=weights,
        rolling=rolling,
        historical=historical,
        level=level,
        confidence=confidence,
        **counts(test=test, refit=refit, window=window, horizon=horizon, seed=seed),
    )
    outside = [forecasts_of(name, model, sample, settings) for name, model in others.items() if not is_file(model)]
    with shown(progress) as show:
        fits = supplied(executor, sample, settings, None, show)
        run = {"annualise": annualise, "report": report, "supplied": fits, "show": show}
        found, more = _native.compare(sample.table, settings, outside, run)
    rows = found.pop("models")
    failures = {row["model"]: row["error"] for row in rows if "error" in row}
    warn([*found["notices"], *(f"{model} has no score: {reason}" for model, reason in failures.items())])
    # Without the time that it took, the same input gives the same table.
    table = table_of([row for row in rows if "error" not in row], "model").drop(columns="seconds")
    paths = pd.DataFrame(dict(zip(table.index, more["log_scores"], strict=True)), index=sample.rows[more["rows"]])
    left_out = {row["model"]: row["error"] for row in found["left_out"]}
    figures = {**found, "failures": failures, "left_out": left_out, "log_scores": paths}
    behind = paths.sub(paths.iloc[:, 0], axis=0).cumsum()
    return History(table, figures, {"Log score so far, less that of the best model": behind}, more["text"])


def backtest(
    returns: Data,
    model: str | None = None,
    *,
    hold: Hashable | None = None,
    using: Hashable | Iterable[Hashable] | None = None,
    test: int | None = None,
    refit: int | None = None,
    window: int | None = None,
    rolling: bool = False,
    rebalance: int = 1,
    cost: float | None = None,
    scale: str | None = None,
    annualise: bool | float = False,
    gaps: str = "keep",
    exclude: Names = None,
    mean_regressors: Regressors = None,
    variance_regressors: Regressors = None,
    report: Path | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
    **constraints: "Unpack[Constraints]",
) -> History:
    """Trades minimum-variance weights, or a hedge of the series in `hold`, through the last `test` dates.

    It trades every `rebalance` dates, at a `cost` in basis points, within the constraints of `Fit.weights`. The
    result's `table` has the model first, and simple strategies beside it. `wealth`, `returns`, `drawdowns` and the
    model's `weights` are by date. An `executor` makes the fits, and changes no result.

    >>> comove.backtest(returns, long_only=True, rebalance=21, cost=5).table
    """
    handling = handling_for(model, gaps)
    sample = as_known_then(returns_of(returns, handling, exclude, mean_regressors, variance_regressors), handling)
    if (hold is None and using is not None) or (hold is not None and constraints.keys() - {"horizon"}):
        raise ValueError("a backtest is of weights within constraints, or of a hedge of `hold`. Choose one.")
    model = model_for(sample, model)
    settings = constraints_of(constraints, sample.table.names) | options_of(
        hold=None if hold is None else str(hold),
        rolling=rolling,
        cost=cost,
        scale=scale_of(scale, sample.table.unit, sample.table),
        **{"with": listed(using)},
        **counts(test=test, refit=refit, window=window, rebalance=rebalance),
    )
    with shown(progress) as show:
        fits = supplied(executor, sample, settings, model, show)
        run = {"annualise": annualise, "report": report, "supplied": fits, "show": show}
        found, more = _native.backtest(sample.table, model, settings, run)
    warn(found["notices"])
    table, rows = (
        table_of(found["strategies"], "name").drop(columns="active_weights", errors="ignore"),
        sample.rows[-found["test"] :],
    )
    paths = {
        key: pd.DataFrame(dict(zip(table.index, more[key], strict=True)), index=rows)
        for key in ("wealth", "returns", "drawdowns")
    }
    weights = pd.DataFrame(more["weights"], index=rows, columns=sample.labels.following(found.pop("series")).index)
    if "active_weights" in found:
        found["active_weights"] = pd.Series(found["active_weights"], index=weights.columns, name="active_weights")
    figures = {**found, **paths, "weights": weights, "strategies": table}
    drawn = {"Wealth, from 1": paths["wealth"], "Drawdown": paths["drawdowns"], "The model's weights": weights}
    return History(table, figures, drawn, more["text"])


def fit_many(
    panels: Mapping[Any, Data] | Iterable[Data],
    model: str | None = None,
    *,
    gaps: str = "keep",
    exclude: Names = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> dict[Any, Fit]:
    """Fits a model to each of several panels. The fits have the keys of a mapping, or else the panels' positions.

    >>> comove.fit_many({"early": returns.loc[:"2010"], "late": returns.loc["2011":]}, "dcc")
    """
    keyed = panels.items() if isinstance(panels, Mapping) else enumerate(panels)
    samples = {key: returns_of(panel, handling_for(model, gaps), exclude) for key, panel in keyed}
    jobs = {key: (sample.table, model_for(sample, model)) for key, sample in samples.items()}
    futures = {executor.submit(fit_whole, *job): key for key, job in jobs.items()} if executor else {}
    remote = ((futures[future], future.result()) for future in as_completed(futures))
    fits = {}
    try:
        with shown(progress) as show:
            for key, outcome in remote if executor else ((key, fit_whole(*job)) for key, job in jobs.items()):
                if isinstance(outcome, ValueError):
                    raise ValueError(f"panel {key}: {outcome}")
                fits[key] = Fit(_native.Fit(samples[key].table, outcome), samples[key])
                warn(f"panel {key}: {warning}" for warning in fits[key].warnings)
                if show:
                    show("panels", len(fits), len(jobs))
    finally:
        for future in futures:
            future.cancel()
    return {key: fits[key] for key in samples}
