"""What the parts of the default harmony phase share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loomd.solver.archive import Archive
from loomd.solver.budget import Budget
from loomd.solver.graph import is_exact
from loomd.solver.instance import FOREVER, TARDINESS, Instance, Reals
from loomd.solver.lanes import Lane
from loomd.solver.preference import Preference


@dataclass(frozen=True)
class Facts:
    """What a search knows of its instance before it begins."""

    shop: Instance
    preference: Preference

    @cached_property
    def shortest(self) -> Reals:
        """Each operation's least seconds."""
        return np.minimum.reduceat(self.shop.seconds, self.shop.option_first[:-1]).astype(np.float64)

    @cached_property
    def work(self) -> Reals:
        """Each order's least seconds; never zero."""
        return np.add.reduceat(self.shortest, self.shop.job_first[:-1]) + 1

    @cached_property
    def scale(self) -> float:
        """A usual operation's seconds, by which heat is measured."""
        return max(1.0, float(self.shortest.mean()))

    @cached_property
    def exact(self) -> bool:
        return is_exact(self.shop)

    @cached_property
    def due_dates(self) -> bool:
        return bool(((self.shop.due < FOREVER) & (self.shop.weight > 0)).any())

    @cached_property
    def ranking(self) -> list[int]:
        """The objectives that can differ between plans, the most important first."""
        return [column for column in self.preference.ranking if column != TARDINESS or self.due_dates]

    @cached_property
    def weights(self) -> Reals:
        """The preference's weights for those."""
        return np.array([weight * (column in self.ranking) for column, weight in enumerate(self.preference.weights)])

    @cached_property
    def for_tardiness(self) -> bool:
        return bool(self.weights[TARDINESS] > 0 or self.ranking[0] == TARDINESS)

    @cached_property
    def order_weight(self) -> float:
        weights = self.shop.weight[self.shop.due < FOREVER]
        return float(weights.mean()) if self.due_dates else 1.0


@dataclass(frozen=True)
class Step:
    """One lane's share of one generation. It ends with its time or, under a budget of generations, its effort."""

    lane: Lane
    archive: Archive
    random: np.random.Generator
    budget: Budget
    last_evaluation: int  # by the lane's count

    @property
    def left(self) -> int:
        """How many more plans it may time."""
        self.budget.cancel.sit_out_pause()
        if self.lane.signals.any():
            return 0
        return max(0, self.last_evaluation - int(self.lane.evaluations[0]))
