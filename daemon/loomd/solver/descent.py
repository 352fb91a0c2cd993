"""The pursuit of the preferred plan under any rules: lists of orders, then squeezing, then annealing."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from loomd.solver.annealing import anneal
from loomd.solver.dispatching import Dispatcher
from loomd.solver.goals import HOLD, levels, make_goal
from loomd.solver.instance import FOREVER, TARDINESS, Reals
from loomd.solver.population import Population, single
from loomd.solver.squeezing import Squeezer
from loomd.solver.step import Facts, Step


class Phases(NamedTuple):
    """The shares of the budget at which they end. Each begins from the best plan so far."""

    dispatched: float
    settled: float  # by a first annealing
    squeezed: float


PLAIN = Phases(0.35, 0.35, 0.35)  # where tardiness does not lead, or no machine closes
COLD = Phases(0.2, 0.3, 0.7)
WARM = Phases(0.1, 0.1, 0.7)
ANNEALED = 0.9

HEAT = 0.7  # at the start of a round, in usual operations
WARM_HEAT = 0.1  # for the previous plan, while others are dispatched afresh
LAST_HEAT = 0.4  # after squeezing, which leaves less time
COOLING = 30.0  # the heat's fall over a round
GENES = 10_000  # swept between two looks at the clock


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
        self._phases = PLAIN
        if facts.for_tardiness and (facts.shop.closes < FOREVER).any():
            self._phases = WARM if warm else COLD
        self._dispatchers = [Dispatcher(facts) for _ in range(lanes)]
        self._squeezers = [Squeezer(facts) for _ in range(lanes)]
        self._walkers: dict[int, Walker] = {}
        self._turn = 0

    def task(self, number: int, best: Population, progress: float) -> Callable[[Step], Population]:
        """What lane `number` does next, given the best plan so far."""
        dispatched, settled, squeezed = self._phases
        self._turn += 1
        if progress < dispatched and (not self._warm or self._turn % 3 == 2):
            dispatcher = self._dispatchers[number]
            if self._warm and dispatcher.best is None:
                dispatcher.begin_like(best)
            return partial(dispatcher.improve, warmth=1 - progress / dispatched)
        present, walker = self._round(best, progress), self._walkers.get(number)
        if walker is None or walker.round.begins != present.begins or (walker.round.weights != present.weights).any():
            self._walkers[number] = Walker(present, single(best, 0), single(best, 0))
        if settled <= progress < squeezed and 0 < present.weights[TARDINESS] < HOLD:
            return partial(self._squeeze, number, single(best, 0))
        return partial(self._anneal, self._walkers[number])

    def absorb(self, progress: float) -> None:
        """After a generation, all lanes go on from the best list of orders."""
        lists = [dispatcher.best for dispatcher in self._dispatchers if dispatcher.best]
        if lists and progress < self._phases.dispatched:
            for dispatcher in self._dispatchers:
                dispatcher.follow(min(lists, key=lambda found: found.key))

    def _round(self, best: Population, progress: float) -> Round:
        dispatched, settled, squeezed = self._phases
        weights = levels(self._facts, best.values[0])[0]
        if progress < dispatched:
            return Round(0, dispatched, WARM_HEAT, weights)
        if progress < settled:
            return Round(dispatched, settled, HEAT, weights)
        if progress < squeezed:
            return Round(settled, squeezed, HEAT, weights)
        return Round(squeezed, ANNEALED, HEAT if squeezed == dispatched else LAST_HEAT, weights)

    def _squeeze(self, number: int, plan: Population, step: Step) -> Population:
        walker, found = self._walkers[number], single(plan, 0)
        if self._squeezers[number].improve(step, found, walker.round.weights) or (found.values != plan.values).any():
            return found
        return self._anneal(walker, step)

    def _anneal(self, walker: Walker, step: Step) -> Population:
        shop, (begins, ends, heat, weights) = self._facts.shop, walker.round
        while sweeps := min(step.left, 1 + GENES // len(shop.job)):
            cooled = min(1.0, (step.budget.progress - begins) / (ends - begins))
            goal = make_goal(self._facts, weights, heat / COOLING**cooled, sweeps)
            anneal(shop, step.lane, step.archive, walker.plan, walker.record, goal)
        return walker.record
