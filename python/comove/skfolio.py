"""A skfolio covariance estimator."""

from typing import Any

import numpy as np
from skfolio.moments import BaseCovariance
from sklearn.utils.validation import validate_data

from ._filter import Filter
from ._fit import fit
from ._frames import Data

__all__ = ["Covariance"]


class Covariance(BaseCovariance):  # type: ignore[misc]
    """The covariance that a model forecasts for the dates after the rows of `X`, for skfolio's priors and optimisers.

    Parameters
    ----------
    model : str, optional
        As in `comove.fit`. The default is "multiscale".
    horizon : int, default=1
        The forecast is the mean covariance per date over this many dates: those until the next rebalancing.

    Attributes
    ----------
    covariance_, location_
        The forecast, in which an inactive series has NaN, and the expected returns.
    filter_ : comove.Filter
        The model after the last row.
    """

    filter_: Filter

    def __init__(self, model: str | None = None, *, horizon: int = 1) -> None:
        # Every forecast is positive definite, so it needs no repair.
        super().__init__(nearest=False)
        self.model = model
        self.horizon = horizon

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Data, y: object = None) -> "Covariance":
        """Fits the model. `y` is ignored."""
        values = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan")
        self.filter_ = fit(X if hasattr(X, "columns") else values, self.model).filter()
        self.location_ = self.filter_.mean.to_numpy(copy=True)
        self._set_covariance(self.filter_.horizon_covariance(self.horizon).to_numpy() / self.horizon)
        return self
