"""Look up when each step's machine is open. That costs the same at any time, however far off.

Times are on the clock, unless they are called *work*: open time since the first stretch. The table
of stretches (see `factory`) repeats after its end, and `laps` counts the periods beyond it.
"""

from typing import Any

from numpy.typing import NDArray

from ...shop.basics.errors import EngineError
from ..jit import inline, inner
from ..tables import NEVER, Tables
from .factory import PATIENCE, Nearby


@inline
def _find(stretches: NDArray[Any], station: Any, time: int) -> tuple[int, int]:
    """Return the stretch that holds or follows a time, and how many periods later that is."""
    laps = 0
    if time >= station.end:
        if station.period == 0:
            return station.high - 1, 0
        laps = (time - station.end) // station.period + 1
        time -= laps * station.period
    index = stretches[station.low + (max(time, 0) >> station.shift)].index
    while stretches[index].closes <= time and index + 1 < station.high:
        index += 1
    return index, laps


@inline
def work_at(stretches: NDArray[Any], station: Any, time: int) -> int:
    """Return a station's work by a time that counts from its first stretch, not from `origin`."""
    index, laps = _find(stretches, station, time)
    inside = max(time - laps * station.period - stretches[index].opens, 0)
    return int(stretches[index].worked + inside + laps * station.period_work)


@inline
def nearby_stretch(
    stretches: NDArray[Any], station: Any, origin: int, origin_work: int, time: int
) -> Nearby:
    """Return the stretch that holds or follows a time, on the station that is the `clock`."""
    if station.high == 0:
        return Nearby(-1, 0, 0, 0)  # No shop has been drawn into this slot yet.
    index, laps = _find(stretches, station, time + origin)
    stretch, offset = stretches[index], laps * station.period - origin
    opens = stretch.opens + offset
    to_work = stretch.worked + laps * station.period_work - origin_work - opens
    if stretch.closes >= NEVER and offset != 0:
        return Nearby(-1, 0, 0, 0)  # The offset would move its end, which must stay NEVER.
    return Nearby(station.low, opens, stretch.closes + offset, to_work)


@inline
def _is_nearby(tables: Tables, step: int, time: int, length: int) -> bool:
    """Return whether a step has the `nearby` stretch, and that holds this much from a time on."""
    nearby = tables.factory.nearby
    # One test of all three costs less than a branch for each.
    is_inside = (nearby.opens <= time) & (time + length < nearby.closes)
    return bool(is_inside & (tables.factory.stations[step].low == nearby.low))


@inner
def _time_at(stretches: NDArray[Any], station: Any, work: int) -> int:
    """Return the first time at which `work_at` gives this much."""
    low, high, laps = station.low, station.high - 1, 0
    beyond = work - (stretches[high].worked + stretches[high].closes - stretches[high].opens)
    if beyond > 0:
        laps = (beyond - 1) // station.period_work + 1
        work -= laps * station.period_work
    while low < high:
        middle = (low + high + 1) >> 1
        is_before = stretches[middle].worked < work
        low = middle if is_before else low
        high = high if is_before else middle - 1
    return int(stretches[low].opens + work - stretches[low].worked + laps * station.period)


@inline
def _stretch(tables: Tables, step: int, time: int) -> tuple[int, int]:
    """Return the stretch that holds or follows a time, and what to add to its times."""
    factory = tables.factory
    station = factory.stations[step]
    index, laps = _find(factory.stretches, station, time + factory.origin)
    return index, laps * station.period - factory.origin


@inline
def stretch_at(tables: Tables, step: int, time: int) -> tuple[int, int]:
    """Return when the stretch that holds or follows a time opens, and when it closes, or NEVER."""
    if _is_nearby(tables, step, time, 0):
        return tables.factory.nearby.opens, tables.factory.nearby.closes
    return _stretch_at(tables, step, time)


@inner
def _stretch_at(tables: Tables, step: int, time: int) -> tuple[int, int]:
    index, offset = _stretch(tables, step, time)
    stretch = tables.factory.stretches[index]
    closes = stretch.closes + offset if stretch.closes < NEVER else stretch.closes
    return stretch.opens + offset, closes


@inline
def all_tried(tables: Tables, time: int) -> int:
    """Return a time past which work that has found no place since `time` will find none.

    Weeks repeat, and a closed day or a stop only takes room away. So some calm weeks settle it.
    """
    if time < tables.factory.settled:
        time = max(time, stretch_at(tables, tables.steps + 1, time)[0])
    return time + PATIENCE


@inline
def open_between(tables: Tables, step: int, start: int, end: int) -> int:
    """Return the open time from one time to another."""
    stretches, origin = tables.factory.stretches, tables.factory.origin
    station = tables.factory.stations[step]
    return work_at(stretches, station, end + origin) - work_at(stretches, station, start + origin)


