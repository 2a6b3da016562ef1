"""Each optimum is that of a general solver, on the model's own matrix."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from conftest import DOW, command

import comove

N = 30
EQUAL = np.full(N, 1 / N)
VIEWS = np.random.default_rng(0).normal(0.04, 0.03, N)
INDEX = np.random.default_rng(1).dirichlet(np.ones(N))
#: What a turnover of 1 takes from a date's return in percent, at 20 basis points spread over a year.
COST = 0.2 / 252


@pytest.fixture(scope="module")
def dow():
    return comove.fit(comove.read(DOW).iloc[-800:], "ewma")


def solve(fit, objective, constraints):
    """Both take the weights, and a function that gives the variance of any."""
    root, w = np.linalg.cholesky(fit.covariance).T, cp.Variable(N)
    arguments = w, lambda x: cp.sum_squares(root @ x)
    problem = cp.Problem(cp.Minimize(objective(*arguments)), constraints(*arguments))
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return w.value


CASES = {
    "gross": ({"max_gross": 1.3}, lambda w, v: v(w), lambda w, v: [cp.norm1(w) <= 1.3]),
    "target": (
        {"expected_returns": VIEWS, "target_return": 0.07, "long_only": True},
        lambda w, v: v(w),
        lambda w, v: [w >= 0, VIEWS @ w == 0.07],
    ),
    "mean-variance": (
        {"expected_returns": VIEWS, "risk_aversion": 8, "max_gross": 2, "current": EQUAL, "cost": 20},
        lambda w, v: 4 * v(w) / 100 - VIEWS @ w + COST * cp.norm1(w - EQUAL),
        lambda w, v: [cp.norm1(w) <= 2],
    ),
    "tracking": (
        {"benchmark": INDEX, "max_weight": 0.05, "long_only": True, "current": EQUAL, "max_turnover": 0.3},
        lambda w, v: v(w - INDEX),
        lambda w, v: [w >= 0, w <= 0.05, cp.norm1(w - EQUAL) <= 0.3],
    ),
    "a series as the benchmark": ({"benchmark": "AA"}, lambda w, v: v(w - np.eye(N)[0]), lambda w, v: [w[0] == 0]),
    "least variance near a benchmark": (
        {"benchmark": INDEX, "max_tracking_error": 0.2, "long_only": True},
        lambda w, v: v(w),
        lambda w, v: [w >= 0, v(w - INDEX) <= 0.04],
    ),
    "most return near a benchmark": (
        {"benchmark": INDEX, "max_tracking_error": 0.2, "long_only": True, "expected_returns": VIEWS},
        lambda w, v: -VIEWS @ w,
        lambda w, v: [w >= 0, v(w - INDEX) <= 0.04],
    ),
    "a limit that does not bind": (
        {"benchmark": INDEX, "max_tracking_error": 9, "long_only": True, "max_weight": 0.3, "expected_returns": VIEWS},
        lambda w, v: -VIEWS @ w,
        lambda w, v: [w >= 0, w <= 0.3],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_weights_are_those_of_a_general_solver(dow, case):
    options, objective, constraints = CASES[case]
    expected = solve(dow, objective, lambda w, v: [cp.sum(w) == 1, *constraints(w, v)])
    np.testing.assert_allclose(dow.weights(**options), expected, atol=2e-5)


def test_the_highest_sharpe_ratio_is_that_of_the_rescaled_problem(dow):
    def constraints(y, _):
        size = cp.sum(y)
        earned = (VIEWS - 0.01) @ y - COST * cp.norm1(y - size * EQUAL)
        return [earned >= 0.05, y >= 0, y <= 0.2 * size, cp.norm1(y - size * EQUAL) <= size]

    y = solve(dow, lambda y, v: v(y), constraints)
    options = {"long_only": True, "max_weight": 0.2, "current": EQUAL, "max_turnover": 1, "cost": 20}
    weights = dow.weights(expected_returns=VIEWS, max_sharpe=True, risk_free=0.01, **options)
    np.testing.assert_allclose(weights, y / y.sum(), atol=2e-5)
    assert weights.sharpe_ratio == pytest.approx((weights @ VIEWS - 0.01) / np.sqrt(weights.variance))
    tangency = np.linalg.solve(dow.covariance, VIEWS + 0.1)
    np.testing.assert_allclose(dow.weights(expected_returns=VIEWS + 0.1, max_sharpe=True), tangency / tangency.sum())
    with pytest.raises(ValueError, match="earn more than cash"):
        dow.weights(expected_returns=VIEWS, max_sharpe=True, risk_free=1, long_only=True)


def test_bounded_risk_parity_shares_the_risk_equally_among_the_series_within_bounds(dow):
    weights = dow.weights(risk_parity=True, min_weight=0.027, max_weight=0.04)
    inside = (weights > 0.027) & (weights < 0.04)
    shares = weights.risk_contributions[inside]
    assert 3 < inside.sum() < 27 and weights.sum() == pytest.approx(1) and np.ptp(shares) < 1e-9
    barrier = shares.iloc[0] * weights.variance
    expected = solve(dow, lambda w, v: v(w) / 2 - barrier * cp.sum(cp.log(w)), lambda w, v: [w >= 0.027, w <= 0.04])
    np.testing.assert_allclose(weights, expected, atol=2e-5)
    assert dow.weights(risk_parity=True, current=EQUAL, max_turnover=0.05).turnover == pytest.approx(0.05)


def test_constraints_that_clash_are_named(dow):
    with pytest.raises(ValueError, match="`max_tracking_error`.* the least within the other constraints is"):
        dow.weights(benchmark="AA", max_tracking_error=0.01, long_only=True)
    with pytest.raises(ValueError, match="clash: the weights sum to 1; the gross exposure"):
        dow.weights(max_gross=0.9, max_weight=0.5)
    with pytest.raises(ValueError, match="Did you mean `IBM`"):
        dow.weights(benchmark="IBN")


def test_the_command_takes_views_in_percent(dow, tmp_path):
    dow.save(tmp_path / "model.json")
    pd.Series([f"{view}%" for view in VIEWS], dow.series).to_csv(tmp_path / "views.csv", header=False)
    theirs = command(
        "weights", "--from", tmp_path / "model.json", "--expected-returns", tmp_path / "views.csv", "--risk-aversion", 5
    )
    np.testing.assert_allclose(theirs["weights"], dow.weights(expected_returns=VIEWS, risk_aversion=5), rtol=1e-9)


def test_a_limit_on_gross_exposure_leaves_risk_parity_as_it_is(dow):
    capped = dow.weights(risk_parity=True, max_weight=0.04)
    assert capped.max() == 0.04
    np.testing.assert_allclose(dow.weights(risk_parity=True, max_weight=0.04, max_gross=1), capped)


def test_the_benchmark_itself_has_no_active_risk(dow):
    found = dow.weights(benchmark=INDEX)
    assert found.tracking_error == 0 and not found.active_risk_contributions.any()


@pytest.mark.parametrize(("name", "bound"), [("max_weight", 40), ("max_turnover", 100), ("max_gross", 160)])
def test_a_bound_that_looks_like_a_percentage_stands_with_a_warning(dow, name, bound):
    with pytest.warns(comove.ComoveWarning, match=f"For {bound}%, give {bound / 100:g}"):
        found = dow.weights(current=EQUAL, **{name: bound})
    np.testing.assert_allclose(found, dow.weights(), atol=1e-9)
