"""Scores one-date covariance forecasts out of sample, on any CSV files of prices. Run it through benches/contest.

Each forecaster sees the same returns, one row after another. docs/validation.md describes the method.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.covariance import ledoit_wolf
from squeeze_kernel import SqueezeKernel

import comove

Array = NDArray[np.float64]
#: From the returns and the first row to predict, to the covariance of that row and of each later one.
Forecaster = Callable[[Array, int], Iterator[Array]]

MOST_ROWS = 3000
#: A series is scored once it has had this many returns.
SEASONED = 60
#: In a file with gaps, a larger move is taken for an unadjusted split, in percent.
SPLIT = 40
#: A row on which this share of the prices stood still is a holiday.
HOLIDAY = 0.8
#: The rows between fits of a model that needs them, and in the window of Ledoit and Wolf.
REFIT, WINDOW = 125, 250
#: The trading days in a row, the rows before the first forecast, and pandas' name for the period.
SAMPLINGS = {"daily": (1, 500, ""), "weekly": (5, 150, "W-FRI"), "monthly": (21, 70, "ME")}


def read_returns(path: Path, period: str) -> Array:
    """100 x log returns. They are made here, so that no forecaster's reader has a say."""
    table = pd.read_csv(path)
    prices = table.select_dtypes("number")
    if period:
        prices = prices.set_axis(pd.DatetimeIndex(table.iloc[:, 0])).resample(period).last()
    returns = 100 * np.diff(np.log(prices.to_numpy(float)), axis=0)
    is_trading = (returns == 0).sum(axis=1) < HOLIDAY * np.isfinite(returns).sum(axis=1)
    if np.isnan(returns).any():
        returns[np.abs(returns) > SPLIT] = np.nan
    return np.asarray(returns[is_trading][-MOST_ROWS:])


def ours(model: str, refit: int) -> Forecaster:
    def forecasts(returns: Array, first: int) -> Iterator[Array]:
        for t in range(first, len(returns)):
            if (t - first) % refit == 0:
                live = comove.fit(returns[:t], model).filter()
            yield live.covariance.to_numpy()
            live.update(returns[t], force=True)

    return forecasts


def squeeze_kernel(returns: Array, first: int) -> Iterator[Array]:
    peer = SqueezeKernel()
    for t, fractions in enumerate(returns / 100):
        if t >= first:
            yield 100**2 * peer.covariance()
        peer.update(fractions)


def rolling_ledoit_wolf(returns: Array, first: int) -> Iterator[Array]:
    """It takes no gaps, so they count as zeros, and each series is scaled back up for them."""
    for t in range(first, len(returns)):
        window = returns[max(0, t - WINDOW) : t]
        seen = np.isfinite(window).mean(axis=0).clip(1 / WINDOW)
        yield ledoit_wolf(np.nan_to_num(window) / np.sqrt(seen), assume_centered=True)[0]


@dataclass
class Score:
    log_score: float
    volatility: float
    turnover: float


def score(returns: Array, first: int, patience: int, forecaster: Forecaster) -> Score:
    """The mean Gaussian log density, and the volatility and turnover of the minimum-variance portfolio.

    A series that has not moved for more than `patience` rows is not scored: nobody could know when it would trade.
    """
    is_seen = np.isfinite(returns)
    moves = pd.DataFrame(is_seen & (returns != 0))
    is_back = moves.shift(fill_value=False).rolling(patience + 1, min_periods=1).sum() > 0
    is_scored = is_seen & (is_seen.cumsum(axis=0) > SEASONED) & is_back.to_numpy()
    weights, densities = np.zeros_like(returns), []
    for t, covariance in enumerate(forecaster(returns, first), first):
        scored = np.flatnonzero(is_scored[t])
        if len(scored):
            matrix, x = covariance[np.ix_(scored, scored)], returns[t, scored]
            pulls = np.linalg.solve(matrix, np.column_stack([x, np.ones_like(x)]))
            densities.append(-0.5 * (np.linalg.slogdet(2 * np.pi * matrix)[1] + x @ pulls[:, 0]))
            weights[t, scored] = pulls[:, 1] / pulls[:, 1].sum()
    earned = (weights * np.nan_to_num(returns)).sum(axis=1)[first:]
    traded = np.abs(np.diff(weights[first:], axis=0)).sum(axis=1)
    return Score(float(np.mean(densities)), float(np.sqrt(np.mean(earned**2))), float(traded.mean()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--sampling", choices=list(SAMPLINGS), default="daily")
    parser.add_argument("--model", action="append", default=[], help="one more of comove's, such as dcc:mean=zero")
    arguments = parser.parse_args()
    spacing, first, period = SAMPLINGS[arguments.sampling]
    patience = max(2, 10 // spacing)
    entrants = {
        "multiscale": ours(f"multiscale:spacing={spacing}", MOST_ROWS),
        **{model: ours(model, REFIT) for model in arguments.model},
        "Ledoit-Wolf": rolling_ledoit_wolf,
    }
    warnings.simplefilter("ignore", comove.ComoveWarning)
    print("Each cell: the log score per row less squeeze-kernel's, and the ratios to its volatility and turnover.\n")
    print("| Panel | Series |", " | ".join(entrants), "|\n|" + "---|" * (2 + len(entrants)))
    ratios = []
    for path in arguments.files:
        returns = read_returns(path, period)
        peer, *scores = (score(returns, first, patience, each) for each in [squeeze_kernel, *entrants.values()])
        ratios.append([(own.volatility / peer.volatility, own.turnover / peer.turnover) for own in scores])
        gains = [own.log_score - peer.log_score for own in scores]
        cells = [f"{gain:+.3f}, {a:.3f}, {b:.2f}" for gain, (a, b) in zip(gains, ratios[-1], strict=True)]
        print(f"| {path.name.split('.')[0]} | {returns.shape[1]} |", " | ".join(cells), "|", flush=True)
    means = np.exp(np.log(ratios).mean(axis=0))
    print("| Geometric mean | |", " | ".join(f"{a:.3f}, {b:.2f}" for a, b in means), "|")


if __name__ == "__main__":
    main()
