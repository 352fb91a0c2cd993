"""The default preset: the paper's loop with an archive, and real local search as its harmony phase."""

from collections.abc import Callable
from functools import partial

import numpy as np

from loomd.solver.archive import make_archive, news, refill
from loomd.solver.budget import Budget
from loomd.solver.descent import ANNEALED, Descent
from loomd.solver.dispatching import by_rule, dispatch
from loomd.solver.evolution import Paper
from loomd.solver.exploring import explore
from loomd.solver.instance import FOREVER, MAKESPAN, TOTAL_LOAD, Instance
from loomd.solver.lanes import Lane, Lanes
from loomd.solver.params import SearchParams
from loomd.solver.polishing import polish
from loomd.solver.population import Population, blank, head, join, take
from loomd.solver.relinking import Relinking
from loomd.solver.selection import front_of, thin
from loomd.solver.step import Facts, Step

ARCHIVE_GENES = 150_000
LARGEST_ARCHIVE = 300
GENERATIONS = 50  # that a time budget is cut into, unless they would then be longer than:
LONGEST_STEP_S = 0.1
STEP_GENES = 500_000  # a step's effort under a budget of generations, in operations timed
TABU_OPERATIONS = 2_000  # above this, a move costs too much for tabu search to get far


class Hybrid(Paper):
    """In the harmony phase, part of the lanes pursue the preferred plan and the others fill out the front."""

    largest_population = 20
    genes = 5_000

    def __init__(self, shop: Instance, params: SearchParams, lanes: Lanes, budget: Budget) -> None:
        super().__init__(shop, params, lanes, budget)
        operations = len(shop.job)
        self._facts = Facts(shop, params.preference)
        self._keep = 1 if params.focus else max(6, min(LARGEST_ARCHIVE, ARCHIVE_GENES // operations))
        self._front = blank(0, operations)
        self._archives = [make_archive(0 if params.focus else 2 * self._keep, operations) for _ in range(lanes.count)]
        self._randoms = [np.random.default_rng([params.seed % 2**64, number]) for number in range(lanes.count)]
        self._lead: Descent | Relinking
        self._credit = 0.0

    def starts(self, warm: Population) -> Population:
        facts = self._facts

        def ruled(random: np.random.Generator, thrift: float, lane: Lane) -> Population:
            made = dispatch(facts, lane, by_rule(facts, random), thrift)
            return made.plan if made else head(warm, 0)

        # With so much thrift every operation takes its fastest machine, which is one end of the front.
        thrifts = (1.0,) if self.params.focus and facts.ranking[0] != TOTAL_LOAD else (1.0, 1e6)
        seeds = [
            seed for thrift in thrifts for seed in self.lanes.run([partial(ruled, r, thrift) for r in self._randoms])
        ]
        plans = join(warm, *seeds)
        # A previous plan that a rule beats, such as a first repair, is no head start.
        ahead = len(warm.values) > 0 and self.params.preference.order(plans.values)[0] < len(warm.values)
        self._lead = Relinking(facts) if self._suits_tabu() else Descent(facts, self.lanes.count, ahead)
        return super().starts(plans)

    def harmonies(self, memory: Population) -> Population:
        progress, best = self.budget.progress, head(self._front, 1)
        closing = progress >= ANNEALED or self.budget.generations + 1 == self.params.generations
        tasks = []
        for number in range(self.lanes.count):
            self._credit += 1 if self.params.focus else self._lead.share
            if number == 0 and closing:
                tasks.append(partial(self._step, number, partial(polish, self._facts, best)))
            elif self._credit > 0:
                self._credit -= 1
                tasks.append(partial(self._step, number, self._lead.task(number, best, progress)))
            else:
                tasks.append(partial(self._step, number, partial(explore, self._facts, memory)))
        found = self.lanes.run(tasks, self._step_seconds())
        self._lead.absorb(progress)
        self._record(*map(news, self._archives))
        return join(*found)

    def survivors(self, *groups: Population) -> Population:
        self._record(groups[-1])
        return super().survivors(*groups)

    def found(self, population: Population) -> Population:
        return self._front

    def _record(self, *groups: Population) -> None:
        front = front_of(join(self._front, *groups), self.params.preference)
        self._front = take(front, thin(front.values, self._keep)) if len(front.values) > self._keep else front

    def _step(self, number: int, task: Callable[[Step], Population], lane: Lane) -> Population:
        archive = self._archives[number]
        if not self.params.focus:
            refill(archive, self._front)
        effort = max(4, min(2_000, STEP_GENES // len(self.shop.job))) if self.params.generations else FOREVER
        step = Step(lane, archive, self._randoms[number], self.budget, int(lane.evaluations[0]) + effort)
        return task(step)

    def _step_seconds(self) -> float:
        seconds = self.params.seconds or 0.0
        # Between steps only one thread works, for about a millisecond, so a short budget takes fewer.
        return min(LONGEST_STEP_S, max(seconds / GENERATIONS, min(seconds / 12, 0.015)))

    def _suits_tabu(self) -> bool:
        facts, shop = self._facts, self.shop
        calm = shop.move_cost.any() or (shop.promise < FOREVER).any()
        makespan_first = facts.ranking[0] == MAKESPAN and not facts.weights.any()
        return makespan_first and facts.exact and not calm and len(shop.job) <= TABU_OPERATIONS
