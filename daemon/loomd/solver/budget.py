"""How much of a search is over."""

import time

from loomd.solver.lanes import Cancel
from loomd.solver.params import SearchParams


class Budget:
    def __init__(self, params: SearchParams, cancel: Cancel) -> None:
        self._params = params
        self._cancel = cancel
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
        return self.progress >= 1 or self._cancel.is_set()

    def within(self, seconds: float) -> float | None:
        """When a step of this length must end. None under a budget of generations, which reads no clock."""
        return None if self.deadline is None else min(self.deadline, time.monotonic() + seconds)
