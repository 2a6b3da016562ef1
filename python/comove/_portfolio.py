"""Weights, hedges and risk, for the dates after the last."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _native
from ._frames import Labels, Path
from ._notices import counts, warn
from ._requests import (
    Amounts,
    Constraints,
    Period,
    benchmark_of,
    constraints_of,
    groups_of,
    held,
    listed,
    options_of,
    period_of,
    scale_of,
    several,
)
from ._results import Result
from ._state import State

if TYPE_CHECKING:
    from typing_extensions import Unpack

    Series = pd.Series[float]
else:
    Series = pd.Series


class Weights(Series):
    """The share of wealth in each series. `details` has the other figures, which are attributes of this too."""

    _metadata = ["_name", "details"]
    details: Result

    def __getattr__(self, name: str) -> Any:  # type: ignore[misc]
        details = self.__dict__.get("details", {})
        return details[name] if name in details else super().__getattr__(name)

    def _repr_html_(self) -> str:
        return self.details._repr_html_()


#: The figures that are tables with a name for each row.
NAMED_ROWS = ("groups", "factors", "shocks")


def is_vector(value: object, length: int) -> bool:
    return isinstance(value, list) and len(value) == length and isinstance(value[0], int | float)


class Forecaster(State):
    """What to hold after the last date.

    Money needs the `scale` of the returns: "fraction", "percent", "log", "log-percent" or "difference". It is known for
    returns from `read`. `annualise` adds the volatility per year: True counts a year's dates, and a number gives them.
    """

    #: The sample, where there is one.
    _fit: _native.Fit | None = None

    def _result(self, found: dict[str, Any], labels: Labels, first: list[str]) -> Result:
        """The library's answer. Its lists of a number per series get labels, and are its table, led by `first`."""
        warn(found["notices"])
        figures = {key: value for key, value in found.items() if value is not None}
        by_series = [key for key, value in figures.items() if is_vector(value, len(labels.series))]
        columns = [key for key in dict.fromkeys([*first, *by_series]) if key in figures]
        vectors = {key: pd.Series(figures[key], index=labels.index, name=key) for key in columns}
        tables = {key: pd.DataFrame(figures[key]).set_index("name") for key in NAMED_ROWS if figures.get(key)}
        return Result(pd.DataFrame(vectors), {**self._about(), **figures, **vectors, **tables})

    def weights(
        self,
        *,
        cost: float | None = None,
        scale: str | None = None,
        annualise: bool | float = False,
        **constraints: "Unpack[Constraints]",
    ) -> Weights:
        """The weights with the least variance that sum to 1, as a series.

        The constraints are those of the command `comove weights`: `horizon`, `long_only`, `min_weight`, `max_weight`,
        `limits`, `target_return`, `min_return`, `risk_free`, `risk_parity`, and from `current` weights `max_turnover`
        and `risk_aversion`. `cost` is in basis points of each trade. `expected_returns` of your own go with a target,
        a `risk_aversion` or `max_sharpe`. A `benchmark` is tracked, or with `max_tracking_error` only kept near, and
        `max_gross` limits long and short weights together. The result also has `variance`, `expected_return` and
        `risk_contributions`, with `current` weights `trades` and `turnover`, and with a benchmark `tracking_error`.

        >>> fit.weights(long_only=True, max_weight=0.4)
        >>> fit.weights(expected_returns={"PLN": 0.02, "GBP": 0.01}, max_sharpe=True, long_only=True)
        """
        options = constraints_of(constraints, self._filter.series)
        scale = scale_of(scale, self.unit, self._filter) if cost or "risk_aversion" in options else scale
        found = _native.weights(self._filter, {**options, **options_of(cost=cost, scale=scale)}, annualise)
        details = self._result(found, self._labels, ["weights", "trades", "risk_contributions"])
        weights = Weights(details.weights)
        weights.details = details
        return weights

    def hedge(
        self,
        hold: Hashable | None = None,
        using: Hashable | Iterable[Hashable] | None = None,
        *,
        horizon: int = 1,
        position: float | None = None,
        positions: Amounts | None = None,
        contract_size: Amounts | None = None,
        prices: Amounts | None = None,
        scale: str | None = None,
        annualise: bool | float = False,
    ) -> Result:
        """The `ratios` to sell of the series in `using`, by default all others, against the series that is held.

        A `position` in money adds the `amounts` to sell. `contract_size` adds whole `contracts`, at the last prices
        that were read, or at `prices`. `positions` hedges a whole book, in place of `hold` and `position`.

        >>> fit.hedge(positions={"PLN": 3e6, "GBP": 1e6}, using=["SEK"]).amounts
        """
        scale = scale if position is None and positions is None else scale_of(scale, self.unit, self._filter)
        sizes = {"position": position, "contract_size": contract_size, "prices": prices, "scale": scale}
        names = {"hold": None if hold is None else str(hold), "with": listed(using)}
        options = options_of(positions=positions, **names, **counts(horizon=horizon), **sizes)
        found = _native.hedge(self._filter, options, annualise)
        if left := found.get("risk_left"):
            found["hedged_risk"], found["unhedged_risk"] = left["volatility"], left["unhedged_volatility"]
            found["order_effectiveness"] = left["effectiveness"]
        return self._result(found, self._labels.following(found["with"]), ["ratios"])

    def risk(
        self,
        weights: Amounts | None = None,
        *,
        positions: Amounts | None = None,
        level: float = 0.99,
        horizon: int = 1,
        historical: bool = False,
        paths: int | None = None,
        seed: int | None = None,
        scale: str | None = None,
        annualise: bool | float = False,
        benchmark: Hashable | Amounts | None = None,
        groups: "Mapping[Any, Hashable] | pd.Series[Any] | Path | None" = None,
        factors: Hashable | Iterable[Hashable] | None = None,
        since: State | Path | None = None,
        held_then: Amounts | None = None,
        given: Hashable | None = None,
        shock: Amounts | list[Amounts] | None = None,
        replay: Period | list[Period] | None = None,
        report: Path | None = None,
    ) -> Result:
        """The `value_at_risk` and the `expected_shortfall` of equal weights, of `weights`, or of `positions` in money.

        For positions they are in that money, and else in the unit of the returns. `historical` takes the portfolio's
        own past returns in place of the model's distribution. A `benchmark` adds the `tracking_error` and `beta`.
        `groups` and `factors` add tables of where the risk comes from. `since`, an earlier model, splits the `change`
        in volatility. `given` adds `covar`, and `shock` and `replay` add `stresses`, as in `stress`. `report` writes
        all of it as the morning report, in HTML.

        >>> fit.risk(positions={"PLN": 1e6, "GBP": -4e5}, factors=["SEK"]).factors
        """
        needs_scale = any(each is not None for each in (positions, shock, replay))
        options = options_of(
            **held(weights, positions),
            **counts(horizon=horizon, paths=paths, seed=seed),
            level=level,
            historical=historical,
            scale=scale_of(scale, self.unit, self._filter) if needs_scale else scale,
            benchmark=benchmark_of(benchmark, self._filter.series),
            groups=groups_of(groups),
            factors=listed(factors),
            since=None if isinstance(since, State) else since,
            held_then=held_then,
            given=None if given is None else str(given),
            shock=several(shock),
            replay=[period_of(period) for period in several(replay)],
        )
        beside = {
            "annualise": annualise,
            "report": report,
            "since": since._filter if isinstance(since, State) else None,
        }
        found = _native.risk(self._filter, self._fit, options, beside)
        found["holdings"] = found.pop("weights" if positions is None else "positions")
        for stress in found.get("stresses", []):
            for key in stress.keys() & {"gains", "returns", "weights", "positions"}:
                stress[key] = pd.Series(stress[key], index=self._labels.index, name=key)
        return self._result(found, self._labels, ["risk_contributions", "holdings"])

    def stress(
        self,
        weights: Amounts | None = None,
        *,
        positions: Amounts | None = None,
        shock: Amounts | None = None,
        replay: Period | None = None,
        horizon: int = 1,
        scale: str | None = None,
    ) -> Result:
        """The `gain` of equal weights, of `weights` or of `positions`, under a `shock` or in a `replay`.

        A shock fixes the price changes of some series as fractions, and the others move by their expectation given
        those. A replay applies the moves between two dates. `gains` is by position, and `returns` by series.

        >>> fit.stress(positions={"PLN": 1e6}, shock={"SEK": -0.05}).gain
        >>> fit.stress(replay=("2008-09-12", "2008-10-27")).returns
        """
        options = options_of(
            **held(weights, positions),
            **counts(horizon=horizon),
            shock=shock,
            replay=None if replay is None else period_of(replay),
            scale=scale_of(scale, self.unit, self._filter),
        )
        found = _native.stress(self._filter, self._fit, options)
        found["holdings"] = found.pop("weights" if positions is None else "positions")
        return self._result(found, self._labels, ["gains", "returns", "holdings"])
