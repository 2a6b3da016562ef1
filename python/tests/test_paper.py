"""Summary statistics and connectedness, beside plain calculations and the command line."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import comove

PRICES = Path(__file__).parents[2] / "datasets" / "eu_stock_markets.csv"
pytestmark = pytest.mark.filterwarnings("ignore::comove.ComoveWarning")


def command(*words: str) -> Any:
    line = [sys.executable, "-m", "comove", words[0], str(PRICES), *words[1:], "--json"]
    return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)


def shares(weights: Any, covariance: Any, horizon: int) -> Any:
    """The generalised variance decomposition of a VAR with one lag."""
    squares = sum((np.linalg.matrix_power(weights, h) @ covariance) ** 2 for h in range(horizon)) / np.diag(covariance)
    return 100 * squares / squares.sum(axis=1, keepdims=True)


def test_the_tvp_var_is_the_textbook_kalman_filter() -> None:
    y = comove.read(PRICES).to_numpy()[:300, :3]
    found = comove.connectedness(y, time_varying=True, prior=100)
    y = y - y.mean(axis=0)
    inputs = np.c_[np.ones(99), y[:99]]
    fitted = np.linalg.lstsq(inputs, y[1:100], rcond=None)[0]
    errors = y[1:100] - inputs @ fitted
    covariance = errors.T @ errors / (99 - 4)
    assert np.allclose(comove.connectedness(y[:100], lags=1).table, shares(fitted[1:].T, covariance, 10))
    state, doubt = fitted[1:].T.ravel(), np.kron(covariance, np.linalg.inv(inputs.T @ inputs)[1:, 1:])
    tables = []
    for t in range(1, 300):
        z, doubt = np.kron(np.eye(3), y[t - 1]), doubt / 0.99
        error = y[t] - z @ state
        gain = doubt @ z.T @ np.linalg.inv(0.96 * covariance + 0.04 * np.outer(error, error) + z @ doubt @ z.T)
        state, doubt = state + gain @ error, doubt - gain @ z @ doubt
        covariance = 0.96 * covariance + 0.04 * np.outer(y[t] - z @ state, y[t] - z @ state)
        tables.append(shares(state.reshape(3, 3), covariance, 10))
    assert np.allclose(found.table, np.mean(tables, axis=0))
    assert found.path["total"].iloc[-1] == pytest.approx(100 - np.trace(tables[-1]) / 3)


def test_describe_has_the_figures_of_arch_and_statsmodels() -> None:
    """The recorded values are theirs for the DAX, at five lags."""
    row = comove.describe(comove.read(PRICES), lags=5).table.loc["DAX"]
    recorded = {
        "adf": -18.21049339,
        "phillips_perron": -43.07727945,
        "kpss": 0.4153287453,
        "jarque_bera": 3149.641305,
        "ljung_box": 3.415564671,
        "arch_lm": 69.71089997,
    }
    assert {name: row[f"{name}.statistic"] for name in recorded} == pytest.approx(recorded, rel=1e-7)


def test_the_command_line_gives_the_same_tables_and_tests() -> None:
    returns = comove.read(PRICES)
    assert command("describe")["series"] == comove.describe(returns).series
    rolling = command("connectedness", "--window", "200")
    assert rolling["path"]["total"] == comove.connectedness(returns, window=200).path["total"].tolist()
    model = "ccc:mean=var,mean-fit=joint"
    printed = command("fit", "--model", model, "--se", "--restrict", "DAX.beta=SMI.beta", "--against", "ccc:mean=zero")
    fit = comove.fit(returns, model)
    assert printed["wald"]["p_value"] == fit.restrict("DAX.beta=SMI.beta").p_value
    assert printed["likelihood_ratio"]["statistic"] == fit.against("ccc:mean=zero").statistic
    assert printed["granger_causality"] == fit.granger_causality().to_dict("records")
    assert printed["parameter_covariance"] == fit.parameter_covariance.to_numpy().tolist()
