"""Filling out the front: short searches from plans on it, each in a random direction."""

import numpy as np

from loomd.solver.annealing import anneal
from loomd.solver.descent import make_goal
from loomd.solver.instance import DISTURBANCE, MAKESPAN, MAX_LOAD, TARDINESS, TOTAL_LOAD, VALUES, Reals
from loomd.solver.population import Population, blank, single
from loomd.solver.step import Facts, Step
from loomd.solver.tabu import Limits, tabu_search

SWEEPS = 100
MOVES = 1000


def _direction(facts: Facts, random: np.random.Generator) -> Reals:
    """Random weights, of which any may be all that counts or count for nothing."""
    weights = np.zeros(VALUES)
    weights[facts.ranking] = 10 ** random.uniform(-2, 0, len(facts.ranking))
    weights /= weights.max()
    weights[TARDINESS] /= facts.order_weight
    weights[DISTURBANCE] = weights.sum()
    return weights


def explore(facts: Facts, memory: Population, step: Step) -> Population:
    """Offer the archive what one step finds from the plans in `memory`. Returns where the last search ended."""
    shop, random, archive = facts.shop, step.random, step.archive
    found = blank(0, len(shop.job))
    while step.left:
        from_front = random.random() < 0.9 and archive.size[0] > 0
        plans, size = (archive.plans, archive.size[0]) if from_front else (memory, len(memory.values))
        found = single(plans, int(random.integers(size)))
        if not facts.exact or random.random() < 0.6:
            sweeps, heat = min(step.left, SWEEPS), 10 ** random.uniform(-2, -0.3)
            goal = make_goal(facts, _direction(facts, random), heat, 0.1 ** (1 / max(1, sweeps)), sweeps)
            guidance = random.random() * goal.weights[[MAKESPAN, TARDINESS]].max()
            goal = goal._replace(thrift=guidance * goal.thrift, push=guidance * goal.push)
            anneal(shop, step.lane, archive, found, single(found, 0), goal)
        if facts.exact and step.left:
            room = facts.scale * random.exponential(1, 2) * (random.random(2) < 0.5)
            caps = found.values[0, [TOTAL_LOAD, MAX_LOAD]] + room
            limits = Limits(min(step.left, MOVES), 10 ** random.uniform(-0.7, 0.7), float(caps[0]), float(caps[1]))
            tabu_search(shop, step.lane, archive, found, limits)
    return found
