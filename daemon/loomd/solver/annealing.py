"""Annealing by sweeps, for any blend of the objectives and under every scheduling rule.

Timing a plan takes a pass over all its operations, so plain annealing tries one move a pass. A sweep
tries moves for every operation in two passes. The backward pass gives each order a deadline, a random
little past its present finish, and each operation a latest start. The forward pass times the plan
again, and on its way makes moves that keep all latest starts.
"""

from typing import NamedTuple

from loomd.solver.archive import Archive, offer
from loomd.solver.arrays import assign
from loomd.solver.decoding import append, clear_machines, evaluate, measure, ready_time
from loomd.solver.instance import DISTURBANCE, MAKESPAN, MAX_LOAD, NONE, TOTAL_LOAD, VALUES, Indices, Instance, Reals
from loomd.solver.jit import flag, inline, kernel, loop
from loomd.solver.lanes import Lane
from loomd.solver.operators import other_option
from loomd.solver.population import Population
from loomd.solver.pulls import Frontier, close_up, exchange, pull, take_out
from loomd.solver.rng import Rng, exponential, uniform
from loomd.solver.signals import stopped
from loomd.solver.slack import find_slack, leeway, make_slack

TRIES = 2  # moves, before an operation is placed as it was


class Goal(NamedTuple):
    weights: Reals  # by value: the score is their weighted sum
    heat: float  # at the first sweep
    cooling: float  # what each sweep multiplies it by
    sweeps: int
    # These three only guide the moves.
    thrift: float  # the cost of a second of processing or changeover
    push: float  # the cost of a second of strain
    scale: float  # a usual operation's seconds


@inline
def _draw(shop: Instance, rng: Rng, frontier: Frontier, place: int) -> tuple[int, int]:
    """An operation to pull, and its option: the next on the agenda, to another machine; or one from behind it."""
    slack, option, after = frontier.slack, frontier.option, frontier.work.after
    v = int(slack.agenda[place])
    if after[v] == NONE or uniform(rng) < 0.55:
        return v, other_option(shop, rng, v, option[v])
    v = after[v]
    while after[v] != NONE and uniform(rng) < (0.36 if slack.waiting[v] == 0 else 0.9):
        v = after[v]
    return v, int(option[v])


@inline
def _option_on(shop: Instance, v: int, machine: int) -> int:
    for choice in range(shop.option_first[v], shop.option_first[v + 1]):
        if shop.machine[choice] == machine:
            return choice
    return NONE


@inline
def _try_move(
    shop: Instance, rng: Rng, frontier: Frontier, goal: Goal, heat: float, cap: float, place: int
) -> tuple[int, int]:
    """Draw a move and make it, or not. Returns the operations that it took from their queues, or NONE."""
    slack, option, load = frontier.slack, frontier.option, frontier.work.load
    v, choice = _draw(shop, rng, frontier, place)
    source, target = shop.machine[option[v]], shop.machine[choice]
    partner, back = int(slack.first[target]), NONE
    if slack.waiting[v] != 0 or partner == v:
        return NONE, NONE
    if slack.first[source] == v and partner != NONE and slack.waiting[partner] == 0 and uniform(rng) < 0.5:
        back = _option_on(shop, partner, source)
    gained, freed = shop.seconds[choice], shop.seconds[option[v]]
    if back != NONE:
        gained, freed = gained - shop.seconds[option[partner]], freed - shop.seconds[back]
    if source != target and max(load[target] + gained, load[source] - freed) > cap:
        return NONE, NONE
    effect = pull(shop, frontier, v, choice) if back == NONE else exchange(shop, frontier, v, choice, partner, back)
    if not effect.fits:
        return NONE, NONE
    cost = goal.weights[TOTAL_LOAD] * (gained - freed) + goal.weights[DISTURBANCE] * effect.disturbance
    cost += goal.thrift * (gained - freed + effect.setups) + goal.push * effect.strain
    if cost > 0 and cost > heat * exponential(rng):
        return NONE, NONE
    load[target] += gained
    load[source] -= freed
    if source == target:
        close_up(shop, frontier, v, flag(True))
    take_out(shop, frontier, v)
    option[v] = choice
    if back == NONE:
        return v, NONE
    take_out(shop, frontier, partner)
    option[partner] = back
    return v, int(partner)


@loop
def _forward(
    shop: Instance, rng: Rng, frontier: Frontier, goal: Goal, heat: float, cap: float, sequence: Indices
) -> None:
    work, slack = frontier.work, frontier.slack
    clear_machines(shop, work)
    placed, place = 0, 0
    while placed < len(sequence):
        while slack.waiting[slack.agenda[place]] == NONE:
            place += 1
        for _ in range(TRIES):
            v, partner = _try_move(shop, rng, frontier, goal, heat, cap, place)
            if v != NONE:
                break
        else:
            v, partner = slack.agenda[place], NONE
            take_out(shop, frontier, v)
        while v != NONE:
            append(shop, work, frontier.option, v, ready_time(shop, work.end, v))
            sequence[placed], slack.waiting[v] = v, NONE
            placed += 1
            for arc in range(shop.succ_first[v], shop.succ_first[v + 1]):
                slack.waiting[shop.succ[arc]] -= 1
            v, partner = partner, NONE


@inline
def _gain(weights: Reals, old: Reals, new: Reals) -> float:
    gain = 0.0
    for column in range(VALUES):
        gain += weights[column] * (old[column] - new[column])
    return gain


@kernel
def anneal(shop: Instance, lane: Lane, archive: Archive, walker: Population, best: Population, goal: Goal) -> None:
    """Walk on from the one plan in `walker`. `best` takes any plan that scores better; the archive is offered all."""
    sequence, option, values, heat = walker.sequence[0], walker.option[0], walker.values[0], goal.heat
    frontier = Frontier(lane.work, make_slack(shop), option, goal.scale)
    evaluate(shop, lane.work, sequence, option, values)
    for _ in range(goal.sweeps):
        if stopped(lane.signals):
            break
        find_slack(shop, lane, frontier.slack, sequence, option, values[MAKESPAN], goal.weights, heat)
        cap = values[MAX_LOAD] + leeway(lane.rng, heat, goal.weights[MAX_LOAD])
        _forward(shop, lane.rng, frontier, goal, heat, cap, sequence)
        measure(shop, lane.work, option, values)
        offer(archive, sequence, option, values)
        if _gain(goal.weights, best.values[0], values) > 0:
            assign(best.sequence[0], sequence)
            assign(best.option[0], option)
            assign(best.values[0], values)
        heat *= goal.cooling
        lane.evaluations[0] += 1
