"""Drawing, where matplotlib is installed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A longer legend, or more bars, would hide the picture.
MOST_NAMED = 12
MOST_BARS = 40


def panels(count: int, height: float) -> tuple["Figure", Any]:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plots need matplotlib. Run: pip install matplotlib") from None
    figure, axes = pyplot.subplots(count, figsize=(9, height * count), sharex=True, squeeze=False, layout="constrained")
    return figure, axes[:, 0]


def literal(label: object) -> str:
    """matplotlib reads text between dollar signs as a formula."""
    return str(label).replace("$", r"\$")


def lines(paths: Mapping[str, pd.DataFrame]) -> "Figure":
    """One panel for each table of paths."""
    figure, axes = panels(len(paths), 2.8)
    for panel, (title, table) in zip(axes, paths.items(), strict=True):
        when = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
        drawn = panel.plot(when.to_numpy(), table.to_numpy(), linewidth=0.9)
        panel.set_title(literal(title), loc="left")
        if table.shape[1] <= MOST_NAMED:
            panel.legend(drawn, [literal(label) for label in table.columns], loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def bars(values: "pd.Series[float]") -> "Figure":
    """The values, or the largest of many."""
    if len(values) > MOST_BARS:
        values = values.iloc[(-values.abs().to_numpy()).argsort()[:MOST_BARS]]
    figure, [panel] = panels(1, 1 + 0.25 * len(values))
    panel.barh(range(len(values)), values.to_numpy(), tick_label=[literal(label) for label in values.index])
    panel.invert_yaxis()
    panel.set_xlabel(literal(values.name))
    return figure
