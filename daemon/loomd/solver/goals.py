"""What annealing is asked to minimise."""

import numpy as np

from loomd.solver.annealing import Goal
from loomd.solver.instance import DISTURBANCE, FLOW, OBJECTIVES, RISK, TARDINESS, VALUES, Reals
from loomd.solver.step import Facts

THRIFT = 1.0
PUSH = 4.0
HOLD = 1e12  # the weight of an objective that must not get worse


def make_goal(facts: Facts, weights: Reals, heat: float, sweeps: int, fall: float = 1.0) -> Goal:
    """`heat` is in usual operations, and is divided by `fall` in the course of the sweeps."""
    return Goal(weights, heat * facts.scale, fall ** (-1 / max(1, sweeps)), sweeps, THRIFT, PUSH, facts.scale)


def levels(facts: Facts, values: Reals) -> list[Reals]:
    """The weights for each level of the preference that can still improve, with those above it held."""
    units = np.eye(VALUES)
    units[TARDINESS] = (units[TARDINESS] + units[RISK]) / facts.order_weight
    aims = [units[column] for column in (*facts.ranking, FLOW)]
    if facts.weights.any():
        aims.insert(0, np.pad(facts.weights, (0, VALUES - OBJECTIVES)) / facts.weights.max())
    held = np.zeros(VALUES)
    found: list[Reals] = []
    for aim in aims:
        if aim @ values > 0 or aim[FLOW]:
            weights = np.where(held > 0, HOLD, aim)
            weights[DISTURBANCE] = HOLD if found else aim[:OBJECTIVES].sum()
            found.append(weights)
        held += aim
    return found


def random_direction(facts: Facts, random: np.random.Generator) -> Reals:
    """Weights of which any may be all that counts, or count for next to nothing."""
    weights = np.zeros(VALUES)
    weights[facts.ranking] = 10 ** random.uniform(-2, 0, len(facts.ranking))
    weights /= weights.max()
    weights[TARDINESS] /= facts.order_weight
    weights[DISTURBANCE] = weights.sum()
    return weights
