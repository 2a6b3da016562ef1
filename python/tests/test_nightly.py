"""A saved model that is updated every night."""

import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from conftest import DOW, command

import comove

pytestmark = pytest.mark.filterwarnings("ignore::comove.ComoveWarning")


@pytest.fixture(scope="module")
def prices():
    return pd.read_csv(DOW, index_col=0, parse_dates=True).iloc[-400:, :9]


def test_a_split_and_a_corrected_price_end_equal_to_a_refit(prices, tmp_path):
    earlier = prices.iloc[:-1].copy()
    earlier["AA"] *= 2
    earlier.iloc[-1, 1] *= 1.2
    prices.iloc[-4:].to_csv(tmp_path / "tonight.csv")
    for tonight in (tmp_path / "tonight.csv", comove.read(prices).iloc[-3:]):
        model = comove.fit(comove.read(earlier)).filter()
        with pytest.warns(comove.ComoveWarning, match="took revised returns: AXP on 2000-12-29"):
            assert model.update(tonight) == 1
        np.testing.assert_allclose(model.covariance, comove.fit(comove.read(prices)).covariance, rtol=1e-9)


def test_a_row_that_is_sent_again_replaces_the_first(prices):
    returns = prices.pct_change().iloc[1:]
    model = comove.fit(returns.iloc[:-1]).filter()
    model.update(returns.iloc[-1] + 0.05)
    with pytest.warns(comove.ComoveWarning, match="took revised"):
        assert model.update(returns.iloc[-1]) == 0
    pd.testing.assert_frame_equal(model.covariance, comove.fit(returns).covariance)


def test_saved_and_pickled_models_keep_their_record(prices, tmp_path):
    fit = comove.fit(comove.read(prices))
    fit.save(tmp_path / "m.safetensors")
    expected = fit.risk(historical=True).value_at_risk
    assert command("risk", "--from", tmp_path / "m.safetensors", "--historical")["value_at_risk"] == expected
    for model in (comove.load(tmp_path / "m.safetensors"), pickle.loads(pickle.dumps(fit.filter()))):
        assert (model.recorded_dates, model.risk(historical=True).value_at_risk) == (399, expected)
        period = ("2000-04-07", "2000-04-14")
        assert model.stress(replay=period).gain == fit.stress(replay=period).gain


def test_series_are_admitted_dropped_and_selected_under_their_own_labels(prices):
    returns = prices.pct_change().iloc[1:].set_axis(range(9), axis=1)
    model = comove.fit(returns.iloc[:-1, :8]).filter()
    model.update(returns, admit=True, drop=0)
    model.drop([1, 2])
    assert (model.series, model.inactive) == ([3, 4, 5, 6, 7, 8], [])
    part = pickle.loads(pickle.dumps(model.select([8, 3, 4], exclude=4)))
    pd.testing.assert_frame_equal(part.covariance, model.covariance.loc[[8, 3], [8, 3]])
    with pytest.raises(ValueError, match="only forecasts"):
        part.update([0.0, 0.0])


def test_updates_that_race_lose_no_row_and_one_that_fails_saves_nothing(prices, tmp_path):
    path, returns = tmp_path / "m.safetensors", comove.read(prices)
    comove.fit(returns).save(path)

    def update():
        with comove.updating(path) as model:
            model.update(returns.iloc[-1].to_numpy())

    threads = [threading.Thread(target=update) for _ in range(6)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    with pytest.raises(ValueError), comove.updating(path) as model:
        model.drop("AA")
        model.drop("nothing")
    update()
    assert (comove.load(path).recorded_dates, len(comove.load(path).series)) == (406, 9)
