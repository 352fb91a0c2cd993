"""Sizes that the contract's limits leave open, and that could exhaust memory or time."""

from loomd.contract.rejection import Rejection

MAX_LINKS = 2_000_000  # options and predecessors: of the open orders, and again of the products
MAX_BRANCHING = 25_000_000  # a routing's operations times the branches that join in it
MAX_CHANGEOVER_CELLS = 10_000_000
MAX_CALENDARS = 1_000
MAX_WEEKLY_SHIFTS = 200  # in one calendar
MAX_PLANT_WEEKLY_SHIFTS = 40_000  # summed over the machines
MAX_DOWNTIMES = 100_000


def check_limit(field: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise Rejection("limit_exceeded", f"{field}: {count:,} {what} are over the limit of {limit:,}")
