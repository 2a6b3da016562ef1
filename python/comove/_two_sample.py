"""The test of whether two samples have one distribution."""

import pandas as pd

from . import _native
from ._frames import Data, sample_of
from ._notices import count
from ._results import Result


def two_sample(
    first: Data, second: Data, *, replicates: int = 1000, resampling: str = "permutation", seed: int = 0
) -> Result:
    """The test of Baringhaus and Franz, on samples with one observation per row. `resampling` may be "bootstrap"."""
    tables = sample_of(first).table, sample_of(second).table
    test = _native.two_sample(*tables, count("replicates", replicates), resampling, count("seed", seed))
    return Result(pd.DataFrame([test], index=["Baringhaus-Franz"]), test)
