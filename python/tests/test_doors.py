"""The same data give the same returns and the same kinds of warning, however they come in."""

import gzip
import warnings
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import RATES, command

import comove


def caught(call, *arguments, **options):
    """The result of a call, and the kinds of its warnings about the data."""
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    kinds = {each.message.kind for each in found if isinstance(each.message, comove.ComoveWarning)}
    return result, kinds - {"model"}


def plain_returns(seed, dates=200):
    rng = np.random.default_rng(seed)
    values = 0.01 * (rng.standard_t(5, (dates, 3)) + rng.standard_t(5, (dates, 1)))
    return pd.DataFrame(values.round(8), pd.bdate_range("2022-01-03", periods=dates, name="Date"), ["AX", "BY", "CZ"])


def awkward(seed, as_prices):
    """A panel with some of the faults of real ones."""
    rng, panel = np.random.default_rng(seed), plain_returns(seed)
    if rng.random() < 0.5:
        panel.iloc[-rng.integers(12, 60) :, 2] = 0
    if rng.random() < 0.5:
        panel.iloc[rng.choice(150, 4)] = 0
    if as_prices:
        panel = (50 * np.exp(panel.cumsum())).round(4)
        panel.iloc[70:, 0] /= rng.choice([1, 2])
    if rng.random() < 0.5:
        panel.iloc[: rng.integers(1, 60), 1] = np.nan
    if rng.random() < 0.5:
        panel = panel.mask(rng.random(panel.shape) < 0.03)
    if rng.random() < 0.3:
        panel = panel.drop(panel.index[100:130])
    if rng.random() < 0.3:
        panel = pd.concat([panel, panel.iloc[[80]]])
    return [panel, panel.iloc[::-1], panel.sample(frac=1, random_state=seed)][seed % 3]


