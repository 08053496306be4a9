"""Hours that are valid as written, but whose author probably meant something else."""

from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta

from ..basics.quantities import DAY, MINUTE, format_duration
from ..parts.model import Shop
from ..parts.shifts import WEEK, Closed, Week, clock_text, day_name

_MIDNIGHT, _LAST_MINUTE = time(), time(23, 59)


def doubtful_hours(shop: Shop, whole_days: Collection[int]) -> list[str]:
    """Return a sentence for each kind of doubt, with the mend.

    Args:
        whole_days: The indices of the closed times of which an end was given without a time.
    """
    breaks = sorted(filter(None, map(short_break, set(shop.weeks))))
    return [*breaks[:1], *_short_openings(shop), *_cut_nights(shop, whole_days)]


def short_break(week: Week | None) -> str | None:
    """Return a sentence on the first break of a minute or less, as after a shift "to 13:59"."""
    if not week:
        return None
    openings = [*(begin for begin, _ in week[1:]), week[0][0] + WEEK]
    for (_, close), opening in zip(week, openings, strict=True):
        if opening - close > MINUTE:
            continue
        closing, reopening = clock_text(close % DAY or DAY), clock_text(opening % DAY)
        if close % (5 * MINUTE) == 0:
            mend = f"begin the later shift at {clock_text(close % DAY)}"
        else:
            mend = f"end the earlier shift at {clock_text(opening % DAY or DAY)}"
        return (
            f"shifts: from {closing} on {day_name((close - 1) // DAY % 7)} to {reopening} there is "
            f"a break of {format_duration(opening - close)}, which no operation can span; if the "
            f"work goes on, {mend}"
        )
    return None


def _short_openings(shop: Shop) -> Iterator[str]:
    """Yield a sentence on the first closed time that ends at 23:59, just before another begins."""
    days = {closed.start.date() for closed in shop.closed if closed.start.time() == _MIDNIGHT}
    eves = {day.toordinal() - 1 for day in days}
    for number, closed in enumerate(shop.closed, 1):
        if closed.end.time() >= _LAST_MINUTE and closed.end.toordinal() in eves:
            yield (
                f"closed, entry {number}: it ends at {closed.end.time()}, so work may start in the "
                f"moment before midnight; for the whole day, write to = {closed.end.date()}"
            )
            return


def _cut_nights(shop: Shop, whole_days: Collection[int]) -> Iterator[str]:
    """Yield a sentence on the closed days that begin or end in the middle of a night shift."""
    if not whole_days:
        return
    cuts: dict[int, tuple[datetime, datetime]] = {}  # By entry, the ends that were likely meant.
    for machine in shop.machines:
        mornings = _ends_of_nights(shop, machine)
        if not mornings:
            continue
        own = {i: c for i, c in enumerate(shop.closed) if machine in (c.machines or (machine,))}
        for index, (begin, end) in _outer_ends(own).items():
            moved = _after_the_night(begin, mornings), _after_the_night(end, mornings)
            if index in whole_days and moved != (begin, end):
                cuts.setdefault(index, moved)
    if cuts:
        index = min(cuts)
        first, last = (moment.isoformat(timespec="seconds") for moment in cuts[index])
        others = f" (and {len(cuts) - 1:,} more)" if len(cuts) > 1 else ""
        yield (
            f"closed, entry {index + 1}{others}: whole days run from midnight to midnight, so this "
            f"cuts a night shift in two; to close the shifts that begin on those days, write "
            f"from = {first} and to = {last}"
        )


def _ends_of_nights(shop: Shop, machine: str) -> dict[int, int]:
    """Return by weekday when the night shift ends that runs into that day, from its midnight."""
    spans = [
        (day * DAY + begin, day * DAY + end)
        for shift in shop.shifts
        if machine in (shift.machines or (machine,))
        for begin, end in shift.hours
        for day in shift.days
    ]
    # A night may also be written as two ranges that meet at midnight.
    week = shop.weeks[shop.machines.index(machine)] or ()
    spans += [(begin, end) for begin, end in week if end - begin < DAY]
    nights = [end for begin, end in spans if begin // DAY < (end - 1) // DAY]
    return {end // DAY % 7: end % DAY for end in sorted(nights)}


def _outer_ends(closed: dict[int, Closed]) -> dict[int, tuple[datetime, datetime]]:
    """Join the closed times that touch, and return each run's ends by its first entry's index."""
    runs: dict[int, tuple[datetime, datetime]] = {}
    first = -1
    on_the_wall = [(c.start, c.end, index) for index, c in closed.items() if not c.start.tzinfo]
    for begin, end, index in sorted(on_the_wall):
        if runs and begin <= runs[first][1]:
            runs[first] = runs[first][0], max(end, runs[first][1])
        else:
            first = index
            runs[first] = begin, end
    return runs


def _after_the_night(moment: datetime, mornings: dict[int, int]) -> datetime:
    """Move a midnight to the end of the night shift that runs through it, if one does."""
    if moment.time() != _MIDNIGHT:
        return moment
    return moment + timedelta(microseconds=mornings.get(moment.weekday(), 0))
