"""The time that a crew needs to load a machine which then runs on unattended."""

from loopshop.shop.basics.quantities import seconds

LOADING_TIME = seconds(15 * 60)
"""How long before a closing an operation that runs on past it should start, in microseconds."""
