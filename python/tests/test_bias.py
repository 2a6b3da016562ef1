"""Bias statistics, and forecasts from elsewhere beside ours."""

import numpy as np
import pytest
from conftest import RATES, command
from sklearn.covariance import LedoitWolf

import comove

PICK = ["--columns", "PLN,GBP,SEK", "--start", "2008-01-01"]
GIVEN = np.array([1.0, -0.5, 0.2])


def bias(returns, covariances, weights):
    weights = np.broadcast_to(weights, returns.shape)
    z = np.sum(returns * weights, axis=1) / np.sqrt(np.einsum("ti,tij,tj->t", weights, covariances, weights))
    return np.clip(z - z.mean(), -4, 4).std()


def test_the_biases_are_those_of_the_forecasts_and_our_own_score_the_same_from_outside(rates, tmp_path):
    h = comove.fit(rates, "multiscale").covariances()
    command("fit", RATES, *PICK, "--model", "multiscale", "--covariances", tmp_path / "h.csv")
    models = {"ours": "multiscale", "array": h, "too low": h[-500:] / 4}
    table = comove.compare(rates, models, forecasts={"file": tmp_path / "h.csv"}, test=500, weights=GIVEN).table
    x, h = rates.to_numpy()[-500:], h[-500:]
    expected = [bias(x, h, w) for w in (1, np.linalg.inv(h).sum(axis=1), GIVEN)]
    for name in ("multiscale", "array", "file"):
        np.testing.assert_allclose(
            table.loc[name, ["bias_equal", "bias_min_variance", "bias_given"]].astype(float), expected
        )
        assert table.normal_log_score[name] == pytest.approx(table.normal_log_score["multiscale"])
    assert table.bias_equal["too low"] > 1.5 and table.index[-1] == "too low"
    flags = ["--model", "multiscale", "--test", 500, "--forecasts", f"file={tmp_path}/h.csv", "--weights", "1,-0.5,0.2"]
    for model in command("compare", RATES, *PICK, *flags)["models"]:
        np.testing.assert_allclose(list(model["bias"].values()), expected)
    with pytest.raises(ValueError, match="has no forecast for this test date"):
        comove.compare(rates, ["ewma", h], test=501)


def test_an_estimator_is_fitted_on_earlier_dates_only(rates):
    x = rates.to_numpy()
    by_hand = np.repeat([LedoitWolf().fit(x[end - 250 : end]).covariance_ for end in (-300, -200, -100)], 100, axis=0)
    table = comove.compare(rates, ["ewma", LedoitWolf(), by_hand], test=300, refit=100, window=250).table
    assert table.log_score["LedoitWolf"] == table.log_score["forecasts"]


def test_the_standard_error_of_a_bias_is_its_spread():
    rng, right = np.random.default_rng(0), {"right": np.tile(np.eye(2), (400, 1, 1)), "model": "ma"}
    samples = (rng.standard_t(6, (500, 2)) / np.sqrt(1.5) for _ in range(60))
    rows = [comove.compare(x, right, test=400).table.loc["right"] for x in samples]
    spread = np.std([row.bias_equal for row in rows])
    assert np.mean([row.bias_error_equal for row in rows]) == pytest.approx(spread, rel=0.25)


def test_a_backtest_has_the_predicted_risk_and_the_tracking_error_of_its_weights(rates, tmp_path):
    result = comove.backtest(rates, "multiscale", test=300, rebalance=5, benchmark="SEK", report=tmp_path / "b.html")
    h, x, w = comove.fit(rates, "multiscale").covariances()[-300:], rates.to_numpy()[-300:], result.weights.to_numpy()
    model, active = result.table.iloc[0], w - [0, 0, 1]
    assert model.predicted_volatility == pytest.approx(np.sqrt(np.einsum("ti,tij,tj->t", w, h, w).mean()))
    assert [model.bias, model.tracking_bias] == pytest.approx([bias(x, h, w), bias(x, h, active)])
    earned = result.returns.iloc[:, 0]
    assert result.tracking_error == pytest.approx(np.std(earned - x[:, 2]))
    assert result.beta == pytest.approx(np.polyfit(x[:, 2], earned, 1)[0])
    np.testing.assert_allclose(result.active_weights, active.mean(axis=0))
    assert "Tracking error" in (tmp_path / "b.html").read_text()
