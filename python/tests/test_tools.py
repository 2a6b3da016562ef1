"""scikit-learn, skfolio and executors."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import DOW
from distributed import Client, LocalCluster
from skfolio.model_selection import WalkForward, cross_val_predict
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
