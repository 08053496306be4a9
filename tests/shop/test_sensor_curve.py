"""A sensor's curve in a shop, its file and its plans."""

import json
from dataclasses import replace

import pytest

from loopshop import InputError, Problem, Uncertainty, load_plan, load_shop, save_plan, solve
from loopshop.shop.formats.shops.shop_record import shop_to_dict
from loopshop.shop.formats.shops.shop_toml import shop_to_toml
from loopshop.shop.parts.sensor_curve import reading_at, start_and_rise

BOOTH = load_shop("spray-booth")
ONE = 10**6


def booth_with(tmp_path, curve, sensor="sensor = 0.1"):
    path = tmp_path / "booth.toml"
    path.write_text(shop_to_toml(BOOTH).replace("sensor = 0.03", f"{sensor}\ncurve = {curve}"))
    return load_shop(path)


def test_a_curve_is_straight_between_its_points_and_past_its_ends():
    curve = ((10, 9.0), (20, 8.0), (30, 8.0), (40, 4.0))
    assert reading_at(curve, [0, 15, 20, 25, 35, 60]).tolist() == [10, 8.5, 8, 8, 6, -4]
    assert start_and_rise(curve, 50) == (10, -10)


def test_a_curve_survives_its_files_and_only_it_takes_their_next_versions(tmp_path):
    shop = booth_with(tmp_path, "[[0, 5e-7], [40.5, 5e-7], [80, -3]]")
    assert shop.maintenance.uncertainty.curve == ((0, 5e-7), (40_500_000, 5e-7), (80 * ONE, -3))
    (tmp_path / "again.toml").write_text(shop_to_toml(shop))
    assert load_shop(tmp_path / "again.toml") == shop
    assert (shop_to_dict(BOOTH)["format"], shop_to_dict(shop)["format"]) == (2, 3)
    save_plan(solve(Problem(shop, [0, 1]), "earliest"), tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == 4
    assert load_plan(tmp_path / "plan.json").problem.shop == shop


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        ("3", "curve must be a list"),
        ("[[0, 1]]", "from 2 to 64 points"),
        ("[0, 1]", "point 1: it must be a pair"),
        ("[[0, 1], [80, 2, 3]]", "point 2: it must be a pair"),
        ("[[-1, 1], [80, 2]]", "point 1: the wear"),
        ("[[0, 1], [80, nan]]", "point 2: the reading must be a number"),
        ("[[0, true], [80, 2]]", "point 1: the reading must be a number"),
        ("[[0, 1], [80, inf]]", "point 2: the reading must lie within"),
        ("[[0, 0], [1, 1e12]]", "must stay within"),
        ("[[0, 1], [40, 2], [40, 3]]", "point 3: its wear 40 must be above"),
        ("[[0, 1], [30, 2], [40, 2], [80, 1.5]]", "point 4: the reading falls .* must not turn"),
        ("[[0, 1], [80, 1], [90, 2]]", "flat from no wear to the threshold"),
    ],
)
def test_a_bad_curve_is_refused_with_its_place_and_cause(tmp_path, curve, cause):
    with pytest.raises(InputError, match=f"booth.toml.*maintenance.*{cause}"):
        booth_with(tmp_path, curve)


def test_a_curve_needs_a_sensor_and_wear_in_millionths(tmp_path):
    with pytest.raises(InputError, match="curve needs sensor"):
        booth_with(tmp_path, "[[0, 1], [80, 2]]", sensor="")
    with pytest.raises(InputError, match="in Python is millionths"):
        replace(BOOTH.maintenance, uncertainty=Uncertainty(sensor=0.1, curve=[[0, 1], [80, 2]]))


def test_a_curve_too_fine_for_a_plan_gets_a_warning(tmp_path, caplog):
    booth_with(tmp_path, "[[0, 0], [80, 0.01]]")
    assert not caplog.text
    booth_with(tmp_path, "[[0, 0], [80, 2e-7]]")
    assert "changes by only 2e-07" in caplog.text
