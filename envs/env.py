"""The single Gymnasium environments. Each class's docstring defines its decision process."""

import numpy as np

from ..engine.wear.limits import Rule
from ..shop import Option
from ..shop.basics.arrays import Floats32
from .dispatch.simulator import Dispatch
from .factory.simulator import FactorySimulator
from .flowshop.simulator import FlowShop
from .shells.single import ShopEnv


class FlowShopEnv(ShopEnv):
    """Schedule a re-entrant flow shop, one second pass at a time: ``loopshop/FlowShop-v0``.

    ## Description

    Jobs go through a row of machines in the list's order, and each visits one machine twice.
    Between those two *passes* it is in the *loop*. The agent chooses how many jobs to release into
    the loop before each second pass, as the ranking does in the paper's scheduler. The goal is a
    short makespan.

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

    Column 0 of a row is 1 if its action is feasible. `named()` gives the columns by name, and
    docs/environment.md explains each.

    ## Rewards

    Minus the idle time that the step adds on the last machine, in seconds, times `reward_scale`.
    An episode's rewards sum to that machine's busy time, setups included, minus the makespan.

    ## Starting state

    No job is released. ``reset(options={"jobs": [...]})`` plans that list for one episode.
    `restore` goes on from a `snapshot` instead.

    ## Episode end

    It terminates when the last second pass is placed, after one step for each job. Then
    ``info["metrics"]`` holds makespan, OEE and the rest, and `plan()` gives the plan. It is never
    truncated. If a maintenance action that is due fits nowhere, `step` raises an InfeasibleError.

    ## Arguments

    ``gymnasium.make("loopshop/FlowShop-v0", jobs="varied", reward_scale="unit")``

    - `shop`: a built-in name, a TOML file or a `Shop`. The default is the printer.
    - `jobs`: a list of types, a `Problem` or a file; or a generator: an `Arrivals`, the name of one
      such as "paper" (the default) or "varied", a `JobLists`, or a function from a NumPy generator
      to a list.
    - `maintenance`: "predictive", "reactive" or "none".
    - `strict`: whether a masked action raises an InputError.
    - `reward_scale`: a factor on the rewards, or "unit" to count them in *paces*, not seconds. A
      pace is a job's mean time on the busiest machine.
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

    ## Description

    Jobs go through a row of machines in the list's order, and each visits one machine twice.
    Between those two *passes* it is in the *loop*. The agent builds that machine's sequence pass by
    pass, and chooses when to maintain it. Every operation gets the earliest time that the sequence
    allows. The goal is a short makespan.

    ## Action space

    ``Discrete(4)``. A step appends one pass to the re-entrant machine's sequence:

    | Action | Appends |
    |---|---|
    | 0 | the next first pass |
    | 1 | the next second pass |
    | 2, 3 | the same, after the lightest maintenance action with which it fits |

    An action is feasible if the loop can be *drained* after it: if all jobs in the loop can still
    get their second pass in turn. So there is no dead end. The feasible actions are in
    `action_masks()` and ``info["action_mask"]``. A masked action falls to the same pass with or
    without maintenance, or else to the other pass, and sets ``info["masked_action"]``.

    ## Observation space

    ``Box(-10, 10, (392,), float32)``: a row of 98 numbers for each action, all 0 if it is masked.

    | Columns | Content | Differs by row |
    |---|---|---|
    | 0 to 2 | 0 or 1: whether the action is feasible, is a second pass, and maintains | yes |
    | 3 to 23 | what the action costs, and the state that it leaves | yes |
    | 24 to 34 | the drain after it | yes |
    | 35 to 85 | the jobs in the loop, and the next ones to enter it | no |
    | 86 to 97 | the shop's proportions | no |

    Times are in *paces*, a job's mean time on the busiest machine, under a signed logarithm. The
    shape is the same for every shop, and the values depend on at most the next 16 unreleased jobs.
    `named()` gives the columns by name, and docs/dispatch.md explains each.

    ## Rewards

    Minus the growth of a lower bound on the makespan, in seconds, times `reward_scale`. An
    episode's rewards sum to the metrics' `lower_bound` minus the makespan.

    ## Starting state

    No pass is placed. The seed decides the job list, and the shop if that is drawn too.
    ``reset(options={"jobs": [...]})`` plans that list for one episode. `restore` goes on from a
    `snapshot` instead.

    ## Episode end

    It terminates after two steps for each job, and is never truncated. Then ``info["metrics"]``
    holds makespan, OEE and the rest, and `plan()` gives the plan.

    ## Arguments

    ``gymnasium.make("loopshop/Dispatch-v0", shop="plants", running=0.3)``

    `jobs`, `strict`, `reward_scale`, `render_mode` and `preview` are those of `FlowShopEnv`.

    - `shop`: a built-in name, a TOML file, a `Shop`, or "plants" for a new drawn shop in each
      episode. The default is the printer. A shop is refused if one of its types cannot run alone on
      a freshly maintained machine.
    - `maintenance`: "predictive" or "none".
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

    ## Description

    This is `DispatchEnv` for shops that may close, have jobs with a single pass, need *services*
    on any machine, or hide their wear. A service falls due by a count, and is *ripe* from half of
    that count on if the machine would stand idle for much of it. The goal is a short *working
    time*: the re-entrant machine's open time up to the plan's end.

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

    ``Box(-10, 10, (1328,), float32)``: a row of 166 numbers for each move, all 0 if it is masked.

    | Columns | Content | Differs by row |
    |---|---|---|
    | 0 to 97 | those of `DispatchEnv` | up to 34 |
    | 98 to 102 | how two simple rules would finish the jobs in sight after the move | yes |
    | 103 to 107 | how those jobs fill the time up to the next maintenance actions | yes |
    | 108 to 123 | services | yes |
    | 124 to 133 | closing times, and whether the move's job has a single pass | yes |
    | 134 to 141 | which of the next jobs have a single pass | no |
    | 142 to 145 | the shop's hours | no |
    | 146 to 165 | hidden wear: readings, the filter's belief, and the move's risk | partly |

    The shape is the same for every shop, and the values depend on at most 16 jobs past the last
    that has a pass. `named()` gives the columns by name, and docs/factory.md explains each.

    Those are the *features*. ``observation=`` gives the raw `state()`, your own function of it, or
    nothing instead. Masks, rewards and plans are the same under each.

    ## Rewards

    Minus the growth of a lower bound on the working time, in seconds, times `reward_scale`. An
    episode's rewards sum to the metrics' `lower_bound` minus their `working_time`.

    `reward` gives other weights, to these terms. Each is in seconds, and a step's reward is minus
    their weighted growth:

    | Term | Content | Default |
    |---|---|---|
    | `working_time` | the growth of that bound | 1 |
    | `scrap` | what spoiled jobs cost, besides their remakes | 1 |
    | `maintenance` | the time of actions and services | 0 |
    | `setup` | the setups on all machines | 0 |
    | `lateness` | penalty times lateness, over the orders that are fully placed | 0 |

    ## Hidden wear

    On a shop with ``[maintenance.uncertainty]``, a pass on a worn machine spoils its job, and a
    remake joins the list. Readings come late and noisy, and the seed decides the lives. Rewards
    also count the scrap, and sum to a constant minus the metrics' `cost`. See docs/uncertainty.md.

    ## Starting state

    No pass is placed. ``reset(options={"jobs": [...]})`` plans that list for one episode. On a shop
    with shifts, a list that has no start gets a drawn one. `restore` goes on from a `snapshot`
    instead and, with a seed, draws the hidden wear anew.

    ## Episode end

    It terminates after a step for each pass. Then ``info["metrics"]`` holds makespan, working time,
    OEE and the rest, and `plan()` gives the plan.

    ## Arguments

    ``gymnasium.make("loopshop/Factory-v0", shop="uncertain", belief=False)``

    Those of `DispatchEnv`, and:

    - `shop` may also be "factories", for a new drawn shop with these features in each episode, or
      "uncertain", where each of those has hidden wear. `Factories` draws them from your own ranges.
      With a list of shops, each episode takes one of them, by its seed.
    - `belief`: whether the observation holds a filter's estimate of the hidden wear. With False,
      those columns are 0.
    - `observation`: "features"; "raw", the `State` as a dict of scaled float32 arrays; a function
      from the `State` of all copies to an array or a dict of arrays; or None, for a constant.
    - `window`: how many jobs in the loop, and how many without a pass, the state covers. The
      default is 16.
    - `reward`: weights by term, such as ``{"working_time": 1, "maintenance": 5}``. A term that is
      left out has weight 0.
    """

    simulator = FactorySimulator

    def starts(self) -> dict[int, int]:
        """Return for each feasible move the microsecond at which its pass would start."""
        starts: dict[int, int] = self._copy.ask("starts")
        return starts

    def last_costs(self) -> dict[str, float]:
        """Return each term of the reward, summed over the last finished episode, in seconds.

        The totals are not weighted. They outlast a reset, and are 0 until an episode has ended.
        """
        simulator = self._batch.simulator
        assert isinstance(simulator, FactorySimulator)
        return simulator.last_costs(0)

    def follow_rule(self, rule: Rule) -> None:
        """Where wear is hidden, let a baseline's rule set the limit until the episode ends."""
        simulator = self._batch.simulator
        assert isinstance(simulator, FactorySimulator)
        if self._copy.ask("is_hidden") and simulator.set_rule(0, rule):
            self._batch.observe(self._observations, np.ones(1, bool))

    def observation_under(self, rule: Rule) -> Floats32:
        """Return the features if a baseline's rule set the limit. The episode stays as it is."""
        if not self._copy.ask("is_hidden"):
            return self.features()
        own = self._copy.ask("rule")
        try:
            self.follow_rule(rule)
            return self.features()
        finally:
            self.follow_rule(own)

    def last_move(self) -> int | None:
        """Return the move that `step` was given last in this episode, or None at its start."""
        return int(self._batch.exchange.actions[0]) if self.placed else None

    def foresight(self) -> tuple[int, int]:
        """Return what only `clairvoyant` may know: the lives' seed, and this life's number."""
        lives: tuple[int, int] = self._copy.ask("lives")
        return lives
