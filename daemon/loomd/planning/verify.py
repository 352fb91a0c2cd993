"""A check of a plan against the shop, by the scheduling rules alone.

It shares no code with the decoder or with what builds the instance, so a fault there cannot hide here.
"""

import math
from bisect import bisect_right
from fractions import Fraction
from functools import lru_cache
from typing import NoReturn

from loomd.contract.limits import HORIZON_S
from loomd.planning.plan import Plan, Slot
from loomd.shop.calendars import OpenTime, open_time, time_left
from loomd.shop.members import Key, Machine, Order, Work
from loomd.shop.routing import Step
from loomd.shop.state import Shop


class Infeasible(Exception):
    """A plan breaks a rule. That is a bug, never bad input."""


def verify(shop: Shop, plan: Plan) -> None:
    unscheduled = {(entry["order"], entry["operation"]) for entry in plan.unscheduled}
    if len(plan.by_key) != len(plan.slots) or len(unscheduled) != len(plan.unscheduled):
        raise Infeasible("an operation is listed twice")
    families: dict[Key, tuple[str | None, bool]] = {}
    listed = sum(_check_order(order, plan, unscheduled, families) for order in shop.open_orders.values())
    if listed != len(plan.slots) + len(unscheduled):
        raise Infeasible("an operation is listed that is finished, held, cancelled or unknown, or is listed twice")
    for name, queue in plan.by_machine.items():
        if name not in shop.machines:
            raise Infeasible(f"there is no machine {name!r}")
        _check_machine(shop, shop.machines[name], queue, plan, families)
    _check_objectives(shop, plan)


def _fail(slot: Slot, fault: str) -> NoReturn:
    raise Infeasible(f"{slot.operation!r} of order {slot.order!r} on {slot.machine!r} {fault}")


@lru_cache(maxsize=65_536)
def _duration(option: tuple[float, float], quantity: float) -> int:
    return math.ceil(Fraction(str(option[0])) + Fraction(str(option[1])) * Fraction(str(quantity)))


def _check_order(order: Order, plan: Plan, unscheduled: set[Key], families: dict[Key, tuple[str | None, bool]]) -> int:
    """Checks an order's operations and their precedence, and counts those that the plan must list."""
    listed, active, slots = 0, order.active, plan.by_key
    earliest = max(plan.now, order.release or 0)
    clear: dict[str, float] = {}  # when an operation's successors may start
    complete: set[str] = set()  # finished, and so is everything before it
    for name, step in order.routing.steps.items():
        key, work = (order.id, name), order.work.get(name)
        moment: float = earliest
        for before in step.after:
            if clear[before] > moment:
                moment = clear[before]
        ready = complete.issuperset(step.after)
        slot = slots.get(key)
        if work and work.state == "finished":
            clear[name] = max(moment, work.reported + step.lag_s)
            if ready:
                complete.add(name)
        elif work and work.state == "running":
            if slot is None or slot.state != "running" or slot.machine != work.machine:
                raise Infeasible(f"{name!r} of order {order.id!r} is not listed as running on {work.machine!r}")
            clear[name] = math.inf if key in plan.stalled else max(moment, slot.end + step.lag_s)
            families[key] = step.family, True
            listed += 1
        elif slot is None or not active:
            if active and key not in unscheduled:
                raise Infeasible(f"{name!r} of order {order.id!r} is missing")
            clear[name] = math.inf
            listed += active
        else:
            if slot.start < moment:
                _fail(slot, "starts before now, its release, or the end of a predecessor and its lag")
            if slot.ready != ready or slot.state == "running":
                _fail(slot, "has the wrong state")
            _check_work(order, step, work, slot)
            clear[name] = slot.end + step.lag_s
            families[key] = step.family, step.pausable
            listed += 1
    return listed


