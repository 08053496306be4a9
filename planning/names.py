"""The names of the built-in policies, and the settings that each of them takes."""

from typing import Literal, get_args

PolicyName = Literal[
    "search",
    "agent",
    "mibhcs",
    "mals",
    "bhcs",
    "asap",
    "random",
    "generalist",
    "earliest",
    "exact",
    "foreman",
    "run-to-failure",
    "fixed-interval",
    "condition-based",
    "clairvoyant",
]
POLICIES: tuple[PolicyName, ...] = get_args(PolicyName)
SETTINGS = {
    "seed": ("random",),
    "width": ("search", "exact"),
    "time_limit": ("search", "exact"),
    "guide": ("search", "exact"),
}
"""The policies that have a use for each setting."""


def uses_setting(policy: object, setting: str) -> bool:
    """Return whether `policy` is the name of a built-in one that has a use for a setting."""
    return isinstance(policy, str) and policy in SETTINGS[setting]
