"""One machine: it works in its open hours, unless it is broken."""

import math

from loomd.contract.plant import Machine
from loomd_sim.history import Activity, Outage
from loomd_sim.hours import Hours


class Station:
    def __init__(self, machine: Machine, hours: Hours) -> None:
        self.id = machine.id
        self.hours = hours
        self.family: str | None = None
        self.activity: Activity | None = None
        self.left = 0  # working seconds of the activity
        self.outage: Outage | None = None
        self.expected_back: int | None = None
        self._overtime = False
        self._changeovers: dict[tuple[str, str], int] = {}
        for rule in machine.changeovers:
            self._changeovers.setdefault((rule.from_, rule.to), math.ceil(rule.seconds))

    @property
    def idle(self) -> bool:
        return self.activity is None and self.outage is None

    def changeover_s(self, old: str | None, new: str | None) -> int:
        if old is None or new is None or old == new:
            return 0
        pairs = ((old, new), ("*", new), (old, "*"), ("*", "*"))
        return next((self._changeovers[pair] for pair in pairs if pair in self._changeovers), 0)

    def begin(self, activity: Activity, seconds: int, family: str | None, *, pausable: bool = True) -> None:
        """Work that may not pause goes into overtime if it overruns its shift."""
        self.activity, self.left, self.family, self._overtime = activity, seconds, family, not pausable

    def after(self, now: int, seconds: int) -> int | None:
        """When the activity will have had `seconds` more, if nothing breaks."""
        if self.activity is None or self.outage:
            return None
        return now + seconds if self._overtime else self.hours.after(now, seconds)

    def work(self, start: int, end: int) -> Activity | None:
        """Works until `end`, which is not after the activity's. Returns the activity if that completes it."""
        activity = self.activity
        if activity is None or self.outage:
            return None
        for opens, closes in [(start, end)] if self._overtime else self.hours.within(start, end):
            self.left -= closes - opens
            if activity.worked and activity.worked[-1][1] == opens:
                opens = activity.worked.pop()[0]
            if opens < closes:
                activity.worked.append((opens, closes))
        if self.left > 0:
            return None
        activity.end, self.activity = end, None
        return activity
