"""The pursuit of the preferred plan under any rules: order lists first, then annealing, objective by objective."""

from collections.abc import Callable
from functools import partial

import numpy as np

from loomd.solver.annealing import Goal, anneal
from loomd.solver.dispatching import Dispatcher
from loomd.solver.instance import DISTURBANCE, FLOW, OBJECTIVES, TARDINESS, VALUES, Reals
from loomd.solver.population import Population, single
from loomd.solver.step import Facts, Step

# The budget's rounds end at these shares. Each round begins from the best plan so far.
DISPATCHED = 0.35
ANNEALED = 0.92  # the rest goes, in even parts, to each lesser objective and to early finishes
WARM_HEAT = 0.1  # for the previous plan, while others are dispatched afresh
HEAT = 0.7  # at the start of a round, in usual operations
COOLING = 30.0  # the heat's fall over a round
THRIFT = 1.0
PUSH = 4.0
SHARE = True
HOLD = 1e12  # the weight of an objective that must not get worse
GENES = 10_000  # swept between two looks at the clock


def levels(facts: Facts, values: Reals) -> list[Reals]:
    """The weights for each level of the preference that can still improve, with those above it held."""
    units = np.eye(VALUES)
    aims = [units[column] for column in (*facts.ranking, FLOW)]
    aims = [aim / facts.order_weight if aim[TARDINESS] else aim for aim in aims]
    if facts.weights.any():
        aims.insert(0, np.pad(facts.weights, (0, VALUES - OBJECTIVES)) / facts.weights.max())
    held = np.zeros(VALUES)
    found: list[Reals] = []
    for aim in aims:
        if aim @ values > 0 or aim[FLOW]:
            weights = np.where(held > 0, HOLD, aim)
            weights[DISTURBANCE] = HOLD if found else aim.sum()
            found.append(weights)
        held += aim
    return found


def make_goal(facts: Facts, weights: Reals, heat: float, cooling: float, sweeps: int) -> Goal:
    """`heat` is in usual operations."""
    return Goal(weights, heat * facts.scale, cooling, sweeps, THRIFT, PUSH, facts.scale)


class Descent:
    def __init__(self, facts: Facts, lanes: int, warm: bool) -> None:
        self._facts, self._warm = facts, warm
        self._dispatchers = [Dispatcher(facts) for _ in range(lanes)]
        self._walkers: dict[int, tuple[tuple[float, ...], Population, Population]] = {}
        self._turn = 0

    def task(self, number: int, best: Population, progress: float) -> Callable[[Step], Population]:
        """What lane `number` does next, given the best plan so far."""
        aims = levels(self._facts, best.values[0])
        self._turn += 1
        if progress < DISPATCHED:
            if self._warm and self._turn % 3 != 2:
                return self._annealing(number, best, aims[0], 0, DISPATCHED, WARM_HEAT)
            return partial(self._dispatchers[number].improve, warmth=1 - progress / DISPATCHED)
        if progress < ANNEALED or len(aims) == 1:
            return self._annealing(number, best, aims[0], DISPATCHED, ANNEALED, HEAT)
        part = (1 - ANNEALED) / (len(aims) - 1)
        level = min(len(aims) - 2, int((progress - ANNEALED) / part))
        begins = ANNEALED + level * part
        return self._annealing(number, best, aims[level + 1], begins, begins + part, HEAT)

    def absorb(self, progress: float) -> None:
        """After a generation, all lanes go on from the best list of orders."""
        lists = [dispatcher.best for dispatcher in self._dispatchers if dispatcher.best]
        if SHARE and lists and progress < DISPATCHED:
            for dispatcher in self._dispatchers:
                dispatcher.follow(min(lists, key=lambda found: found.key))

    def _annealing(
        self, number: int, best: Population, weights: Reals, begins: float, ends: float, heat: float
    ) -> Callable[[Step], Population]:
        name = (begins, *weights)
        if number not in self._walkers or self._walkers[number][0] != name:
            self._walkers[number] = name, single(best, 0), single(best, 0)
        _, walker, record = self._walkers[number]

        def run(step: Step) -> Population:
            while sweeps := min(step.left, 1 + GENES // len(self._facts.shop.job)):
                share = min(1.0, (step.progress() - begins) / (ends - begins))
                goal = make_goal(self._facts, weights, heat / COOLING**share, 1.0, sweeps)
                anneal(self._facts.shop, step.lane, step.archive, walker, record, goal)
            return record

        return run
