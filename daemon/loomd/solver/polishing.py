"""The end of a search: the lesser objectives, and early finishes, at no cost to what ranks above them."""

from itertools import cycle

from loomd.solver.annealing import anneal
from loomd.solver.goals import levels, make_goal
from loomd.solver.population import Population, single
from loomd.solver.step import Facts, Step

GENES = 20_000  # swept for one objective at a time


def polish(facts: Facts, best: Population, step: Step) -> Population:
    plan, aims = single(best, 0), levels(facts, best.values[0])
    for weights in cycle(aims[1:] or aims):
        sweeps = min(step.left, max(2, min(50, GENES // len(facts.shop.job))))
        if not sweeps:
            break
        goal = make_goal(facts, weights, 10 ** step.random.uniform(-2, 0), sweeps, fall=10)
        anneal(facts.shop, step.lane, step.archive, single(plan, 0), plan, goal._replace(thrift=0.0))
    return plan
