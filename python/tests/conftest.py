import json
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import comove

matplotlib.use("Agg")

ROOT = Path(__file__).parents[2]
INDICES, RATES, DOW = (
    ROOT / "datasets" / f"{name}.csv" for name in ["eu_stock_markets", "ecb_exchange_rates", "dow_jones_30"]
)


def command(*words):
    """The JSON of the command line."""
    done = subprocess.run([sys.executable, "-m", "comove", *map(str, words), "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="session")
def indices():
    return comove.read(INDICES)


@pytest.fixture(scope="session")
def rates():
    return comove.read(RATES, columns=["PLN", "GBP", "SEK"], start="2008-01-01")
