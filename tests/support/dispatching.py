"""Dispatching rules that run the simulated floor, standing in for scheduling by hand.

They know what loomd knows: planned durations, changeovers, and when a broken machine is expected back.
They decide afresh at every event, so no work waits for a machine that broke after it was queued.
"""

import math
from collections import Counter
from statistics import fmean
from typing import NamedTuple

from loomd_sim.floor import Floor, NextUp
from loomd_sim.orders import Job


class Waiting(NamedTuple):
    job: Job
    operation: str
    since: int  # when it could first start
    seconds: dict[str, int]  # by machine
    tail: float  # the longest chain of work and lags after it


def fifo(floor, waiting):
    return sorted(waiting, key=lambda work: work.since)


def edd(floor, waiting):
    return sorted(waiting, key=lambda work: (math.inf if work.job.due is None else work.job.due, -work.tail))


def atc(look_ahead):
    """Apparent tardiness cost (Vepsalainen and Morton), with slack in open time and a changeover counted as work."""

    def rule(floor, waiting):
        usual = max(1, fmean(min(work.seconds.values()) for work in waiting))

        def log_index(work):
            station = floor.stations[next(iter(work.seconds))]
            family = work.job.operations[work.operation].family
            seconds = min(
                s + floor.stations[m].changeover_s(floor.stations[m].family, family) for m, s in work.seconds.items()
            )
            left = sum(closes - opens for opens, closes in station.hours.within(floor.now, work.job.due))
            slack = max(0, left - seconds - 2 * work.tail)  # later steps wait about as long as they take
            return math.log(work.job.weight / max(1, seconds)) - slack / (look_ahead * usual)

        return sorted(waiting, key=log_index, reverse=True)

    return rule


def _tail(job, operation):
    successors = [name for name, after in job.after.items() if operation in after]
    chains = (min(job.seconds(name).values()) + _tail(job, name) for name in successors)
    return job.operations[operation].lag_s + max(chains) if successors else 0


def _waiting(floor):
    running = {
        (s.activity.order, s.activity.operation)
        for s in floor.stations.values()
        if s.activity and not s.activity.is_changeover
    }
    done = Counter(order for order, _ in floor.finished)
    return [
        Waiting(job, name, floor.earliest(job, name), job.seconds(name), _tail(job, name))
        for job in floor.book.jobs.values()
        if done[job.id] < len(job.operations) and job.wanted
        for name, after in job.after.items()
        if (job.id, name) not in floor.finished
        and (job.id, name) not in running
        and all((job.id, before) in floor.finished for before in after)
    ]


def _expected_free(floor, station):
    free = max(floor.now, station.expected_back or floor.now + 86_400) if station.outage else floor.now
    if work := station.activity:
        done = sum(b - a for a, b in work.worked)
        left = (
            station.left
            if work.is_changeover
            else floor.book.jobs[work.order].seconds(work.operation)[station.id] - done
        )
        free = station.hours.after(free, max(1, left))
    return free


def next_up(floor, rule, *, may_wait):
    """In the rule's order, each operation takes the machine that would finish it first.

    With `may_wait` that can be a busy one, behind the operations before it; without, only an idle one.
    """
    waiting = _waiting(floor)
    if not waiting:
        return {}
    free = {name: _expected_free(floor, station) for name, station in floor.stations.items()}
    family = {name: station.family for name, station in floor.stations.items()}
    # A machine that has changed over for an operation goes on with it.
    last = {activity.machine: activity for activity in floor.history.activities}
    prepared = {(a.order, a.operation): m for m, a in last.items() if a.is_changeover and not floor.stations[m].outage}
    chosen = {}
    ranked = rule(floor, waiting)
    for work in sorted(ranked, key=lambda w: ((w.job.id, w.operation) not in prepared, w.since > floor.now)):
        operation, offers = work.job.operations[work.operation], []
        for name, seconds in work.seconds.items():
            station = floor.stations[name]
            keeps = prepared.get((work.job.id, work.operation))
            if (name == keeps) if keeps else (may_wait or (station.idle and name not in chosen)):
                set_up = station.hours.after(free[name], station.changeover_s(family[name], operation.family))
                start = station.hours.first_fit(max(set_up, work.since), 0 if operation.pausable else seconds)
                offers.append((station.hours.after(start, seconds), name))
        if offers:
            end, name = min(offers)
            free[name], family[name] = end, operation.family
            chosen.setdefault(name, NextUp(work.job.id, work.operation))
    return chosen


def run_by_rule(scenario, rule, *, may_wait=True):
    floor = Floor(scenario)
    moment = floor.now
    while moment is not None:
        floor.advance(moment)
        floor.dispatch(next_up(floor, rule, may_wait=may_wait))
        moment = floor.next_moment()
    return floor
