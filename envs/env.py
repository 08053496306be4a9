"""The single environments."""

import numpy as np

from ..engine.wear.limits import Rule
from ..shop import Option
from .dispatch.simulator import Dispatch
from .factory.simulator import Factory
from .flowshop.simulator import FlowShop
from .layout import Floats
from .shells.single import ShopEnv


class FlowShopEnv(ShopEnv):
    """Schedule a re-entrant flow shop, one second pass at a time: ``loopshop/FlowShop-v0``.

    ## Action space

    ``Discrete(max_release + 1)``. At step j, action k releases k more first passes, and then places
    job j's second pass. Maintenance and repair happen inside the transition.

    The feasible actions are in `action_masks()` and ``info["action_mask"]``; there is always one.
    A masked action falls to the nearest feasible one, and sets ``info["masked_action"]``.

    ## Observation space

    ``Box(-10, 10, float32)``, of the same length for any number of jobs:

    | Part | Length | Content |
    |---|---|---|
    | a row for each action | 52 each | the schedule that it would leave, or zeros if it is masked |
    | the next jobs | 8 | (type + 1) ÷ the number of types, or 0 past the end of the list |

    `named()` gives the columns by name, and docs/environment.md explains each.

    ## Rewards

    Minus the idle time that the step adds on the last machine, in seconds, times `reward_scale`.
    An episode's rewards sum to that machine's busy time, setups included, minus the makespan.

    ## Starting state

    No job is released. ``reset(options={"jobs": [...]})`` plans that list for one episode.

    ## Episode end

    It terminates when the last second pass is placed, after one step for each job. Then
    ``info["metrics"]`` holds makespan, OEE and the rest, and `plan()` gives the plan.

    ## Arguments

    - `shop`: a built-in name, a TOML file or a `Shop`. The default is the printer.
    - `jobs`: a list of types, a `Problem` or a file; or a generator: an `Arrivals`, the name of one
      such as "paper" (the default) or "varied", a `JobLists`, or a function from a NumPy generator
      to a list.
    - `maintenance`: "predictive", "reactive" or "none".
    - `strict`: whether a masked action raises an InputError.
    - `reward_scale`: a factor on the rewards, or "unit" to count them in units of a job's time on
      the busiest machine.
    - `render_mode`: None, "rgb_array" or "ansi".
    - `preview`: how many jobs beyond the committed first passes are visible. None is all.
    """

    simulator = FlowShop

    def options(self) -> list[Option]:
        """Return the feasible options, as a ranking takes them."""
        options: list[Option] = self._copy.ask("options")
        return options


class DispatchEnv(ShopEnv):
    """Order the passes and the maintenance of any re-entrant shop: ``loopshop/Dispatch-v0``.

    ## Action space

    ``Discrete(4)``. A step appends one pass to the re-entrant machine's order:

    | Action | Appends |
    |---|---|
    | 0 | the next first pass |
    | 1 | the next second pass |
    | 2, 3 | the same, after the lightest maintenance action with which it fits |

    An action is feasible if the loop can be drained after it, so there is no dead end. A masked
    action falls to the same pass with or without maintenance, or else to the other pass.

    ## Observation space

    ``Box(-10, 10, float32)``: a row of 98 numbers for each action, or zeros if it is masked. It is
    the same for every shop, and depends on at most the next 16 unreleased jobs. `named()` gives
    the columns by name, and docs/dispatch.md explains each.

    ## Rewards

    Minus the growth of a lower bound on the makespan, in seconds, times `reward_scale`. An
    episode's rewards sum to the metrics' `lower_bound` minus the makespan.

    ## Starting state

    No pass is placed. ``reset(options={"jobs": [...]})`` plans that list for one episode.

    ## Episode end

    It terminates after two steps for each job. Then ``info["metrics"]`` holds makespan, OEE and
    the rest, and `plan()` gives the plan.

    ## Arguments

    Those of `FlowShopEnv`, and:

    - `shop` may be "plants": a new drawn shop for each episode. A shop is refused if one of its
      types cannot run alone on a freshly maintained machine.
    - `maintenance` is "predictive" or "none".
    - `running`: the share of drawn episodes that have release times, starting wear or a short
      preview. The default is 0.
    """

    simulator = Dispatch

    def starts(self) -> dict[int, int]:
        """Return for each feasible action the microsecond at which its pass would start."""
        starts: dict[int, int] = self._copy.ask("starts")
        return starts