def doors(panel, folder):
    """The files and the frames that hold a panel."""
    panel.to_csv(folder / "p.csv")
    panel.to_excel(folder / "p.xlsx")
    panel.to_parquet(folder / "p.parquet")
    (folder / "p.csv.gz").write_bytes(gzip.compress((folder / "p.csv").read_bytes()))
    with zipfile.ZipFile(folder / "p.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(folder / "p.csv", "data/p.csv")
        archive.writestr("README.txt", "Prices")
    polars = pl.read_csv(folder / "p.csv", try_parse_dates=True)
    polars.write_parquet(folder / "polars.parquet")
    files = [folder / name for name in ["p.csv", "p.xlsx", "p.parquet", "polars.parquet", "p.csv.gz", "p.zip"]]
    arrow = pd.read_parquet(folder / "p.parquet", dtype_backend="pyarrow")
    spelt = [panel.set_axis(panel.index.strftime(form)) for form in ["%Y%m%d", "%d.%m.%Y", "%b %d, %Y"]]
    counted = panel.set_axis(panel.index.strftime("%Y%m%d").astype(int)).reset_index()
    objects = panel.astype("Float64").astype(object)
    return files, [panel, arrow, arrow.reset_index(), polars, *spelt, counted, objects, panel.tz_localize("Asia/Tokyo")]


@pytest.mark.parametrize("seed", range(12))
def test_awkward_panels_give_the_same_returns_and_warnings_through_every_door(seed, tmp_path):
    as_prices, gaps = seed % 2 == 0, "drop" if seed % 4 > 1 else "keep"
    files, frames = doors(awkward(seed, as_prices), tmp_path)
    expected, kinds = caught(comove.read, files[0], gaps=gaps)
    for source in [*files[1:], *frames]:
        found, found_kinds = caught(comove.read, source, gaps=gaps)
        assert found.equals(expected) and found_kinds == kinds
    for frame in [] if as_prices else frames:
        fit, found_kinds = caught(comove.fit, frame, "multiscale", gaps=gaps)
        assert fit.covariance.equals(comove.fit(expected).covariance) and found_kinds == kinds
        assert len(fit.dates) == len(expected)


def test_rows_that_were_seen_are_skipped_however_their_dates_are_written():
    frame = plain_returns(1)
    offsets = [f"{day:%Y-%m-%d} 16:00{'-04:00' if day.month > 3 else '-05:00'}" for day in frame.index]
    indexes = [frame.index.strftime("%Y%m%d"), pd.Index(offsets), frame.index.astype("timestamp[us][pyarrow]")]
    for index in [*indexes, frame.index.to_period("D"), frame.index + pd.Timedelta(hours=16)]:
        labelled = frame.set_axis(index)
        live = comove.fit(labelled.iloc[:-5].iloc[::-1]).filter()
        assert [live.update(labelled.iloc[:-1]), live.update(labelled.iloc[-1]), live.update(labelled)] == [4, 1, 0]
        np.testing.assert_allclose(live.covariance, comove.fit(frame).covariance, rtol=1e-9)
    assert live.last_date == index[-1]


def test_series_of_two_time_zones_are_joined_by_day():
    frame = plain_returns(2, 400)
    apart = [frame["AX"].tz_localize("Europe/London"), frame["BY"].tz_localize("America/New_York")]
    for zone in ["UTC", "America/New_York"]:
        fit = comove.fit(pd.concat(apart, axis=1, sort=True).tz_convert(zone))
        assert fit.covariance.equals(comove.fit(frame[["AX", "BY"]]).covariance) and fit.dates.equals(frame.index)
    frame.iloc[::2, 0], frame.iloc[1::2, 1] = np.nan, np.nan
    assert caught(comove.fit, frame)[1] == {"calendar"}


def test_a_dead_series_gets_no_weight_or_a_warning_also_row_by_row():
    frame = plain_returns(3)
    frame.iloc[-40:, 2] = 0
    assert comove.fit(frame).weights()["CZ"] == 0 and caught(comove.fit, frame, "bekk:scalar")[1] == {"stale"}
    live = comove.fit(frame.iloc[:-40]).filter()
    for t in range(-40, 0):
        live.update(frame.iloc[t - 2 : t + 1 or None])
    assert live.inactive == ["CZ"]


@pytest.mark.parametrize("change", [lambda x: 1 + x, lambda x: x.cumsum(), lambda x: 1e6 * x.abs() + 1])
def test_values_that_are_no_returns_get_a_warning(change):
    assert "unit" in caught(comove.fit, change(plain_returns(4)))[1]


def test_a_row_of_prices_is_not_taken_for_returns():
    prices = [1.1, 0.8, 4.2] * np.exp(plain_returns(9).cumsum())
    live = comove.fit(comove.read(prices.iloc[:-1])).filter()
    with pytest.raises(ValueError, match="close to the last prices"):
        live.update(prices.iloc[-1])
    assert live.update(prices.iloc[-1], force=True) == 1


def test_a_constant_column_is_refused_with_a_way_out_that_works():
    frame = plain_returns(5).assign(CASH=1e-4)
    with pytest.raises(ValueError, match="`exclude`"):
        comove.fit(frame)
    assert comove.fit(frame, exclude="CASH").series == ["AX", "BY", "CZ"]


def test_dropping_gaps_later_is_the_same_as_reading_without_them():
    prices = 50 * np.exp(plain_returns(6, 400).cumsum())
    prices.iloc[:7, 0], prices.iloc[200:205, 1], prices.iloc[-2:, 2] = np.nan, np.nan, np.nan
    late, early = comove.backtest(comove.read(prices), gaps="drop"), comove.backtest(comove.read(prices, gaps="drop"))
    pd.testing.assert_frame_equal(late.wealth, early.wealth, rtol=1e-9)


@pytest.mark.parametrize("gaps", ["keep", "fill"])
def test_no_cut_of_a_file_changes_an_earlier_decision_or_forecast(gaps):
    returns = plain_returns(7, 300)
    returns.iloc[230:260, 2], returns.iloc[[150, 215, 270]] = 0, 0
    prices = (50 * np.exp(returns.cumsum())).round(4)

    def walks(end):
        known = comove.read(prices.iloc[:end], gaps=gaps)
        schedule = {"test": len(known.loc[prices.index[180] :]), "refit": 20}
        scores = comove.compare(known, ["multiscale", "ewma"], **schedule).log_scores
        return pd.concat([comove.backtest(known, "ewma", **schedule).weights, scores[sorted(scores)]], axis=1)

    whole = walks(300)
    for end in [220, 235, 241, 255, 265]:
        cut = walks(end)
        pd.testing.assert_frame_equal(cut, whole.loc[cut.index], rtol=1e-9)
    assert whole["CZ"].loc[prices.index[255]] == 0


def test_risk_asks_for_the_coming_regressors():
    frame = plain_returns(8).assign(event=lambda x: np.arange(len(x)) % 5 // 4)
    fit = comove.fit(frame, "ccc", variance_regressors=["event"])
    with pytest.raises(ValueError, match="set_regressors"):
        fit.risk()
    with pytest.warns(comove.ComoveWarning, match="last values"):
        assert fit.covariance.shape == (3, 3)


def test_parquet_out_holds_what_csv_does_and_is_read_back(tmp_path):
    data = [RATES, "--columns", "PLN,GBP", "--start", "2011-01-01", "--model", "ewma"]
    for ending in ["csv", "parquet", "csv.gz"]:
        command("fit", *data, "--covariances", tmp_path / f"c.{ending}")
        command("forecast", *data, "--matrix", tmp_path / f"m.{ending}")
    for name, options in [("c", {"parse_dates": ["date"]}), ("m", {})]:
        text = pd.read_csv(tmp_path / f"{name}.csv.gz", **options)
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / f"{name}.parquet"), text, check_dtype=False)
    files = {ending: tmp_path / f"c.{ending}" for ending in ["csv", "parquet", "csv.gz"]}
    scores = comove.compare(comove.read(RATES, columns=["PLN", "GBP"], start="2011-01-01"), "ma", forecasts=files)
    assert len({tuple(scores.log_scores[name]) for name in files}) == 1


def test_parquet_at_an_eastern_midnight_on_all_seven_days_warns_of_its_dates(tmp_path):
    days = pd.date_range("2021-01-01", periods=100, tz="Asia/Tokyo", name="date")
    steps = np.random.default_rng(0).normal(0, 0.01, (100, 2))
    pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days, ["A", "B"]).to_parquet(tmp_path / "coins.parquet")
    with pytest.warns(comove.ComoveWarning, match="15:00 UTC.*a day early"):
        comove.read(tmp_path / "coins.parquet")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert comove.read(tmp_path / "coins.parquet", stamps="start").index[-1] == days[-1].tz_localize(None)
