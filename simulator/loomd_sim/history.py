"""What really happened on the floor."""

from dataclasses import dataclass, field

from loomd_sim.hours import Span


@dataclass
class Activity:
    """An operation on a machine, or the changeover for one."""

    machine: str
    order: str
    operation: str
    start: int
    is_changeover: bool = False
    end: int | None = None
    worked: list[Span] = field(default_factory=list)


@dataclass
class Outage:
    machine: str
    start: int
    end: int | None = None


@dataclass
class History:
    activities: list[Activity] = field(default_factory=list)  # in the order of their starts
    outages: list[Outage] = field(default_factory=list)

    @property
    def runs(self) -> list[Activity]:
        return [activity for activity in self.activities if not activity.is_changeover]
