"""The threads of a search, and how their kernels are stopped."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from loomd.solver.instance import Instance, Times
from loomd.solver.jit import inline
from loomd.solver.rng import Rng, make_rng
from loomd.solver.workspace import Workspace, make_workspace

T = TypeVar("T")

_CANCELLED, _TIME_UP = 0, 1
_BACKGROUND_NICENESS = 10


class Cancel:
    """Stops a search within milliseconds, from any thread."""

    def __init__(self) -> None:
        self.signals = np.zeros(2, np.int64)

    def set(self) -> None:
        self.signals[_CANCELLED] = 1

    def is_set(self) -> bool:
        return bool(self.signals[_CANCELLED])


class Lane(NamedTuple):
    """What one thread owns."""

    rng: Rng
    work: Workspace
    signals: Times  # shared
    evaluations: Times  # [0] counts the plans timed


@intrinsic  # type: ignore[untyped-decorator]
def _read(_context: Any, array: Any, index: Any) -> Any:
    """array[index], which the compiler may not lift out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "monotonic", 8)

    return types.int64(array, types.int64), generate


@inline
def stopped(lane: Lane) -> bool:
    return bool(_read(lane.signals, _CANCELLED) | _read(lane.signals, _TIME_UP))


def _lower_priority() -> None:
    if sys.platform == "linux":  # elsewhere a priority belongs to the whole process
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _BACKGROUND_NICENESS)


class Lanes:
    """Runs one task on each lane at a time. A lane's random numbers never depend on which thread runs it."""

    def __init__(self, instance: Instance, count: int, seed: int, cancel: Cancel, background: bool) -> None:
        self.count = count
        self._signals = cancel.signals
        self._lanes = [
            Lane(make_rng(seed, stream), make_workspace(instance), cancel.signals, np.zeros(16, np.int64))
            for stream in range(count)
        ]
        self._pool = ThreadPoolExecutor(count, "search-lane", _lower_priority if background else None)

    @property
    def evaluations(self) -> int:
        return sum(int(lane.evaluations[0]) for lane in self._lanes)

    def run(self, tasks: Sequence[Callable[[Lane], T]], until: float | None) -> list[T]:
        """The tasks' results. At the monotonic time `until` they are told to stop."""
        self._signals[_TIME_UP] = 0
        futures = [self._pool.submit(task, lane) for task, lane in zip(tasks, self._lanes, strict=True)]
        try:
            wait(futures, None if until is None else max(0.0, until - time.monotonic()))
        finally:
            self._signals[_TIME_UP] = 1
        return [future.result() for future in futures]

    def shares(self, total: int) -> list[range]:
        return [range(total * lane // self.count, total * (lane + 1) // self.count) for lane in range(self.count)]

    def close(self) -> None:
        self._pool.shutdown()
