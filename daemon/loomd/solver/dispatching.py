"""Plans made from whole orders taken in turn, each operation going to the machine and gap that suit it best."""

from typing import NamedTuple

import numpy as np

from loomd.solver.breeding import decode_row
from loomd.solver.instance import FOREVER, NONE, Indices, Instance, Reals, Times
from loomd.solver.jit import loop
from loomd.solver.lanes import Lane
from loomd.solver.population import Population, blank
from loomd.solver.priorities import CURVE_POINTS, finish_curve, reorder
from loomd.solver.step import Facts, Step

THRIFTS = (0.5, 1.0, 2.0, 3.0, 5.0)
PATIENCE = 25  # tries of a rule or the one-machine model without a gain, after which single orders are moved
MODEL_SHARE = 0.1  # of the tries after that
HEAT = 10.0  # over the number of operations: the share by which a worse list may be taken


class Dispatch(NamedTuple):
    key: tuple[float, ...]
    jobs: Indices
    thrift: float
    finish: Times
    plan: Population


@loop
def _list_operations(shop: Instance, jobs: Indices, sequence: Indices, option: Indices) -> None:
    place = 0
    for job in jobs:
        for operation in range(shop.job_first[job], shop.job_first[job + 1]):
            sequence[place], option[operation] = operation, NONE
            place += 1


def dispatch(facts: Facts, lane: Lane, jobs: Indices, thrift: float) -> Dispatch | None:
    """None if the search ended first."""
    plan = blank(1, len(facts.shop.job))
    _list_operations(facts.shop, jobs, plan.sequence[0], plan.option[0])
    if not decode_row(facts.shop, lane, plan, 0, thrift):
        return None
    return Dispatch(facts.preference.key(plan.values[0]), jobs, thrift, lane.work.finish.copy(), plan)


def _urgency(shop: Instance) -> tuple[Times, Reals]:
    """Each order's due date and weight, allowing for the margin and for a promise."""
    weight = np.where(shop.promise < FOREVER, 1000 * (1 + shop.weight.max()), shop.weight)
    return np.minimum(shop.due - shop.margin, shop.promise), weight


def by_rule(facts: Facts, random: np.random.Generator) -> Indices:
    """Orders by a blend of due date and work for each weight; with no due dates, roughly the longest first."""
    if facts.for_tardiness:
        due, weight = _urgency(facts.shop)
        priority = random.uniform(0.1, 1) * due + facts.work / np.maximum(weight, 1e-6)
    else:
        priority = -facts.work * random.lognormal(0, 0.3, len(facts.work))
    return np.argsort(priority, kind="stable").astype(np.int32)


class Dispatcher:
    """Searches for the best list of orders. It settles which orders are late, which moves of operations cannot."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._due, self._weight = _urgency(facts.shop)
        self._first: list[tuple[Indices, float]] = []
        self._failures = 0
        self._present: Dispatch | None = None
        self.best: Dispatch | None = None

    def improve(self, step: Step, warmth: float) -> Population:
        """Anneal the list for one step, at `warmth` from 1 to 0. Returns the best plan so far."""
        random = step.random
        while step.left:
            tried = dispatch(self._facts, step.lane, *self._next(step))
            if tried is None:
                break
            if self.best is None or tried.key < self.best.key:
                self.best = tried
                self._failures = 0 if self._failures < PATIENCE else PATIENCE
            else:
                self._failures += 1
            allowance = 1 + warmth * random.exponential(HEAT / len(self._facts.shop.job)) * (self._failures >= PATIENCE)
            if self._present is None or (tried.key[0] / allowance, *tried.key[1:]) <= self._present.key:
                self._present = tried
        return self.best.plan if self.best else blank(0, len(self._facts.shop.job))

    def begin_like(self, plan: Population) -> None:
        """Try first the list in which this plan finishes its orders."""
        place = np.argsort(plan.sequence[0])
        jobs = np.argsort(np.maximum.reduceat(place, self._facts.shop.job_first[:-1])).astype(np.int32)
        self._first = [(jobs, thrift) for thrift in THRIFTS[1:3]]

    def follow(self, leader: Dispatch) -> None:
        if self.best is not leader:
            self.best = self._present = leader

    def _next(self, step: Step) -> tuple[Indices, float]:
        random, present = step.random, self._present
        if self._first:
            return self._first.pop()
        if present is None or (self._failures < PATIENCE and not self._facts.for_tardiness):
            return by_rule(self._facts, random), THRIFTS[random.integers(len(THRIFTS))]
        if self._failures < PATIENCE or (self._facts.for_tardiness and random.random() < MODEL_SHARE):
            return self._by_model(step, present), THRIFTS[random.integers(len(THRIFTS))]
        jobs = present.jobs.tolist()
        source = int(random.integers(len(jobs)))
        jobs.insert(max(0, round(random.normal(source, 1 + len(jobs) / 5))), jobs.pop(source))
        return np.array(jobs, np.int32), present.thrift

    def _by_model(self, step: Step, present: Dispatch) -> Indices:
        random, jobs = step.random, present.jobs.copy()
        work = self._facts.work * ((CURVE_POINTS - 1) / self._facts.work.sum())
        curve = finish_curve(work[jobs], present.finish, int(random.integers(1, CURVE_POINTS // 10)))
        curve += random.uniform(0, 4 * self._facts.scale)  # a margin, as real finishes scatter about the curve
        weight = self._weight * random.lognormal(0, 0.1, len(jobs))
        reorder(step.lane.rng, jobs, work, self._due, weight, curve, np.cumsum(work[jobs]), min(3 * len(jobs), 2000))
        return jobs
