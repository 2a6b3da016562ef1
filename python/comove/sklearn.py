"""A scikit-learn covariance estimator."""

from typing import Any

import numpy as np
from sklearn.covariance import EmpiricalCovariance, empirical_covariance
from sklearn.utils.validation import validate_data

from ._filter import Filter
from ._fit import fit
from ._frames import Array, Data
from ._notices import warn

__all__ = ["Covariance"]

#: The fewest rows that a model can be fitted to.
FEWEST_DATES = 30


class Covariance(EmpiricalCovariance):  # type: ignore[misc]
    """The covariance that a model forecasts for the dates after the rows of `X`, which are in time order.

    NaN is a gap. With fewer than 30 dates, it warns and gives the sample covariance, with the mean in each gap.

    Parameters
    ----------
    model : str, optional
        As in `comove.fit`. The default is "multiscale".
    horizon : int, default=1
        The forecast is the mean covariance per date over this many dates.
    store_precision : bool, default=True
        Whether to keep the inverse.

    Attributes
    ----------
    covariance_, precision_, location_
        The forecast, its inverse, and the expected returns. An inactive series has NaN in the first two.
    filter_ : comove.Filter or None
        The model after the last row.
    """

    covariance_: Array
    precision_: Array | None
    location_: Array
    filter_: Filter | None

    def __init__(self, model: str | None = None, *, horizon: int = 1, store_precision: bool = True) -> None:
        self.model = model
        self.horizon = horizon
        self.store_precision = store_precision

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Data, y: object = None) -> "Covariance":
        """Fits the model. `y` is ignored."""
        values = validate_data(self, X, dtype=np.float64, ensure_all_finite="allow-nan", ensure_min_samples=2)
        if (dates := np.isfinite(values).sum(axis=0).max()) < FEWEST_DATES:
            warn([f"a model needs {FEWEST_DATES} dates, and there are {dates}. This is the sample covariance."])
            self.filter_, self.location_ = None, np.nanmean(values, axis=0)
            self._set_covariance(empirical_covariance(np.where(np.isnan(values), self.location_, values)))
            return self
        self.filter_ = fit(X if hasattr(X, "columns") else values, self.model).filter()
        self.location_ = np.array(self.filter_.mean, dtype=np.float64)
        covariance = self.filter_.horizon_covariance(self.horizon).to_numpy() / self.horizon
        is_active = ~np.isnan(covariance.diagonal())
        active = np.ix_(is_active, is_active)
        self._set_covariance(covariance[active])
        self.covariance_ = covariance
        if self.precision_ is not None:
            precision, self.precision_ = self.precision_, np.full_like(covariance, np.nan)
            self.precision_[active] = precision
        return self
