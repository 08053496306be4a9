import pytest

from loopshop.planning.solve import solve
from loopshop.shop import Problem, Stop, check_plan, load_shop
from loopshop.shop.basics.quantities import HOUR
from loopshop.shop.plans.builder import build_plan
from support import DATA, printer


@pytest.fixture(scope="session")
def long_plan():
    """5,000 sheets in orders of 50."""
    problem = printer(("0123" * 6 + "4") * 200)
    return solve(problem.replace(names=[f"WO-{job // 50}" for job in range(5000)]), "mibhcs")


@pytest.fixture(scope="session")
def running_plan():
    """A kiln with a wear of 23, relined first. Jobs come at 1,000 and 1,024 h; now is 1,070 h."""
    shop = load_shop(DATA / "field" / "kiln.toml")
    names = [f"Lot {letter}-2026" for letter in "ABCDEFGHIJKL"]
    fresh = solve(Problem(shop, [0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1], names), "mibhcs")
    shift = 1000 * HOUR
    problem = fresh.problem.replace(release=[shift] * 4 + [1024 * HOUR] * 8, wear=23_000_000)
    starts = fresh.starts + shift
    stops = [Stop(0, int(starts[0, 1]) - 8 * HOUR, int(starts[0, 1]))]
    stops += [Stop(action, start + shift, end + shift) for action, start, end in fresh.maintenance]
    check_plan(plan := build_plan(problem, starts, stops, now=1070 * HOUR))
    return plan
