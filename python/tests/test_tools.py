"""scikit-learn, skfolio and executors."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import DOW
from distributed import Client, LocalCluster
from scipy.stats import multivariate_normal
from skfolio.model_selection import WalkForward, cross_val_predict, online_covariance_forecast_evaluation
from skfolio.optimization import EqualWeighted, MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.utils.estimator_checks import check_estimator

import comove

MODELS = ["ccc", "dcc", "bekk:scalar", "multiscale", "ma:window=2"]


@pytest.mark.filterwarnings("ignore")
def test_the_estimator_passes_the_checks_of_scikit_learn(rates):
    check_estimator(comove.sklearn.Covariance())
    estimator = comove.sklearn.Covariance(model="dcc").fit(rates)
    assert np.array_equal(estimator.covariance_, comove.fit(rates, "dcc").covariance)
    np.testing.assert_allclose(estimator.covariance_ @ estimator.precision_, np.eye(3), atol=1e-12)


def test_a_skfolio_walk_forward_on_the_dow_is_calmer_than_equal_weights():
    returns, walk = np.expm1(comove.read(DOW) / 100), WalkForward(train_size=1000, test_size=126)
    model = MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=comove.skfolio.Covariance(horizon=126)))
    ours, equal = (cross_val_predict(each, returns, cv=walk) for each in [model, EqualWeighted()])
    assert ours.standard_deviation < equal.standard_deviation


class Counting(ThreadPoolExecutor):
    tables = 0

    def submit(self, work, key, table, job):
        self.tables += table is not None
        return super().submit(work, key, table, job)


def test_an_executor_changes_no_result_and_gets_the_data_once(rates):
    with Counting(2) as executor:
        assert comove.compare(rates, MODELS, executor=executor).table.equals(comove.compare(rates, MODELS).table)
        assert executor.tables == 1
        assert comove.backtest(rates, "dcc", executor=executor).wealth.equals(comove.backtest(rates, "dcc").wealth)
    with ThreadPoolExecutor(2) as executor:
        fits = comove.fit_many({"early": rates.iloc[:700], "late": rates.iloc[700:]}, "dcc", executor=executor)
    assert fits["late"].covariance.equals(comove.fit(rates.iloc[700:], "dcc").covariance)


def test_a_dask_cluster_gives_the_serial_result_although_a_worker_is_killed(rates):
    serial, killed = comove.compare(rates, MODELS, refit=25).table, threading.Event()
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_half_way(stage, done, total):
            if total / 2 <= done < total and not killed.is_set():
                os.kill(victim, signal.SIGKILL)
                killed.set()

        assert comove.compare(rates, MODELS, refit=25, executor=client.get_executor()).table.equals(serial)
        disturbed = comove.compare(rates, MODELS, refit=25, executor=client.get_executor(), progress=kill_half_way)
    assert killed.is_set() and disturbed.table.equals(serial)


def test_the_estimator_scores_on_gaps_and_with_an_inactive_series(rates):
    train, test = rates.iloc[:-50].copy(), rates.iloc[-50:].copy()
    train.iloc[-30:, 2], test.iloc[::3, 0], test.iloc[1, :2] = np.nan, np.nan, np.nan
    estimator = comove.sklearn.Covariance(store_precision=False).fit(train)
    covariance, densities = estimator.covariance_[:2, :2], []
    for row in (test - estimator.location_).to_numpy()[:, :2]:
        if (seen := ~np.isnan(row)).any():
            densities.append(multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(row[seen]))
    assert estimator.score(test) == pytest.approx(np.mean(densities))
    assert np.flatnonzero(np.isnan(estimator.mahalanobis(test))).tolist() == [1]
    assert estimator.error_norm(np.zeros((3, 3))) == pytest.approx((covariance**2).sum() / 2)
    np.testing.assert_allclose(estimator.get_precision()[:2, :2] @ covariance, np.eye(2), atol=1e-12)


def test_skfolio_evaluates_it_online_within_a_changing_universe(rates):
    returns, mask = rates / 100, np.ones(rates.shape, bool)
    mask[-5:, 1] = False
    online = comove.skfolio.Covariance()
    for rows in np.split(np.arange(len(rates)), [10, 700, 701]):
        online.partial_fit(returns.iloc[rows], active_mask=mask[rows])
    whole = comove.skfolio.Covariance().fit(returns, active_mask=mask)
    np.testing.assert_allclose(online.covariance_, whole.covariance_, rtol=1e-6)
    assert np.isnan(online.covariance_.diagonal()).tolist() == [False, True, False]
    found = online_covariance_forecast_evaluation(comove.skfolio.Covariance(), returns, warmup_size=1000, test_size=5)
    assert 0.5 < np.mean(found.mahalanobis_calibration_ratio) < 1.5


def test_worker_processes_take_tables_of_odd_and_even_sizes_without_many_retries(indices, monkeypatch):
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        executor, calls = client.get_executor(), []
        submit = executor.submit
        monkeypatch.setattr(executor, "submit", lambda *job: calls.append(job) or submit(*job))
        for table in [indices, indices.iloc[1:], indices.iloc[:, :3], indices.iloc[3:, :3]]:
            calls.clear()
            found = comove.compare(table, ["ccc", "dcc"], executor=executor)
            assert found.table.equals(comove.compare(table, ["ccc", "dcc"]).table) and len(calls) < 10 * 12
