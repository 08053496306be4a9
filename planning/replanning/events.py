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
    values = {} if wear is None else wear if isinstance(wear, Mapping) else {None: wear}
    stops, readings = in_order(down, "down"), [(now, *reading) for reading in values.items()]
    if stops or readings:
        problem = problem.replace(
            down=(*problem.down, *stops), readings=(*problem.readings, *readings)
        )
    return problem


def shop_now(old: Plan | None, more: Problem | None, shop: Shop | FilePath | None) -> Shop:
    """Return the shop to plan on: the one that is given, the new jobs', or the old plan's."""
    given = None if shop is None else load_shop(shop)
    if given and more:
        check_same_shop(more.shop, given, "the argument shop")
    found = given or (more and more.shop) or (old and old.problem.shop)
    assert found, "there is a problem or a plan"
    return found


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
    setting, export = old.problem, more if skip_known else None
    names = [cancel] if isinstance(cancel, str) else in_order(cancel, "cancel")
    if more is not None:
        if more.wear or more.readings:
            raise InputError(
                "a continued plan takes no starting wear; give a reading at now as solve's wear"
            )
        if setting.start is None and more.start is not None:
            setting = setting.replace(start=more.start)
        down = [*in_order(down, "down"), *more.down]
        setting = with_new_terms(setting, more) if skip_known else setting
        more = new_jobs(setting, more, skip_known, names)
    elif rush or skip_known:
        raise InputError(f"{'rush' if rush else 'skip_known'} is for new jobs, and none are given")
    setting, time = moved_to(setting, shop), old.now
    if now is not None:
        time = instant(now, setting.start, "now")
    setting = with_events(setting, 0, check_down(shop, down, setting.start, time), None)
    if now is None:
        stops = set(setting.down) - set(old.problem.down)
        time = max(min((stop.start for stop in stops), default=old.makespan), old.now)
        if (rush or names) and time >= old.makespan:
            what = "rushed" if rush else "cancelled"
            log.warning("without now, the old plan has run to its end, so nothing can be %s", what)
    setting = with_events(setting, time, (), wear)
    if export is None or not (export.names and any(export.names)):
        return Replanning(old, time, setting, more, names)
    started = started_jobs(happened(Passes.of(old), time, setting.calendar), len(setting))
    finished = started & (old.operation_table.job_ends <= time)
    going = {str(each).strip() for each in names}
    setting, dropped, added = amended(setting, export, time, started, finished, going)
    return Replanning(old, time, setting, more, [*names, *dropped], added)
