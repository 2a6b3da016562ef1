"""Each figure of risk, stress and hedge against a calculation of its own."""

import itertools

import numpy as np
import pandas as pd
import pytest
from conftest import INDICES, RATES, command
from scipy import integrate, stats

import comove

BOOK = pd.Series({"PLN": 4e6, "HUF": 3e6, "RON": 0, "GBP": -1e6, "SEK": 2e6})
LISTED = "PLN=4e6,HUF=3e6,GBP=-1e6,SEK=2e6,cash=2e6"
WITH_CASH = {**BOOK, "cash": 2e6}
GROUPS = {"PLN": "east", "HUF": "east", "RON": "east", "GBP": "west", "SEK": "west"}


@pytest.fixture(scope="module")
def returns():
    return comove.read(RATES, columns=BOOK.index, start="2008-01-01")


@pytest.fixture(scope="module")
def fit(returns):
    return comove.fit(returns, "dcc")


def test_tracking_groups_and_factors_are_those_of_the_matrix(fit):
    h, index = fit.horizon_covariance(5), pd.Series([0.5, 0.2, 0.3, 0, 0], BOOK.index)
    risk = fit.risk(positions=WITH_CASH, horizon=5, paths=200, benchmark=index, groups=GROUPS, factors=["RON", "SEK"])
    active = BOOK / 1e7 - index
    assert risk.tracking_error == pytest.approx(1e5 * np.sqrt(active @ h @ active))
    assert risk.beta == pytest.approx(BOOK @ h @ index / (index @ h @ index) / 1e7)
    np.testing.assert_allclose(risk.active_weights, active)
    np.testing.assert_allclose(risk.active_risk_contributions, active * (h @ active) / (active @ h @ active))
    variance = BOOK @ h @ BOOK
    shares = (BOOK * (h @ BOOK) / variance).groupby(GROUPS).sum()
    assert risk.groups.risk_contribution.to_dict() == pytest.approx({**shares, "cash": 0})
    assert risk.groups.exposure.to_dict() == {"east": 7e6, "west": 1e6, "cash": 2e6}
    factors = ["RON", "SEK"]
    slopes = np.linalg.solve(h.loc[factors, factors], (h @ BOOK)[factors])
    left = BOOK.sub(pd.Series(slopes, factors), fill_value=0)
    np.testing.assert_allclose(risk.factors.beta, slopes / 1e7)
    assert risk.specific_share == pytest.approx(left @ h @ left / variance)
    assert risk.specific_share + risk.factors.risk_contribution.sum() == pytest.approx(1)


def test_no_position_is_dropped_from_the_groups(fit):
    with pytest.warns(comove.ComoveWarning, match="no group.*GBP, SEK"):
        groups = fit.risk(positions=BOOK, groups={"PLN": "east", "HUF": "east", "CZK": "east"}).groups
    assert groups.exposure.to_dict() == {"east": 7e6, "no group": 1e6}
    with pytest.raises(ValueError, match="no series `GPB`. Did you mean `GBP`"):
        fit.risk(positions=BOOK, groups={"PLN": "east", "GPB": "west"})


def test_the_change_is_the_mean_over_all_orders_and_adds_up(fit, returns):
    earlier, held = comove.fit(returns.iloc[:-300], "dcc"), BOOK + 5e5
    states = [(held, earlier.volatility, earlier.correlation), (BOOK, fit.volatility, fit.correlation)]

    def volatility(new):
        amounts, deviations, correlation = (states[k in new][k] for k in range(3))
        return np.sqrt(amounts * deviations @ correlation @ (amounts * deviations)) / 100

    parts = np.zeros(3)
    for order in itertools.permutations(range(3)):
        for step, k in enumerate(order):
            parts[k] += (volatility(order[: step + 1]) - volatility(order[:step])) / 6
    risk = fit.risk(positions=BOOK, since=earlier, held_then=held)
    found = [risk.change[key] for key in ("positions", "volatilities", "correlations")]
    np.testing.assert_allclose(found, parts)
    assert sum(found) == pytest.approx(risk.volatility - earlier.risk(positions=held).volatility)
    narrower = comove.fit(returns.iloc[:-300, 1:], "dcc")
    with pytest.warns(comove.ComoveWarning, match="only one of the two models has a forecast of PLN"):
        change = fit.risk(positions=BOOK, since=narrower, held_then=held[1:]).change
    assert change["volatility_then"] == pytest.approx(narrower.risk(positions=held[1:]).volatility)


