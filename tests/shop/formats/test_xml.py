from itertools import pairwise, product
from random import Random

import pytest

from loopshop.planning.solve import solve
from loopshop.shop import InputError, JobType, load_problem, load_shop
from loopshop.shop.analysis.likeness import same_maintenance
from support import EXAMPLES

INSTANCE = (EXAMPLES / "three-sheets.xml").read_text()
POLICY = (EXAMPLES / "three-sheets-policy.xml").read_text()


def test_the_authors_files(reference):
    """Each gives the result or the refusal that is listed for it."""
    folder = reference / "authors"
    assert solve(load_problem(folder / "printer-50.xml"), "bhcs").makespan == 99_911_639
    maintained = load_problem(folder / "printer-50.xml", None, folder / "policy.xml")
    assert same_maintenance(maintained.shop, load_shop("printer-strict"))
    assert solve(maintained, "mibhcs").makespan == 101_210_925
    assert solve(maintained, "agent").makespan <= 101_210_925 * 1.02
    assert solve(load_problem(folder / "small.xml"), "bhcs").makespan == 540
    mixed, straight = (load_problem(folder / f"{n}.xml") for n in ("single-pass", "no-loop"))
    assert mixed.shop.passes[mixed.jobs].tolist() == [2, 1, 2, 1, 2]
    assert straight.shop.types == (JobType("job 0", (20, 20), (80,), (120,), passes=1),)
    assert not straight.shop.has_loop


@pytest.mark.parametrize("seed", range(60))
def test_merging_jobs_into_types_changes_no_time(tmp_path, seed):
    """Each pair of possible neighbours keeps the spacing that the file gives it."""
    rng = Random(seed)
    jobs, route, default = rng.randint(1, 7), (0, 1, 1, 2), rng.choice((0, 3, 9))
    media = [rng.randrange(2) for _ in range(jobs)]
    travel = [rng.choice((None, 5, 5, 5, 40)) if seed % 2 else 5 for _ in range(jobs)]
    setups = {(j, 1, j, 2): time for j, time in enumerate(travel) if time is not None}
    for j1, j2, op1, op2 in product(range(jobs), range(jobs), range(4), range(4)):
        if j1 != j2 and route[op1] == route[op2] and (media[j1] != media[j2] or seed % 3 == 0):
            setups[j1, op1, j2, op2] = 20 if seed % 5 else rng.randrange(30)
    entries = (
        f'<s j1="{a}" op1="{b}" j2="{c}" op2="{d}" value="{v}"/>'
        for (a, b, c, d), v in setups.items()
    )
    (path := tmp_path / "drawn.xml").write_text(
        f'<SPInstance type="FORPFSSPSD"><jobs count="{jobs}"/><flowVector>'
        + "".join(f'<component index="{i}" value="{m}"/>' for i, m in enumerate(route))
        + '</flowVector><processingTimes default="4">'
        + "".join(f'<p j="{j}" op="1" value="{4 + m}"/>' for j, m in enumerate(media))
        + f'</processingTimes><setupTimes default="{default}">{"".join(entries)}</setupTimes>'
        + "</SPInstance>"
    )
    problem = load_problem(path)
    shop, types = problem.shop, problem.jobs
    pairs = [(a, step, b, step) for a, b in pairwise(range(jobs)) for step in range(4)]
    pairs += [(a, 1, b, 2) if a >= b else (a, 2, b, 1) for a, b in product(range(jobs), repeat=2)]
    for j1, op1, j2, op2 in pairs:
        floor = shop.types[types[j1]].travel[1] if j1 == j2 else 0
        found = max(floor, shop.setup_table(op1, op2)[types[j1], types[j2]])
        assert found == setups.get((j1, op1, j2, op2), default)
    assert solve(problem).makespan > 0


