"""The first and the last table of a paper: summary statistics and connectedness."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _native, _plots
from ._frames import Data, Handling, Names, Path, returns_of
from ._notices import counts, warn
from ._results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PaperTable(Result):
    """A result that a paper prints."""

    def __init__(self, table: pd.DataFrame, figures: Mapping[str, Any], text: str, latex: str) -> None:
        super().__init__(table, figures, text)
        self._latex = latex

    def to_latex(self) -> str:
        """The table as a LaTeX `tabular` that needs no package."""
        return self._latex


class Connectedness(PaperTable):
    """The `table` of shares, in which a row receives, with `to`, `from_`, `net` and `total`, all in percent."""

    @property
    def from_(self) -> "pd.Series[float]":
        """What each series receives. `from` is a word of the language, so under that name it is only a key."""
        received: pd.Series[float] = self["from"]
        return received

    def plot(self) -> "Figure":
        """Draws the total and net indices over time, or else each series' net index, with matplotlib."""
        if "path" not in self:
            return _plots.bars(self["net"])
        path = self["path"]
        return _plots.lines({"Total connectedness, in percent": path[["total"]], "Net, in points": path["net"]})


def describe(returns: Data, *, lags: int | None = None, gaps: str = "keep", exclude: Names = None) -> PaperTable:
    """Each series' moments, and its tests: ADF, Phillips-Perron, KPSS, Jarque-Bera, Ljung-Box and ARCH-LM.

    `lags` are those of every test. Without them, Ljung-Box and ARCH-LM take 10, and the others follow their own rules.
    The `table` has a row for each series, with columns such as "kurtosis" and "adf.p_value".

    >>> comove.describe(returns).to_latex()
    """
    sample = returns_of(returns, Handling(gaps, takes_gaps=False), exclude)
    found, text, latex = _native.describe(sample.table, counts(lags=lags)["lags"])
    warn(found["notices"])
    table = pd.json_normalize(found["series"]).drop(columns="name").set_axis(sample.labels.index)
    return PaperTable(table, found, text, latex)


def connectedness(
    series: Data,
    *,
    lags: int | None = None,
    horizon: int | None = None,
    window: int | None = None,
    time_varying: bool = False,
    forgetting: float | None = None,
    decay: float | None = None,
    prior: int | None = None,
    model: str | None = None,
    gaps: str = "keep",
    exclude: Names = None,
    report: Path | None = None,
) -> Connectedness:
    """The connectedness of Diebold and Yilmaz (2012), for any stationary series, such as returns or log volatilities.

    It is the generalised variance decomposition of a VAR with 4 `lags`, over a `horizon` of 10. `window` adds rolling
    windows, `time_varying` uses a TVP-VAR, and `model` measures how variances are connected under a covariance model.
    Each of the three adds a `path`, with "total", "to", "from" and "net" by date. `report` names an HTML file.

    >>> comove.connectedness(returns, lags=2).total
    """
    # Volatilities are as persistent as prices.
    sample = returns_of(series, Handling(gaps, takes_gaps=False, doubts_levels=False), exclude)
    options = {"time_varying": time_varying, "forgetting": forgetting, "decay": decay, "model": model}
    sizes = counts(lags=lags, horizon=horizon, window=window, prior=prior)
    found, text, latex = _native.connectedness(sample.table, {**options, **sizes}, report)
    warn(found["notices"])
    labels, indices = sample.labels, ("to", "from", "net")
    found.update({name: labels.vector(found[name], name) for name in indices})
    found["table"] = labels.matrix(np.array(found["table"]))
    if path := found.get("path"):
        rows = sample.rows[path["first_row"] :]
        parts = {name: pd.DataFrame(path[name], index=rows, columns=labels.index.to_flat_index()) for name in indices}
        found["path"] = pd.concat({"total": pd.DataFrame({"": path["total"]}, index=rows), **parts}, axis=1)
    return Connectedness(found["table"], found, text, latex)
