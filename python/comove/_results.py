"""Results that print as tables."""

import html
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_html(lines: Mapping[str, object], *tables: pd.DataFrame) -> str:
    """Some labelled figures, and tables after them."""
    rows = "".join(
        f'<tr><th>{html.escape(key)}</th><td style="text-align: left">{html.escape(in_words(value))}</td></tr>'
        for key, value in lines.items()
    )
    return f"<table>{rows}</table>" + "".join(table.to_html(max_rows=40, max_cols=20) for table in tables)


def in_words(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


class Result(Mapping[str, Any]):
    """Named figures, as attributes or by key, with a main `table`. The names are the keys of the command's JSON."""

    def __init__(self, table: pd.DataFrame, figures: Mapping[str, Any], text: str | None = None) -> None:
        self.table, self._figures, self._text = table, dict(figures), text

    def __getitem__(self, key: str) -> Any:
        return self._figures[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["_figures"][name]
        except KeyError:
            raise AttributeError(name) from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._figures]

    def _lines(self) -> dict[str, object]:
        return {key: value for key, value in self._figures.items() if isinstance(value, str | int | float)}

    def __repr__(self) -> str:
        lines = "".join(f"{key:<24} {in_words(value)}\n" for key, value in self._lines().items())
        return self._text or f"{lines}\n{self.table}"

    def _repr_html_(self) -> str:
        return as_html(self._lines(), self.table)

    def plot(self) -> "Figure":
        """Draws the first column of numbers in the table, with matplotlib.

        >>> fit.summary().plot().savefig("parameters.png")
        """
        return _plots.bars(self.table.select_dtypes("number").iloc[:, 0])


class History(Result):
    """A result with paths over time."""

    def __init__(
        self,
        table: pd.DataFrame,
        figures: Mapping[str, Any],
        paths: Mapping[str, pd.DataFrame],
        text: str | None = None,
    ) -> None:
        super().__init__(table, figures, text)
        self._paths = paths

    def plot(self) -> "Figure":
        """Draws the paths, with matplotlib."""
        return _plots.lines(self._paths)
