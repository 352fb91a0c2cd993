"""The audit passes a sound history, and names each kind of breach when just that one is put in."""

from dataclasses import replace
from typing import get_args

import pytest

from loomd_sim.audit import Rule, audit, outcomes, weighted_tardiness
from loomd_sim.floor import Floor, NextUp
from loomd_sim.history import Outage
from tests.support.dispatching import fifo, run_by_rule
from tests.support.scenarios import MIDNIGHT, at, document, operation, order, scenario

PLANT = document(
    [
        order("1", operation("x", 100, "A", family="red", lag_s=50), operation("y", 100, "B"), due=at(200), weight=3),
        order("2", operation("z", 100, "A", family="blue"), release=at(300)),
        order("3", operation("w", 100, "B"), release=at(400)),
    ],
    [{"id": "A", "changeovers": [{"seconds": 30}]}, {"id": "B", "downtime": [{"from": at(900), "to": at(950)}]}, "C"],
)


@pytest.fixture
def floor():
    return run_by_rule(scenario(PLANT), fifo)


def rules(floor):
    return [breach.rule for breach in audit(floor.history, floor.book.jobs, floor.stations)]


def run_of(floor, name):
    return next(run for run in floor.history.runs if run.operation == name)


def move(floor, name, start):
    run = run_of(floor, name)
    run.start, run.end = MIDNIGHT + start, MIDNIGHT + start + 100
    run.worked = [(run.start, run.end)]
    floor.history.activities.sort(key=lambda activity: activity.start)


def again(floor):
    floor.history.activities.append(replace(run_of(floor, "w")))
    move(floor, "w", 600)


def drop_changeover(floor):
    floor.history.activities = floor.history.runs


FAULTS = [
    ("missing", lambda floor: floor.history.activities.remove(run_of(floor, "w"))),
    ("missing", lambda floor: setattr(run_of(floor, "w"), "end", None)),
    ("repeated", again),
    ("precedence", lambda floor: move(floor, "y", 50)),
    ("precedence", lambda floor: move(floor, "y", 149)),
    ("release", lambda floor: move(floor, "w", 399)),
    ("unwanted", lambda floor: setattr(floor.book.jobs["3"], "cancelled", MIDNIGHT + 400)),
    ("unwanted", lambda floor: floor.book.jobs["3"].holds.append((MIDNIGHT, MIDNIGHT + 401))),
    ("incapable", lambda floor: setattr(run_of(floor, "w"), "machine", "C")),
    ("overlap", lambda floor: move(floor, "y", 301)),
    ("broken", lambda floor: floor.history.outages.append(Outage("B", MIDNIGHT + 499, MIDNIGHT + 600))),
    ("broken", lambda floor: floor.history.outages.append(Outage("B", MIDNIGHT + 300))),
    ("closed", lambda floor: move(floor, "w", 801)),
    ("changeover", drop_changeover),
    ("changeover", lambda floor: next(a for a in floor.history.activities if a.is_changeover).worked.clear()),
]


def test_a_sound_history_passes(floor):
    assert rules(floor) == []
    results = outcomes(floor.history, floor.book.jobs)
    assert [result.finish - MIDNIGHT for result in results] == [250, 400, 500]
    assert weighted_tardiness(results) == 3 * 50


@pytest.mark.parametrize(("rule", "spoil"), FAULTS)
def test_each_breach_is_caught(floor, rule, spoil):
    spoil(floor)
    assert rules(floor) == [rule]


def test_every_rule_has_a_case():
    assert {rule for rule, _ in FAULTS} == set(get_args(Rule))


def test_touching_a_limit_is_no_breach(floor):
    move(floor, "y", 300)
    floor.history.outages.append(Outage("B", MIDNIGHT + 500, MIDNIGHT + 600))
    floor.book.jobs["3"].cancelled = MIDNIGHT + 401
    assert rules(floor) == []


def test_machines_obey_a_wrong_schedule_and_the_audit_sees_it():
    floor = Floor(scenario(PLANT))
    moment = floor.now
    while moment is not None:
        floor.advance(moment)
        floor.dispatch({"C": NextUp("1", "y")})
        moment = floor.next_moment()
    assert set(rules(floor)) == {"missing", "repeated", "precedence", "incapable"}
