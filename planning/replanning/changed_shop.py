"""Carry an old plan over to a shop that has changed. Types and maintenance go by their names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.passes import ABSENT, Passes
from ...shop import Action, InputError, JobType, Problem, Service, Shop
from ...shop.analysis.likeness import same_maintenance, timing_difference
from ...shop.basics.arrays import Ints

_Parts = Sequence[JobType | Action | Service]


def check_same_shop(shop: Shop, own: Shop, owner: str) -> None:
    """Raise an InputError unless the new jobs' `shop` is the owner's in all but its name."""
    if shop is own or replace(shop, name=own.name) == own:
        return
    difference = timing_difference(shop, own)
    if not difference:
        has_same_maintenance = same_maintenance(shop, own)
        difference = (
            "has other names or settings" if has_same_maintenance else "has other maintenance"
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
        if len(shop.machines) == len(own.machines):
            difference = "has other machines, or another re-entrant one"
        else:
            difference = f"has {len(shop.machines)} machines, not {len(own.machines)}"
        raise InputError(
            f"the old plan is for another shop, {own.name!r}: {shop.name!r} {difference}"
        )
    jobs = _renumbered("type", own.types, shop.types, problem.jobs)
    has_other_passes = shop.passes[jobs] != own.passes[problem.jobs]
    if has_other_passes.any():
        name = shop.types[jobs[has_other_passes.argmax()]].name
        raise InputError(f"the changed shop gives type {name!r} another number of passes")
    if shop.has_calendar and problem.start is None:
        raise InputError("the changed shop has hours, but the old plan has no start; give it one")
    # A reading goes by its service's name, since the changed shop may number them in another way.
    readings = [
        (time, None if service is None else own.services[service].name, value)
        for time, service, value in problem.readings
    ]
    return problem.replace(shop=shop, jobs=jobs, rows=problem.rows, readings=readings)


def on_shop(passes: Passes, shop: Shop) -> Passes:
    """Return passes as a changed shop numbers their types, actions and services."""
    if shop is passes.shop:
        return passes
    own = passes.shop
    moved = Passes.blank(shop, len(passes))
    moved.job[:] = passes.job
    moved.last[:] = passes.last
    moved.begin[:] = passes.begin
    moved.starts[:] = passes.starts
    moved.kind[:] = _renumbered("type", own.types, shop.types, passes.kind)

    has_action = passes.action != ABSENT
    moved.action[has_action] = _renumbered(
        "action", own.maintenance.actions, shop.maintenance.actions, passes.action[has_action]
    )

    old_columns = np.flatnonzero((passes.services >= 0).any(axis=0))
    new_columns = _renumbered("service", own.services, shop.services, old_columns)
    for old, new in zip(old_columns, new_columns, strict=True):
        if own.service_machines[old] != shop.service_machines[new]:
            name = own.services[old].name
            raise InputError(f"the changed shop has service {name!r} on another machine")
    moved.services[:, new_columns] = passes.services[:, old_columns]
    return moved


def _renumbered(what: str, old: _Parts, new: _Parts, indices: NDArray[np.integer[Any]]) -> Ints:
    """Return indices into `old` as indices into `new`, or raise an InputError if one is missing."""
    by_name = {part.name: index for index, part in enumerate(new)}
    for index in np.unique(indices).tolist():
        if old[index].name not in by_name:
            raise InputError(
                f"the changed shop has no {what} {old[index].name!r}, which the old plan uses"
            )
    new_indices = np.array([by_name.get(part.name, ABSENT) for part in old], np.int64)
    translated: Ints = new_indices[indices]
    return translated
