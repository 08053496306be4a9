"""Write a drawn shop's weekly hours as the stations and stretches that `factory` describes."""

import numpy as np
from numpy.typing import NDArray

from ...shop.parts.shifts import WEEK
from ..jit import inline, inner
from ..tables import NEVER
from .shops import Stack


@inner
def set_week(
    stack: Stack, index: int, step: int, low: int, hours: NDArray[np.int64], unattended: int
) -> int:
    """Give a step of a shop in a stack weekly hours. Return the next free row of its stretches.

    `hours` is [stretch, (opens, closes)] from Monday 00:00, in order and with a break after each.
    The last may pass the week's end. With none the machine is always open. They take one row more
    than there are, from `low` on. The shop's route and sizes must be written already.
    """
    stretches, station = stack.factory.stretches[index], stack.factory.stations[index, step]
    count, worked = len(hours), 0
    for row in range(count + 1):
        # The stretch before the first may reach into the week.
        opens, closes = 0, NEVER
        if count > 0:
            source, back = (row - 1, 0) if row > 0 else (count - 1, WEEK)
            opens, closes = hours[source, 0] - back, hours[source, 1] - back
        stretch = stretches[low + row]
        stretch.opens, stretch.closes, stretch.worked = opens, closes, worked
        worked += closes - opens
    station.low, station.high, station.shift = low, low + count + 1, 0
    station.end = station.period = station.period_work = station.period_stretches = 0
    station.share = 1.0
    if count > 0:
        station.end, station.period, station.period_stretches = hours[count - 1, 1], WEEK, count
        station.period_work = worked - stretches[low + 1].worked
        station.share = station.period_work / WEEK
        while station.end >> station.shift > count:
            station.shift += 1
    first = low  # Fill the look-up table in `index`.
    for row in range(count + 1):
        while first < low + count and stretches[first].closes <= row << station.shift:
            first += 1
        stretches[low + row].index, stretches[low + row].down = first, NEVER
    _set_attendance(stack, index, step, unattended)
    return low + count + 1


@inline
def share_week(stack: Stack, index: int, step: int, source: int, unattended: int) -> None:
    """Give a step the hours that another has."""
    stations = stack.factory.stations[index]
    services = stations[step].first_service, stations[step].end_service
    stations[step] = stations[source]
    stations[step].first_service, stations[step].end_service = services
    _set_attendance(stack, index, step, unattended)


@inline
def _set_attendance(stack: Stack, index: int, step: int, unattended: int) -> None:
    """Note whether a step's machine is unattended, and its longest operation."""
    station, sizes = stack.factory.stations[index, step], stack.sizes[index]
    low, high = step, step + 1
    if sizes.first <= step <= sizes.first + 1:
        low, high = sizes.first, sizes.first + 2
    station.unattended, station.longest = unattended, 0
    for kind in range(sizes.types):
        for own in range(low, high):
            station.longest = max(station.longest, stack.route[index, kind, own].processing)
