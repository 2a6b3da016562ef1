"""Weights, hedges and risk, for the dates after the last."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _native
from ._frames import Labels
from ._notices import counts, warn
from ._requests import Amounts, Constraints, constraints_of, listed, options_of, scale_of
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
        return Result(pd.DataFrame(vectors), {**self._about(), **figures, **vectors})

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
        and `risk_aversion`. `cost` is in basis points of each trade. The result also has `variance`,
        `expected_return` and `risk_contributions`, and with `current` weights `trades` and `turnover`.
        """
        options = constraints_of(constraints, self._filter.series)
        scale = scale_of(scale, self.unit, self._filter) if cost else scale
        found = _native.weights(self._filter, {**options, **options_of(cost=cost, scale=scale)}, annualise)
        details = self._result(found, self._labels, ["weights", "trades", "risk_contributions"])
        weights = Weights(details.weights)
        weights.details = details
        return weights

    def hedge(
        self,
        hold: Hashable,
        using: Hashable | Iterable[Hashable] | None = None,
        *,
        horizon: int = 1,
        position: float | None = None,
        contract_size: Amounts | None = None,
        prices: Amounts | None = None,
        scale: str | None = None,
        annualise: bool | float = False,
    ) -> Result:
        """The `ratios` to sell of the series in `using`, by default all others, against the series that is held.

        A `position` in money adds the `amounts` to sell. `contract_size` adds whole `contracts`, at the last prices
        that were read, or at `prices`.
        """
        scale = scale if position is None else scale_of(scale, self.unit, self._filter)
        sizes = {"position": position, "contract_size": contract_size, "prices": prices, "scale": scale}
        options = options_of(hold=str(hold), **{"with": listed(using)}, **counts(horizon=horizon), **sizes)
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
    ) -> Result:
        """The `value_at_risk` and the `expected_shortfall` of equal weights, of `weights`, or of `positions` in money.

        For positions they are in that money, and else in the unit of the returns. `historical` takes the shocks from
        the sample, so it needs a fit.
        """
        if weights is not None and positions is not None:
            raise ValueError("weights and positions both say what is held. Give one of them.")
        scale = scale if positions is None else scale_of(scale, self.unit, self._filter)
        sizes = counts(horizon=horizon, paths=paths, seed=seed)
        options = options_of(
            weights=weights, positions=positions, level=level, historical=historical, scale=scale, **sizes
        )
        found = _native.risk(self._filter, self._fit, options, annualise)
        found["holdings"] = found.pop("weights" if positions is None else "positions")
        return self._result(found, self._labels, ["risk_contributions", "holdings"])
