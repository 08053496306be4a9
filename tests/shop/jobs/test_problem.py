"""Problems from Python's containers, with release times and wear, and their lower bound."""

import pickle
from dataclasses import replace
from datetime import timedelta
from random import Random

import numpy as np
import pandas as pd
import pytest

from loopshop.shop import InputError, JobType, Problem, Shop, load_problem, load_shop, seconds
from loopshop.shop.check.figures import earliest_end
from loopshop.shop.check.hours import machine_hours
from loopshop.shop.jobs.problem import MAX_JOB_TIME, most_jobs
from loopshop.shop.plans.lower_bound import machine_bound
from support import EXAMPLES
from support.shops import random_problem

PRINTER, LINE = load_shop("printer"), load_shop(EXAMPLES / "coating-line.toml")
ORDERS = pd.DataFrame({"Name": ["a", None], "type": ["trim", "door"], "count": [2.0, 1.0]})


@pytest.mark.parametrize(
    "jobs",
    [
        (2, 2, 0),
        range(2, -1, -1),
        np.array([2.0, 2.0, 0.0]),
        np.array([2, 2, 0], np.uint8),
        pd.Series(["TRIM", "trim", "0"], index=[7, 8, 9]),
        [LINE.types[2], np.int64(2), "door"],
        ORDERS,
        ORDERS.set_index("type"),
        ORDERS.convert_dtypes(),
    ],
)
def test_an_ordered_container_gives_its_jobs(jobs):
    """Python takes what a file does."""
    expected = [2, 1, 0] if isinstance(jobs, range) else [2, 2, 0]
    assert Problem(LINE, jobs).jobs.tolist() == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"jobs": {0: 2, 3: 28, 1: 20}}, "this dict does not"),
        ({"jobs": {0, 1}}, "no order"),
        ({"jobs": pd.Series([0, 0, 1]).value_counts()}, "this Series does not"),
        ({"jobs": pd.Series({"0": 2, "3": 4})}, "this Series does not"),
        ({"release": [0, "30"]}, "in µs. must be a whole number"),
        ({"release": [0, "30 m"]}, "job 1: the release time: .* write min"),
        ({"jobs": pd.DataFrame([[0, 2], [1, 3]])}, "no column is headed 'type'"),
        ({"jobs": pd.DataFrame({"type": [0, 1], "count": [1, None]})}, "row 1: the count is empty"),
        ({"jobs": pd.DataFrame({"type": [0], "name": "a"}), "names": ["b"]}, "given twice"),
        ({"jobs": np.array(3)}, "must be a list"),
        ({"jobs": [0, 0.5]}, "job 1: unknown type"),
        ({"jobs": [True]}, "unknown type"),
        ({"names": "ab"}, "names must be a list"),
        ({"names": {"a", "b"}}, "no order"),
        ({"release": {0: 5, 1: 6}}, "only its keys"),
        ({"release": 5}, "must be a list"),
        ({"release": [1]}, "1 release times for 2 jobs"),
        ({"release": [0, -1]}, "job 1: the release time"),
        ({"release": [0, 1.5]}, "whole number"),
        ({"release": [0, float("nan")]}, "whole number"),
        ({"release": np.array([0, 2**63], np.uint64)}, "must be from 0 to"),
        ({"release": np.zeros((2, 2), int)}, "whole number"),
        ({"wear": 1}, "'printer' has no wear"),
    ],
)
def test_what_could_be_misread_is_refused(arguments, cause):
    """A dict would give its keys, and text its letters."""
    with pytest.raises(InputError, match=cause):
        Problem(PRINTER, **{"jobs": [0, 1]} | arguments)


def test_a_shops_parts_refuse_such_containers_too():
    """Else "abc" would be three machines."""
    with pytest.raises(InputError, match="machines must be a list"):
        replace(PRINTER, machines="abc")
    with pytest.raises(InputError, match="only its keys"):
        JobType("a", {0: 5, 1: 5}, [0], [None])


