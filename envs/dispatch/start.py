"""How the kernel of ``Dispatch-v0`` and ``Factory-v0`` draws and starts an episode."""

from typing import Any

from ...engine.dispatch.bounds import Times, machine_bound, set_goal
from ...engine.dispatch.open_time import after_open
from ...engine.dispatch.shops import Stack, shop_at
from ...engine.dispatch.state import RELEASE, Rows, State, add_job, begin
from ...engine.jit import inner, spliced
from ...engine.streams import Stream, below, happens, uniform
from ...engine.tables import Tables
from ...engine.wear.hidden import Hidden
from ...generators.arrivals import Mix, draw_releases, draw_types
from ...generators.factories import Drafts, draw_factory_into
from ...generators.plants import draw_shop
from ...generators.starts import draw_origin
from ..factory.hidden_wear import start_lives
from .copies import Copies, Settings
from .costs import RUNNING, begin_costs
from .scales import measure_shop


@spliced
def start(
    settings: Settings, copies: Copies, state: State, stream: Stream, index: int, draws: bool
) -> None:
    """Start a copy on the problem that it holds or, if it `draws`, on a new one."""
    episode = copies.episodes[index]
    scales = copies.scales[index]
    mix = settings.mix
    episode.sight = settings.sight
    if draws:
        episode.shop = 0
        episode.origin = 0
        episode.wear = 0
        episode.is_given = False
        copies.costs[index, RUNNING].has_due = False
        if settings.is_drawn:
            episode.shop = _draw_shop(
                settings, copies.shops, copies.drafts, copies.hidden, stream, index
            )
            episode.is_measured = False
        sizes = copies.shops.sizes[episode.shop]
        lists = Mix(mix.kinds, mix.lengths, sizes.types, mix.pool)
        episode.jobs = draw_types(lists, stream, state.jobs)
        if sizes.closes:
            episode.origin = draw_origin(stream)
    tables = shop_at(copies.shops, episode.shop, episode.origin)
    if not episode.is_measured:
        # On one shop, no problem's own calendar may change what all copies share.
        usual = shop_at(copies.shops, episode.shop if settings.is_drawn else 0, 0)
        measure_shop(usual, scales, copies.shared[index])
        episode.is_measured = True
    for job in range(episode.jobs):
        add_job(tables, state.jobs, job)
        if draws:
            state.jobs[job, RELEASE] = 0
    goal = copies.goals[index]
    set_goal(tables, state.jobs, episode.jobs, False, goal)
    if draws or episode.first_bound < 0:
        episode.first_bound = _bound(tables, state.jobs, episode.jobs, goal)
    if draws or episode.ideal_time < 0:
        episode.ideal_time = episode.first_bound  # The list has no release times, or none yet.
    if draws and _draw_running(tables, settings, 1 / scales.pace, stream, episode, state.jobs):
        episode.first_bound = _bound(tables, state.jobs, episode.jobs, goal)
    begin(tables, state, episode.jobs, episode.wear)
    for header in state.headers:
        header.is_prompt = settings.is_prompt
        header.sight = episode.sight
    episode.bound = episode.first_bound
    begin_costs(copies.costs[index, RUNNING])
    start_lives(tables, scales, state, copies.hidden, index, stream, settings.believes)


@inner
def _bound(tables: Tables, jobs: Rows, count: int, goal: Times) -> int:
    """Call `machine_bound`, so that its code is compiled once for both uses."""
    return machine_bound(tables, jobs, count, goal)


@inner
def _draw_shop(
    settings: Settings, stack: Stack, drafts: Drafts, hidden: Hidden, stream: Stream, index: int
) -> int:
    """Take one of the listed shops, or else draw one into the copy's own slot. Return the slot.

    In mode "none", a drawn shop is stripped of all maintenance.
    """
    listed = len(settings.listed_laws)
    if stack.factory is not None and listed > 0:
        slot = below(stream, listed) if listed > 1 else 0  # A list of one is like that shop.
        hidden.laws[index] = settings.listed_laws[slot]
        return slot
    sizes, ranges = stack.sizes[index], settings.ranges[0]
    if stack.factory is None:
        draw_shop(stream, settings.mix.pool, ranges, stack, index)
    else:
        draw_factory_into(stream, settings.mix.pool, ranges, stack, drafts, index)
        hidden.laws[index] = drafts.laws[index]
        if not settings.is_maintained:
            hidden.laws[index].threshold = 0
            for station in stack.factory.stations[index]:
                station.first_service = station.end_service = 0
    if not settings.is_maintained:
        sizes.actions = sizes.lanes = sizes.wears = sizes.services = 0
    return index


@inner
def _draw_running(
    tables: Tables, settings: Settings, pace: float, stream: Stream, episode: Any, jobs: Rows
) -> bool:
    """Give some episodes release times, starting wear or a short preview.

    Return whether this one got release times.
    """
    is_released = False
    if settings.running > 0 and happens(stream, settings.running):
        if tables.wears and happens(stream, 0.7):
            episode.wear = int(tables.bands[0].threshold * uniform(stream, 0.0, 1.3))
        if happens(stream, 0.45):
            episode.sight = min(episode.sight, 1 + below(stream, 8) + below(stream, 8))
        is_released = happens(stream, 0.55)
    elif tables.factory is not None and settings.is_drawn and len(settings.listed_laws) == 0:
        is_released = happens(stream, settings.ranges[0].released)
    if is_released:
        draw_releases(stream, pace, jobs[: episode.jobs, RELEASE])
        if tables.factory is not None:
            for job in range(episode.jobs):
                jobs[job, RELEASE] = after_open(tables, tables.first, 0, jobs[job, RELEASE])
    return is_released
