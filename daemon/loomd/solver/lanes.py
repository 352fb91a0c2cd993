"""The threads of a search."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, TypeVar

import numpy as np

from loomd.solver.budget import Budget
from loomd.solver.instance import Instance, Times
from loomd.solver.params import SearchParams
from loomd.solver.rng import Rng, make_rng
from loomd.solver.signals import OUT_OF_TIME, STEP_OVER, make_signals
from loomd.solver.workspace import Workspace, make_workspace

T = TypeVar("T")

_BACKGROUND_NICENESS = 10


class Lane(NamedTuple):
    """What one thread owns."""

    rng: Rng
    work: Workspace
    signals: Times  # shared
    evaluations: Times  # [0] counts the plans timed


def make_lane(instance: Instance, seed: int, number: int = 0, signals: Times | None = None) -> Lane:
    signals = make_signals() if signals is None else signals
    return Lane(make_rng(seed, number), make_workspace(instance), signals, np.zeros(16, np.int64))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _lower_priority() -> None:
    if sys.platform == "linux":  # elsewhere a priority belongs to the whole process
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _BACKGROUND_NICENESS)


class Lanes:
    """Runs one task on each lane at a time. A lane's random numbers never depend on which thread runs it."""

    def __init__(self, instance: Instance, params: SearchParams, budget: Budget) -> None:
        self.count = params.threads or _cores()
        self._deadline = budget.deadline
        self._cancel = budget.cancel
        self._signals = budget.cancel.signals
        self._signals[OUT_OF_TIME] = 0
        self._lanes = [make_lane(instance, params.seed, number, self._signals) for number in range(self.count)]
        self._pool = ThreadPoolExecutor(self.count, "search-lane", _lower_priority if params.background else None)

    @property
    def evaluations(self) -> int:
        return sum(int(lane.evaluations[0]) for lane in self._lanes)

    def run(self, tasks: Sequence[Callable[[Lane], T]], seconds: float | None = None) -> list[T]:
        """The tasks' results. They are told to stop after `seconds`, and at the search's deadline."""
        self._signals[STEP_OVER] = 0
        futures = [self._pool.submit(task, lane) for task, lane in zip(tasks, self._lanes, strict=True)]
        if self._deadline is not None:
            if seconds is not None:
                wait(futures, max(0.0, min(seconds, self._deadline - time.monotonic())))
                self._signals[STEP_OVER] = 1
            if wait(futures, max(0.0, self._deadline - time.monotonic())).not_done:
                self._signals[OUT_OF_TIME] = 1
        results = [future.result() for future in futures]
        self._cancel.sit_out_pause()
        return results

    def shares(self, total: int) -> list[int]:
        return [total * (lane + 1) // self.count - total * lane // self.count for lane in range(self.count)]

    def close(self) -> None:
        self._signals[OUT_OF_TIME] = 1  # after an exception, such as Ctrl-C, tasks may still run
        self._pool.shutdown()
