"""What a shop or a problem may have beyond the paper's model, and who supports it.

Each policy, environment and scheduler declares its `Abilities`, and `refuse_unsupported` compares
them with what is asked for. A new feature takes one line in `_SHOP_FEATURES` or `_EVENT_FEATURES`.
It is then refused by name wherever it has not been declared.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from ..basics.errors import InputError
from ..parts.model import Shop
from ..parts.modes import MODES
from .problem import Problem

UNCERTAIN_WEAR = "uncertain wear"

# Each feature under the name that messages give it, with a test of whether it is there. A start,
# due dates and setups by change are no features, because every scheduler can plan with them.
_SHOP_FEATURES: dict[str, Callable[[Shop], object]] = {
    "shifts": lambda shop: shop.shifts,
    "closed days": lambda shop: shop.closed,
    "one-pass types": lambda shop: shop.has_loop and shop.passes.min() == 1,
    "no loop": lambda shop: not shop.has_loop,
    "services": lambda shop: shop.services,
    UNCERTAIN_WEAR: lambda shop: shop.maintenance.uncertainty,
}
_EVENT_FEATURES: dict[str, Callable[[Problem], object]] = {
    "a machine that is down": lambda problem: problem.down,
    "a reading of wear": lambda problem: problem.readings,
}

# These two sets are spelled out, so that a new line in the tables above is in neither.
EVENTS = frozenset({"a machine that is down", "a reading of wear"})
FACTORY_FEATURES = EVENTS | {
    "shifts",
    "closed days",
    "one-pass types",
    "no loop",
    "services",
    UNCERTAIN_WEAR,
}
"""What ``Factory-v0`` takes. A user's policy that declares nothing may be given these too."""

# The uses that a policy can be put to, besides planning a whole list from an empty shop.
AT_RISK, REORDERING, REPLANNING, PREVIEW = "at risk", "reordering", "replanning", "preview"
ALL_USES = frozenset({AT_RISK, REORDERING, REPLANNING, PREVIEW})

USE_A_POLICY = "plan it with the policy 'search' or 'earliest'"
USE_A_WEAR_POLICY = "run 'foreman', 'condition-based' or 'fixed-interval' against it"
USE_AN_ENVIRONMENT = f"use the environment loopshop/Factory-v0 (--env factory), or {USE_A_POLICY}"


@dataclass(frozen=True)
class Abilities:
    """What a policy, an environment or a scheduler supports.

    Attributes:
        who: What a refusal calls it, such as "the paper's schedulers".
        features: The names of the features that it can plan. With none it plans ordinary shops.
        modes: Its maintenance modes.
        uses: Those of AT_RISK, REORDERING, REPLANNING and PREVIEW that it can be put to. AT_RISK is
            to plan a shop with uncertain wear as if its limit were known.
        advice: What a user can do about a feature that it refuses.
        reasons: For a mode or a use that it lacks, a refusal that says more than the usual one.
    """

    who: str
    features: frozenset[str] = frozenset()
    modes: tuple[str, ...] = MODES
    uses: frozenset[str] = frozenset({REORDERING, PREVIEW})
    advice: str = USE_A_POLICY
    reasons: Mapping[str, str] = field(default_factory=dict)


def features_of(subject: Shop | Problem) -> list[str]:
    """Return the names of the features that a shop or a problem has."""
    if isinstance(subject, Shop):
        return list(_features_of_shop(subject))
    events = [name for name, is_in in _EVENT_FEATURES.items() if is_in(subject)]
    return [*_features_of_shop(subject.shop), *events]


@lru_cache(maxsize=16)
def _features_of_shop(shop: Shop) -> tuple[str, ...]:
    return tuple(name for name, is_in in _SHOP_FEATURES.items() if is_in(shop))


def is_ordinary(subject: Shop | Problem) -> bool:
    """Return whether a shop or a problem keeps to the paper's model, and so has no feature."""
    return not features_of(subject)


def refuse_unsupported(
    abilities: Abilities,
    subject: Shop | Problem | None = None,
    mode: str | None = None,
    uses: Collection[str] = (),
    name: str = "this policy",
) -> None:
    """Raise an InputError that names what is asked for and is not among some abilities.

    Args:
        abilities: What is supported.
        subject: The shop or problem, all of whose features must be supported. It may be left out
            if only a mode is to be checked.
        mode: The maintenance mode, or None if it is not to be checked.
        uses: What a policy is to be used for.
        name: What the user called that policy.
    """
    if subject is not None:
        shop = subject if isinstance(subject, Shop) else subject.shop
        for use in uses:
            if use not in abilities.uses:
                raise InputError(abilities.reasons.get(use) or _refusal_of_use(use, name, shop))
        missing = [each for each in features_of(subject) if each not in abilities.features]
        if missing:
            raise InputError(_refusal_of_features(missing, abilities.who, shop, abilities.advice))
    if mode is not None and mode not in abilities.modes:
        choices = " or ".join(map(repr, abilities.modes))
        usual = f"{abilities.who} has no {mode} maintenance; choose {choices}"
        raise InputError(abilities.reasons.get(mode, usual))


def _refusal_of_use(use: str, name: str, shop: Shop) -> str:
    refusals = {
        AT_RISK: _refusal_of_features([UNCERTAIN_WEAR], name, shop, USE_A_POLICY),
        REORDERING: f"{name} cannot reorder; search can",
        REPLANNING: f"{name} cannot replan; search, earliest, agent and agents that dispatch can",
        PREVIEW: f"{name} cannot work with a preview; search can",
    }
    return refusals[use]


def _refusal_of_features(features: list[str], who: str, shop: Shop, advice: str) -> str:
    listed = features[-1]
    if len(features) > 1:
        listed = f"{', '.join(features[:-1])} and {listed}"
    return f"shop {shop.name!r} has {listed}, which {who} cannot plan; {advice}"
