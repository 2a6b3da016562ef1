"""Times one call of a Python peer, after a warm-up, and prints the result as JSON.

Usage: peer_call.py PEER FILE SECONDS THREADS. FILE holds prices. A call that takes longer than SECONDS, and than the
budget below, has lost to another peer, and is stopped.
"""

import json
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A call is repeated until this many seconds are spent, and the fastest one counts.
BUDGET = 2.0
ARCH_MODELS: dict[str, dict[str, Any]] = {
    "garch": {},
    "egarch": {"vol": "EGARCH", "o": 1},
    "aparch": {"vol": "APARCH", "o": 1},
    "t": {"dist": "t"},
    "gjr-skew-t": {"o": 1, "dist": "skewt"},
}


def log_likelihood(x: Array, path: Any) -> float:
    """Recomputed from the covariance path, so that all follow one convention."""
    total = 0.0
    for row, h in zip(x, np.asarray(path).reshape(*x.shape, -1), strict=True):
        distance = row @ np.linalg.solve(h, row)
        total -= 0.5 * (np.linalg.slogdet(2 * np.pi * h)[1] + distance)
    return total


def update_loop(model: Any, x: Array) -> None:
    for row in x:
        model.update(row)


def peer(name: str) -> tuple[Callable[[Array], Any], Callable[[Array, Any], Any]]:
    """The call, and how to get a log-likelihood from its result."""
    package, _, form = name.partition(":")
    module = __import__(package)
    if package == "multigarch":
        return (
            lambda x: module.DCC(n_jobs=1, method=form, low_memory=form == "cl").fit(x),
            lambda x, fit: None if form == "cl" else log_likelihood(x, fit.H),
        )
    if name == "multiarch:dcc":
        options = {"mean": "zero", "convention": "rmgarch"}
        return (
            lambda x: module.DCC(pd.DataFrame(x), **options).fit(se=None),
            lambda x, fit: fit.loglik,
        )
    if name == "multiarch:gogarch":
        return lambda x: module.GOGARCH(pd.DataFrame(x)).fit(), lambda x, fit: fit.loglik
    if name == "scivol:dcc":
        return lambda x: module.DCC(1, 1).fit(x, n_jobs=1), lambda x, fit: None
    if name == "scivol:garch":
        model = module.GARCH(1, 1) + module.Normal()
        return lambda x: model.fit(x[:, 0].copy()), lambda x, fit: None
    if package == "arch":
        settings = {"mean": "Zero", "rescale": False, **ARCH_MODELS[form]}
        return (
            lambda x: module.arch_model(x[:, 0], **settings).fit(disp="off", backcast=np.mean(x[:, 0] ** 2)),
            lambda x, fit: fit.loglikelihood,
        )
    if package == "squeeze_kernel":
        return lambda x: update_loop(module.SqueezeKernel(), x / 100), lambda x, model: None
    if package == "comove":
        return lambda x: module.fit(x, model=form), lambda x, fit: fit.loglikelihood
    if package == "pandas":
        return lambda x: module.read_csv(sys.argv[2]), lambda x, frame: None
    if package == "pymgarch":
        return (
            lambda x: module.BEKK(form).fit(x, compute_se=False),
            lambda x, fit: fit.loglikelihood,
        )
    return (
        lambda x: module.cramer_test(*np.array_split(x, 2), replicates=1000, workers=1),
        lambda x, test: None,
    )


def give_up() -> None:
    print(json.dumps({"seconds": float("inf")}), flush=True)
    os._exit(0)


def main() -> None:
    warnings.simplefilter("ignore")
    threads = int(sys.argv[4])
    pd.set_option("mode.max_threads", threads)
    (call, score), prices = peer(sys.argv[1]), pd.read_csv(sys.argv[2])
    prices = prices.select_dtypes("number").dropna()
    x = 100 * np.diff(np.log(prices.to_numpy()), axis=0)
    x = np.ascontiguousarray(x - x.mean(axis=0))
    call(np.ascontiguousarray(x[:300, :4]))
    times: list[float] = []
    busy_before = time.process_time()
    while sum(times) < BUDGET:
        alarm = threading.Timer(max(float(sys.argv[3]), BUDGET), give_up)
        # Starting a thread disturbs a short call, so only the first is watched.
        if not times:
            alarm.start()
        started = time.perf_counter()
        result = call(x)
        times.append(time.perf_counter() - started)
        alarm.cancel()
    if time.process_time() - busy_before > 1.3 * threads * sum(times):
        sys.exit(f"{sys.argv[1]} ran on more threads than the {threads} it was given, so its time does not compare.")
    print(json.dumps({"seconds": min(times), "log_likelihood": score(x, result)}))


if __name__ == "__main__":
    main()