def _check_work(order: Order, step: Step, work: Work | None, slot: Slot) -> None:
    if work and work.state == "aside":
        if slot.machine != work.machine or slot.seconds != max(1, work.left_s):
            _fail(slot, "does not resume where it was set aside")
        return
    if slot.machine not in step.options:
        _fail(slot, "cannot run there")
    if slot.quantity != (order.rest(step.id) if work else order.quantity):
        _fail(slot, "has the wrong quantity")
    if slot.seconds != _duration(step.options[slot.machine], slot.quantity):
        _fail(slot, "has the wrong duration")
    if step.id in order.pins:
        machine, not_before = order.pins[step.id]
        if slot.machine != machine or slot.start < (not_before or 0):
            _fail(slot, "breaks its pin")


def _check_machine(
    shop: Shop, machine: Machine, queue: list[Slot], plan: Plan, families: dict[Key, tuple[str | None, bool]]
) -> None:
    hours, free, family = open_time(shop, machine.id, plan.now), plan.now, machine.family
    back = machine.down.until if machine.down else plan.now
    stuck = back is None or back < plan.now
    free = max(free, back or 0)
    if machine.running:
        running, queue = queue[0], queue[1:]
        if running.key != machine.running:
            _fail(running, "comes before the running operation")
        work = shop.orders[running.order].work[running.operation]
        if running.seconds != max(1, time_left(shop, machine, work, plan.now)):
            _fail(running, "has the wrong time left")
        if running.key not in plan.stalled and (stuck or _open(hours, free, running.end) != running.seconds):
            _fail(running, "does not get its time left")
        free, family = running.end, families[running.key][0]
    elif queue[0].state == "released" and not machine.down:
        free = min(free, max(machine.active_at, machine.up_since))  # its changeover may be under way

    rules, horizon = machine.changeovers, plan.now + HORIZON_S
    opens = closes = 0  # the stretch in which the last operation started
    for slot in queue:
        order, operation, _, start, end, changeover_s, state, _, _, seconds = slot
        new, pausable = families[order, operation]
        if machine.down and (stuck or state == "released"):
            _fail(slot, "is on a machine that is down")
        needed = 0
        if rules and family != new and family is not None and new is not None:
            pairs = ((family, new), ("*", new), (family, "*"), ("*", "*"))
            needed = rules[pairs[0]] if pairs[0] in rules else next((rules[p] for p in pairs if p in rules), 0)
        if changeover_s != needed:
            _fail(slot, "has the wrong changeover")
        if end >= horizon:
            _fail(slot, "ends past the horizon")
        if opens <= free and free + needed <= start and start + seconds == end < closes:
            free, family = end, new
            continue
        if start < free or _open(hours, free, start) < needed:
            _fail(slot, "starts before the machine is free and changed over")
        if end < start or _open(hours, start, end) != seconds:
            _fail(slot, "does not get its processing time")
        if not _open(hours, start, start + 1) or (end > start and not _open(hours, end - 1, end)):
            _fail(slot, "starts or ends in closed time")
        if not pausable and end - start != seconds:
            _fail(slot, "is paused")
        stretch = bisect_right(hours.opens, start) - 1
        opens, closes, free, family = hours.opens[stretch], hours.closes[stretch], end, new


def _open(hours: OpenTime, start: int, end: int) -> int:
    seconds, stretch = 0, bisect_right(hours.closes, start)
    while stretch < len(hours.opens) and hours.opens[stretch] < end:
        seconds += min(end, hours.closes[stretch]) - max(start, hours.opens[stretch])
        stretch += 1
    return seconds


def _check_objectives(shop: Shop, plan: Plan) -> None:
    loads = [sum([slot.seconds for slot in queue]) for queue in plan.by_machine.values()]
    ends = [(shop.orders[name], end) for name, end in plan.last_ends.items()]
    found = {
        "makespan": max(plan.last_ends.values(), default=plan.now) - plan.now,
        "total_load": sum(loads),
        "max_load": max(loads, default=0),
        "weighted_tardiness": math.fsum(
            order.weight * max(0, end - order.due) for order, end in ends if order.due is not None and order.active
        ),
    }
    for name, claimed in plan.objectives.items():
        if not isinstance(claimed, int | float) or not math.isclose(claimed, found[name], rel_tol=1e-10):
            raise Infeasible(f"{name} is {found[name]}, not {claimed}")
