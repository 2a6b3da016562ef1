from ._state import State


class Forecaster(State):
    pass
