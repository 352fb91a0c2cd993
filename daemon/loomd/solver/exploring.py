"""Filling out the front: short searches from plans on it, each in a random direction."""

from loomd.solver.annealing import anneal
from loomd.solver.goals import make_goal, random_direction
from loomd.solver.instance import MAKESPAN, MAX_LOAD, TARDINESS, TOTAL_LOAD
from loomd.solver.population import Population, blank, single
from loomd.solver.step import Facts, Step
from loomd.solver.tabu import Limits, tabu_search

SWEEPS = 100
MOVES = 1000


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
            goal = make_goal(facts, random_direction(facts, random), heat, sweeps, fall=10)
            guidance = random.random() * goal.weights[[MAKESPAN, TARDINESS]].max()
            goal = goal._replace(thrift=guidance * goal.thrift, push=guidance * goal.push)
            anneal(shop, step.lane, archive, found, single(found, 0), goal)
        if facts.exact and step.left:  # the shortest plan at about these loads
            room = facts.scale * random.exponential(1, 2) * (random.random(2) < 0.5)
            caps = found.values[0, [TOTAL_LOAD, MAX_LOAD]] + room
            limits = Limits(min(step.left, MOVES), 10 ** random.uniform(-0.7, 0.7), float(caps[0]), float(caps[1]))
            tabu_search(shop, step.lane, archive, found, limits)
    return found
