"""The test of whether two samples have one distribution."""

import pandas as pd

from . import _native
from ._frames import Data, labelled, names_of, numbers
from ._notices import count
from ._results import Result


def two_sample(
    first: Data, second: Data, *, replicates: int = 1000, resampling: str = "permutation", seed: int = 0
) -> Result:
    """The test of Baringhaus and Franz, on samples with one observation per row. `resampling` may be "bootstrap".

    >>> comove.two_sample(returns.loc["2008"], returns.loc["2012"], replicates=99).p_value
    """
    one, other = (_native.Table(numbers(frame), names_of(frame.columns)) for frame in map(labelled, (first, second)))
    test = _native.two_sample(one, other, count("replicates", replicates), resampling, count("seed", seed))
    return Result(pd.DataFrame([test], index=["Baringhaus-Franz"]), test)
