"""An environment's arguments as JSON, so that its ``spec`` can be stored and made again."""

import os
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from datetime import datetime
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..generators.arrivals import Arrivals
from ..generators.ranges import Factories
from ..shop import InputError, Problem, Shop
from ..shop.basics.clock import format_start
from ..shop.formats.fields import items, table
from ..shop.formats.shops.shop_file import shop_from_dict, shop_to_dict
from ..shop.formats.text import located
from .source import JobLists


class ShopSpec(EnvSpec):
    """A spec whose arguments hold objects, which it writes as data."""

    def to_json(self) -> str:
        """Return it as JSON, or raise an InputError if the jobs come from a function."""
        return EnvSpec.to_json(replace(self, kwargs=_plain(self.kwargs)))


def storable(spec: EnvSpec | None) -> EnvSpec | None:
    """Return a spec of the same content, whose `to_json` takes all that the environments take."""
    if spec is None or all(isinstance(x, str | int | float | None) for x in spec.kwargs.values()):
        return spec
    return ShopSpec(**{each.name: getattr(spec, each.name) for each in fields(spec) if each.init})


def _plain(value: Any) -> Any:
    """Return an argument as data that JSON can hold. `shop_from` and `jobs_from` read it back."""
    match value:
        case Shop():
            return shop_to_dict(value)
        case Problem():
            return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
        case Arrivals():
            return asdict(value)
        case Factories():
            return {"factories": _plain(value.changed())}
        case JobLists():
            return {"lists": _plain(value.lists)}
        case Mapping():
            return {key: _plain(each) for key, each in value.items()}
        case list() | tuple() | range():
            return [_plain(each) for each in value]
        case np.ndarray() | np.generic():
            return value.tolist()
        case os.PathLike():
            return os.fspath(value)
        case datetime():
            return format_start(value)
        case Enum():
            return value.value
    if callable(value):
        raise InputError(
            "a spec in JSON cannot hold a function; give an Arrivals or a JobLists as the jobs, "
            "and 'raw' as the observation"
        )
    return value


def shop_from(value: Any) -> Any:
    """Return the `Shop`s or `Factories` that a stored spec holds as dicts. Other values stay."""
    if isinstance(value, list):
        return [shop_from(each) for each in value]
    if not isinstance(value, Mapping):
        return value
    with located("shop"):
        if "factories" in value:
            names = [each.name for each in fields(Factories)]
            return Factories(**table(table(value, ["factories"])["factories"], (), names))
        return shop_from_dict(value)


def jobs_from(value: Any) -> Any:
    """Return the `Arrivals`, `JobLists` or `Problem` that a stored spec holds as a dict."""
    if not isinstance(value, Mapping):
        return value
    with located("jobs"):
        if "lists" in value:
            return JobLists(map(jobs_from, items(table(value, ["lists"]), "lists")))
        if "shop" in value:
            parts = table(value, ["shop", "jobs"], [each.name for each in fields(Problem)])
            return Problem(**parts | {"shop": shop_from(parts["shop"])})
        return Arrivals(**table(value, ["kinds"], ["lengths", "pool"]))
