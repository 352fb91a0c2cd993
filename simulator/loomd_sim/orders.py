"""The orders as the floor knows them: from the scenario, never from the daemon."""

import math
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal
from functools import lru_cache

from loomd.contract import events
from loomd.contract.moments import to_epoch
from loomd.contract.plant import Operation, Order, Product
from loomd_sim.errors import SimulationError


@lru_cache(maxsize=4096)
def _seconds(fixed_s: float, unit_s: float, quantity: float) -> int:
    return math.ceil(Decimal(str(fixed_s)) + Decimal(str(unit_s)) * Decimal(str(quantity)))


@dataclass
class Job:
    """An order on the floor."""

    id: str
    releases: list[tuple[int, int]]  # when it was set, and to what
    operations: dict[str, Operation] = field(default_factory=dict)
    after: dict[str, tuple[str, ...]] = field(default_factory=dict)
    quantity: float = 1
    weight: float = 1
    due: int | None = None
    pinned_until: dict[str, int] = field(default_factory=dict)
    cancelled: int | None = None
    holds: list[tuple[int, int | None]] = field(default_factory=list)

    @property
    def release(self) -> int:
        return self.releases[-1][1]

    def release_as_of(self, moment: int) -> int:
        return next((release for since, release in reversed(self.releases) if since <= moment), self.releases[0][0])

    @property
    def held(self) -> bool:
        return bool(self.holds) and self.holds[-1][1] is None

    @property
    def wanted(self) -> bool:
        return self.cancelled is None and not self.held

    def seconds(self, operation: str) -> dict[str, int]:
        """The planned duration on each capable machine."""
        options = self.operations[operation].options
        return {option.machine: _seconds(option.fixed_s, option.unit_s, self.quantity) for option in options}

    def route(self, operations: tuple[Operation, ...]) -> None:
        self.operations = {operation.id: operation for operation in operations}
        previous: tuple[str, ...] = ()
        for operation in operations:
            self.after[operation.id] = previous if operation.after is None else operation.after
            previous = (operation.id,)


class OrderBook:
    def __init__(self, products: tuple[Product, ...], zone: tzinfo) -> None:
        self.jobs: dict[str, Job] = {}
        self._products = {product.id: product for product in products}
        self._zone = zone

    def note(self, event: events.Event, now: int) -> None:
        match event:
            case events.OrdersUpsert():
                self.upsert(event.orders, now)
            case events.OrderCancel() if self._job(event.order).cancelled is None:
                self._job(event.order).cancelled = now
            case events.OrderHold() if not self._job(event.order).held:
                self._job(event.order).holds.append((now, None))
            case events.OrderResume() if self._job(event.order).held:
                holds = self._job(event.order).holds
                holds[-1] = (holds[-1][0], now)
            case events.OperationPin() if event.not_before is not None:
                self._job(event.order).pinned_until[event.operation] = to_epoch(event.not_before, self._zone)
            case events.OperationPin() | events.OperationUnpin():
                self._job(event.order).pinned_until.pop(event.operation, None)

    def upsert(self, orders: tuple[Order, ...], now: int) -> None:
        for order in orders:
            self._upsert(order, now)

    def _job(self, order: str) -> Job:
        if order not in self.jobs:
            raise SimulationError(f"order {order!r} does not exist by then")
        return self.jobs[order]

    def _upsert(self, order: Order, now: int) -> None:
        job = self.jobs.get(order.id) or Job(order.id, releases=[(now, now)])
        if not job.operations:
            if order.operations:
                job.route(order.operations)
            elif order.product in self._products:
                job.route(self._products[order.product].operations)
            else:
                raise SimulationError(f"order {order.id!r} has no operations and names no product of the plant")
        given = order.model_fields_set
        if "quantity" in given:
            job.quantity = order.quantity
        if "weight" in given:
            job.weight = order.weight
        if "release" in given:
            job.releases.append((now, now if order.release is None else to_epoch(order.release, self._zone)))
        if "due" in given:
            job.due = None if order.due is None else to_epoch(order.due, self._zone, end_of_day=True)
        self.jobs[order.id] = job
