"""From a chromosome to times and objectives."""

import numpy as np

from loomd.solver.arrays import sort_by
from loomd.solver.instance import (
    DISTURBANCE,
    FLOW,
    MAKESPAN,
    MAX_LOAD,
    NONE,
    RISK,
    TARDINESS,
    TOTAL_LOAD,
    VALUES,
    Indices,
    Instance,
    Reals,
    Solution,
    Times,
    Timetable,
)
from loomd.solver.jit import inline, loop
from loomd.solver.risk import risk
from loomd.solver.signals import halted, make_signals
from loomd.solver.timing import changeover, earliest, work_from
from loomd.solver.workspace import Workspace, make_workspace

RESEQUENCE_SHARE = 0.25  # of an operation's move cost, when it keeps its machine but not its place
BROKEN_PROMISE = 1e6  # disturbance for each second past a quoted finish
GAP_LOOKBACK = 256  # operations; without a bound, decoding one long queue is quadratic


@inline
def ready_time(shop: Instance, end: Times, operation: int) -> int:
    ready = shop.release[operation]
    for arc in range(shop.pred_first[operation], shop.pred_first[operation + 1]):
        ready = max(ready, end[shop.pred[arc]] + shop.lag[shop.pred[arc]])
    return int(ready)


@inline
def disturbance(shop: Instance, operation: int, machine: int, before: int) -> float:
    """What it costs to run an operation on `machine`, next after `before`."""
    if machine != shop.home[operation]:
        return float(shop.move_cost[operation])
    return 0.0 if before == shop.home_after[operation] else float(RESEQUENCE_SHARE * shop.move_cost[operation])


@inline
def clear_machines(shop: Instance, work: Workspace) -> None:
    for machine in range(len(shop.free)):
        work.last[machine] = NONE
        work.free[machine] = shop.free[machine]
        work.open_stretch[machine] = shop.stretch_first[machine]


@inline
def setup_after_last(shop: Instance, work: Workspace, option: Indices, operation: int, choice: int) -> int:
    machine = shop.machine[choice]
    return changeover(shop, machine, work.last[machine], option[work.last[machine]], operation, choice)


@inline
def append(shop: Instance, work: Workspace, option: Indices, operation: int, ready: int) -> None:
    """Put an operation at the end of its machine."""
    choice = option[operation]
    machine = shop.machine[choice]
    setup = setup_after_last(shop, work, option, operation, choice)
    start, end, stretch = earliest(
        shop,
        work.open_stretch[machine],
        work.free[machine],
        setup,
        ready,
        shop.seconds[choice],
        shop.pausable[operation],
    )
    work.start[operation], work.end[operation], work.stretch[operation] = start, end, stretch
    work.setup[operation], work.before[operation] = setup, work.last[machine]
    work.last[machine], work.free[machine], work.open_stretch[machine] = operation, end, stretch


@loop
def measure(shop: Instance, work: Workspace, option: Indices, values: Reals) -> None:
    """The values of the times in `work`. Also fills its loads and finishes."""
    for machine in range(len(shop.free)):
        work.load[machine] = shop.load[machine]
    last_end, tardiness, flow, disturbed = shop.fixed_end, shop.fixed_tardiness, 0.0, 0.0
    for job in range(len(shop.due)):
        finish = shop.job_end[job]
        for operation in range(shop.job_first[job], shop.job_first[job + 1]):
            machine = shop.machine[option[operation]]
            finish = max(finish, work.end[operation])
            work.load[machine] += shop.seconds[option[operation]]
            if shop.move_cost[operation] > 0:
                disturbed += disturbance(shop, operation, machine, work.before[operation])
        work.finish[job] = finish
        last_end = max(last_end, finish)
        flow += finish - shop.now
        tardiness += shop.weight[job] * max(0, finish - shop.due[job])
        disturbed += BROKEN_PROMISE * max(0, finish - shop.promise[job])
    total, busiest = 0, 0
    for load in work.load:
        total, busiest = total + load, max(busiest, load)
    values[MAKESPAN], values[TOTAL_LOAD], values[MAX_LOAD] = last_end - shop.now, total, busiest
    values[TARDINESS], values[FLOW], values[DISTURBANCE] = tardiness, flow, disturbed
    values[RISK] = risk(shop, work, option) if shop.margin else 0.0


