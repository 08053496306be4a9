"""What is known of the episodes of ``Factory-v0``, as named arrays: the answer of `state()`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.wear.hidden import RECENT
from ...shop.basics.arrays import Flags, Floats, Ints
from ..reward import TERMS

NONE = -1
"""A job, type, step or machine that is not there, and the start of a step that is not placed."""
BELIEF = "wear", "wear_spread", "rate", "rate_spread"


class State(NamedTuple):
    """What is known now of some episodes of ``Factory-v0``. It never holds the true wear.

    Each array's first axis is the copy, also in a single environment. Times are microseconds from
    the episode's start, and wear is in millionths, as in a `Shop` and a `Plan`. A limit or a time
    that never comes is 2**60. Padding is 0, unless it is given as -1 below.

    Jobs lie in 2 × `window` *slots*. The first half has the oldest jobs in the loop, and the second
    half the next jobs that have no pass, as far as a preview shows them. Remakes are among them.

    Attributes:
        job, type: [copy, slot]: the job's place in the list, and its index in ``shop.types``. Both
            are -1 in an empty slot.
        passes, passes_placed: [copy, slot]: how many passes it needs, and how many are placed.
        wear, size: [copy, slot]: those of its type.
        lane: [copy, slot]: its pass refreshes the lanes up to this one.
        release, due, penalty: [copy, slot]: as in a `Problem`.
        start: [copy, slot, step]: the earliest start of a placed operation, or -1.
        can_move: [copy, slot, step]: whether the plan may still start a placed operation later. If
            not, `start` is the plan's.
        processing, travel: [copy, slot, step]: the step's time, and the least time from its end to
            the next step's start. A one-pass job has zeros at the step of the first pass.
        slack: [copy, slot, step]: how much longer than `travel` the job may take to the next step.
        setup: [copy, slot, step]: the setup at this step after the job before it in the list.
        free: [copy, machine]: when the machine's last placed operation ends as it is timed now, or
            0 without one. Padding is -1.
        closes, opens: [copy, machine]: when it next closes or goes down after `free`, and when it
            next opens. So it is open at `free` if it closes first.
        service_machine: [copy, service]: the machine of each of ``shop.services``, or -1.
        service_count, service_every, service_length: [copy, service]: its count after the placed
            operations, the count at which it is due, and its duration.
        steps, reentrant: [copy]: the shop's number of steps, and the step of the first pass. That
            is also the index of the re-entrant machine.
        pace: [copy]: a job's mean time on the busiest machine.
        now: [copy]: when the last placed pass ends, or 0.
        last_job, last_type, last_step, last_start: [copy]: that pass, or -1 before the first.
        machine_wear: [copy]: the wear since the last action. Where it is hidden, the nominal wear.
        lane_ages: [copy, lane]: for how long each lane has been idle by `now`.
        action_threshold, action_length: [copy, action]: the wear or age from which each
            maintenance action is needed, and its duration.
        is_hidden, has_spoiled: [copy]: whether the wear is hidden, and whether a job is known to be
            spoiled since the last action.
        readings: [copy, 3]: the sensor's last readings since that action, the latest first, in
            shares of the threshold. If the sensor has a curve, they are shares of its rise: 0 is
            what a new machine reads, and 1 what it reads at the threshold.
        belief: [copy, 4]: the filter's estimate of the wear by `now` in such shares, its standard
            deviation, and the same two of the life's rate of wear. All 0 with ``belief=False``.
        costs: [copy]: records with the running total of each term of the reward, in seconds, such
            as ``costs["setup"]``. `working_time` and `lateness` depend on the whole list, so under
            a preview they are 0 until its end is in sight.
    """

    job: Ints
    type: Ints
    passes: Ints
    passes_placed: Ints
    wear: Ints
    size: Ints
    lane: Ints
    release: Ints
    due: Ints
    penalty: Floats
    start: Ints
    can_move: Flags
    processing: Ints
    travel: Ints
    slack: Ints
    setup: Ints
    free: Ints
    closes: Ints
    opens: Ints
    service_machine: Ints
    service_count: Ints
    service_every: Ints
    service_length: Ints
    steps: Ints
    reentrant: Ints
    pace: Floats
    now: Ints
    last_job: Ints
    last_type: Ints
    last_step: Ints
    last_start: Ints
    machine_wear: Ints
    lane_ages: Ints
    action_threshold: Ints
    action_length: Ints
    is_hidden: Flags
    has_spoiled: Flags
    readings: Floats
    belief: Floats
    costs: NDArray[Any]


class Room(NamedTuple):
    """The lengths of a state's axes, to which all shops of an environment are padded."""

    slots: int
    steps: int
    services: int
    lanes: int
    actions: int

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Return each field's shape for one copy. Compiled code writes `costs` as [term]."""
        by_shape = [
            ((self.slots,), "job type passes passes_placed wear size lane release due penalty"),
            ((self.slots, self.steps), "start can_move processing travel slack setup"),
            ((self.steps - 1,), "free closes opens"),
            ((self.services,), "service_machine service_count service_every service_length"),
            ((self.lanes,), "lane_ages"),
            ((self.actions,), "action_threshold action_length"),
            ((RECENT,), "readings"),
            ((len(BELIEF),), "belief"),
            ((len(TERMS),), "costs"),
        ]
        shapes = {name: shape for shape, names in by_shape for name in names.split()}
        return {name: shapes.get(name, ()) for name in State._fields}


def exact_dtype(name: str) -> type:
    """Return the type of the numbers in a field of `State`."""
    if name in ("can_move", "is_hidden", "has_spoiled"):
        return np.bool_
    if name in ("penalty", "pace", "readings", "belief", "costs"):
        return np.float64
    return np.int64
