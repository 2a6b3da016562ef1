"""Threads that share a model."""

import threading
import weakref

_locks: "weakref.WeakKeyDictionary[object, threading.RLock]" = weakref.WeakKeyDictionary()


def turn(model: object) -> "threading.RLock":
    """The lock under which a model is changed. It is kept apart from the model, which must pickle.

    A change is made on a copy, which then takes the place of the state. So readers need no lock, and a change that
    fails or is interrupted leaves the model as it was.
    """
    return _locks.setdefault(model, threading.RLock())
