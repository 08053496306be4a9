"""Snapshots, on shops and lists with any features."""

from loopshop.envs import ENVIRONMENTS
from support.environments import FLOWSHOP
from support.net import draw_case, each_seed
from support.refusals import REFUSED_BY_ENVIRONMENT, refusal
from support.snapshots import future, play


@each_seed
def test_a_restored_episode_goes_on_alike_and_a_redrawn_one_ends_in_a_checked_plan(seed):
    case = draw_case(seed)
    rng = case.random("snapshots")
    settings = {"maintenance": case.mode, "preview": rng.choice((None, None, 2))}
    for kind in ENVIRONMENTS:
        if case.features & REFUSED_BY_ENVIRONMENT[kind.name] or case.mode not in kind.modes:
            continue
        with refusal(set(), may_be_stuck=kind is FLOWSHOP):
            env, other = (
                kind.single(jobs=case.problem, **settings),
                kind.single(case.shop, **settings),
            )
            env.reset(seed=seed)
            play(env, rng.randrange(len(case.problem)))
            snapshot = env.snapshot()
            expected, plan = future(env), env.plan()
            other.restore(snapshot)
            assert future(other) == expected
            assert other.plan() == plan
            other.restore(snapshot, seed=seed)
            assert future(other) == expected or case.hides_wear
            other.plan()
