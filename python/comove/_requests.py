"""The arguments of weights and hedges, which backtests share, in the form that the extension takes."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypedDict

import pandas as pd

from . import _native
from ._frames import Path, names_of
from ._notices import counts, warn

#: A number for each series: by label, in their order, or in a CSV file.
Amounts = Mapping[Any, float] | Iterable[float] | Path
#: For a series, or a tuple of them, the least and the most weight. None is no bound. Or a CSV file, as for `--limits`.
Limits = Mapping[Any, tuple[float | None, float | None]] | Path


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


def amounts_of(amounts: Amounts | None) -> object:
    if amounts is None or isinstance(amounts, str | os.PathLike):
        return amounts
    try:
        if isinstance(amounts, Mapping | pd.Series):
            return [(str(label), float(amount)) for label, amount in amounts.items()]
        return [float(amount) for amount in amounts]
    except TypeError as error:
        raise ValueError(f"give a number for each series, by label or in their order: {error}") from None


def limits_of(limits: Limits | None, names: list[str]) -> object:
    if limits is None or isinstance(limits, str | os.PathLike):
        return limits
    listed = []
    for key, (lowest, highest) in limits.items():
        is_group = isinstance(key, tuple) and str(key) not in names
        members = names_of(list(key) if is_group else key)
        bounds = -math.inf if lowest is None else lowest, math.inf if highest is None else highest
        listed.append((" + ".join(members), members, *bounds))
    return listed


def weight_request(given: Constraints, names: list[str], cost: float | None = None) -> dict[str, object]:
    if unknown := sorted(given.keys() - Constraints.__annotations__.keys()):
        raise TypeError(
            f"{unknown[0]} is not an argument. The constraints are {', '.join(Constraints.__annotations__)}."
        )
    return {
        **dict.fromkeys(Constraints.__annotations__),
        **given,
        **counts(horizon=given.get("horizon")),
        "long_only": bool(given.get("long_only")),
        "risk_parity": bool(given.get("risk_parity")),
        "limits": limits_of(given.get("limits"), names),
        "current": amounts_of(given.get("current")),
        "cost": cost,
    }


def hedge_request(
    hold: Hashable,
    using: Hashable | Iterable[Hashable] | None,
    horizon: int | None,
    position: float | None = None,
    contract_size: Amounts | None = None,
    prices: Amounts | None = None,
) -> dict[str, object]:
    return {
        "hold": str(hold),
        "using": None if using is None else names_of(using),
        **counts(horizon=horizon),
        "position": position,
        "contract_size": amounts_of(contract_size),
        "prices": amounts_of(prices),
    }


def scale_of(scale: str | None, unit: str, source: _native.Filter | _native.Table) -> str | None:
    """What the returns mean in money. Where neither the user nor a file said so, their size tells, with a warning."""
    if scale is not None or unit != "returns as given" or (likely := source.likely_scale()) is None:
        return scale
    example = "0.01" if likely == "fraction" else "1"
    warn([f'by their size, these are simple returns with {example} for 1%. Confirm that with scale="{likely}".'])
    return likely
