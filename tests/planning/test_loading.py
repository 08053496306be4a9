"""The time to load an unattended machine before closing."""

from random import Random

import numpy as np
import pytest

from loopshop import Problem, load_shop, seconds, solve
from loopshop.planning import dispatching
from loopshop.shop.hours.open_time import CLOSE, LOADING_TIME
from support import DATA
from support.running import seeds

FURNACE = (DATA / "field" / "vacuum.toml").read_text()
EVENING = "2027-03-01 18:00"


def shop_of(text, folder):
    (folder / "shop.toml").write_text(text)
    return load_shop(folder / "shop.toml")


@pytest.mark.parametrize("settings", [{}, {"policy": "earliest"}, {"preview": 1}])
def test_the_furnace_is_loaded_a_quarter_before_closing(settings, tmp_path):
    """It stays so in a replanning, and the morning's passes do not move."""
    plan = solve(Problem(shop_of(FURNACE, tmp_path), ["H"], start=EVENING), **settings)
    assert plan.starts.tolist() == [[seconds("225 min"), seconds("12 h"), seconds("14 h")]]
    assert np.array_equal(solve(after=plan, now="21:40", **settings).starts, plan.starts)


@pytest.mark.parametrize(("slack", "start"), [("70 min", EVENING), ("2 h", "2027-03-01 21:50")])
def test_a_load_that_cannot_be_earlier_stays(slack, start, tmp_path):
    """Its slack or the plan's start forbids it."""
    shop = shop_of(FURNACE.replace('slack = ["2 h"', f'slack = ["{slack}"'), tmp_path)
    plan = solve(Problem(shop, ["H"], start=start), "earliest")
    assert plan.starts[0, 1] - plan.starts[0, 0] == seconds("8 h") + 1


def heat_treatment(seed, folder):
    """Three machines before the loop, with setups, services and limits, and one or two furnaces."""
    rng = Random(seed)
    minutes = (5, 40), (10, 90, 400), (8, 30, 200), (50,), (70,)
    types = [
        f'{{name = "{name}", processing = {[60 * rng.choice(each) for each in minutes]}}}'
        for name in "AB"
    ]
    served = rng.choice(("wash", "vacuum"))
    text = f"""
        machines = ["wash", "vacuum", "cool", "temper"]
        reentrant = "temper"
        unattended = {rng.choice((["vacuum"], ["vacuum", "cool"], ["wash", "vacuum"]))}
        slack = [{rng.choice(("inf", 3600))}, {rng.choice(("inf", 60000))}, inf, inf]
        types = [{", ".join(types)}]
        shifts = [{{days = "Mon-Fri", hours = ["06:00-12:00", "12:30-18:00"]}}]
        setups = [{{machine = "vacuum", changes = "type", time = "12 min"}}]
        services = [{{name = "seal", machine = "{served}", every = 2, duration = 600}}]
    """
    return Problem(shop_of(text, folder), rng.choices("AB", k=10), start="2027-03-04 09:00")


def tight_loads(plan):
    count, shop = 0, plan.problem.shop
    for step in map(shop.machines.index, shop.unattended):
        closings = plan.problem.calendar.stretches(step, plan.makespan)[:, CLOSE]
        starts = plan.starts[:, step]
        closing = closings[closings.searchsorted(starts, "right")]
        count += int(((plan.ends[:, step] > closing) & (closing - starts < LOADING_TIME)).sum())
    return count


def test_the_work_before_a_load_makes_room_for_it(tmp_path, monkeypatch):
    """`solve` checks each plan. No pass moves, and nearly all tight loads go."""
    before = after = 0
    for seed in seeds(25, "loading"):
        problem = heat_treatment(seed, tmp_path)
        plan = solve(problem, "earliest")
        with monkeypatch.context() as patch:
            patch.setattr(dispatching, "loaded_in_time", lambda *given, **_: given[2])
            late = solve(problem, "earliest")
        assert np.array_equal(plan.starts[:, 3:], late.starts[:, 3:]), seed
        assert tight_loads(plan) <= tight_loads(late), seed
        before, after = before + tight_loads(late), after + tight_loads(plan)
        now = Random(seed).randrange(plan.makespan)
        again = solve(policy="earliest", after=plan, now=now)
        assert np.array_equal(again.starts < now, plan.starts < now), seed
        assert tight_loads(again) <= tight_loads(plan), seed
    assert before >= 20
    assert after <= before // 5
