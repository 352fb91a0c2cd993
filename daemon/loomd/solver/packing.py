"""An attempt to finish a choice of orders before a closure."""

import numpy as np

from loomd.solver.annealing import anneal
from loomd.solver.archive import make_archive
from loomd.solver.breeding import decode_row
from loomd.solver.goals import make_goal
from loomd.solver.instance import FOREVER, MAKESPAN, NONE, VALUES, Flags, Reals
from loomd.solver.lanes import Lane
from loomd.solver.part import Part
from loomd.solver.population import Population, single
from loomd.solver.step import Facts, Step
from loomd.solver.workspace import make_workspace

SWEEPS = 15  # in a round
HEAT = 0.1
PATIENCE = 4.0  # the overtime, in usual operations, that is worth a second round


class Packing:
    """The orders run alone, and on into overtime. With the cliff gone, annealing can shorten that bit by bit."""

    def __init__(self, facts: Facts, step: Step, plan: Population, closes: int, chosen: Flags, new: Flags) -> None:
        """The `new` orders go in at a random place. The others keep the one that they have in `plan`."""
        self._facts, self._plan, self._closes = facts, plan, closes
        self._part = part = Part(facts.shop, chosen)
        self._shop = part.shop._replace(
            margin=0, closes=np.where(part.shop.closes == closes, FOREVER, part.shop.closes)
        )
        self._lane = step.lane._replace(work=make_workspace(part.shop))
        self._walker = walker = part.narrow(plan)
        sequence, joins = walker.sequence[0], new[chosen][part.shop.job]
        place = np.where(joins[sequence], step.random.uniform(0, (~joins).sum()), np.arange(len(sequence)))
        sequence[:], walker.option[0, joins] = sequence[np.argsort(place, kind="stable")], NONE
        self._decoded = decode_row(self._shop, self._lane, walker, 0, 1.0)
        self._best = single(walker, 0)
        self._rounds = 0

    @property
    def fits(self) -> bool:
        return self._decoded and self._overtime <= 0

    @property
    def promising(self) -> bool:
        """Overtime falls ever more slowly, so each round must leave less of it."""
        return self._decoded and bool(self._overtime * self._rounds**0.7 < PATIENCE * self._facts.scale)

    @property
    def _overtime(self) -> float:
        return float(self._shop.now + self._best.values[0, MAKESPAN] - self._closes)

    def shorten(self) -> None:
        goal = make_goal(self._facts, np.eye(VALUES)[MAKESPAN], HEAT, SWEEPS, fall=3)
        anneal(self._shop, self._lane, make_archive(0, 0), self._walker, self._best, goal)
        self._rounds += 1

    def whole_plan(self, lane: Lane, weights: Reals) -> Population | None:
        """In real hours, annealed for the real objective, and with the other orders. None if the search ended first."""
        goal = make_goal(self._facts, weights, 3 * HEAT, 2 * SWEEPS, fall=3)
        anneal(self._part.shop, self._lane, make_archive(0, 0), self._best, single(self._best, 0), goal)
        plan = self._part.widen(self._best, self._plan)
        return plan if decode_row(self._facts.shop, lane, plan, 0, 1.0) else None
