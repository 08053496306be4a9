"""The figures that the README and docs/results.md lead with. Each fails without its feature."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from loopshop import Problem, load_problem, load_shop, solve
from loopshop.agents import shipped_agent
from loopshop.generators.suites import load_suite
from support import DATA
from support.factories import reference_factories

factories = cache(reference_factories)


@cache
def plants(jobs):
    """Return the reference plants' problems of one length, each with its row."""
    with (DATA / "plants.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if len(row["types"]) == jobs]
    shops = (load_shop(DATA / "plants" / f"{row['shop']}.toml") for row in rows)
    return [(Problem(shop, list(row["types"])), row) for shop, row in zip(shops, rows, strict=True)]


def over_mibhcs(problems, policy, **settings):
    """Return each problem's ratio."""
    return np.array(
        [solve(p, policy, **settings).makespan / solve(p, "mibhcs").makespan for p in problems]
    )


def on_factories(jobs, policy, every=1):
    """Return the mean working time over the best known, on the reference factories."""
    lists = [(row, problem) for row, problem in factories() if len(problem) == jobs][::every]
    return np.mean(
        [solve(p, policy).metrics.working_time / int(row["working_time"]) for row, p in lists]
    )


@pytest.mark.parametrize(("jobs", "mean"), [(14, 1.04), (200, 1.047)])
def test_the_foreman_is_ahead_of_the_rule_and_of_its_start_on_the_reference_factories(jobs, mean):
    """It started as the generalist. At 200 jobs this holds today's figure; the target is 1.03."""
    foreman, start = shipped_agent("foreman"), shipped_agent("generalist").network
    further = len(foreman.network.weights_1) - len(start.weights_1)
    start = start._replace(weights_1=np.pad(start.weights_1, ((0, further), (0, 0))))
    others = (on_factories(jobs, other) for other in ("earliest", replace(foreman, network=start)))
    assert on_factories(jobs, "foreman") <= mean < min(others)


@pytest.mark.parametrize(("jobs", "every"), [(14, 3), (200, 15)])
def test_search_is_near_the_best_known_on_the_reference_factories(jobs, every):
    """Its guide alone is not. This takes a sample of the lists."""
    assert on_factories(jobs, "search", every) <= 1.012 < on_factories(jobs, "foreman", every)


@pytest.mark.parametrize(("jobs", "mean"), [(20, 1.03), (200, 1.034)])
def test_the_foreman_is_near_the_best_known_on_the_reference_plants(jobs, mean):
    """At 20 jobs the generalist is not. At 200 this holds today's figure; the target is 1.025."""
    ratios = [solve(p, "foreman").makespan / int(row["best"]) for p, row in plants(jobs)]
    assert np.mean(ratios) <= mean


@pytest.mark.parametrize(("jobs", "mean"), [(20, 1.005), (200, 1.01)])
def test_search_is_near_the_best_known_on_the_reference_plants(jobs, mean):
    """It plans every list, and none more than 0.5% worse than the first release did."""
    found = [(solve(problem).makespan, row) for problem, row in plants(jobs)]
    ratios = np.array([makespan / int(row["best"]) for makespan, row in found])
    assert len(ratios) == 40
    assert ratios.mean() <= mean
    assert ratios.max() <= 1.05
    assert all(makespan <= 1.005 * int(row["search"]) for makespan, row in found if row["search"])
    assert all(makespan >= int(row["best"]) for makespan, row in found if row["proven"] == "1")


@pytest.mark.parametrize(("jobs", "mean"), [(20, 1.037), (200, 1.03)])
def test_the_generalist_is_near_the_best_known_on_the_reference_plants(jobs, mean):
    """The obvious rule is not. At 20 jobs this holds today's figure; the target is 1.03."""
    learned, rule = (
        np.mean([solve(problem, name).makespan / int(row["best"]) for problem, row in plants(jobs)])
        for name in ("generalist", "earliest")
    )
    assert learned <= mean < 1.06 < rule


@pytest.mark.parametrize(("shop", "mean"), [("printer", 0.897), ("printer-strict", 0.875)])
def test_search_beats_mibhcs_on_the_papers_suite(shop, mean):
    """No greedy agent gets there, and on printer-strict nor does the beam over options alone."""
    assert over_mibhcs(load_suite("paper", shop).values(), "search").mean() <= mean


@pytest.mark.parametrize("shop", ["printer", "printer-strict"])
def test_a_preview_of_16_costs_search_under_one_percent(shop):
    """One of 4 costs much more."""
    problems = list(load_suite("paper", shop).values())[::5]
    whole, far, near = (over_mibhcs(problems, "search", preview=n) for n in (None, 16, 4))
    assert (far / whole).mean() <= 1.01 < 1.05 < (near / whole).mean()


@pytest.mark.parametrize(
    ("name", "mode", "seconds"),
    [
        ("grinder", "predictive", 32_940),
        ("dip", "predictive", 17_951),
        ("dip-overnight", "none", 55_439),
        ("scanner", "predictive", 176_230),
        ("boards", "predictive", 24_003),
        ("kiln", "predictive", 4_348_800),
    ],
)
def test_search_plans_other_trades_as_well_as_is_known(name, mode, seconds):
    """MALS meets a dead end on the first, and takes up to six times as long on the next two."""
    problem = load_problem(DATA / "field" / f"{name}.csv", DATA / "field" / f"{name}.toml")
    assert solve(problem, maintenance=mode).makespan <= seconds * 10**6


def test_the_generalist_beats_mibhcs_on_real_printers(reference):
    """They are the authors' own, and search does as well on them as it ever did."""
    folder, best = reference.parent / "field", {"booklet": 885_454_525, "lengths": 257_774_181}
    problems = [load_problem(folder / f"{name}.csv", folder / f"{name}.toml") for name in best]
    assert over_mibhcs(problems, "generalist").mean() <= 0.97
    assert (over_mibhcs(problems, "foreman") <= [1, 0.94]).all()
    assert all(solve(p).makespan <= most for p, most in zip(problems, best.values(), strict=True))