class FactoryEnv(ShopEnv):
    """Run any shop, with shifts, one-pass jobs and services: ``loopshop/Factory-v0``.

    ## Action space

    ``Discrete(8)``. A step appends one pass to the re-entrant machine's sequence. An action is a
    *move*, the sum of these:

    | Part | Meaning |
    |---|---|
    | 0 or 1 | the next first pass, or the next last pass: the only one of a one-pass job |
    | 2 | after the lightest maintenance action with which it fits |
    | 4 | with all services that are ripe for it, or for its way in or out |

    Services that are due come with any move. A move is feasible if the loop can be drained after
    it, so there is no dead end. A masked one falls to the same without the ripe services, then to
    that with or without the action, and else to the other pass.

    ## Observation space

    ``Box(-10, 10, float32)``: a row for each move, or zeros if it is masked. A row begins with the
    98 columns of `DispatchEnv`. It is the same for every shop, and depends on at most 16 jobs past
    the last that has a pass. `named()` gives the columns by name: see docs/factory.md.

    ## Rewards

    Minus the growth of a lower bound on the working time, in seconds, times `reward_scale`. An
    episode's rewards sum to the metrics' `lower_bound` minus their `working_time`.

    ## Hidden wear

    On a shop with ``[maintenance.uncertainty]``, a pass on a worn machine spoils its job, and a
    remake joins the list. Readings come late and noisy, and the seed decides the lives. Rewards
    also count the scrap, and sum to a constant minus the metrics' `cost`. See docs/uncertainty.md.

    ## Starting state

    No pass is placed. ``reset(options={"jobs": [...]})`` plans that list for one episode. On a shop
    with shifts, a list that has no start gets a drawn one.

    ## Episode end

    It terminates after a step for each pass. Then ``info["metrics"]`` holds makespan, working time,
    OEE and the rest, and `plan()` gives the plan.

    ## Arguments

    Those of `DispatchEnv`. `shop` may also be "factories", a new drawn one for each episode, or
    "uncertain", where each of those has hidden wear. ``belief=False`` zeroes the filter's columns.
    """

    simulator = Factory

    def starts(self) -> dict[int, int]:
        """Return for each feasible move the microsecond at which its pass would start."""
        starts: dict[int, int] = self._copy.ask("starts")
        return starts

    def follow_rule(self, rule: Rule) -> None:
        """Where wear is hidden, let a baseline's rule set the limit until the episode ends."""
        simulator = self._batch.simulator
        assert isinstance(simulator, Factory)
        if self._copy.ask("is_hidden") and simulator.set_rule(0, rule):
            self._batch.observe(self._observations, np.ones(1, bool))

    def observation_under(self, rule: Rule) -> Floats:
        """Return the observation if a baseline's rule set the limit. The episode stays as it is."""
        if not self._copy.ask("is_hidden"):
            return self.observation()
        own = self._copy.ask("rule")
        try:
            self.follow_rule(rule)
            return self.observation()
        finally:
            self.follow_rule(own)

    def last_move(self) -> int | None:
        """Return the move that `step` was given last in this episode, or None at its start."""
        return int(self._batch.exchange.actions[0]) if self.placed else None

    def foresight(self) -> tuple[int, int]:
        """Return what only `clairvoyant` may know: the lives' seed, and this life's number."""
        lives: tuple[int, int] = self._copy.ask("lives")
        return lives
