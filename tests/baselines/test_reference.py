"""Results against those of the paper's authors' scheduler. tests/data/README.md has the source."""

import csv
from statistics import fmean

import pytest

from loopshop.planning.bound import bound
from loopshop.planning.solve import solve
from support import AUTHORS_ORDER, DATA, printer


def test_the_authors_order_without_maintenance():
    """Their published instance takes 99.911639 s."""
    assert solve(printer(AUTHORS_ORDER), "bhcs", "none").makespan == 99_911_639


def test_bhcs_without_maintenance_is_exact(rows):
    """The makespan and the order are the reference's on all 120 rows."""
    with (DATA / "printer-orders.csv").open() as file:
        orders = [row["bhcs_none"] for row in csv.DictReader(file)]
    assert len(rows) == 120
    for row, order in zip(rows, orders, strict=True):
        plan = solve(printer(row["types"]), "bhcs", "none")
        assert plan.makespan == int(row["bhcs_none"])
        assert "".join("12"[i % 2] for i in plan.starts[:, 1:3].ravel().argsort()) == order


@pytest.mark.parametrize(("shop", "suffix"), [("printer", ""), ("printer-strict", "_strict")])
@pytest.mark.parametrize(("policy", "tolerance"), [("mibhcs", 0.02), ("bhcs", 0.03)])
def test_means_with_maintenance_agree(rows, shop, suffix, policy, tolerance):
    """Repair differs in detail, so only the mean must agree."""
    theirs = [(row["types"], row[policy + suffix]) for row in rows]
    ratios = [solve(printer(jobs, shop), policy).makespan / int(m) for jobs, m in theirs if m]
    assert fmean(ratios) == pytest.approx(1, abs=tolerance)


def test_the_gain_is_the_papers(rows):
    """MIBHCS gains about 15% over reactive BHCS."""
    problems = [printer(row["types"]) for row in rows]
    gain = fmean(1 - solve(p, "mibhcs").makespan / solve(p, "bhcs").makespan for p in problems)
    assert 0.13 <= gain <= 0.17


@pytest.mark.parametrize("shop", ["printer", "printer-strict"])
@pytest.mark.parametrize("policy", ["bhcs", "mibhcs", "asap", "random"])
def test_every_row_gets_a_valid_plan(rows, shop, policy):
    """`solve` checks each plan, and none beats a proven optimum."""
    for row in rows:
        assert solve(printer(row["types"], shop), policy).makespan >= int(row["optimum_none"] or 1)


def test_the_bound_proves_the_references_optima(rows):
    """A sample of the 40, to the microsecond."""
    for row in [row for row in rows if row["optimum_none"]][::10]:
        assert bound(printer(row["types"]))[:2] == (int(row["optimum_none"]), True)
