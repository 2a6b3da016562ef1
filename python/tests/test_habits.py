"""Pickles, forks, threads, Ctrl-C, notebooks and the documented lines."""

import multiprocessing
import pickle
import re
import runpy
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import DOW, ROOT

import comove


def test_fits_filters_and_results_pickle(rates):
    fit = comove.fit(rates, "dcc")
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.summary().table.equals(fit.summary().table) and np.array_equal(copy.covariances(), fit.covariances())
    assert repr(copy) == repr(fit) and 0 < fit.pvalues["a"] < 0.05
    live, weights, frame = pickle.loads(pickle.dumps((fit.filter(), fit.weights(), rates)))
    assert live.covariance.equals(fit.covariance) and weights.variance == fit.weights().variance and frame.equals(rates)


def likelihood_in_child(fit):
    return comove.fit(comove.read(DOW), "ccc").loglikelihood, fit.forecast(2).sum()


@pytest.mark.skipif(sys.platform != "linux", reason="fork is Linux's habit")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_it_works_after_a_fork():
    fit = comove.fit(comove.read(DOW), "ccc")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(likelihood_in_child, [fit]).get(120) == (fit.loglikelihood, fit.forecast(2).sum())


@pytest.mark.skipif(sys.platform == "win32", reason="the signal would reach the whole console")
def test_ctrl_c_stops_long_work_and_the_next_call_is_sound():
    script = f"""
import comove
returns = comove.read({str(DOW)!r})
try:
    comove.fit(returns.iloc[:, :16], "bekk:search=wide", progress=lambda *_: print("working", flush=True))
except KeyboardInterrupt:
    print("stopped", comove.fit(returns, "ccc").converged)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "working\n"
            child.send_signal(signal.SIGINT)
            # Left alone, this fit would take many minutes.
            assert child.communicate(timeout=60)[0].endswith("stopped True\n")
        finally:
            child.kill()


def test_other_threads_run_during_a_fit():
    returns, ticks = comove.read(DOW), 0
    worker = threading.Thread(target=comove.fit, args=(returns, "bekk:scalar"))
    worker.start()
    while worker.is_alive():
        time.sleep(0.001)
        ticks += 1
    assert ticks > 20


def test_results_show_as_tables_and_plot_with_names_as_text(rates):
    returns = rates.set_axis(["<b>x</b>", "$a^^$", "_c"], axis=1)
    fit = comove.fit(returns, "ccc")
    walks = [comove.compare(returns, ["ewma", "ma"]), comove.backtest(returns, scale="log-percent")]
    singles = [comove.track(returns), comove.stochastic_volatility(returns)]
    for result in [
        fit,
        fit.filter(),
        fit.summary(),
        fit.weights().details,
        fit.hedge("_c"),
        fit.risk(),
        *walks,
        *singles,
    ]:
        assert "<table" in result._repr_html_() and "<b>" not in result._repr_html_() and repr(result)
        result.plot().canvas.draw()


def test_the_python_in_the_readme_and_the_manual_runs(tmp_path, monkeypatch):
    (tmp_path / "datasets").symlink_to(ROOT / "datasets")
    monkeypatch.chdir(tmp_path)
    for page in ["README.md", "docs/python.md"]:
        blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
        names = {}
        exec("".join(block for block in blocks if "Client" not in block), names)
        assert names["fit"].converged
    monkeypatch.setattr(sys, "argv", ["backtest.py"])
    runpy.run_path(str(ROOT / "examples" / "backtest.py"), run_name="__main__")
    assert (tmp_path / "backtest.png").stat().st_size > 10_000


def test_threads_share_a_filter_and_no_update_is_lost(rates):
    shared, serial = (comove.fit(rates, "dcc").filter() for _ in range(2))
    row = [0.3, -0.2, 0.1]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: shared.update(row) if k % 2 else shared.forecast(200), range(80)))
    serial.update([row] * 40, force=True)
    assert shared.covariance.equals(serial.covariance)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a timer's signal and a limit on memory")
def test_an_interrupt_leaves_a_filter_as_it_was_and_a_large_result_is_held_once():
    script = """
import resource, signal, numpy as np, comove
rows = np.random.default_rng(0).normal(size=(60_000, 100))
live = comove.fit(rows[:300], "ewma").filter()
before = live.covariance
signal.signal(signal.SIGALRM, signal.default_int_handler)
for work in [lambda: live.update(rows), lambda: live.horizon_covariance(100_000)]:
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        work()
    except KeyboardInterrupt:
        print("stopped", live.covariance.equals(before))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)
print(len(live.forecast(2500)))
try:
    live.forecast(25_000)
except ValueError as error:
    print(error.kind)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["stopped", "True", "stopped", "True", "2500", "limit"], done.stderr
