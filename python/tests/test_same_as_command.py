"""Python and the command line give the same bits, and open each other's files."""

import numpy as np
import pandas as pd
import pytest
from conftest import INDICES, RATES, command

import comove

PICK = ["--columns", "PLN,GBP,SEK", "--start", "2008-01-01"]
MODELS = ["multiscale", "ewma", "ma", "ccc", "dcc:dist=t", "bekk", "vech", "ogarch", "gogarch", "ldl"]


@pytest.mark.parametrize("model", [*MODELS, "dcc:margins=egarch,margin-dist=skew-t,copula=t,mean=ar"])
def test_every_model_gives_the_same_bits_and_the_same_file(model, rates, tmp_path):
    theirs = command("fit", RATES, *PICK, "--gaps", "keep", "--model", model, "--save", tmp_path / "theirs.json")
    fit = comove.fit(rates, model)
    assert fit.covariance.to_numpy().tolist() == theirs["covariance"]
    assert fit.loglikelihood == theirs["log_likelihood"]
    assert fit.params.to_dict() == {p["name"]: p["value"] for p in theirs["parameters"]}
    fit.save(tmp_path / "ours.json")
    assert (tmp_path / "ours.json").read_text() == (tmp_path / "theirs.json").read_text()
    assert comove.load(tmp_path / "theirs.json").covariance.equals(fit.covariance)


def test_a_model_of_a_slice_goes_on_from_a_later_file(rates, tmp_path):
    early = comove.fit(rates.iloc[:-50, :2], "dcc")
    early.save(tmp_path / "early.json")
    theirs = command("update", RATES, "--from", tmp_path / "early.json")
    from_file, from_frame = early.filter(), early.filter()
    assert from_file.update(RATES) == from_frame.update(rates) == theirs["observations"] == 50
    assert from_file.covariance.to_numpy().tolist() == theirs["covariance"]
    np.testing.assert_allclose(from_frame.covariance, from_file.covariance, rtol=1e-9)


def test_weights_hedges_and_risk_are_the_commands(indices):
    fit = comove.fit(indices, "dcc")
    weights = fit.weights(long_only=True, current={"DAX": 1}, max_turnover=0.8, cost=5)
    theirs = command("weights", INDICES, "--long-only", "--current", "DAX=1", "--max-turnover", 0.8, "--cost", 5)
    assert (weights.tolist(), weights.variance, weights.turnover) == (
        theirs["weights"],
        theirs["variance"],
        theirs["turnover"],
    )
    assert fit.weights(limits={("SMI", "FTSE"): (None, 0.5), "CAC": (0.2, None)})[["SMI", "FTSE"]].sum() < 0.500001

    hedge = fit.hedge("DAX", ["CAC"], position=1e6, contract_size={"CAC": 10})
    theirs = command("hedge", INDICES, "--hold", "DAX", "--with", "CAC", "--position", 1e6, "--contract-size", "CAC=10")
    assert (hedge.ratios.tolist(), hedge.contracts.tolist()) == (theirs["ratios"], theirs["contracts"])
    assert len(fit.hedge_pairs()) == 12

    risk = fit.risk(positions={"DAX": 1e6, "FTSE": -5e5}, historical=True)
    theirs = command("risk", INDICES, "--positions", "DAX=1e6,FTSE=-5e5", "--historical")
    assert (risk.value_at_risk, risk["expected_shortfall"]) == (theirs["value_at_risk"], theirs["expected_shortfall"])


def test_comparisons_and_backtests_are_the_commands(rates, tmp_path):
    table = comove.compare(rates, ["ewma", "multiscale"], horizon=5, report=tmp_path / "compare.html").table
    theirs = command("compare", RATES, *PICK, "--model", "ewma", "--model", "multiscale", "--horizon", 5)
    assert table["log_score"].to_dict() == {model["model"]: model["log_score"] for model in theirs["models"]}

    result = comove.backtest(rates, "ccc", rebalance=5, cost=2, long_only=True, report=tmp_path / "backtest.html")
    theirs = command("backtest", RATES, *PICK, "--model", "ccc", "--rebalance", 5, "--cost", 2, "--long-only")
    assert result.table["volatility"].tolist() == [strategy["volatility"] for strategy in theirs["strategies"]]
    assert result.wealth.index.equals(rates.index[-theirs["test"] :]) and list(result.weights) == list(rates)
    assert len(comove.backtest(rates, hold="PLN", using="SEK").table) == 4
    assert all("<svg" in page.read_text() for page in tmp_path.iterdir())


def test_the_tests_and_the_models_of_one_series_are_the_commands(indices, tmp_path):
    tests = comove.diagnose(indices, "ccc", replicates=19).table
    theirs = command("diagnose", INDICES, "--model", "ccc", "--replicates", 19)
    assert tests["p_value"].tolist() == [test["p_value"] for test in theirs["tests"]]

    volatility = comove.stochastic_volatility(indices, std_err=True)
    assert volatility.variance.tolist() == [series["variance"] for series in command("sv", INDICES)["series"]]

    tracker = comove.track(indices.iloc[:1000], model="gjr")
    tracker.save(tmp_path / "tracker.json")
    tracker = comove.Tracker.load(tmp_path / "tracker.json")
    assert len(tracker.update(indices.iloc[1000:])) == len(indices) - 1000
    theirs = command("track", INDICES, "--model", "gjr")
    np.testing.assert_allclose(tracker.table["variance"], [s["variance"] for s in theirs["series"]], rtol=1e-9)

    first, second = indices.iloc[:200], 3 * indices.iloc[200:400]
    assert comove.two_sample(first, second, replicates=99).p_value == 0.01


def test_regressors_come_as_columns_or_as_a_frame(rates):
    crisis = pd.Series(rates.index < "2009-06", index=rates.index, name="crisis").astype(float)
    by_name = comove.fit(rates.assign(crisis=crisis), "ccc", variance_regressors=["crisis"])
    apart = comove.fit(rates, "ccc", variance_regressors=crisis)
    assert by_name.params.equals(apart.params) and by_name.params["PLN.variance.crisis"] != 0
    live = apart.filter()
    with pytest.raises(ValueError, match="crisis"):
        live.forecast(2)
    assert live.update({"PLN": 0.1, "GBP": 0.2, "SEK": 0.0, "crisis": 0}) == 1
    live.set_regressors({"crisis": [0, 1]})
    assert live.forecast(2).shape == (2, 3, 3)
