"""Lives, readings, the filter and the risk agree with theory."""

from dataclasses import replace

import numpy as np
import pytest

from loopshop.engine.wear.belief import follow
from loopshop.engine.wear.lives import draw_lives, law_of, life_lengths
from loopshop.shop import InputError
from loopshop.shop.analysis.risk import known_shop, safe_wear, worn_chance
from support.uncertain import THRESHOLD, UNIT, worn_shop

SPREADS = [(0.21, 0.08), (0.0, 0.3), (0.5, 0.0), (0.8, 0.9)]
PASSES = np.arange(1, 41) * UNIT


@pytest.mark.parametrize(("between", "within"), SPREADS)
def test_lives_have_the_stated_spreads(between, within):
    laws = law_of(worn_shop(between, within, 0.05))
    wear, readings = draw_lives(laws, 1, 20_000, [THRESHOLD // 4, THRESHOLD])
    for column, share in enumerate((0.25, 1)):
        variance = between**2 * share**2 + within**2 * (1 + between**2) * share
        error = 3.5 * (variance / len(wear)) ** 0.5
        assert wear[:, column].mean() / THRESHOLD == pytest.approx(share, abs=error)
        assert wear[:, column].std() / THRESHOLD == pytest.approx(variance**0.5, rel=0.06)
    errors = (readings - wear) / THRESHOLD
    assert errors.std() == pytest.approx(0.05, rel=0.02)
    assert abs(np.corrcoef(errors.T)[0, 1]) < 0.03
    assert abs(np.corrcoef(wear[:-1, 1], wear[1:, 1])[0, 1]) < 0.03


def test_a_life_depends_on_its_seed_and_number_but_not_on_its_passes():
    laws = law_of(worn_shop())
    fine, coarse = (draw_lives(laws, 5, 9, PASSES[6::step])[0] for step in (1, 7))
    assert np.array_equal(fine[:, ::7], coarse)
    assert (np.diff(fine) >= 0).all()
    assert not set(fine[:, -1]) & set(draw_lives(laws, 6, 9, PASSES)[0][:, -1])


def test_without_spread_the_wear_is_the_nominal_one():
    nominal = [0, 1, THRESHOLD - 1, THRESHOLD, 10**15]
    wear, readings = draw_lives(law_of(worn_shop(0, 0, 0)), 0, 2, nominal)
    assert wear.tolist() == readings.tolist() == [nominal] * 2
    assert safe_wear(worn_shop(0, 0), 0.05) == THRESHOLD


@pytest.mark.parametrize(("between", "within"), SPREADS)
def test_a_life_ends_where_its_wear_meets_the_threshold(between, within):
    laws = law_of(worn_shop(between, within))
    for number, length in enumerate(life_lengths(laws, 3, 12)):
        before, after = draw_lives(laws, 3, 12, [length - 1, length])[0][number]
        assert before < THRESHOLD <= after


@pytest.mark.parametrize("sensor", [None, 0.0, 0.03, 0.2])
def test_the_filters_intervals_cover_the_truth_as_often_as_they_claim(sensor):
    """Ten passes beyond the last reading, which is where a policy needs them."""
    laws = law_of(worn_shop(sensor=sensor))
    wear, readings = draw_lives(laws, 2, 3000, PASSES)
    scores = []
    for true, read in zip(wear / THRESHOLD, readings / THRESHOLD, strict=True):
        belief = follow(laws, PASSES / THRESHOLD, np.where(PASSES > 30 * UNIT, np.nan, read))[-1]
        mean, variance = belief["wear"], belief["wear_variance"]
        scores.append(abs(true[-1] - mean) / variance**0.5)
    for spreads, claim in ((0.674, 0.5), (1.645, 0.9), (2.576, 0.99)):
        error = 3.5 * (claim * (1 - claim) / len(scores)) ** 0.5
        assert np.mean(np.less(scores, spreads)) == pytest.approx(claim, abs=error)


@pytest.mark.parametrize(("between", "within"), SPREADS)
@pytest.mark.parametrize("risk", [0.01, 0.05, 0.6])
def test_the_risk_holds_in_simulation(between, within, risk):
    shop = worn_shop(between, within)
    short = np.mean(life_lengths(law_of(shop), 4, 10_000) < safe_wear(shop, risk))
    assert short == pytest.approx(risk, abs=3.5 * (risk * (1 - risk) / 10_000) ** 0.5)


def test_the_chance_of_being_worn_is_that_of_the_exponential_distribution():
    assert worn_chance(1.0, 0.0, 0.2) == pytest.approx(np.exp(-5), rel=0.02)
    assert worn_chance(0.0, 1.0, 1.0) == pytest.approx(np.exp(-1), rel=0.001)


def test_a_known_shop_differs_only_in_its_threshold():
    shop = worn_shop()
    known = known_shop(shop, 0.05)
    assert known.maintenance.uncertainty is None
    assert known.maintenance.actions[0].threshold == pytest.approx(0.72 * THRESHOLD, rel=0.02)
    assert replace(known, maintenance=shop.maintenance) == shop
    assert known_shop(known, 0.5) is known


@pytest.mark.parametrize("risk", [0, 1, 5, -0.1, float("nan"), "0.05", True])
def test_a_risk_is_a_share(risk):
    with pytest.raises(InputError, match="the risk must be a share"):
        known_shop(worn_shop(), risk)
