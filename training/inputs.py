"""What a run or a sweep reads: a shop, job lists and an agent to start from.

Their files may change or go, so its folder holds them whole.
"""

import csv
import io
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from ..agents import Agent, load_agent, save_agent
from ..agents.agent_file import CARD, WEIGHTS
from ..envs import find_environment
from ..envs.source import JobList, Shops, as_problem, is_shop_list, load_shops
from ..generators.arrivals import ARRIVALS, Arrivals
from ..generators.names import PLANTS
from ..generators.plants import PLANT_LISTS
from ..shop import InputError, Problem, Shop, load_problem, load_shop
from ..shop.basics.clock import format_start
from ..shop.basics.containers import in_order
from ..shop.basics.errors import log
from ..shop.basics.limits import NEVER
from ..shop.basics.quantities import SECOND
from ..shop.formats.atomic import write_text
from ..shop.formats.fields import items, table
from ..shop.formats.shops.shop_file import shop_from_dict, shop_to_dict
from ..shop.formats.shops.shop_toml import shop_to_toml
from ..shop.formats.text import FilePath, located
from .config import UNUSED, USUAL, TrainConfig
from .origin import INPUTS, SHOP_FILE, built_in_name, can_start, listed_file, load_origin, reward_of
from .shop_setting import is_drawn

# The keys of a job list in a folder's record. They are arguments of `Problem`.
_REQUIRED_KEYS = ("jobs", "release", "wear")
_OPTIONAL_KEYS = ("start", "down", "readings", "due", "penalty", "rows")


class Inputs(NamedTuple):
    """The things that a config names.

    Attributes:
        shop: None stands for one of its own in each episode: drawn, or one of `listed`.
        jobs: The user's own lists. With none, lists are drawn.
        origin: The agent to start from, if any.
        listed: The shops of a list, if that was given.
    """

    shop: Shop | None
    jobs: tuple[Problem, ...] = ()
    origin: Agent | None = None
    listed: tuple[Shop, ...] = ()

    def key(self, config: TrainConfig) -> tuple[object, ...]:
        """Return a value by which two inputs can be compared.

        A job list counts by what a record keeps of it, and the origin by its weights.
        """
        weights = None if self.origin is None else [part.tobytes() for part in self.origin.network]
        return self.shop, [_entry(problem, config) for problem in self.jobs], weights, self.listed


def arrivals_of(config: TrainConfig) -> Arrivals:
    """Return the generator that a config names."""
    return PLANT_LISTS if config.arrivals == PLANTS else ARRIVALS[config.arrivals]


def load_inputs(
    folder: Path,
    config: TrainConfig | None,
    shop: Shops | None,
    jobs: Iterable[JobList | FilePath] | None,
) -> tuple[TrainConfig, Inputs]:
    """Load what a config names, but for a `shop` or `jobs` that are given in its place.

    The config that is returned names those too: as the files that `save_inputs` writes in `folder`.

    Raises:
        InputError: One cannot be loaded, or they do not go together.
    """
    if not isinstance(config, TrainConfig | None):
        raise InputError(f"config must be a TrainConfig, not {type(config).__name__}")
    listed: tuple[Shop, ...] = ()
    if is_shop_list(shop):
        listed = load_shops(shop)
        shop = [_listed_name(folder, place, each) for place, each in enumerate(shop)]
    if shop is not None and not isinstance(shop, Shop):
        named: Any = {"shop": shop}
        config = replace(config, **named) if config else TrainConfig(**named)
        shop = None  # A name or a path is only a setting, and is loaded below.
    config = config or TrainConfig()
    lists = in_order(config.jobs if jobs is None else jobs, "jobs")
    if shop is None and lists and "shop" not in config.changed():
        # The printer is only assumed: a `Problem` or an XML instance brings its own shop.
        lists = [
            load_problem(each) if isinstance(each, str | os.PathLike) else each for each in lists
        ]
        if isinstance(lists[0], Problem) and lists[0].shop != load_shop(USUAL["shop"]):
            shop = lists[0].shop
            jobs = lists
    if shop is not None:
        config = replace(config, shop=built_in_name(shop) or str(folder.absolute() / SHOP_FILE))
    if jobs is not None:
        if not lists:
            raise InputError("jobs holds no job list")
        config = replace(config, jobs=tuple(map(str, _job_files(folder.absolute(), len(lists)))))
    if isinstance(config.shop, tuple):
        listed = listed or load_shops(config.shop)
    elif shop is None and isinstance(config.shop, str) and not is_drawn(config.shop):
        shop = load_shop(config.shop)
    problems = tuple(as_problem(shop, each) for each in lists)
    origin = load_origin(config.origin, shop, config.env) if config.origin else None
    inputs = Inputs(shop, problems, origin, listed)
    _check(config, inputs)
    _warn(config, inputs)
    return config, inputs


def _listed_name(folder: Path, place: int, shop: Shop | FilePath) -> FilePath:
    """Return how a config names one shop of a list. A `Shop` gets its file in the run's folder."""
    if not isinstance(shop, Shop):
        return shop
    return built_in_name(shop) or folder.absolute() / listed_file(place)


