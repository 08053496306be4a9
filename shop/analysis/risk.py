"""Plan a shop with hidden wear in advance: maintain so early that a life seldom spoils a job.

When the nominal wear is a share s of the threshold, the true wear is s × R × G of it. R is the
life's rate, and G its luck so far. Both are gamma variates of mean 1: R has the spread
`between_lives`, and G the spread `within_life` / √s.
"""

from dataclasses import replace
from functools import lru_cache
from math import lgamma, log
from numbers import Real

import numpy as np

from ..basics import errors
from ..basics.arrays import Floats
from ..basics.errors import InputError
from ..parts.model import Shop
from ..parts.modes import Mode

DEFAULT_RISK = 0.05
LEAST_RISK = 1e-6
_POINTS = 4001


def check_risk(risk: object) -> float:
    """Return a chance that a life may have of spoiling a job, or raise an InputError."""
    if isinstance(risk, bool) or not isinstance(risk, Real) or not LEAST_RISK <= float(risk) < 1:
        raise InputError(
            f"the risk must be a share from {LEAST_RISK:f} to below 1, such as 0.05, not {risk!r}"
        )
    return float(risk)


def stated_risk(given: float | None, shop: Shop, mode: Mode) -> float:
    """Return the risk to plan at, and warn if one is given that has no effect."""
    if given is None:
        return DEFAULT_RISK
    if shop.maintenance.uncertainty is None:
        errors.log.warning("risk has no effect: shop %r has no uncertain wear", shop.name)
    elif mode == "none":
        errors.log.warning("risk has no effect on a plan without maintenance")
    return check_risk(given)


def safe_wear(shop: Shop, risk: float) -> int:
    """Return the nominal wear by which a life has reached the threshold with the chance `risk`."""
    policy = shop.maintenance
    assert policy.uncertainty is not None
    spreads = policy.uncertainty.between_lives, policy.uncertainty.within_life
    return max(int(policy.actions[0].threshold * _safe_share(*spreads, check_risk(risk))), 1)


def known_shop(shop: Shop, risk: float = DEFAULT_RISK) -> Shop:
    """Return the shop whose wear is known, and whose threshold is `safe_wear`.

    A shop whose wear is known already is returned as it is.
    """
    policy = shop.maintenance
    if policy.uncertainty is None:
        return shop
    action = replace(policy.actions[0], threshold=safe_wear(shop, risk))
    return replace(shop, maintenance=replace(policy, actions=(action,), uncertainty=None))


@lru_cache(maxsize=256)
def _safe_share(between: float, within: float, risk: float) -> float:
    """Return the share of the threshold at which `worn_chance` is `risk`, by bisection.

    It is rounded down to four digits, so that every computer gets the same.
    """
    if not (between or within):
        return 1.0
    low, high = 1e-6, 64.0
    for _ in range(32):
        middle = (low * high) ** 0.5
        if worn_chance(between, within, middle) < risk:
            low = middle
        else:
            high = middle
    digits = 10 ** (3 - int(np.floor(np.log10(low))))
    return float(int(low * digits) / digits)


def worn_chance(between: float, within: float, share: float) -> float:
    """Return the chance that a life is at the threshold by this share of it in nominal wear."""
    # The sum, over each rate R, of P(R) × P(log G ≥ −log s − log R).
    rates, weights = _log_gamma(between)
    levels, masses = _log_gamma(within / share**0.5)
    above = masses[::-1].cumsum()[::-1] - masses / 2
    return float(weights @ np.interp(-log(share) - rates, levels, above))


def _log_gamma(spread: float) -> tuple[Floats, Floats]:
    """Return a grid for the logarithm of a gamma variate of mean 1, and each point's chance."""
    shape = max(spread, 1e-5) ** -2
    reach = 9 / shape**0.5 + 25 / shape
    points, width = np.linspace(-min(reach, 25), log(1 + reach), _POINTS, retstep=True)
    # For a large shape the usual constant is a small difference of large terms.
    constant = shape * (log(shape) - 1) - lgamma(shape)
    if shape > 1e4:
        constant = log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
    return points, width * np.exp(constant + shape * (points - np.expm1(points)))
