"""A skfolio covariance estimator."""

from typing import Any

import numpy as np
import pandas as pd
from skfolio.moments import BaseCovariance
from sklearn.utils.validation import validate_data

from ._filter import Filter
from ._fit import fit
from ._frames import Data

__all__ = ["Covariance"]

#: The fewest returns of some series that a model can be fitted to.
FEWEST_DATES = 30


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

    def fit(self, X: Data, y: object = None, *, active_mask: Data = None) -> "Covariance":
        """Fits the model. `y` is ignored.

        `active_mask` says for each date and series whether it is in the universe. Returns outside it are not used, and
        a series that is outside it on the last date has NaN. NaN within it is a gap, such as a holiday.
        """
        rows, is_member = self._rows(X, active_mask, is_first=True)
        self.filter_ = fit(rows, self.model).filter()
        return self._forecast(is_member)

    def partial_fit(self, X: Data, y: object = None, *, active_mask: Data = None) -> "Covariance":
        """Takes later rows. The parameters are those of the first 30 rows or more, before which the forecast is NaN."""
        rows, is_member = self._rows(X, active_mask, is_first=not hasattr(self, "covariance_"))
        if hasattr(self, "filter_"):
            self.filter_.update(rows.set_axis(self.filter_.series, axis=1), force=True)
            return self._forecast(is_member)
        is_numbered = isinstance(rows.index, pd.RangeIndex)
        self._waiting: pd.DataFrame = pd.concat([getattr(self, "_waiting", None), rows], ignore_index=is_numbered)
        if self._waiting.count().max() < FEWEST_DATES:
            self.location_, self.covariance_ = np.full(len(is_member), np.nan), np.full(2 * is_member.shape, np.nan)
            return self
        self.filter_ = fit(self._waiting, self.model).filter()
        del self._waiting
        return self._forecast(is_member)

    def _rows(self, X: Data, active_mask: Data, *, is_first: bool) -> tuple[pd.DataFrame, Any]:
        """The returns within the universe, and which series are in it on the last date."""
        values = validate_data(self, X, reset=is_first, dtype=np.float64, ensure_all_finite="allow-nan")
        mask = np.ones(values.shape, bool) if active_mask is None else np.asarray(active_mask, dtype=bool)
        if mask.shape != values.shape:
            raise ValueError(f"active_mask has the shape {mask.shape}, and X has {values.shape}.")
        if isinstance(X, pd.DataFrame):
            return X if mask.all() else X.where(mask), mask[-1]
        names = list(getattr(X, "columns", (f"s{i + 1}" for i in range(values.shape[1]))))
        return pd.DataFrame(np.where(mask, values, np.nan), columns=names), mask[-1]

    def _forecast(self, is_member: Any) -> "Covariance":
        covariance = self.filter_.horizon_covariance(self.horizon).to_numpy() / self.horizon
        self.location_ = np.where(is_member, self.filter_.mean, np.nan)
        self._set_covariance(np.where(np.outer(is_member, is_member), covariance, np.nan))
        return self
