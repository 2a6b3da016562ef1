"""A scikit-learn covariance estimator."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.covariance import EmpiricalCovariance, empirical_covariance
from sklearn.utils.validation import check_is_fitted, validate_data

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
    `score` and `mahalanobis` take each row on the active series that it has, and `error_norm` takes the active series.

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
        self.covariance_ = self.filter_.horizon_covariance(self.horizon).to_numpy() / self.horizon
        self.precision_ = self._inverse() if self.store_precision else None
        return self

    def _is_active(self) -> NDArray[np.bool_]:
        check_is_fitted(self, "covariance_")
        return ~np.isnan(self.covariance_.diagonal())

    def _inverse(self) -> Array:
        active = np.ix_(self._is_active(), self._is_active())
        precision = np.full_like(self.covariance_, np.nan)
        precision[active] = np.linalg.pinv(self.covariance_[active], hermitian=True)
        return precision

    def get_precision(self) -> Array:
        """The inverse of the covariance of the active series, with NaN for the others."""
        check_is_fitted(self, "covariance_")
        return self._inverse() if self.precision_ is None else self.precision_

    def _measures(self, X: Data) -> Iterator[tuple[NDArray[np.intp], Array, float]]:
        """For the rows with each pattern of gaps, their squared distances and the log of the density's constant."""
        is_active = self._is_active()
        residuals = (
            validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan") - self.location_
        )
        patterns, which = np.unique(~np.isnan(residuals) & is_active, axis=0, return_inverse=True)
        for k, seen in enumerate(patterns):
            if seen.any():
                rows, covariance = np.flatnonzero(which.ravel() == k), self.covariance_[np.ix_(seen, seen)]
                x = residuals[np.ix_(rows, seen)]
                distances = (x @ np.linalg.pinv(covariance, hermitian=True) * x).sum(axis=1)
                yield rows, distances, -(seen.sum() * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1]) / 2

    def score(self, X_test: Data, y: object = None) -> float:
        """The mean normal log density of the rows. `y` is ignored."""
        densities = [constant - distances / 2 for _, distances, constant in self._measures(X_test)]
        if not densities:
            raise ValueError("no row has a return of an active series, so there is nothing to score.")
        return float(np.concatenate(densities).mean())

    def mahalanobis(self, X: Data) -> Array:
        """The squared distance of each row from the expected returns, and NaN for a row without any."""
        measures = list(self._measures(X))
        found = np.full(len(np.asarray(X)), np.nan)
        for rows, distances, _ in measures:
            found[rows] = distances
        return found

    def error_norm(self, comp_cov: Data, norm: str = "frobenius", scaling: bool = True, squared: bool = True) -> float:
        """The distance from another covariance, over the series that have a variance in both."""
        other = np.asarray(comp_cov, dtype=np.float64)
        is_shared = self._is_active() & ~np.isnan(other.diagonal())
        shared, part = np.ix_(is_shared, is_shared), EmpiricalCovariance()
        part.covariance_ = self.covariance_[shared]
        # A pair that was never seen together has no covariance to differ from.
        other = np.where(np.isnan(other), self.covariance_, other)
        return float(part.error_norm(other[shared], norm, scaling, squared))
