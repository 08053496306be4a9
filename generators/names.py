"""The generators' names, apart from their compiled code so that ``--help`` can list them."""

from typing import Literal, get_args

Kind = Literal["random", "patterned", "single", "skewed", "repeating"]
ArrivalsName = Literal["varied", "paper", "short", Kind]
Pool = Literal["suite", "validation", "training"]

KINDS: tuple[Kind, ...] = get_args(Kind)
ARRIVALS_NAMES: tuple[ArrivalsName, ...] = get_args(ArrivalsName)
POOLS: tuple[Pool, ...] = get_args(Pool)
PLANTS, FACTORIES, UNCERTAIN = DRAWN = "plants", "factories", "uncertain"
"""In place of a shop, each asks for a new drawn one for each episode."""