@loop
def evaluate(shop: Instance, work: Workspace, sequence: Indices, option: Indices, values: Reals) -> None:
    """The forward pass: every machine works in the order of the sequence, as early as it can."""
    clear_machines(shop, work)
    for operation in sequence:
        append(shop, work, option, operation, ready_time(shop, work.end, operation))
    measure(shop, work, option, values)


@inline
def _first_gap(
    shop: Instance, work: Workspace, option: Indices, operation: int, choice: int, ready: int, lookback: int
) -> tuple[int, int, int, int, int, int]:
    """The earliest place that delays nothing: its neighbours, start, end, stretch and added changeover."""
    machine, seconds = shop.machine[choice], shop.seconds[choice]
    before, after = work.last[machine], NONE
    while before != NONE and lookback > 0 and work.start[before] >= ready + max(seconds, 1):
        before, after, lookback = work.before[before], before, lookback - 1
    while True:
        free = shop.free[machine] if before == NONE else work.end[before]
        if after == NONE or free + seconds <= work.start[after]:
            setup = changeover(shop, machine, before, option[before], operation, choice)
            stretch = shop.stretch_first[machine] if before == NONE else work.stretch[before]
            start, end, stretch = earliest(shop, stretch, free, setup, ready, seconds, shop.pausable[operation])
            if after == NONE:
                return before, after, start, end, stretch, setup
            onward = changeover(shop, machine, operation, choice, after, option[after])
            if start < work.start[after] and work_from(shop, stretch, end, onward)[0] <= work.start[after]:
                saved = changeover(shop, machine, before, option[before], after, option[after])
                return before, after, start, end, stretch, setup + onward - saved
        before, after = after, work.after[after]


@loop
def insert_all(
    shop: Instance, work: Workspace, signals: Times, sequence: Indices, option: Indices, gaps: bool, thrift: float
) -> bool:
    """Greedy insertion: each operation in turn takes the earliest idle gap that fits, else its machine's end.

    Without `gaps`, only those whose option is NONE look for one. They also choose their option: the one
    that ends first, counting each second of machine time that it uses as `thrift` seconds more.
    The sequence is left in order of start. Returns False if the search ended first.
    """
    clear_machines(shop, work)
    for operation in sequence:
        if halted(signals):
            return False
        ready = ready_time(shop, work.end, operation)
        first, last = option[operation], option[operation] + 1
        lookback = GAP_LOOKBACK if gaps or first == NONE else 0
        if first == NONE:
            first, last = shop.option_first[operation], shop.option_first[operation + 1]
        lowest, chosen, place = np.inf, first, (0, 0, 0, 0, 0, 0)
        for choice in range(first, last):
            if ready + (1 + thrift) * shop.seconds[choice] < lowest:
                offer = _first_gap(shop, work, option, operation, choice, ready, lookback)
                cost = offer[3] + thrift * (shop.seconds[choice] + offer[5])
                if cost < lowest:
                    lowest, chosen, place = cost, choice, offer
        before, after, work.start[operation], work.end[operation], work.stretch[operation], _ = place
        option[operation], work.before[operation], work.after[operation] = chosen, before, after
        if before != NONE:
            work.after[before] = operation
        if after != NONE:
            work.before[after] = operation
        else:
            work.last[shop.machine[chosen]] = operation
    sort_by(sequence, work.start, work.spare)
    return True


def complete(instance: Instance, sequence: Indices, option: Indices) -> Solution:
    """Place the operations whose option is NONE. The others keep their machines and their order on them."""
    solution = Solution(np.array(sequence, np.int32), np.array(option, np.int32))
    insert_all(instance, make_workspace(instance), make_signals(), *solution, False, 0.0)
    return solution


def timetable(instance: Instance, solution: Solution) -> Timetable:
    work, values = make_workspace(instance), np.zeros(VALUES)
    sequence, option = (np.ascontiguousarray(layer, np.int32) for layer in solution)
    evaluate(instance, work, sequence, option, values)
    return Timetable(work.start, work.end, work.setup, values)
