"""The genetic algorithm's loop."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np

from loomd.solver.budget import Budget
from loomd.solver.decoding import timetable
from loomd.solver.evolution import Nsga2, Paper
from loomd.solver.instance import Instance, Solution
from loomd.solver.lanes import Cancel, Lanes
from loomd.solver.params import Progress, Result, SearchParams
from loomd.solver.population import Population, blank, join, member, take
from loomd.solver.preference import Preference
from loomd.solver.selection import non_dominated

PRESETS = {"default": Paper, "paper": Paper, "nsga2": Nsga2}


def search(
    instance: Instance,
    params: SearchParams,
    warm: Sequence[Solution] = (),
    cancel: Cancel | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The front of an instance. No plan of `warm` is better than all of it. A cancelled search returns what it has."""
    cancel = cancel or Cancel()
    budget = Budget(params, cancel)
    if len(instance.job) == 0:
        empty = Solution(np.zeros(0, np.int32), np.zeros(0, np.int32))
        return Result([empty], timetable(instance, empty).values[None], 0, 0, 0, budget.elapsed, cancel.is_set())

    previous = _timed(instance, warm)
    with closing(Lanes(instance, params.threads or _cores(), params.seed, cancel, params.background)) as lanes:
        steps = PRESETS[params.preset](instance, params, lanes, budget)
        population = steps.survivors(steps.starts(previous))
        while not budget.spent:
            population = steps.survivors(population, steps.children(population))
            population = steps.survivors(population, steps.harmonies(population))
            budget.generations += 1
            if on_progress:
                values = steps.found(population).values
                best = values[params.preference.order(values)[0]]
                on_progress(Progress(budget.progress, budget.generations, len(non_dominated(values)), best))
        front = _front(join(previous, steps.found(population)), params.preference)

    solutions = [member(front, row) for row in range(len(front.values))]
    return Result(
        solutions, front.values, budget.generations, lanes.evaluations, len(warm), budget.elapsed, cancel.is_set()
    )


def _timed(instance: Instance, solutions: Sequence[Solution]) -> Population:
    plans = blank(len(solutions), len(instance.job))
    for row, solution in enumerate(solutions):
        plans.sequence[row], plans.option[row] = solution
        plans.values[row] = timetable(instance, solution).values
    return plans


def _front(plans: Population, preference: Preference) -> Population:
    order = np.array(preference.order(plans.values), np.int32)
    return take(plans, order[non_dominated(plans.values[order])])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