def test_covar_is_the_quantile_of_the_joint_density_along_a_line(indices):
    fit, w = comove.fit(indices, "dcc:dist=t"), np.array([0.5, 0.3, 0.0, 0.2])
    nu, pair = fit.params["nu"], np.array([w, [0, 0, 1, 0]])
    shape, centre = pair @ fit.covariance.to_numpy() @ pair.T * (nu - 2) / nu, pair @ fit.mean
    joint, alone = stats.multivariate_t(centre, shape, nu), stats.t(nu, centre[1], np.sqrt(shape[1, 1]))
    risk = fit.risk(w, given="CAC", level=0.975)
    for given, loss in [(alone.ppf(0.025), risk.covar), (centre[1], risk.covar - risk.delta_covar)]:
        mass = integrate.quad(lambda x, given=given: joint.pdf([x, given]), -np.inf, -loss)[0]
        assert mass / alone.pdf(given) == pytest.approx(0.025, rel=1e-6)
    draws = joint.rvs(2_000_000, random_state=0)
    assert risk.marginal_shortfall == pytest.approx(-draws[draws[:, 1] < alone.ppf(0.025), 0].mean(), rel=0.01)


def test_covar_in_money_revalues_each_position(fit):
    h, mean = fit.covariance.to_numpy(), fit.mean.to_numpy()
    draws = np.random.default_rng(0).multivariate_normal(mean, h, 2_000_000)
    quantile = mean[1] + stats.norm.ppf(0.01) * np.sqrt(h[1, 1])
    given = draws + np.outer(quantile - draws[:, 1], h[1] / h[1, 1])
    risk = fit.risk(positions=BOOK, given="HUF")
    assert risk.covar == pytest.approx(-np.quantile(np.expm1(given / 100) @ BOOK, 0.01), rel=2e-3)
    tail = draws[draws[:, 1] < quantile]
    assert risk.marginal_shortfall == pytest.approx(-np.mean(np.expm1(tail / 100) @ BOOK), rel=5e-3)
    alone = fit.risk(positions={"HUF": 1e6}, given="HUF")
    assert alone.covar == pytest.approx(alone.value_at_risk)


def test_covar_under_a_copula_that_is_a_student_t_is_that_of_the_student_t(indices):
    student = comove.fit(indices.iloc[:, :2], "ccc:dist=t")
    nu, shared = student.params["nu"], student.params.drop("nu").to_dict()
    plain = comove.Filter.from_params("ccc:dist=t", student.params, student.covariance)
    tails = {"DAX.nu": nu, "SMI.nu": nu, "nu": nu}
    copula = comove.Filter.from_params("ccc:margin-dist=t,copula=t", shared | tails, student.covariance)
    exact, drawn = plain.risk(given="SMI"), copula.risk(given="SMI", paths=50_000)
    for key in ("covar", "delta_covar", "marginal_shortfall"):
        assert drawn[key] == pytest.approx(exact[key], rel=0.02)


def test_a_shock_moves_the_others_by_their_regression(fit):
    h, mean, names = fit.horizon_covariance(10), 10 * fit.mean, ["PLN", "GBP"]
    surprise = 100 * np.log([0.9, 1.02]) - mean[names]
    solved = np.linalg.solve(h.loc[names, names], surprise)
    expected = np.expm1((mean + h[names] @ solved) / 100)
    found = fit.stress(positions=BOOK, shock={"PLN": -0.1, "GBP": 0.02}, horizon=10)
    np.testing.assert_allclose(found.returns, expected)
    assert found.gain == pytest.approx(BOOK @ expected) == pytest.approx(found.gains.sum())
    assert found.standard_deviations == pytest.approx(np.sqrt(surprise @ solved))
    np.testing.assert_allclose(found.shocks.standard_deviations, surprise / np.sqrt(np.diag(h.loc[names, names])))
    with pytest.raises(ValueError, match="as -10% or -0.1"):
        fit.stress(shock={"PLN": -10})


def test_a_replay_takes_the_prices_of_its_dates_and_fills_a_series_that_had_none(tmp_path):
    prices = pd.read_csv(RATES, index_col=0).loc["2008":, BOOK.index]
    moves = prices.loc["2008-10-27"] / prices.loc["2008-09-12"] - 1
    prices.loc[:"2008-12-31", "HUF"] = np.nan
    prices.loc["2008-10-01":"2008-10-03", "PLN"] = np.nan
    prices.to_csv(tmp_path / "prices.csv")
    fit = comove.fit(comove.read(tmp_path / "prices.csv"), "ewma")
    with pytest.warns(comove.ComoveWarning, match="had no price.*HUF"):
        found = fit.stress(positions=BOOK, replay=("2008-09-12", pd.Timestamp("2008-10-27")))
    others, h = BOOK.index.drop("HUF"), fit.covariance
    moves["HUF"] = np.expm1(h.loc["HUF", others] @ np.linalg.solve(h.loc[others, others], np.log1p(moves[others])))
    np.testing.assert_allclose(found.returns, moves)
    assert found.filled == ["HUF"] and found.gain == pytest.approx(BOOK @ moves)
    with pytest.raises(ValueError, match="the returns run from 2008"):
        fit.stress(replay="2007-06-01..2008-10-27")


