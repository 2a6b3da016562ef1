"""Prints the bias statistics of out-of-sample risk forecasts: `python benches/calibration.py PRICES...`.

A bias statistic is the standard deviation of a portfolio's returns, each divided by the volatility that was predicted
for it. It should be 1. docs/validation.md describes the method.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve  # type: ignore[import-untyped]

import comove

Array = NDArray[np.float64]

FIRST_ROW, MOST_ROWS = 500, 3000
HORIZONS = (1, 21)
#: A series is left out if it lacks this share of its prices. The others repeat their last price on a holiday.
MOST_MISSING = 0.12
#: Standardised returns are cut off here, so that no single crash decides.
CUT = 4
#: The portfolios with random expected returns, and the names in a book that tracks the equally weighted index.
VIEWS, BOOK = 5, 50
KINDS = ("Equal", "Minimum variance", "Long only", "Views", "Hedged", "Random book", "Tracking book")


def read_returns(path: Path) -> pd.DataFrame:
    prices = pd.read_csv(path).select_dtypes("number").tail(MOST_ROWS + 1)
    complete = prices.loc[:, prices.isna().mean() < MOST_MISSING].ffill().dropna()
    return pd.DataFrame(100 * np.diff(np.log(complete.to_numpy(float)), axis=0))


def solve(matrix: Array, right: Array) -> Array:
    return np.asarray(cho_solve(cho_factor(matrix, check_finite=False), right, check_finite=False))


def long_only(covariance: Array, unconstrained: Array) -> Array:
    """Nearly the long-only minimum: the worse half of the short positions is dropped until none is left."""
    held, weights = np.arange(len(covariance)), unconstrained
    while weights.min() < 0:
        held = held[weights > np.median(weights[weights < 0])]
        weights = solve(covariance[np.ix_(held, held)], np.ones(len(held)))
    return np.bincount(held, weights, len(covariance)) / float(weights.sum())


def active_books(covariance: Array, rng: np.random.Generator) -> Iterator[tuple[str, Array]]:
    """Random names less the index: with equal weights, and with those of least tracking error."""
    n = len(covariance)
    names = rng.choice(n, BOOK, replace=False)
    right = np.column_stack([covariance[names].mean(axis=1), np.ones(BOOK)])
    hedge, least = solve(covariance[np.ix_(names, names)], right).T
    tracking = hedge + (1 - hedge.sum()) * least / least.sum()
    for kind, weights in (("Random book", np.full(BOOK, 1 / BOOK)), ("Tracking book", tracking)):
        yield kind, np.asarray(np.bincount(names, weights, n) - 1 / n, float)


class Record:
    """What followed the forecasts of one horizon."""

    def __init__(self, n: int) -> None:
        self.rng = np.random.default_rng(0)
        self.views = self.rng.normal(size=(n, VIEWS))
        self.standardised: defaultdict[str, list[Array]] = defaultdict(list)
        self.log_scores: list[float] = []
        self.least_weights: list[Array] = []
        self.least_returns: list[float] = []

    def add(self, covariance: Array, returns: Array) -> None:
        n = len(returns)
        variances = covariance.diagonal()
        factor = cho_factor(covariance, check_finite=False)
        solved = cho_solve(factor, np.column_stack([returns, np.ones(n), np.sqrt(variances)[:, None] * self.views]))
        least = solved[:, 1] / solved[:, 1].sum()
        books = [np.ones(n), least, long_only(covariance, least), solved[:, 2:]]
        for kind, weights in [
            *zip(KINDS, books, strict=False),
            *(active_books(covariance, self.rng) if n > 2 * BOOK else []),
        ]:
            self.standardised[kind].append(returns @ weights / np.sqrt((weights * (covariance @ weights)).sum(axis=0)))
        betas = covariance[-1, :-1] / variances[-1]
        hedged_variances = variances[:-1] - betas**2 * variances[-1]
        self.standardised["Hedged"].append((returns[:-1] - betas * returns[-1]) / np.sqrt(hedged_variances))
        self.log_scores.append(-0.5 * returns @ solved[:, 0] - np.log(factor[0].diagonal()).sum())
        self.least_weights.append(least)
        self.least_returns.append(float(returns @ least))

    def bias(self, kind: str) -> float:
        values = np.array(self.standardised[kind])
        return float((values - values.mean(axis=0)).clip(-CUT, CUT).std(axis=0).mean())


def walk_forward(returns: pd.DataFrame, model: str, sparsity: int) -> list[Record]:
    x = returns.to_numpy()
    n = x.shape[1]
    live = comove.fit(x[:FIRST_ROW], model).filter()
    records = [Record(n) for _ in HORIZONS]
    strides = (sparsity * (1 + n // 100), sparsity * 5)
    taken = FIRST_ROW
    for t in range(FIRST_ROW, len(x)):
        for horizon, stride, record in zip(HORIZONS, strides, records, strict=True):
            if (t - FIRST_ROW) % stride == 0 and t + horizon <= len(x):
                if taken < t:
                    taken += live.update(x[taken:t], force=True)
                record.add(live.horizon_covariance(horizon).to_numpy(), x[t : t + horizon].sum(axis=0))
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--model", default="multiscale")
    parser.add_argument("--sparsity", type=int, default=1, help="scores only one forecast in this many, to save time")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", comove.ComoveWarning)
    print("A cell has one date, then 21. Volatility and turnover are those of the one-date minimum variance.\n")
    print("| Panel | Series |", " | ".join(KINDS), "| Log score | Volatility | Turnover |")
    print("|" + "---|" * (len(KINDS) + 5))
    for path in arguments.files:
        returns = read_returns(path)
        records = walk_forward(returns, arguments.model, arguments.sparsity)
        cells = [", ".join(f"{each.bias(kind):.2f}" for each in records if kind in each.standardised) for kind in KINDS]
        cells.append(", ".join(f"{np.mean(each.log_scores):.3f}" for each in records))
        turnover = np.abs(np.diff(records[0].least_weights, axis=0)).sum(axis=1).mean()
        cells += [f"{np.std(records[0].least_returns):.4f}", f"{turnover:.4f}"]
        print(f"| {path.name.split('.')[0]} | {returns.shape[1]} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
