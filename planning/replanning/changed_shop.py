"""Carry an old plan over to a shop that has changed. Types and maintenance go by their names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.passes import ABSENT, Passes
from ...shop import InputError, Problem, Shop
from ...shop.analysis.likeness import same_maintenance, timing_difference
from ...shop.basics.arrays import Ints


def check_same_shop(shop: Shop, own: Shop, owner: str) -> None:
    """Raise an InputError unless the new jobs' `shop` is the owner's in all but its name."""
    if shop is own or replace(shop, name=own.name) == own:
        return
    difference = timing_difference(shop, own) or (
        "has other names or settings" if same_maintenance(shop, own) else "has other maintenance"
    )
    raise InputError(
        f"{owner} is for another shop, {own.name!r}: the new jobs' {shop.name!r} {difference}"
    )


def moved_to(problem: Problem, shop: Shop) -> Problem:
    """Return an old plan's problem on a changed shop, or raise an InputError if it is another."""
    own = problem.shop
    if replace(shop, name=own.name) == own:
        return problem
    if (shop.machines, shop.reentrant) != (own.machines, own.reentrant):
        difference = f"has {len(shop.machines)} machines, not {len(own.machines)}"
        if len(shop.machines) == len(own.machines):
            difference = "has other machines, or another re-entrant one"
        raise InputError(
            f"the old plan is for another shop, {own.name!r}: {shop.name!r} {difference}"
        )
    jobs = _places("type", own.types, shop.types, problem.jobs)[problem.jobs]
    if (other := shop.passes[jobs] != own.passes[problem.jobs]).any():
        name = shop.types[jobs[other.argmax()]].name
        raise InputError(f"the changed shop gives type {name!r} another number of passes")
    if shop.has_calendar and problem.start is None:
        raise InputError("the changed shop has hours, but the old plan has no start; give it one")
    names = [service.name for service in own.services]
    readings = [(t, s if s is None else names[s], value) for t, s, value in problem.readings]
    return problem.replace(shop=shop, jobs=jobs, rows=problem.rows, readings=readings)


def on_shop(passes: Passes, shop: Shop) -> Passes:
    """Return passes as a changed shop numbers their types, actions and services."""
    if shop is passes.shop:
        return passes
    own, moved = passes.shop, Passes.blank(shop, len(passes))
    moved.job[:], moved.last[:] = passes.job, passes.last
    moved.kind[:] = _places("type", own.types, shop.types, passes.kind)[passes.kind]
    actions = own.maintenance.actions, shop.maintenance.actions
    moved.action[:] = _places("action", *actions, passes.action[passes.action >= 0])[passes.action]
    moved.begin[:], moved.starts[:] = passes.begin, passes.starts
    used = np.flatnonzero((passes.services >= 0).any(axis=0))
    places = _places("service", own.services, shop.services, used)[used]
    for old, new in zip(used, places, strict=True):
        if own.service_machines[old] != shop.service_machines[new]:
            name = own.services[old].name
            raise InputError(f"the changed shop has service {name!r} on another machine")
    moved.services[:, places] = passes.services[:, used]
    return moved


def _places(what: str, old: Sequence[object], new: Sequence[object], used: np.ndarray) -> Ints:
    """Return each old part's index among the new ones, and then ABSENT."""
    names = [getattr(part, "name", "") for part in old]
    index = {getattr(part, "name", ""): place for place, part in enumerate(new)}
    for place in np.unique(used).tolist():
        if names[place] not in index:
            raise InputError(
                f"the changed shop has no {what} {names[place]!r}, which the old plan uses"
            )
    return np.array([*(index.get(name, ABSENT) for name in names), ABSENT])
