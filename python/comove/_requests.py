"""The arguments of requests, in the form that the extension takes."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from . import _native
from ._frames import Path, names_of
from ._notices import counts, warn

#: A number for each series: by label, in their order, or in a CSV file.
Amounts = Mapping[Any, float] | Iterable[float] | Path
#: For a series, or a tuple of them, the least and the most weight. None is no bound. Or a CSV file, as for `--limits`.
Limits = Mapping[Any, tuple[float | None, float | None]] | Path
#: Two dates, or the text `START..END`.
Period = str | tuple[Any, Any]


class Constraints(TypedDict, total=False):
    """What weights must meet, beside summing to 1. All combine. Returns are over the horizon, in the data's unit."""

    horizon: int
    long_only: bool
    risk_parity: bool
    min_weight: float | None
    max_weight: float | None
    limits: Limits | None
    target_return: float | None
    min_return: float | None
    risk_free: float | None
    current: Amounts | None
    max_turnover: float | None
    risk_aversion: float | None
    expected_returns: Amounts | None
    max_sharpe: bool
    max_gross: float | None
    benchmark: Hashable | Amounts | None
    max_tracking_error: float | None


def plain(value: Any) -> object:
    """An argument in the plain values that the library reads. A mapping becomes pairs of a name and a value."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping | pd.Series):
        return [(str(label), plain(item)) for label, item in value.items()]
    if isinstance(value, Iterable):
        return [plain(item) for item in value]
    try:
        return float(value)
    except TypeError as error:
        raise ValueError(f"give a number for each series, by label or in their order: {error}") from None


def options_of(**given: Any) -> dict[str, object]:
    """The options that were given, as the library reads them."""
    return {name: plain(value) for name, value in given.items() if value is not None}


def listed(labels: Hashable | Iterable[Hashable] | None) -> list[list[str]] | None:
    """An option that names series."""
    return None if labels is None else [names_of(labels)]


def limits_of(limits: Limits | None, names: list[str]) -> object:
    if limits is None or isinstance(limits, str | os.PathLike):
        return limits
    rows = []
    for key, (lowest, highest) in limits.items():
        is_group = isinstance(key, tuple) and str(key) not in names
        members = names_of(list(key) if is_group else key)
        bounds = -math.inf if lowest is None else lowest, math.inf if highest is None else highest
        rows.append((" + ".join(members), members, *bounds))
    return rows


def benchmark_of(benchmark: Any, names: list[str]) -> Any:
    """The name of a series, whatever the type of its label, or else a list."""
    return (
        str(benchmark)
        if benchmark is not None and isinstance(benchmark, Hashable) and str(benchmark) in names
        else benchmark
    )


def held(weights: Amounts | None, positions: Amounts | None) -> dict[str, Amounts | None]:
    if weights is not None and positions is not None:
        raise ValueError("weights and positions both say what is held. Give one of them.")
    return {"weights": weights, "positions": positions}


def groups_of(groups: Any) -> Any:
    if not isinstance(groups, Mapping | pd.Series):
        return groups
    return {label: "" if pd.isna(group) else str(group) for label, group in groups.items()}


def several(given: Any) -> list[Any]:
    """An option that may be given once, or as a list."""
    return [] if given is None else given if isinstance(given, list) else [given]


def period_of(period: Period) -> str:
    if isinstance(period, str):
        return period
    return "..".join(end.isoformat() if hasattr(end, "isoformat") else str(end) for end in period)


def constraints_of(given: Constraints, names: list[str]) -> dict[str, object]:
    known = Constraints.__annotations__
    if unknown := sorted(given.keys() - known.keys()):
        raise TypeError(f"{unknown[0]} is not an argument. The constraints are {', '.join(known)}.")
    switches = {name: bool(value) for name, value in given.items() if known[name] is bool}
    special = {**counts(horizon=given.get("horizon")), "limits": limits_of(given.get("limits"), names)}
    special["benchmark"] = benchmark_of(given.get("benchmark"), names)
    return options_of(**{**given, **switches, **special})


def scale_of(scale: str | None, unit: str, source: _native.Filter | _native.Table) -> str | None:
    """What the returns mean in money. Where neither the user nor a file said so, their size tells, with a warning."""
    if scale is not None or unit != "returns as given" or (likely := source.likely_scale()) is None:
        return scale
    example = "0.01" if likely == "fraction" else "1"
    warn([f'by their size, these are simple returns with {example} for 1%. Confirm that with scale="{likely}".'])
    return likely
