"""Forecasts that were made elsewhere, and scikit-learn's estimators, as a comparison takes them."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native
from ._frames import Array, Sample

#: A name, the first row that each covariance predicts, and the covariances.
Outside = tuple[str, list[int], Array]


def split(models: Any) -> tuple[list[str], dict[str, Any]]:
    """The texts of comove's own models, and the other contestants by name."""
    if isinstance(models, Mapping):
        named = [(str(name), model) for name, model in models.items()]
    else:
        is_one = isinstance(models, str | np.ndarray) or not isinstance(models, Iterable)
        listed = [] if models is None else [models] if is_one else list(models)
        named = [(type(model).__name__ if hasattr(model, "fit") else "forecasts", model) for model in listed]
    others: dict[str, Any] = {}
    for name, model in named:
        if not isinstance(model, str):
            others[f"{name} {len(others) + 1}" if name in others else name] = model
    return [model for _, model in named if isinstance(model, str)], others


def is_file(model: object) -> bool:
    return isinstance(model, str | os.PathLike)


def forecasts_of(name: str, model: Any, sample: Sample, settings: dict[str, Any]) -> Outside:
    """An estimator is fitted on the comparison's schedule. An array ends with the forecast of the last row."""
    values = sample.table.values()
    if hasattr(model, "fit"):
        samples = _native.planned_samples(sample.table, settings)
        estimates = [estimate(name, model, values[start:stop]) for start, stop in samples]
        return name, [stop for _, stop in samples], np.ascontiguousarray(estimates, dtype=float)
    covariances = np.array(model, dtype=float, order="C")
    dates, n = values.shape
    # The checks may have dropped or sorted rows. An array follows the rows as given, or all that were kept.
    positions = sample.positions
    if positions is None or (len(covariances) == dates and (np.diff(positions) > 0).all()):
        positions = np.arange(-dates, 0)
    if covariances.shape[1:] != (n, n) or len(covariances) > -positions.min():
        raise ValueError(f"{name} has the shape {covariances.shape}. Give up to {-positions.min()} dates x {n} x {n}.")
    rows = np.flatnonzero(positions >= -len(covariances))
    return name, rows.tolist(), covariances[positions[rows]]


def estimate(name: str, model: Any, values: Array) -> Any:
    """The covariance of a fresh copy of an estimator. One that takes no gaps gets the complete rows."""
    from sklearn.base import clone
    from sklearn.utils import get_tags

    rows = values if get_tags(model).input_tags.allow_nan else values[~np.isnan(values).any(axis=1)]
    fitted = clone(model).fit(rows)
    if not hasattr(fitted, "covariance_"):
        raise ValueError(f"{name} has no covariance_ once it is fitted. Give a covariance estimator.")
    return fitted.covariance_