def test_the_hedge_of_a_book_is_its_regression_in_whole_contracts(fit):
    h, using = fit.covariance, ["RON", "HUF"]
    amounts = np.linalg.solve(h.loc[using, using], (h @ BOOK)[using])
    hedge = fit.hedge(positions=BOOK, contract_size={"RON": 1e5, "HUF": 1e3}, using=using)
    np.testing.assert_allclose(hedge.amounts, amounts)
    np.testing.assert_array_equal(hedge.contracts, np.round(amounts / hedge.contract_values))
    left = BOOK.sub(hedge.contracts * hedge.contract_values, fill_value=0)
    assert hedge.hedged_risk == pytest.approx(np.sqrt(left @ h @ left) / 100)
    assert hedge.unhedged_risk == pytest.approx(fit.risk(positions=BOOK).volatility)


def test_the_factor_form_has_the_leading_eigenvectors_and_every_variance(fit):
    form, h = fit.factor_form(2, horizon=5), fit.horizon_covariance(5).to_numpy()
    deviations = np.sqrt(np.diag(h))
    values, vectors = np.linalg.eigh(h / np.outer(deviations, deviations))
    loadings = deviations[:, None] * vectors[:, -2:] * np.sqrt(values[-2:])
    np.testing.assert_allclose(form.loadings @ form.loadings.T, loadings @ loadings.T)
    np.testing.assert_allclose((form.loadings**2).sum(axis=1) + form.specific_variances, np.diag(h))


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_historical_risk_is_the_portfolios_own_past_at_todays_volatility(returns, horizon):
    fit, w = comove.fit(returns, "ewma:mean=zero"), BOOK.to_numpy() / 1e7
    sums = (returns @ w).rolling(horizon).sum().shift(1 - horizon)
    past = np.sort((sums / np.sqrt(horizon * fit.covariances() @ w @ w)).iloc[30:].dropna())
    risk, tail = fit.risk(w, historical=True, horizon=horizon), 0.01 * len(past)
    assert risk.volatility == pytest.approx(fit.risk(w, horizon=horizon, paths=200).volatility)
    shortfall = -(past[: int(tail)].sum() + tail % 1 * past[int(tail)]) / tail
    assert risk.expected_shortfall == pytest.approx(shortfall * risk.volatility)
    assert -past[int(1.2 * tail)] < risk.value_at_risk / risk.volatility < -past[int(0.8 * tail)]


def test_the_table_of_pairs_is_that_of_the_paths(indices):
    fit = comove.fit(indices, "ewma:mean=zero")
    h, (held, other) = fit.covariances(), indices.to_numpy().T[:2]
    ratio = h[:, 0, 1] / h[:, 1, 1]
    weight = np.clip((h[:, 1, 1] - h[:, 0, 1]) / (h[:, 0, 0] - 2 * h[:, 0, 1] + h[:, 1, 1]), 0, 1)
    row = fit.hedge_pairs().loc["DAX", "SMI"]
    assert [row.ratio_deviation, row.weight_deviation] == pytest.approx([ratio.std(), weight.std()])
    batch = 20 * np.arange(len(held)) // len(held)
    for prefix, position in [("", held - ratio * other), ("portfolio_", weight * held + (1 - weight) * other)]:
        assert row[f"{prefix}effectiveness"] == pytest.approx(1 - position.var() / held.var())
        sums = np.bincount(batch, held**2 - position**2)
        assert row[f"{prefix}p_value"] == pytest.approx(stats.ttest_1samp(sums, 0).pvalue)


