"""The built-in policies' names."""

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
