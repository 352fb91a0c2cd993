"""Getting one more order in before a night or a weekend.

That gains days at once, but only after hours have been taken from the orders behind it. Annealing,
which weighs every second alike, does not get there.
"""

import numpy as np

from loomd.solver.annealing import anneal
from loomd.solver.archive import make_archive
from loomd.solver.breeding import decode_row
from loomd.solver.goals import make_goal
from loomd.solver.instance import NONE, Flags, Indices, Instance, Reals, Times
from loomd.solver.population import Population, single
from loomd.solver.step import Facts, Step

SWEEPS = 30
HEAT = 0.3


def _orders_aside(shop: Instance, random: np.random.Generator, finish: Times) -> Flags | None:
    """All that finish after a gap between finishes, the wider the likelier, but for one of the first late ones."""
    order = np.argsort(finish, kind="stable")
    cut = int(np.searchsorted(finish[order], random.uniform(shop.now, finish.max())))
    late = order[cut:][finish[order[cut:]] > shop.due[order[cut:]]]
    if len(late) == 0:
        return None
    aside = np.zeros(len(finish), np.bool_)
    aside[order[cut:]] = True
    aside[late[min(len(late), random.geometric(0.4)) - 1]] = False
    return aside


def _postponed(shop: Instance, sequence: Indices, aside: Flags, finish: Times) -> Indices:
    return sequence[np.argsort(np.where(aside, finish, -1)[shop.job[sequence]], kind="stable")]


def squeeze(facts: Facts, step: Step, plan: Population, weights: Reals) -> Population | None:
    """A copy of the plan last timed in the lane, annealed with the orders behind a late one set aside."""
    shop, finish = facts.shop, step.lane.work.finish.copy()
    aside = _orders_aside(shop, step.random, finish)
    if aside is None:
        return None
    tried, unhurried = single(plan, 0), shop._replace(weight=np.where(aside, 0.0, shop.weight))
    tried.sequence[0] = _postponed(shop, tried.sequence[0], aside, finish)
    goal = make_goal(facts, weights, HEAT, SWEEPS, fall=10)
    anneal(unhurried, step.lane, make_archive(0, len(shop.job)), tried, single(tried, 0), goal)
    tried.sequence[0] = _postponed(shop, tried.sequence[0], aside, finish)
    tried.option[0, aside[shop.job]] = NONE
    return tried if decode_row(shop, step.lane, tried, 0, 1.0) else None
