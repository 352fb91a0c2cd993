"""A warm start against a cold one with ten times the time, after a breakdown and after a new order.

Both search the same instance. Changing the plan costs nothing here, which would favour the warm start.
"""

import argparse
from pathlib import Path
from statistics import mean

from loomd.contract.events import MachineDown, OrdersUpsert
from loomd.planning.planner import Planner, PlannerSettings
from loomd.shop.apply import apply
from loomd.solver import TARDINESS, SearchParams, search, warm_up
from tests.benchmarks.solvers import read_shop
from tests.benchmarks.tables import print_table


def breakdown(shop, plan):
    """The busiest machine stops for four hours."""
    busiest = max(plan.by_machine, key=lambda name: sum(slot.seconds for slot in plan.by_machine[name]))
    return MachineDown(id="down", type="machine.down", until=(shop.now + 4 * 3600) * 1000), busiest


def new_order(shop, plan):
    """The first order comes once more."""
    model = next(iter(shop.orders.values()))
    order = {"id": "new", "product": model.product, "quantity": model.quantity, "due": model.due * 1000}
    return OrdersUpsert(id="new", type="orders.upsert", orders=[order]), None


def compare(file, change, seed, seconds):
    """The weighted tardiness of the repaired plan and of the warm start, over that of the cold start."""
    shop, planner = read_shop(file), Planner(PlannerSettings(change_cost=0, due_margin=0))
    planner.repair(shop, shop.now, searching=True)
    job = planner.begin_search(shop, shop.now)
    plan = planner.end_search(shop, shop.now, job, search(job.instance, SearchParams(seconds, seed=seed), job.warm))
    event, machine = change(shop, plan)
    apply(shop, event, machine, shop.now)
    planner.notice(event)
    repaired = planner.repair(shop, shop.now, searching=True).objectives["weighted_tardiness"]
    job = planner.begin_search(shop, shop.now)
    warm = search(job.instance, SearchParams(seconds / 10, seed=seed), job.warm).values[0, TARDINESS]
    cold = search(job.instance, SearchParams(seconds, seed=seed)).values[0, TARDINESS]
    return repaired / cold, warm / cold


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="+", type=Path)
    parser.add_argument("--time", type=float, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    args = parser.parse_args()
    warm_up()
    rows = []
    for change in (breakdown, new_order):
        runs = [compare(file, change, seed, args.time) for file in args.plants for seed in args.seeds]
        repaired, warm = zip(*runs, strict=True)
        reached = f"{sum(ratio <= 1 for ratio in warm)} of {len(warm)}"
        rows.append([change.__name__, f"{mean(repaired):.3f}", f"{mean(warm):.3f}", f"{max(warm):.3f}", reached])
    print_table(["", "repaired / cold", "warm / cold", "worst", "runs as good as cold"], rows)


if __name__ == "__main__":
    main()
