"""Every public function has an example, and every example runs."""

import doctest
import inspect
import shutil

import pandas
import pytest
import sklearn.covariance
from conftest import RATES

import comove


def public_functions():
    for item in (getattr(comove, name) for name in comove.__all__):
        members = inspect.getmembers(item) if inspect.isclass(item) else [("function", item)]
        for name, member in members:
            if not name.startswith("_") and inspect.isfunction(member) and member.__module__.startswith("comove"):
                yield member.__qualname__, member.__doc__


DOCUMENTED = dict(public_functions(), package=comove.__doc__)


@pytest.mark.filterwarnings("ignore::comove.ComoveWarning")
@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_public_function_has_an_example_that_runs(name, rates, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(RATES, "prices.csv")
    fit = comove.fit(rates, "dcc")
    names = {"comove": comove, "pandas": pandas, "sklearn": sklearn, "returns": rates, "fit": fit, "live": fit.filter()}
    examples = doctest.DocTestParser().get_examples(DOCUMENTED[name])
    assert examples
    for example in examples:
        exec(example.source, names)
