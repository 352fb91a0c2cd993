"""How much of a search is over."""

import time

from loomd.solver.params import SearchParams
from loomd.solver.signals import Cancel


class Budget:
    def __init__(self, params: SearchParams, cancel: Cancel) -> None:
        self._params = params
        self.cancel = cancel
        self._began = time.monotonic()
        self.generations = 0
        self.deadline = None if params.seconds is None else self._began + params.seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def progress(self) -> float:
        """From 0 to 1, by the clock or by generations."""
        seconds, generations = self._params.seconds, self._params.generations
        used, whole = (self.generations, generations) if seconds is None else (self.elapsed, seconds)
        return min(1.0, used / whole) if whole else 1.0

    @property
    def spent(self) -> bool:
        return self.progress >= 1 or self.cancel.is_set()
