"""The paper's starts, crossovers and mutations.

The paper writes a sequence as job numbers. Here it holds the operations themselves, so that a job
may be a graph. `relabel` turns the one into the other.
"""

import numpy as np

from loomd.solver.arrays import assign, identity
from loomd.solver.instance import Flags, Indices, Instance, Times
from loomd.solver.jit import inline, kernel, loop
from loomd.solver.rng import Rng, below, shuffle, uniform


@kernel
def relabel(shop: Instance, sequence: Indices, model: Indices) -> None:
    """Make a job's k-th place in `sequence` hold the k-th of its operations in `model`."""
    by_job, cursor = np.empty(len(model), np.int32), shop.job_first.copy()
    for operation in model:
        by_job[cursor[shop.job[operation]]] = operation
        cursor[shop.job[operation]] += 1
    assign(cursor, shop.job_first)
    for place in range(len(sequence)):
        job = shop.job[sequence[place]]
        sequence[place] = by_job[cursor[job]]
        cursor[job] += 1


@kernel
def random_sequence(shop: Instance, rng: Rng, sequence: Indices) -> None:
    size = len(sequence)
    model, ready, waiting = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    count = 0
    for operation in range(size):
        waiting[operation] = shop.pred_first[operation + 1] - shop.pred_first[operation]
        if waiting[operation] == 0:
            ready[count] = operation
            count += 1
    for place in range(size):
        pick, count = below(rng, count), count - 1
        model[place], ready[pick] = ready[pick], ready[count]
        for arc in range(shop.succ_first[model[place]], shop.succ_first[model[place] + 1]):
            waiting[shop.succ[arc]] -= 1
            if waiting[shop.succ[arc]] == 0:
                ready[count] = shop.succ[arc]
                count += 1
    assign(sequence, model)
    shuffle(rng, sequence)
    relabel(shop, sequence, model)


@inline
def any_option(shop: Instance, rng: Rng, operation: int) -> int:
    first = shop.option_first[operation]
    return int(first + below(rng, shop.option_first[operation + 1] - first))


@inline
def other_option(shop: Instance, rng: Rng, operation: int, present: int) -> int:
    """Any option but the present one, if there is another."""
    first, others = shop.option_first[operation], shop.option_first[operation + 1] - shop.option_first[operation] - 1
    choice = int(first + below(rng, others))
    return choice + 1 if others > 0 and choice >= present else choice


@inline
def fastest_option(shop: Instance, operation: int) -> int:
    best = int(shop.option_first[operation])
    for choice in range(best + 1, shop.option_first[operation + 1]):
        if shop.seconds[choice] < shop.seconds[best]:
            best = choice
    return best


@inline
def least_loaded_option(shop: Instance, load: Times, operation: int) -> int:
    """The option whose machine has the least load once it has taken the operation."""
    best = int(shop.option_first[operation])
    for choice in range(best + 1, shop.option_first[operation + 1]):
        if load[shop.machine[choice]] + shop.seconds[choice] < load[shop.machine[best]] + shop.seconds[best]:
            best = choice
    return best


@kernel
def global_selection(shop: Instance, rng: Rng, option: Indices) -> None:
    """Job by job in random order, each operation goes to its least loaded machine."""
    load, jobs = shop.load.copy(), identity(len(shop.due))
    shuffle(rng, jobs)
    for job in jobs:
        for operation in range(shop.job_first[job], shop.job_first[job + 1]):
            option[operation] = least_loaded_option(shop, load, operation)
            load[shop.machine[option[operation]]] += shop.seconds[option[operation]]


@loop
def quick_selection(shop: Instance, rng: Rng, option: Indices, fastest_share: float) -> None:
    for operation in range(len(option)):
        fastest = uniform(rng) < fastest_share
        option[operation] = fastest_option(shop, operation) if fastest else any_option(shop, rng, operation)


@loop
def ipox(shop: Instance, keeper: Indices, donor: Indices, kept: Flags, child: Indices) -> None:
    """The `kept` jobs stay where `keeper` has them; the others fill the rest in the donor's order."""
    taken = 0
    for place in range(len(child)):
        if kept[shop.job[keeper[place]]]:
            child[place] = keeper[place]
        else:
            while kept[shop.job[donor[taken]]]:
                taken += 1
            child[place] = donor[taken]
            taken += 1


@loop
def mpx(shop: Instance, keeper: Indices, donor: Indices, kept: Flags, child: Indices) -> None:
    """The `kept` jobs have the keeper's machines, the others the donor's."""
    for operation in range(len(child)):
        child[operation] = keeper[operation] if kept[shop.job[operation]] else donor[operation]


@kernel
def move_gene(shop: Instance, sequence: Indices, source: int, target: int) -> None:
    model, step = sequence.copy(), 1 if target > source else -1
    for place in range(source, target, step):
        sequence[place] = model[place + step]
    sequence[target] = model[source]
    relabel(shop, sequence, model)


@kernel
def mutate_machine(shop: Instance, rng: Rng, option: Indices, operation: int) -> None:
    """Half the time another machine at random, half the time the least loaded one."""
    if uniform(rng) < 0.5:
        option[operation] = other_option(shop, rng, operation, option[operation])
        return
    load = shop.load.copy()
    for other in range(len(option)):
        if other != operation:
            load[shop.machine[option[other]]] += shop.seconds[option[other]]
    option[operation] = least_loaded_option(shop, load, operation)
