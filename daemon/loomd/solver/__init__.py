"""HMO-NSGA-II: arrays in, a Pareto front out. It imports nothing else of the project."""

from loomd.solver.compiling import is_compiled, warm_up
from loomd.solver.decoding import complete, timetable
from loomd.solver.instance import (
    DISTURBANCE,
    FLOW,
    FOREVER,
    MAKESPAN,
    MAX_LOAD,
    NONE,
    RISK,
    TARDINESS,
    TOTAL_LOAD,
    Instance,
    Solution,
    Timetable,
)
from loomd.solver.params import Preset, Progress, Result, SearchParams
from loomd.solver.preference import Preference
from loomd.solver.search import search
from loomd.solver.selection import non_dominated, thin
from loomd.solver.signals import Cancel

__all__ = [
    "DISTURBANCE",
    "FLOW",
    "FOREVER",
    "MAKESPAN",
    "MAX_LOAD",
    "NONE",
    "RISK",
    "TARDINESS",
    "TOTAL_LOAD",
    "Cancel",
    "Instance",
    "Preference",
    "Preset",
    "Progress",
    "Result",
    "SearchParams",
    "Solution",
    "Timetable",
    "complete",
    "is_compiled",
    "non_dominated",
    "search",
    "thin",
    "timetable",
    "warm_up",
]
