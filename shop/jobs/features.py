"""The one check by which the paper's schedulers and the released environments refuse a plant."""

from functools import lru_cache

from ..basics.errors import InputError
from ..parts.model import Shop
from .problem import Problem

UNCERTAIN_WEAR = "uncertain wear"
USE_A_POLICY = "plan it with the policy 'search' or 'earliest'"
USE_A_WEAR_POLICY = "run 'foreman', 'condition-based' or 'fixed-interval' against it"
USE_AN_ENVIRONMENT = f"use the environment loopshop/Factory-v0 (--env factory), or {USE_A_POLICY}"


def new_rules(subject: Shop | Problem) -> list[str]:
    """Return what a shop or a problem has beyond the paper's model, as a message names it.

    A start, due dates and setups by change are no rules of that kind.
    """
    if isinstance(subject, Shop):
        return list(_shop_rules(subject))
    events = {"a machine that is down": subject.down, "a reading of wear": subject.readings}
    return [*_shop_rules(subject.shop), *(name for name, given in events.items() if given)]


@lru_cache(maxsize=16)
def _shop_rules(shop: Shop) -> tuple[str, ...]:
    rules = {
        "shifts": shop.shifts,
        "closed days": shop.closed,
        "one-pass types" if shop.has_loop else "no loop": shop.passes.min() == 1,
        "services": shop.services,
        UNCERTAIN_WEAR: shop.maintenance.uncertainty,
    }
    return tuple(name for name, present in rules.items() if present)


def refuse_new_rules(subject: Shop | Problem, who: str, instead: str = USE_A_POLICY) -> None:
    """Raise an InputError if `subject` has rules that `who`, such as "MIBHCS", does not know."""
    if rules := new_rules(subject):
        shop = subject if isinstance(subject, Shop) else subject.shop
        listed = " and ".join(filter(None, (", ".join(rules[:-1]), rules[-1])))
        raise InputError(f"shop {shop.name!r} has {listed}, which {who} cannot plan; {instead}")
