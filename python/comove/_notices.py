"""Warnings, progress and checks of arguments."""

import operator
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any

#: A warning of the library: its `kind`, `message` and `options`.
Notice = Mapping[str, Any]
Show = Callable[[str, int, int], object]
#: True shows progress on standard error and False does not. None shows it in a terminal or a notebook. A function is
#: called with the stage, the steps done and the steps in all.
Progress = bool | Show | None

#: Work that ends within this many seconds needs no sign of life.
PATIENCE = 1.0
#: A thousand series can bring a thousand warnings. The result's `warnings` has them all.
MOST_WARNINGS = 12


class ComoveWarning(UserWarning):
    """Something to know before trusting a result. An exception from comove has `kind` and `options` too."""

    #: What it is about, such as "data", "convergence" or "understated_risk". Unlike the words, this does not change.
    kind: str = "model"
    #: The options that it refers to.
    options: Sequence[str] = ()


def warn(messages: Iterable[str | Notice]) -> None:
    """Warns on behalf of the first caller outside this package."""
    listed = list(messages)
    if not listed:
        return
    if len(listed) > MOST_WARNINGS:
        half = MOST_WARNINGS // 2
        listed[half:-half] = [f"{len(listed) - 2 * half} more warnings are left out here."]
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in listed:
        warning = ComoveWarning(message if isinstance(message, str) else message["message"])
        if not isinstance(message, str):
            warning.kind, warning.options = message["kind"], message["options"]
        warnings.warn(warning, stacklevel=level)


def texts(notices: Iterable[Notice]) -> list[str]:
    return [notice["message"] for notice in notices]


@contextmanager
def shown(progress: Progress) -> Iterator[Show | None]:
    """What long work should call as it goes."""
    if callable(progress):
        yield progress
        return
    began, line = time.monotonic(), ""

    def show(stage: str, done: int, total: int) -> None:
        nonlocal line
        seconds = time.monotonic() - began
        steps = f" {done} of {total}" if total else ""
        text = f"comove: {stage}{steps}, {seconds:.0f} s"
        if seconds > PATIENCE and text != line:
            print(f"\r{text:{len(line)}}", end="", file=sys.stderr, flush=True)
            line = text

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    try:
        yield show if progress else None
    finally:
        if line:
            print(f"\r{'':{len(line)}}\r", end="", file=sys.stderr, flush=True)


def count(name: str, value: int) -> int:
    """A whole number that the library can hold."""
    try:
        number = operator.index(value)
    except TypeError:
        raise ValueError(f"{name} is {value!r}. Give a whole number.") from None
    if not 0 <= number < 2**64:
        raise ValueError(f"{name} is {number}. Give a whole number from 0 to 2**64 - 1.")
    return number


def counts(**values: int | None) -> dict[str, int | None]:
    """The same for several, of which some may be left at their defaults."""
    return {name: None if value is None else count(name, value) for name, value in values.items()}
