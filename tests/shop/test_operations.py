"""A plan's table of operations, and that the rest of the source reads it."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from loopshop.plots.chart import make_chart
from loopshop.shop import JobType, Problem, Shop
from loopshop.shop.basics.quantities import MINUTE, SECOND
from loopshop.shop.plans import operations
from loopshop.shop.plans.builder import build_plan
from loopshop.shop.views.orders import plan_orders
from support.views import at, line_plan, spray_plan

ROOT = Path(__file__).parents[2]
FOLDERS = [
    "shop",
    "generators",
    "plots",
    "envs",
    "agents",
    "baselines",
    "planning",
    "evaluation",
    "training",
    "cli",
]
MAY_WORK_OUT_ENDS = (
    "shop/plans/operations.py",
    "shop/check/",
    "planning/exact/",
    "baselines/mals/",
)


def test_the_rows_leave_out_the_first_pass_of_a_one_pass_job():
    table = spray_plan().operation_table
    (rows,) = table.blocks()
    assert rows.job.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 4]
    shelf = np.column_stack(rows)[rows.job == 2].tolist()
    assert shelf == [[2, 0, 0, 0, at("11:20"), at("11:25")], [2, 2, 1, 0, at("12:45"), at("12:50")]]
    assert table.at_step(1).job.tolist() == [0, 1, 4]
    assert (table.next_step(0, 0), table.next_step(2, 0)) == (1, 2)


def test_the_makespan_and_a_finish_are_the_latest_end_of_any_job():
    plan = line_plan([60 * MINUTE, 0, 20 * MINUTE], names=list("AAB"))
    assert plan.makespan == 90 * MINUTE
    assert plan.finishes.tolist() == plan_orders(plan).finish.tolist() == [90 * MINUTE, 50 * MINUTE]


def test_an_operation_has_its_unit_outside_its_tuple():
    operation = pickle.loads(pickle.dumps(line_plan([0]).operations[1]))
    assert operation == (0, 1, 1, 10 * MINUTE, 30 * MINUTE)
    assert operation.unit == 0


def test_tables_orders_and_charts_follow_the_one_function_that_gives_an_end(monkeypatch):
    def all_ends():
        plan = line_plan([0, 30 * MINUTE])
        return np.r_[
            plan.makespan,
            plan.finishes,
            plan_orders(plan).finish,
            [operation.end for operation in plan.operations],
            np.multiply(plan.table()["end"], SECOND),
            np.concatenate([row.end for row in make_chart(plan).steps]),
        ]

    usual_ends, usual = all_ends(), operations.operation_ends
    monkeypatch.setattr(operations, "operation_ends", lambda *given: usual(*given) - SECOND)
    assert all_ends().tolist() == (usual_ends - SECOND).tolist()


def test_a_long_wait_of_a_one_pass_job_is_marked_on_the_operation_that_it_waited_for():
    plate = JobType("plate", [10 * MINUTE, 20 * MINUTE], [0], [15 * MINUTE], passes=1)
    problem = Problem(Shop("line", ["saw", "drill"], None, [plate]), [0])
    plan = build_plan(problem, [[0, 40 * MINUTE, 40 * MINUTE]], now=MINUTE, overdue=[(0, 0)])
    marks = [track.row for track in make_chart(plan).tracks if track.style == "flaw"]
    assert [(row.label, row.start.tolist()) for row in marks] == [("drill", [50 * MINUTE])]


def worked_out_ends(source):
    """Return the sums of a start and a processing time, and the uses of a last step's end.

    It goes by names, so it misses a processing time that was first given another name.
    """
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            text = ast.unparse(node)
            if re.search(r"\bstarts?\b", text) and re.search(r"\.processing\b", text):
                found.append(text)
        elif isinstance(node, ast.Subscript):
            text = ast.unparse(node)
            if re.search(r"\.ends\[[^]]*, -1\]$", text):
                found.append(text)
    return found


@pytest.mark.parametrize(
    "line", ["end = plan.starts[job, 0] + shop.processing[kind, 0]", "last = plan.ends[:, -1]"]
)
def test_the_search_finds_an_end_that_is_worked_out(line):
    assert worked_out_ends(line) == [line.partition(" = ")[2]]


def test_no_other_code_works_out_an_end():
    found = []
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        name, source = path.relative_to(ROOT).as_posix(), path.read_text("utf-8")
        if not name.startswith(MAY_WORK_OUT_ENDS) and re.search(r"\.(processing|ends)\b", source):
            found += [f"{name}: {text}" for text in worked_out_ends(source)]
    assert found == []
