"""Fits on any executor. Each worker is sent a table once, and keeps it."""

import os
import threading
import uuid
from collections import Counter, OrderedDict
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, replace

from . import _native
from ._notices import Show

#: The tables that a worker keeps, for calls that run side by side.
KEPT = 4

_tables: OrderedDict[str, _native.Table] = OrderedDict()
_lock = threading.Lock()
_instance = uuid.uuid4().hex


@dataclass(frozen=True)
class Job:
    """A fit to a run of rows."""

    model: str
    start: int
    stop: int
    #: Dask takes a call that it has seen for the same one, and would answer with the earlier outcome.
    attempt: int = 0


@dataclass(frozen=True)
class Lacking:
    """A worker's answer where it does not have the table."""

    worker: str


def fit_whole(table: _native.Table, model: str) -> str | ValueError:
    """The snapshot of a fit. A refusal is an answer too: it must not be taken for a fault of the worker."""
    try:
        return _native.fit(table, model, None).snapshot()
    except ValueError as refusal:
        return refusal


def fit_part(key: str, table: _native.Table | None, job: Job) -> str | ValueError | Lacking:
    with _lock:
        if table is not None:
            _tables[key] = table
            while len(_tables) > KEPT:
                _tables.popitem(last=False)
        table = _tables.get(key)
    if table is None:
        return Lacking(f"{_instance}:{os.getpid()}")
    return fit_whole(table.part(table.names, job.start, job.stop), job.model)


def fit_all(executor: Executor, table: _native.Table, jobs: Sequence[Job], show: Show | None) -> list[str | ValueError]:
    """The outcome of each job.

    An executor cannot address a worker. So jobs go out without the table, and the first that a worker returns for lack
    of it goes out again with it. It mostly reaches that worker, which is the idle one. If not, the worker soon asks
    again, as does one that replaces a lost one.
    """
    key, outcomes = uuid.uuid4().hex, dict[int, str | ValueError]()
    returned: Counter[str] = Counter()
    pending: dict[Future[str | ValueError | Lacking], int] = {}
    try:
        for k, job in enumerate(jobs):
            pending[executor.submit(fit_part, key, None, job)] = k
        while pending:
            for future in wait(pending, timeout=0.1, return_when=FIRST_COMPLETED).done:
                k, outcome = pending.pop(future), future.result()
                if not isinstance(outcome, Lacking):
                    outcomes[k] = outcome
                    continue
                # A worker may return the whole queue before the job with the table comes up.
                is_due = returned[outcome.worker] % (2 * len(jobs)) == 0
                returned[outcome.worker] += 1
                again = replace(jobs[k], attempt=returned.total())
                pending[executor.submit(fit_part, key, table if is_due else None, again)] = k
            if show:
                show("fits", len(outcomes), len(jobs))
    finally:
        for future in pending:
            future.cancel()
        with _lock:
            _tables.pop(key, None)
    return [outcomes[k] for k in range(len(jobs))]