def test_a_series_whose_index_could_be_the_types_gets_a_warning(caplog):
    """One in the usual order gets none."""
    Problem(PRINTER, pd.Series([2, 4]))
    assert not caplog.text
    Problem(PRINTER, pd.Series({0: 2, 3: 4}))
    assert "its index is not used" in caplog.text


def test_a_column_of_numbers_that_could_be_names_gets_a_warning(caplog):
    """In a DataFrame they are names, as in a file."""
    shop = Shop("s", ["m"], 0, [JobType(name, [1, 1], [0], [None]) for name in "12"])
    frame = pd.DataFrame({"type": [1]})
    assert (Problem(shop, frame).jobs[0], caplog.messages) == (0, [])
    assert Problem(shop, frame["type"]).jobs[0] == 1
    assert "indices" in caplog.text


@pytest.mark.parametrize(
    "release", [[None, 90], ["", "1.5 min"], pd.to_timedelta([None, 90], unit="s")]
)
def test_a_dataframe_is_read_as_a_job_list(release, caplog):
    """Its release times are seconds, and its other columns are named."""
    problem = load_problem(ORDERS.assign(release=release, rank=1), LINE, wear=3)
    assert problem == Problem(LINE, [2, 2, 0], ["a", "a", ""], [0, 0, seconds(90)], 3)
    assert "'rank' is not used" in caplog.text


@pytest.mark.parametrize(
    "release",
    [
        [0, 2e6],
        [0, "2 s"],
        [timedelta(0), timedelta(seconds=2)],
        np.array([0, 2 * 10**9], "m8[ns]"),
    ],
)
def test_release_times_are_microseconds_and_cannot_be_changed(release):
    """A length of time is converted, whatever its own unit."""
    times = Problem(PRINTER, [0, 1], release=release).release
    assert (times.tolist(), times.flags.writeable) == ([0, 2_000_000], False)


def test_a_derived_problem_keeps_release_times_and_wear():
    """They also count when problems are compared."""
    problem = Problem(LINE, [0, 1], ["a", "b"], [3, 4], 5)
    assert problem.first(1) == Problem(LINE, [0], ["a"], [3], 5)
    longer = problem.followed_by(Problem(LINE, [2]))
    assert longer == Problem(LINE, [0, 1, 2], ["a", "b", ""], [3, 4, 0], 5)
    others = problem.replace(wear=0), problem.replace(release=None), problem.replace(release=[3, 5])
    assert len({problem, pickle.loads(pickle.dumps(problem)), *others}) == 4
    with pytest.raises(InputError, match="another shop"):
        problem.followed_by(Problem(PRINTER, [0]))


def test_a_job_that_is_too_long_is_told_the_true_limit():
    """One at the limit is taken, alone."""

    def shop(time):
        return Shop("s", ["m"], 0, [JobType("a", [10**13, time - 10**13], [0], [None])])

    assert most_jobs(Problem(shop(MAX_JOB_TIME), [0]).shop) == 1
    with pytest.raises(InputError, match="the limit is 17,591,917 s"):
        Problem(shop(MAX_JOB_TIME + 1), [0])
    with pytest.raises(InputError, match="past 1 jobs; the list has 2"):
        Problem(shop(MAX_JOB_TIME), [0, 0])


def test_the_bound_counts_from_a_release_time():
    """The last two jobs have 2 × 7 of work on the one machine, and cannot start before 100."""
    shop = Shop("s", ["m"], 0, [JobType("a", [3, 4], [0], [None])])
    assert machine_bound(Problem(shop, [0] * 3)) == 21
    assert machine_bound(Problem(shop, [0] * 3, release=[0, 100, 0])) == 114


def test_the_checker_comes_to_the_same_bound():
    """The two are written apart."""
    for seed in range(200):
        problem, rng = random_problem(seed), Random(seed)
        span = machine_bound(problem)
        times = [rng.choice((0, rng.randint(0, span))) for _ in problem.jobs]
        for each in (problem, problem.replace(release=times)):
            hours, types = machine_hours(each, span, with_stops=False), each.jobs.astype(np.int64)
            assert earliest_end(each, hours, types) == machine_bound(each) >= span