@inline
def working_time(tables: Tables, time: int) -> int:
    """Return the re-entrant machine's open time from time 0 on."""
    if tables.factory is not None and tables.factory.closes:
        factory = tables.factory
        if (factory.nearby.opens <= time) & (time < factory.nearby.closes):
            return int(time + factory.nearby.to_work)
        work = work_at(factory.stretches, factory.stations[factory.clock], time + factory.origin)
        return int(work - factory.origin_work)
    return time


@inline
def closings_between(tables: Tables, step: int, start: int, end: int) -> int:
    """Return how often a machine closes after one time, up to another."""
    factory = tables.factory
    station = factory.stations[step]
    low, low_laps = _find(factory.stretches, station, start + factory.origin)
    high, high_laps = _find(factory.stretches, station, end + factory.origin)
    return int(high - low + (high_laps - low_laps) * station.period_stretches)


@inline
def after_open(tables: Tables, step: int, time: int, amount: int) -> int:
    """Return the first time by which this much open time has passed."""
    if amount <= 0:
        return time
    if _is_nearby(tables, step, time, amount):
        return time + amount
    return _after_open(tables, step, time, amount)


@inner
def _after_open(tables: Tables, step: int, time: int, amount: int) -> int:
    factory = tables.factory
    index, offset = _stretch(tables, step, time)
    stretch, station = factory.stretches[index], factory.stations[step]
    end = max(time, stretch.opens + offset) + amount
    if end <= stretch.closes + offset:
        return int(end)
    work = stretch.worked + end - offset - stretch.opens
    return int(_time_at(factory.stretches, station, work) + offset)


@inline
def before_open(tables: Tables, step: int, time: int, amount: int) -> int:
    """Return the last time from which `after_open` gives no more than `time`. There is one."""
    if amount <= 0:
        return time
    factory = tables.factory
    station = factory.stations[step]
    work = work_at(factory.stretches, station, time + factory.origin) - amount
    return int(_time_at(factory.stretches, station, work + 1) - 1 - factory.origin)


@inline
def _last_start(tables: Tables, step: int, index: int, length: int, may_overrun: bool) -> int:
    """Return the last start in the stretch `index` at which something of this length fits."""
    stretch = tables.factory.stretches[index]
    overruns = may_overrun and tables.factory.stations[step].unattended != 0
    return int(min(stretch.closes - 1, (stretch.down if overruns else stretch.closes) - length))


@inline
def slot(
    tables: Tables, step: int, time: int, length: int, may_overrun: bool
) -> tuple[int, int, int]:
    """Return `fit`, the opening of its stretch, and the last start that fits there."""
    may_run_on = may_overrun and tables.factory.stations[step].unattended != 0
    if not may_run_on and _is_nearby(tables, step, time, length):
        nearby = tables.factory.nearby
        return time, nearby.opens, nearby.closes - max(length, 1)
    return _search_slot(tables, step, time, length, may_overrun)


@inner
def _search_slot(
    tables: Tables, step: int, time: int, length: int, may_overrun: bool
) -> tuple[int, int, int]:
    """Do the work of `slot` for any stretch."""
    horizon = max(time, tables.factory.settled) + PATIENCE
    while time < horizon:
        index, offset = _stretch(tables, step, time)
        stretch = tables.factory.stretches[index]
        opens = stretch.opens + offset
        latest = _last_start(tables, step, index, length, may_overrun) + offset
        if max(time, opens) <= latest:
            return max(time, opens), opens, latest
        if stretch.closes + offset <= time:
            raise EngineError("a machine's calendar ends before the work does")
        time = stretch.closes + offset
    return NEVER, NEVER, NEVER


@inline
def fit(tables: Tables, step: int, time: int, length: int, may_overrun: bool) -> int:
    """Return the first start from a time on at which something fits a stretch, or NEVER.

    An operation `may_overrun`: on an unattended machine it only has to start in open time.
    """
    return slot(tables, step, time, length, may_overrun)[0]


@inline
def fit_before(tables: Tables, step: int, time: int, length: int, may_overrun: bool) -> int:
    """Return the last start up to a time at which something fits a stretch. There is one."""
    stretches, first = tables.factory.stretches, tables.factory.stations[step].low
    while time >= 0:
        index, offset = _stretch(tables, step, time)
        start = min(time, _last_start(tables, step, index, length, may_overrun) + offset)
        if start >= stretches[index].opens + offset:
            return int(start)
        if index == first:
            break
        time = stretches[index - 1].closes + offset - 1
    raise EngineError("an operation or a service fits nowhere before the work that follows it")
