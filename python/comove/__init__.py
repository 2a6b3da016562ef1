"""Multivariate covariance models for asset returns: forecasts, weights, hedges, risk and backtests.

>>> returns = comove.read("prices.csv")
>>> fit = comove.fit(returns, "dcc")
>>> fit.weights(long_only=True)
>>> live = fit.filter()

The examples in this package's help go on from these names.
"""

import importlib
from typing import TYPE_CHECKING

from ._native import VERSION as __version__

if TYPE_CHECKING:
    from . import skfolio as skfolio
    from . import sklearn as sklearn
    from ._filter import Filter, load, updating
    from ._fit import Fit, diagnose, fit
    from ._notices import ComoveWarning
    from ._one_series import Tracker, stochastic_volatility, track
    from ._portfolio import Weights
    from ._reading import read
    from ._results import Result
    from ._tables import connectedness, describe
    from ._two_sample import two_sample
    from ._walks import backtest, compare, fit_many

__all__ = [
    "ComoveWarning",
    "Filter",
    "Fit",
    "Result",
    "Tracker",
    "Weights",
    "__version__",
    "backtest",
    "compare",
    "connectedness",
    "describe",
    "diagnose",
    "fit",
    "fit_many",
    "load",
    "read",
    "stochastic_volatility",
    "track",
    "two_sample",
    "updating",
]

_MODULES = (
    "_notices",
    "_reading",
    "_results",
    "_portfolio",
    "_filter",
    "_fit",
    "_walks",
    "_one_series",
    "_two_sample",
    "_tables",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports on first use, so that the `comove` command does not wait for pandas."""
        if name in ("sklearn", "skfolio"):
            return importlib.import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (importlib.import_module(f".{module}", __name__) for module in _MODULES)
        globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "skfolio", "sklearn"]