def _warn(config: TrainConfig, inputs: Inputs) -> None:
    """Warn of settings that do nothing, and of what will be lost from the job lists."""
    unused = [name for name in UNUSED.get(config.algo, ()) if name in config.changed()]
    if unused:
        log.warning("%s has no use for %s", config.algo, " or ".join(unused))
    if inputs.origin and reward_of(inputs.origin) and not config.reward:
        log.warning("%s was trained on a reward of its own, but this run is not", config.origin)
    # The record holds these parts of a problem, but its CSV file, which config.toml names, cannot.
    only_in_record = {"wear": "starting wear", "down": "stops", "readings": "readings"}
    if inputs.shop and inputs.shop.has_calendar:
        only_in_record["start"] = "start"
    for key, name in only_in_record.items():
        if any(getattr(problem, key) for problem in inputs.jobs):
            log.warning("a job list's file has no %s, so only --resume will keep it", name)
    longest = max(map(len, inputs.jobs), default=0)
    reach = config.steps // config.copies // find_environment(config.env).steps_per_job
    if reach < longest:
        log.warning(
            "training sees only the first %d jobs of a list of %d; add steps, or use fewer envs",
            reach,
            longest,
        )


def _check(config: TrainConfig, inputs: Inputs) -> None:
    """Raise an InputError if the inputs do not go with the config."""
    listed = len(config.shop) if isinstance(config.shop, tuple) else 0
    has_one_shop = not listed and not is_drawn(config.shop)
    has_its_shops = (inputs.shop is not None) == has_one_shop and len(inputs.listed) == listed
    if not has_its_shops or len(inputs.jobs) != len(config.jobs):
        raise InputError("its shop or its job lists are not those that its config names")
    if inputs.origin is None:
        return
    env = find_environment(inputs.origin.environment).name
    hidden = len(inputs.origin.network.bias_1)
    if not can_start(inputs.origin, config.env) or hidden > config.hidden:
        raise InputError(
            f"{config.origin} has env {env} and hidden {hidden}, so a run that starts "
            f"from it cannot have {config.env} and {config.hidden}"
        )


def _job_files(folder: Path, count: int) -> list[Path]:
    return [folder / INPUTS / f"jobs-{number}.csv" for number in range(count)]


def save_inputs(folder: Path, config: TrainConfig, inputs: Inputs) -> dict[str, Any]:
    """Write the inputs' files, and return the entries of the folder's record."""
    if inputs.shop and not built_in_name(inputs.shop):
        write_text(folder / SHOP_FILE, shop_to_toml(inputs.shop))
    for place, shop in enumerate(inputs.listed):
        if not built_in_name(shop):
            write_text(folder / listed_file(place), shop_to_toml(shop))
    if inputs.origin:
        save_agent(inputs.origin, folder / INPUTS)
    for problem, file in zip(inputs.jobs, _job_files(folder, len(inputs.jobs)), strict=True):
        if str(file.absolute()) in config.jobs:  # The list was given as an object.
            write_text(file, _job_list(problem, config))
    shops = [shop_to_dict(shop) for shop in inputs.listed]
    return {
        "shop": shop_to_dict(inputs.shop) if inputs.shop else shops or None,
        "jobs": [_entry(problem, config) for problem in inputs.jobs],
    }


def _entry(problem: Problem, config: TrainConfig) -> dict[str, Any]:
    """Return the arguments of a problem that a run depends on."""
    release = None if problem.release is None else problem.release.tolist()
    entry = {"jobs": problem.jobs.tolist(), "release": release, "wear": problem.wear}
    start = problem.start and format_start(problem.start)
    further: dict[str, Any] = {"start": start, "down": problem.down, "readings": problem.readings}
    if config.reward and problem.due is not None:  # Other runs take no note of orders.
        further["due"] = [None if time == NEVER else time for time in problem.due.tolist()]
        further["penalty"] = None if problem.penalty is None else problem.penalty.tolist()
        further["rows"] = problem.orders.tolist()
    return entry | {key: value for key, value in further.items() if value}


def _in_seconds(times: list[int | None]) -> list[str]:
    return ["" if time is None else f"{Decimal(time) / SECOND:f}" for time in times]


def _job_list(problem: Problem, config: TrainConfig) -> str:
    """Return what a record keeps of each of a problem's jobs, as the text of a CSV file."""
    entry = _entry(problem, config)
    columns = {"type": [problem.shop.types[job].name for job in problem.jobs]}
    if entry["release"]:
        columns["release"] = _in_seconds(entry["release"])
    if "due" in entry:
        columns["name"] = [f"order {number}" for number in entry["rows"]]
        columns["due"] = _in_seconds(entry["due"])
    if "penalty" in entry:
        columns["penalty"] = entry["penalty"]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def read_inputs(folder: Path, config: TrainConfig, record: dict[str, Any]) -> Inputs:
    """Return what `save_inputs` kept, or raise an InputError."""
    with located("shop"):
        shop, listed = None, []
        if isinstance(config.shop, tuple):
            listed = [shop_from_dict(each) for each in items(record, "shop")]
        elif record["shop"] is not None:
            shop = shop_from_dict(record["shop"])
    with located("jobs"):
        lists = [table(entry, _REQUIRED_KEYS, _OPTIONAL_KEYS) for entry in items(record, "jobs")]
        jobs = tuple(Problem(shop, **entry) for entry in lists) if shop else ()
    origin = load_agent(folder / INPUTS) if config.origin else None
    inputs = Inputs(shop, jobs, origin, tuple(listed))
    _check(config, inputs)
    return inputs


def clear_inputs(folder: Path) -> None:
    """Remove the files that `save_inputs` writes."""
    own = folder / INPUTS
    numbered = [*own.glob("jobs-[0-9]*.csv"), *own.glob("shop-[0-9]*.toml")]
    for file in (folder / SHOP_FILE, own / CARD, own / WEIGHTS, *numbered):
        file.unlink(missing_ok=True)
    with suppress(OSError):
        own.rmdir()