@pytest.mark.parametrize("seed", range(40))
def test_one_pass_jobs_keep_their_times_in_any_order(tmp_path, seed):
    """On the way in, a two-pass job can be the neighbour of any one-pass job before it."""
    rng, route = Random(seed), (0, 1, 1, 2)
    passes = [2, *(rng.randint(1, 2) for _ in range(5))][:: rng.choice((1, -1))]
    taken = [(j, op) for j, count in enumerate(passes) for op in range(4) if op != 1 or count == 2]
    pairs = [a + b for a, b in product(taken, taken) if a[0] != b[0] and route[a[1]] == route[b[1]]]
    setups = {pair: 20 for pair in pairs if passes[pair[0]] != passes[pair[2]]}
    setups |= dict.fromkeys(rng.sample(pairs, seed % 3), 7)
    (path := tmp_path / "mixed.xml").write_text(
        '<SPInstance><jobs count="6"/><flowVector>'
        + "".join(f'<component job="{j}" index="{op}" value="{route[op]}"/>' for j, op in taken)
        + '</flowVector><processingTimes default="4"/><setupTimes default="0">'
        + "".join(
            '<s j1="{}" op1="{}" j2="{}" op2="{}" value="{}"/>'.format(*k, v)
            for k, v in setups.items()
        )
        + "</setupTimes></SPInstance>"
    )
    problem = load_problem(path)
    assert problem.shop.passes[problem.jobs].tolist() == passes
    assert seed % 3 or len(problem.shop.types) == len(set(passes))
    for _ in range(20):
        head, firsts = [], [job for job in range(6) if passes[job] == 2]
        for job in range(6):
            while firsts and (firsts[0] <= job or rng.random() < 0.4):
                head.append((firsts.pop(0), 1))
            head.append((job, 2))
        way_in = [(job, 0) for job, op in head if op == 1 or passes[job] == 1]
        for (a, op1), (b, op2) in (*pairwise(head), *pairwise(way_in)):
            found = problem.shop.setup_table(op1, op2)[problem.jobs[a], problem.jobs[b]]
            assert found == setups.get((a, op1, b, op2), 0)


def test_a_job_of_plexity_s_loses_its_first_pass(tmp_path, caplog):
    """It keeps its way in, and a warning says what is not used."""
    plexity = '<jobPlexity><t j="1" Type="S"/></jobPlexity><sizes'
    (path := tmp_path / "mixed.xml").write_text(INSTANCE.replace("<sizes", plexity))
    whole, mixed = load_problem(EXAMPLES / "three-sheets.xml"), load_problem(path)
    was, kind = (problem.shop.types[problem.jobs[1]] for problem in (whole, mixed))
    assert (kind.passes, kind.travel, kind.due) == (1, was.travel[::2], was.due[::2])
    assert "job 1 has no operation 1" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"FORPFSSPSD"', '"Modular"', "several modules"),
        ('<d j1="1" op1="2" j2="1"', '<d j1="2" op1="2" j2="1"', "due dates between jobs"),
        ('default="inf"', 'default="5"', "due dates between jobs"),
        ("<sizes", '<jobPlexity><t j="1" Type="X"/></jobPlexity><sizes', "must be D"),
        ('index="3" value="2"', 'index="3" value="1"', "twice in a row"),
        ("<sizes", '<deadlines default="4"/><sizes', "<deadlines> is not modelled"),
        ('<p j="2" op="1"', '<p j="2" opp="1"', "did you mean 'op'"),
        ('<p j="2" op="1"', '<p j="3" op="1"', "j must be from 0 to 2"),
        ('"900000"', '"0.5"', "not whole"),
        ('"900000"', '"NaN"', "not a number"),
        ('j1="1" op1="1" j2="2" op2="1"', 'j1="1" op1="0" j2="2" op2="1"', "different machines"),
        ('count="3"', 'count="1e12"', "count must be from"),
        ("</sizes>", "", "line 31"),
        ("<SPInstance", '<!DOCTYPE a [<!ENTITY b "c">]><SPInstance', "entities"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(tmp_path, old, new, cause):
    """Nothing is ignored in silence."""
    (path := tmp_path / "bad.xml").write_text(INSTANCE.replace(old, new))
    with pytest.raises(InputError, match=f"bad.xml: .*{cause}"):
        load_problem(path)


def test_files_as_editors_save_them(tmp_path):
    """UTF-16 with a declaration, and a policy with a mark, give the clean result."""
    instance, policy = tmp_path / "three-sheets.xml", tmp_path / "policy.xml"
    instance.write_bytes(f'\n<?xml version="1.0" encoding="UTF-16"?>{INSTANCE}'.encode("utf-16"))
    policy.write_bytes(POLICY.encode("utf-8-sig"))
    clean = load_problem(EXAMPLES / instance.name, None, EXAMPLES / "three-sheets-policy.xml")
    assert load_problem(instance, None, policy) == clean
    assert [action.threshold for action in clean.shop.maintenance.actions] == [2500000, 8000000]


def test_bands_must_leave_no_gap(tmp_path):
    """A gap would be an age that needs nothing, above one that needs an action."""
    (policy := tmp_path / "policy.xml").write_text(POLICY.replace('e="8000000"', 'e="7000000"'))
    with pytest.raises(InputError, match="band of action 0 must end where"):
        load_problem(EXAMPLES / "three-sheets.xml", None, policy)
