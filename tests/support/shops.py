"""Small invented plants for the daemon's tests."""

import random

NOW = "2027-03-26T06:00:00+00:00"
NOW_MS = 1_806_040_800_000


def routing(seconds=600, machines=("A", "B")):
    return [
        {"id": step, "options": [{"machine": machine, "fixed_s": seconds} for machine in machines]}
        for step in ("cut", "crimp")
    ]


def small_shop(orders=4):
    """Two interchangeable machines, and orders of two ten-minute steps."""
    return {
        "now": NOW,
        "machines": [{"id": "A"}, {"id": "B"}],
        "products": [{"id": "P", "operations": routing()}],
        "orders": [{"id": f"O{number}", "product": "P"} for number in range(orders)],
    }


def varied_shop(orders=12, seed=1):
    """Machines of unequal speed, so that the front has several plans."""
    rng = random.Random(seed)

    def step(number):
        options = [{"machine": machine, "fixed_s": rng.randint(200, 2000)} for machine in rng.sample("ABCD", 3)]
        return {"id": f"s{number}", "options": options}

    return {
        "now": NOW,
        "machines": [{"id": machine} for machine in "ABCD"],
        "orders": [{"id": f"O{number}", "operations": [step(n) for n in range(3)]} for number in range(orders)],
    }


def queues(floor):
    """Each machine's work as a Recorder last saw it."""
    return {machine: floor.schedule(machine)["operations"] for machine in floor.latest["out/plan"]["machines"]}
