"""Weeks of an invented shop in simulated time: the daemon's memory and disk, day by day."""

import argparse
import random
import time
from datetime import datetime

from loomd.contract.topics import machine_source
from tests.benchmarks.live import live_daemon, memory_mb
from tests.support.shops import NOW_MS, queues

MACHINES = [f"M{number}" for number in range(8)]


def product(number, rng):
    def step(name):
        options = [{"machine": machine, "fixed_s": rng.randint(600, 1800)} for machine in rng.sample(MACHINES, 3)]
        return {"id": name, "options": options}

    return {"id": f"P{number}", "operations": [step(name) for name in ("cut", "crimp", "splice", "test")]}


def an_hour(floor, hour, rng):
    """The floor reports the work that was planned to end by now, and new orders arrive. Returns the last seq."""
    now = NOW_MS + hour * 3_600_000
    events = [("clock", {"type": "clock.set", "time": now})]
    for machine, queue in queues(floor).items():
        for slot in queue:
            if datetime.fromisoformat(slot["end"]).timestamp() * 1000 <= now:
                work = {"order": slot["order"], "operation": slot["operation"]}
                events.append((machine_source(machine), {"type": "operation.started", "time": slot["start"]} | work))
                events.append((machine_source(machine), {"type": "operation.finished", "time": slot["end"]} | work))
    if hour % 12 == 0:
        machine = machine_source(rng.choice(MACHINES))
        events += [(machine, {"type": "machine.down"}), (machine, {"type": "machine.up"})]
    orders = [{"id": f"O{hour}-{n}", "product": f"P{rng.randrange(10)}", "due": now + 28_800_000} for n in range(5)]
    for number, (source, event) in enumerate(events):
        floor.publish(source, event | {"id": f"{hour}/{number}"})
    return floor.send("orders.upsert", orders=orders)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--days", type=int, default=80, help="events are dropped from day 31; snapshots stop growing at 66"
    )
    parser.add_argument("--every", type=int, default=5, help="days between rows")
    args = parser.parse_args()
    rng, began = random.Random(1), time.monotonic()
    with live_daemon(
        ["out/plan", "out/machines/#", "out/receipts/orders", "out/receipts/plant", "out/receipts/clock"], budget=0.02
    ) as (daemon, floor):
        machines = [{"id": machine} for machine in MACHINES]
        floor.load({"now": NOW_MS, "machines": machines, "products": [product(number, rng) for number in range(10)]})
        print("day    events  open orders  memory MB  disk MB")
        for hour in range(1, args.days * 24 + 1):
            floor.messages.clear()
            seq = floor.plan(an_hour(floor, hour, rng))["seq"]
            if hour % (24 * args.every) == 0:
                waiting = len({slot["order"] for queue in queues(floor).values() for slot in queue})
                disk = daemon.metric("loomd_store_size_bytes") / 1e6
                print(f"{hour // 24:3} {seq:9,} {waiting:12} {memory_mb(daemon):10.1f} {disk:8.1f}", flush=True)
        print(f"{daemon.metric('loomd_rejections_total'):.0f} rejections, {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    main()
