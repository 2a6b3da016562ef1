"""Times a night's work on many stocks, in solves of cvxpy: python benches/nightly.py [COMOVE [PRICES]]

The yardstick is one solve by cvxpy with Clarabel of a long-only rebalancing from equal weights, with a turnover of at
most 0.2, on 50 factors and a diagonal. Without a file the prices are simulated. All work is on one thread, and each
time is the fastest of some repeats. `--large` adds 3,000 and 5,000 simulated series.
"""

import os

os.environ.update(dict.fromkeys(["RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))

import shutil
import subprocess
import sys
import tempfile
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from subprocess import DEVNULL

import cvxpy as cp
import numpy as np
import pandas as pd

import comove

#: Enough for every memory of the model to fill.
DATES = 1200


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def simulated(n: int, dates: int) -> pd.DataFrame:
    """Prices with a market, ten sectors and fat tails."""
    rng = np.random.default_rng(0)
    market = np.outer(rng.standard_t(5, dates), rng.uniform(0.4, 1.2, n))
    sectors = 0.5 * rng.standard_t(5, (dates, 10))[:, np.arange(n) % 10]
    returns = market + sectors + rng.standard_t(5, (dates, n)) * rng.uniform(0.7, 2, n)
    index = pd.bdate_range("2015-01-01", periods=dates, name="date")
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0) / 100), index).add_prefix("S")


def yardstick(model: comove.Filter) -> float:
    form, n = model.factor_form(50), len(model.series)
    loadings, specific = form.loadings.to_numpy(), np.sqrt(form.specific_variances.to_numpy())

    def solve() -> None:
        w = cp.Variable(n)
        variance = cp.sum_squares(loadings.T @ w) + cp.sum_squares(cp.multiply(specific, w))
        cp.Problem(cp.Minimize(variance), [cp.sum(w) == 1, w >= 0, cp.norm1(w - 1 / n) <= 0.2]).solve(cp.CLARABEL)

    return seconds(solve)


def rebalancing(model: comove.Filter, cost: float | None = None) -> float:
    equal = np.full(len(model.series), 1 / len(model.series))
    return seconds(
        lambda: model.weights(long_only=True, current=equal, max_turnover=0.2, cost=cost, scale="log-percent")
    )


def night(command: str, folder: Path, prices: pd.DataFrame, name: str) -> float:
    """Three processes, from the model of the night before."""
    prices.iloc[-5:].to_csv(folder / "tonight.csv")
    pd.Series(1 / prices.shape[1], prices.columns).to_csv(folder / "weights.csv", header=False)
    pd.Series(1e6, prices.columns).to_csv(folder / "positions.csv", header=False)
    steps = [
        f"update tonight.csv --from before-{name} --save {name}",
        f"weights --from {name} --long-only --current weights.csv --max-turnover 0.2 --cost 10",
        f"risk --from {name} --positions positions.csv",
    ]
    return seconds(
        lambda: [
            subprocess.run([command, *step.split()], cwd=folder, capture_output=True, check=True) for step in steps
        ]
    )


def ended_series() -> dict[str, float]:
    """Long-only weights on 500 series, alone and beside 981 that have ended."""
    returns = simulated(1481, 400).pct_change().iloc[1:]
    returns.iloc[300:, 500:] = np.nan
    jobs = {"Weights on 500 series": returns.iloc[:, :500], "The same beside 981 that have ended": returns}
    return {job: seconds(partial(comove.fit(table).weights, long_only=True)) for job, table in jobs.items()}


def largest_update(command: str, folder: Path) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a night's update of 5,000 series."""
    prices = simulated(5000, 102)
    prices.iloc[:-1].to_csv(folder / "prices.csv")
    prices.iloc[-5:].to_csv(folder / "tonight.csv")
    fit = "fit prices.csv --model multiscale --save large.safetensors"
    subprocess.run([command, *fit.split()], cwd=folder, capture_output=True, check=True)
    update = "update tonight.csv --from large.safetensors --save large.safetensors"
    start = timeit.default_timer()
    child = subprocess.Popen([command, *update.split()], cwd=folder, stdout=DEVNULL, stderr=DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return timeit.default_timer() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def main(arguments: list[str]) -> None:
    named = [word for word in arguments if word != "--large"]
    command = str(Path(shutil.which(named[0] if named else "comove") or "").resolve())
    prices = pd.read_csv(named[1], index_col=0).iloc[-DATES:] if len(named) > 1 else simulated(1400, DATES)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prices.iloc[:-1].to_csv(folder / "prices.csv")
        model = comove.fit(comove.read(folder / "prices.csv")).filter()
        solve, amounts = yardstick(model), np.full(prices.shape[1], 1e6)
        times = {
            "Rebalancing, the call alone": rebalancing(model),
            "Risk in money, the call alone": seconds(lambda: model.risk(positions=amounts)),
        }
        for saved in ("model.safetensors", "model.json"):
            model.save(folder / f"before-{saved}")
            times[f"Update, weights and risk from {saved}"] = night(command, folder, prices, saved)
        if "--large" in arguments:
            time, gigabytes = largest_update(command, folder)
            times[f"Update of 5,000 series, in {gigabytes:.2f} GB"] = time
    times |= ended_series()
    if "--large" in arguments:
        large = comove.fit(100 * np.log(simulated(3000, 300)).diff().iloc[1:]).filter()  # type: ignore[attr-defined]
        times["Turnover and costs on 3,000 series"] = rebalancing(large, cost=10)
    print(f"cvxpy takes {solve:.3f} s on {prices.shape[1]:,} series.\n\n| Job | Seconds | Solves |\n|---|---|---|")
    print("\n".join(f"| {job} | {time:.3f} | {time / solve:.2f} |" for job, time in times.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1:])
