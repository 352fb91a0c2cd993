"""A flexible job shop as arrays: what the kernels read, and a plan as they write it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]
Times = NDArray[np.int64]
Reals = NDArray[np.float64]
Flags = NDArray[np.bool_]

NONE = -1
FOREVER = 2**50

# The columns of a plan's values. The first four are the objectives. Then come the sum of the orders'
# finishes, the cost of changing the current plan, and the weighted tardiness to be expected beyond the plan's.
MAKESPAN, TOTAL_LOAD, MAX_LOAD, TARDINESS, FLOW, DISTURBANCE, RISK = range(7)
OBJECTIVES = 4
VALUES = 7


class Instance(NamedTuple):
    """Only the work that the search may move. Running and released work shows in when things are free.

    A job's operations are numbered consecutively, predecessors first. An `x_first` array has one
    more entry than there are owners: those of owner i lie at x_first[i]:x_first[i + 1].
    """

    now: int
    fixed_end: int  # the last end of the fixed work, at least `now`
    fixed_tardiness: float  # of the orders that have only fixed work
    margin: int  # the open seconds by which an imminent finish may slip; 0 for no risk

    # By job
    job_first: Indices
    due: Times  # FOREVER for none
    weight: Reals
    promise: Times  # a quoted finish, which outranks every objective; FOREVER for none
    job_end: Times  # the last end of its fixed work, at least `now`

    # By operation
    job: Indices
    release: Times  # at least `now`; covers fixed predecessors and their lags
    lag: Times
    family: Indices  # NONE for none
    pausable: Flags
    pred_first: Indices
    pred: Indices
    succ_first: Indices
    succ: Indices
    option_first: Indices  # every operation has at least one
    home: Indices  # its machine in the current plan, or NONE
    home_after: Indices  # the operation before it there, or NONE
    move_cost: Reals  # seconds charged for leaving `home`; a quarter of it for following another operation

    # By option
    machine: Indices
    seconds: Times
    kind: Indices  # the family's row and column in its machine's changeover table

    # By machine
    free: Times  # when its fixed work ends, at least `now`
    load: Times  # the fixed work's processing seconds left
    last_family: Indices
    last_kind: Indices
    table_first: Indices  # where its square table begins in `changeover`; machines may share one
    table_size: Indices  # kinds in its table; 0 for no changeovers
    stretch_first: Indices  # where its stretches begin; machines may share them

    changeover: Indices  # seconds, at table_first + from_kind * table_size + to_kind
    # Open stretches: sorted, not touching. A machine's last one begins at or before the horizon and closes FOREVER.
    opens: Times
    closes: Times


class Solution(NamedTuple):
    """The two layers of a chromosome."""

    sequence: Indices  # all operations, each after its predecessors; a machine works in this order
    option: Indices  # by operation: an index into the instance's option arrays


class Timetable(NamedTuple):
    """A solution's times, by operation, and its values."""

    start: Times
    end: Times
    changeover: Times
    values: Reals
