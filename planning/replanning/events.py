"""Read what a caller says has happened: the time, stops, readings, new jobs and a changed shop."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from ...engine.passes import Passes
from ...shop import InputError, Plan, Problem, Shop, load_shop
from ...shop.basics.containers import in_order
from ...shop.basics.errors import log
from ...shop.basics.quantities import Time
from ...shop.formats.text import FilePath
from ...shop.jobs.events import check_down, instant
from .changed_list import new_jobs, with_new_terms
from .changed_orders import amended
from .changed_shop import check_same_shop, moved_to
from .happened import happened, started_jobs
from .past import Replanning

Wear: TypeAlias = int | Mapping[str | None, Time]
"""A reading of the wear, or readings by the name of a service. The name None is the wear."""


def with_events(
    problem: Problem, now: int, down: Iterable[Sequence[Any]], wear: Wear | None
) -> Problem:
    """Return the problem with further stops, and with readings at `now`."""
    readings: list[tuple[int, str | None, Time]] = []
    if isinstance(wear, Mapping):
        readings = [(now, service, value) for service, value in wear.items()]
    elif wear is not None:
        readings = [(now, None, wear)]
    stops = in_order(down, "down")
    if stops or readings:
        problem = problem.replace(
            down=(*problem.down, *stops), readings=(*problem.readings, *readings)
        )
    return problem


def shop_now(old: Plan | None, more: Problem | None, shop: Shop | FilePath | None) -> Shop:
    """Return the shop to plan on: the one that is given, the new jobs', or the old plan's."""
    if shop is not None:
        given = load_shop(shop)
        if more is not None:
            check_same_shop(more.shop, given, "the argument shop")
        return given
    if more is not None:
        return more.shop
    assert old is not None, "there is a problem or a plan"
    return old.problem.shop


def replanning(
    old: Plan,
    shop: Shop,
    more: Problem | None,
    now: Time | None,
    down: Iterable[Sequence[Any]],
    wear: Wear | None,
    cancel: Iterable[str | int],
    skip_known: bool,
    rush: bool,
) -> Replanning:
    """Return what the arguments of `solve` say, or raise an InputError."""
    setting = old.problem
    export = more if skip_known else None
    names = [cancel] if isinstance(cancel, str) else in_order(cancel, "cancel")
    if more is not None:
        if more.wear or more.readings:
            raise InputError(
                "a continued plan takes no starting wear; give a reading at now as solve's wear"
            )
        if setting.start is None and more.start is not None:
            setting = setting.replace(start=more.start)
        down = [*in_order(down, "down"), *more.down]
        if skip_known:
            setting = with_new_terms(setting, more)
        more = new_jobs(setting, more, skip_known, names)
    elif rush or skip_known:
        raise InputError(f"{'rush' if rush else 'skip_known'} is for new jobs, and none are given")
    setting = moved_to(setting, shop)

    # A stop's time of day is on the day of `now`, or without that on the day of the old plan's.
    time = old.now if now is None else instant(now, setting.start, "now")
    setting = with_events(setting, time, check_down(shop, down, setting.start, time), wear=None)
    if now is None:
        time = _default_now(old, setting)
        if (rush or names) and time >= old.makespan:
            what = "rushed" if rush else "cancelled"
            log.warning("without now, the old plan has run to its end, so nothing can be %s", what)
    setting = with_events(setting, time, (), wear)

    if export is None or not any(export.names or ()):
        return Replanning(old, time, setting, more, names)
    started = started_jobs(happened(Passes.of(old), time, setting.calendar), len(setting))
    finished = started & (old.operation_table.job_ends <= time)
    going = {str(each).strip() for each in names}
    setting, dropped, added = amended(setting, export, time, started, finished, going)
    return Replanning(old, time, setting, more, [*names, *dropped], added)


def _default_now(old: Plan, setting: Problem) -> int:
    """Return when the first new stop begins, or else the old plan's end. Time does not go back."""
    new_stops = set(setting.down) - set(old.problem.down)
    return max(min((stop.start for stop in new_stops), default=old.makespan), old.now)
