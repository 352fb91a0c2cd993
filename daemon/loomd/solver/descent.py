"""The pursuit of the preferred plan under any rules: lists of orders first, then annealing."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from loomd.solver.annealing import anneal
from loomd.solver.dispatching import Dispatcher
from loomd.solver.goals import HOLD, levels, make_goal
from loomd.solver.instance import TARDINESS, Reals
from loomd.solver.population import Population, single
from loomd.solver.squeezing import squeeze
from loomd.solver.step import Facts, Step

# The rounds end at these shares of the budget. Each begins from the best plan so far.
DISPATCHED = 0.35
ANNEALED = 0.9

HEAT = 0.7  # at the start of a round, in usual operations
WARM_HEAT = 0.1  # for the previous plan, while others are dispatched afresh
COOLING = 30.0  # the heat's fall over a round
GENES = 10_000  # swept between two looks at the clock
SQUEEZE_OPERATIONS = 1_000  # in a larger shop, one order is not worth that many sweeps


class Round(NamedTuple):
    begins: float
    ends: float
    heat: float
    weights: Reals


class Walker(NamedTuple):
    round: Round
    plan: Population
    record: Population


class Descent:
    share = 0.75  # of the harmony phase, unless the search has a focus

    def __init__(self, facts: Facts, lanes: int, warm: bool) -> None:
        self._facts, self._warm = facts, warm
        self._dispatchers = [Dispatcher(facts) for _ in range(lanes)]
        self._walkers: dict[int, Walker] = {}
        self._turn = 0

    def task(self, number: int, best: Population, progress: float) -> Callable[[Step], Population]:
        """What lane `number` does next, given the best plan so far."""
        self._turn += 1
        if progress < DISPATCHED and (not self._warm or self._turn % 3 == 2):
            dispatcher = self._dispatchers[number]
            if self._warm and dispatcher.best is None:
                dispatcher.begin_like(best)
            return partial(dispatcher.improve, warmth=1 - progress / DISPATCHED)
        present, walker = self._round(best, progress), self._walkers.get(number)
        if walker is None or walker.round.begins != present.begins or (walker.round.weights != present.weights).any():
            self._walkers[number] = Walker(present, single(best, 0), single(best, 0))
        return partial(self._anneal, self._walkers[number])

    def absorb(self, progress: float) -> None:
        """After a generation, all lanes go on from the best list of orders."""
        lists = [dispatcher.best for dispatcher in self._dispatchers if dispatcher.best]
        if lists and progress < DISPATCHED:
            for dispatcher in self._dispatchers:
                dispatcher.follow(min(lists, key=lambda found: found.key))

    def _round(self, best: Population, progress: float) -> Round:
        weights = levels(self._facts, best.values[0])[0]
        if progress < DISPATCHED:
            return Round(0, DISPATCHED, WARM_HEAT, weights)
        return Round(DISPATCHED, ANNEALED, HEAT, weights)

    def _anneal(self, walker: Walker, step: Step) -> Population:
        shop, (begins, ends, heat, weights) = self._facts.shop, walker.round
        squeezes = 0 < weights[TARDINESS] < HOLD and len(shop.job) <= SQUEEZE_OPERATIONS
        while sweeps := min(step.left, 1 + GENES // len(shop.job)):
            cooled = min(1.0, (step.budget.progress - begins) / (ends - begins))
            goal = make_goal(self._facts, weights, heat / COOLING**cooled, sweeps)
            anneal(shop, step.lane, step.archive, walker.plan, walker.record, goal)
            if squeezes and cooled < 0.8 and step.left and (tried := squeeze(self._facts, step, walker.plan, weights)):
                anneal(shop, step.lane, step.archive, tried, walker.record, goal._replace(sweeps=5))
                if (tried.values[0] - walker.plan.values[0]) @ weights < 0:
                    walker.plan.sequence[:], walker.plan.option[:], walker.plan.values[:] = tried
        return walker.record
