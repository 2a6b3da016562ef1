"""What goes in, and the labels that come out."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import comove


def test_every_container_and_layout_gives_one_result(rates):
    values = rates.to_numpy().astype(np.float32).astype(float)
    expected = comove.fit(values).covariance.to_numpy()
    wide = np.zeros((len(values), 6))
    wide[:, ::2] = values
    frame = pd.DataFrame(values, index=rates.index, columns=rates.columns)
    polars = pl.DataFrame({"date": rates.index.to_numpy(), **{name: frame[name].to_numpy() for name in frame}})
    arrays = [np.asfortranarray(values), wide[:, ::2], values.astype(np.float32), values.astype(">f8"), values.tolist()]
    for data in [*arrays, frame, frame.astype("Float64"), frame.reset_index(), polars, polars.lazy()]:
        assert np.array_equal(comove.fit(data).covariance, expected)
    assert comove.fit(polars).volatilities().index.equals(pd.DatetimeIndex(rates.index))


@pytest.mark.parametrize("step", ["D", "h"])
def test_labels_and_time_zones_come_back(rates, step):
    dates = pd.date_range("2021-10-01", periods=900, freq=step, tz="Europe/Berlin")
    frame = pd.DataFrame(rates.to_numpy()[:900], index=dates, columns=[7, ("a", "b"), "é"])
    fit = comove.fit(frame.iloc[:-1], "dcc")
    assert fit.volatilities().index.equals(dates[:-1]) and list(fit.covariance) == list(frame)
    live = fit.filter()
    assert live.update(frame.iloc[-1]) == 1 and live.last_date == dates[-1] and live.last_date.tz == dates.tz
    assert list(live.hedge(7).ratios.index) == [("a", "b"), "é"]
    with pytest.warns(comove.ComoveWarning, match="has not moved"):
        assert live.update(frame.tz_convert("UTC").iloc[-1]) == 0


def test_fractions_in_give_fractions_out(rates):
    percent, fractions = comove.fit(rates), comove.fit(rates / 100)
    assert (percent.unit, fractions.unit) == ("100 x log returns", "returns as given")
    np.testing.assert_allclose(fractions.covariance * 1e4, percent.covariance, rtol=1e-8)
    money = percent.risk(positions={"PLN": 1e6}).value_at_risk
    assert fractions.risk(positions={"PLN": 1e6}, scale="log").value_at_risk == pytest.approx(money)
    with pytest.warns(comove.ComoveWarning) as caught:
        assert fractions.risk(positions={"PLN": 1e6}).value_at_risk == pytest.approx(money, rel=0.02)
    assert 'scale="fraction"' in str(caught[0].message) and caught[0].filename == __file__


def test_prices_get_a_warning(rates):
    with pytest.warns(comove.ComoveWarning, match="PLN and 2 more look like prices"):
        comove.fit(np.exp(rates.cumsum() / 100))


def test_nan_is_a_gap_and_an_ended_series_is_inactive(rates):
    frame = rates.copy()
    frame.iloc[0] = np.nan
    frame.iloc[-30:, 1] = np.nan
    fit = comove.fit(frame)
    assert fit.inactive == ["GBP"] and fit.weights()["GBP"] == 0 and fit.covariance["GBP"].isna().all()
    assert fit.covariances().shape == (len(frame) - 1, 3, 3)
    with pytest.raises(ValueError, match='gaps="drop"'):
        comove.fit(frame, "bekk:scalar")
    assert len(comove.fit(frame, "bekk:scalar", gaps="drop").dates) == len(frame) - 31


def test_rows_are_matched_by_name_and_a_new_series_can_be_admitted(rates):
    fit = comove.fit(rates.iloc[:-20, :2])
    by_name, in_order, wider = fit.filter(), fit.filter(), fit.filter()
    by_name.update({"GBP": 0.2, "PLN": None})
    in_order.update([np.nan, 0.2])
    assert by_name.covariance.equals(in_order.covariance) and not by_name.covariance.equals(fit.covariance)
    assert wider.update(rates, admit=True) == 20 and wider.series == list(rates) and not wider.inactive


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: comove.fit(x, "dcx"), "Did you mean `dcc`"),
        (lambda x: comove.fit(x.iloc[:5]), "at least 30"),
        (lambda x: comove.fit(x.iloc[:0]), "at least 30"),
        (lambda x: comove.fit(pd.concat([x, -x])), "two values"),
        (lambda x: comove.fit(x.assign(note="text")), "note"),
        (lambda x: comove.fit(x.assign(GBP=np.inf)), "GBP"),
        (lambda x: comove.fit(x[["PLN", "PLN"]]), "PLN"),
        (lambda x: comove.fit(np.zeros((40, 2, 2))), "3 dimensions"),
        (lambda x: comove.fit(np.zeros((40, 0))), "no columns"),
        (lambda x: comove.fit("prices.csv"), "comove.read"),
        (lambda x: comove.fit(x).forecast(-1), "horizon"),
        (lambda x: comove.fit(x).forecast(10**12), "limit"),
        (lambda x: comove.fit(x).hedge("PNL"), "Did you mean `PLN`"),
        (lambda x: comove.fit(x).weights(max_weight=0.1), "sum to 0.3"),
        (lambda x: comove.fit(x).filter().update([1, 2]), "2 returns were given for 3"),
        (lambda x: comove.fit(x).filter().update([500, 700, 900]), "force"),
        (lambda x: comove.read("a.csv", gaps="skip"), "keep"),
    ],
)
def test_bad_input_is_a_value_error_that_says_why(rates, call, words):
    with pytest.raises(ValueError, match=words):
        call(rates)


def test_a_missing_file_is_an_os_error(tmp_path):
    for call in [comove.read, comove.load]:
        with pytest.raises(FileNotFoundError):
            call(tmp_path / "absent")
