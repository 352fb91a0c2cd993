"""A plan: what runs where and when."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from loomd.contract.messages import Objectives, OperationState, Stage, Unscheduled
from loomd.shop.members import Key


class Slot(NamedTuple):
    """An operation's place in a plan."""

    order: str
    operation: str
    machine: str
    start: int  # after the changeover; of running work, when it began
    end: int
    changeover_s: int
    state: OperationState
    quantity: float
    ready: bool  # its predecessors have finished
    seconds: int  # processing time left

    @property
    def key(self) -> Key:
        return self.order, self.operation


def _nothing() -> Objectives:
    return Objectives(makespan=0, total_load=0, max_load=0, weighted_tardiness=0.0)


@dataclass(frozen=True)
class Plan:
    """Its slots are sorted by start, each after those that it waits for. Nobody changes its lists."""

    now: int = 0
    slots: list[Slot] = field(default_factory=list)
    unscheduled: list[Unscheduled] = field(default_factory=list)
    objectives: Objectives = field(default_factory=_nothing)
    front: list[Objectives] = field(default_factory=list)
    stage: Stage = "repaired"
    stalled: dict[Key, str] = field(default_factory=dict)  # running work with no end in sight, and why

    @cached_property
    def by_machine(self) -> dict[str, list[Slot]]:
        """The slots of each machine that has any, in sequence."""
        queues: dict[str, list[Slot]] = defaultdict(list)
        for slot in self.slots:
            queues[slot.machine].append(slot)
        return dict(queues)

    @cached_property
    def by_key(self) -> dict[Key, Slot]:
        return {slot[:2]: slot for slot in self.slots}

    @cached_property
    def last_ends(self) -> dict[str, int]:
        """When each order's planned work ends. That is its finish, unless some is held back or unscheduled."""
        return {slot.order: slot.end for slot in sorted(self.slots, key=attrgetter("end"))}