def test_the_commands_give_the_same_from_a_saved_model(fit, tmp_path):
    fit.save(tmp_path / "model.json")
    saved = ["--from", tmp_path / "model.json"]
    (tmp_path / "groups.csv").write_text("Ticker,Sector\n" + "".join(f"{a},<b>{b}\n" for a, b in GROUPS.items()))
    flags = ["--benchmark", "RON", "--groups", tmp_path / "groups.csv", "--given", "HUF", "--shock", "PLN=-5%"]
    theirs = command("risk", *saved, "--positions", LISTED, *flags, "--report", tmp_path / "risk.html")
    ours = fit.risk(positions=WITH_CASH, benchmark="RON", groups=GROUPS, given="HUF", shock={"PLN": -0.05})
    assert all(theirs[key] == ours[key] for key in ("value_at_risk", "tracking_error", "beta", "covar", "cash"))
    stress = command("stress", *saved, "--positions", LISTED, "--shock", "PLN=-5%")
    assert stress["gain"] == theirs["stresses"][0]["gain"] == ours.stresses[0]["gain"]
    page = (tmp_path / "risk.html").read_text()
    assert "&lt;b&gt;east" in page and f"{theirs['value_at_risk']:,.0f}" in page
    hedge = command("hedge", *saved, "--positions", LISTED, "--with", "RON,HUF")
    assert hedge["amounts"] == fit.hedge(positions=BOOK, using=["RON", "HUF"]).amounts.tolist()
    forecast = command("forecast", *saved, "--horizon", 5, "--factor-form", 2, "--matrix", tmp_path / "matrix.csv")
    assert forecast["loadings"] == fit.factor_form(2, horizon=5).loadings.to_numpy().tolist()
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "matrix.csv", index_col=0), fit.horizon_covariance(5), check_names=False
    )
    assert len(command("stress", INDICES, "--model", "ewma", "--replay", "10..20")["returns"]) == 4


def test_a_replay_fills_only_the_holidays_at_its_ends():
    prices = pd.read_csv(RATES, index_col=0).loc["2008":, BOOK.index]
    levels = 100 * np.log(prices)
    prices.loc[["2008-09-12", "2008-10-24", "2008-10-27"], "HUF"] = np.nan
    fit = comove.fit(comove.read(prices, gaps="keep"), "ewma")
    others, h = BOOK.index.drop("HUF"), fit.covariance
    start, first, last, end = (levels.loc[f"2008-{day}"] for day in ["09-12", "09-15", "10-23", "10-27"])
    closed = (first - start + end - last)[others]
    move = (last - first)["HUF"] + h.loc["HUF", others] @ np.linalg.solve(h.loc[others, others], closed)
    found = fit.risk(replay="2008-09-12..2008-10-27").stresses[0]
    assert found["filled"] == ["HUF"] and found["returns"]["HUF"] == pytest.approx(np.expm1(move / 100))


def test_a_change_is_between_models_of_one_frequency_and_says_what_else_differs(fit, returns):
    weekly = comove.fit(comove.read(RATES, columns=BOOK.index, sampling="weekly"), "ewma")
    with pytest.raises(ValueError, match="has 52 dates a year, and this one 252"):
        fit.risk(since=weekly)
    said = " ".join(comove.fit(returns.iloc[:-50], "ewma").risk(since=fit).warnings)
    assert "runs backwards" in said and "is dcc, and this one ewma" in said


def test_a_short_book_is_hedged_as_a_short_position_is(fit):
    book, one = fit.hedge(positions={"PLN": -1e6}, using="HUF"), fit.hedge("PLN", "HUF", position=-1e6)
    assert (book.position, book.ratios["HUF"], book.amounts["HUF"]) == (-1e6, one.ratios["HUF"], one.amounts["HUF"])


def test_weights_that_look_like_money_gain_no_share_of_wealth(fit):
    found = fit.stress({"PLN": 1e6}, shock={"PLN": -0.1})
    assert (found.gain, found.gain_unit) == (pytest.approx(-1e5), "the unit of the weights")


def test_the_active_weights_of_the_groups_add_up_with_the_cash_of_the_benchmark(fit):
    groups = fit.risk({"PLN": 0.5, "GBP": 0.5}, benchmark={"PLN": 0.9, "cash": 0.1}, groups=GROUPS).groups
    assert groups.active_weight.to_dict() == pytest.approx({"east": -0.4, "west": 0.5, "cash": -0.1})


def test_a_lag_is_named_wherever_a_horizon_is_used(tmp_path):
    draws = np.random.default_rng(0).normal(size=(1001, 4))
    news = draws[:, 0]
    late = {"EAST": news[:-1] + 0.3 * draws[1:, 1], "MID": news[:-1] + draws[1:, 2]}
    lagged = pd.DataFrame({"WEST": news[1:] + 0.3 * draws[1:, 3], **late})
    with pytest.warns(comove.ComoveWarning, match="EAST follows WEST"):
        comove.backtest(lagged, "ewma", hold="EAST", test=100, rebalance=21, scale="percent")
    comove.fit(lagged, "dcc").save(tmp_path / "model.json")
    for exclude, follower in [("MID", "EAST"), ("EAST", "MID")]:
        found = command(
            "hedge", "--from", tmp_path / "model.json", "--exclude", exclude, "--hold", "WEST", "--horizon", 21
        )
        assert f"{follower} follows WEST" in " ".join(found["warnings"])
