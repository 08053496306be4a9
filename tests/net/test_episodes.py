"""Every policy, on every environment and kind of shop."""

from itertools import product

import numpy as np

from loopshop import Player, make_policy, solve
from loopshop.engine.passes import Passes
from loopshop.envs import ENVIRONMENTS, Arrivals
from loopshop.planning.names import POLICIES
from support import WEAR_POLICIES
from support.environments import DISPATCH, FACTORY, FLOWSHOP
from support.net import draw_case, each_seed
from support.players import Remembers
from support.refusals import (
    PAPER_POLICIES,
    REFUSED_BY_ENVIRONMENT,
    excuses,
    refusal,
)

STEPPED_BY = {
    FLOWSHOP: (*PAPER_POLICIES, "search", "agent"),
    DISPATCH: ("search", "agent", "earliest", "generalist"),
    FACTORY: ("search", "agent", "earliest", "foreman", *WEAR_POLICIES),
}
RULES_AND_AGENTS = ("mibhcs", "bhcs", "asap", "earliest", "generalist", "foreman", "agent")


def shown(env):
    """Return all that an environment shows of its current step."""
    starts = env.starts() if hasattr(env, "starts") else None
    return env.observation().tobytes(), env.action_masks().tolist(), starts


def asked_episode(env, policy, seed):
    """Return the moves of a policy, and all that `reset` and each step answered."""
    moves, answers, terminated = [], [env.reset(seed=seed)], False
    while not terminated:
        _, mask, starts = before = shown(env)
        feasible, step = np.flatnonzero(mask).tolist(), len(moves)
        assert starts is None or sorted(starts) == feasible, f"starts() at step {step}"
        moves.append(policy(env))
        assert moves[-1] in feasible, f"the move of step {step} is masked"
        is_unchanged = shown(env) == before
        assert is_unchanged, f"asking for the move of step {step} changed the environment"
        answers.append(env.step(moves[-1]))
        terminated = answers[-1][2]
    return moves, answers


def check_episode(make_env, policy, seed):
    """An episode in which a policy is asked equals one that only replays its moves."""
    asked, replayed = make_env(), make_env()
    moves, answers = asked_episode(asked, policy, seed)
    again = [replayed.reset(seed=seed), *map(replayed.step, moves)]
    for step, (ours, theirs) in enumerate(zip(answers, again, strict=True)):
        assert comparable(ours) == comparable(theirs), f"the replay differs after {step} steps"
    assert asked.plan() == replayed.plan()


def comparable(answer):
    observation, *outcome, info = answer
    return observation.tobytes(), outcome, info | {"action_mask": info["action_mask"].tolist()}


def step_excuses(case, kind, name, preview):
    """Return the words by which a policy may refuse to step an environment."""
    words = case.features & REFUSED_BY_ENVIRONMENT[kind.name]
    if name not in STEPPED_BY[kind]:
        words |= {kind.id, "step an environment"}
    if name in WEAR_POLICIES:
        words |= excuses(case, name)
    if name == "search" and preview:
        words.add("preview")
    if name == "agent" and kind is FLOWSHOP and not case.shop.name.startswith("printer"):
        words.add("does not fit shop")
    return words


def narrow_policy(name, shop, seed):
    return make_policy(name, shop, seed, width=2 if name == "search" else None)


@each_seed
def test_a_policy_refuses_by_name_or_takes_feasible_moves_and_changes_nothing(seed):
    case, played = draw_case(seed), set()
    preview = case.random("episodes").choice((None, None, None, 1, 4))
    for kind, name in product(ENVIRONMENTS, POLICIES):

        def make_env(kind=kind):
            return kind.single(jobs=case.problem, maintenance=case.mode, preview=preview)

        print(f"{name} in {kind.id}, with preview {preview}")
        with refusal(step_excuses(case, kind, name, preview), may_be_stuck=kind is FLOWSHOP):
            policy = narrow_policy(name, case.shop, seed)
            if name not in STEPPED_BY[kind]:
                policy(kind.single())
                raise AssertionError("it steps this environment, so it belongs in STEPPED_BY")
            check_episode(make_env, policy, seed)
            played.add(name)
    assert case.mode == "reactive" or played >= {"earliest", "agent", "foreman"}


@each_seed
def test_no_policy_refuses_the_shops_that_its_environment_draws(seed):
    """These episodes also have drawn starts, releases, wear and previews."""
    kind, shop, names = [
        (DISPATCH, "plants", ("earliest", "generalist", "agent")),
        (FACTORY, "plants", ("earliest", "foreman", "agent")),
        (FACTORY, "factories", ("earliest", "foreman", "agent")),
        (FACTORY, "uncertain", ("earliest", "foreman", "search", *WEAR_POLICIES)),
    ][seed % 4]
    name, jobs = names[seed // 4 % len(names)], Arrivals(lengths=range(1, 17))
    policy = narrow_policy(name, "printer", seed)
    check_episode(lambda: kind.single(shop, jobs, running=0.5), policy, seed)


@each_seed
def test_a_policy_finishes_a_batch_from_any_state_as_it_does_a_single_episode(seed):
    """The batch has no observation, and its first moves are random."""
    case = draw_case(seed)
    if case.mode == "reactive":
        return
    rng = case.random("batches")
    names = ["earliest", "foreman", "player", "search"]
    if case.hides_wear:
        names.append("run-to-failure")
    name = names[seed % len(names)]
    policy = Player(Remembers()) if name == "player" else narrow_policy(name, case.shop, seed)
    settings = {"jobs": case.problem, "maintenance": case.mode, "strict": True}
    with refusal(step_excuses(case, FACTORY, "foreman" if name == "player" else name, None)):
        envs, env = FACTORY.vector(1, observation=None, **settings), FACTORY.single(**settings)
        envs.reset(seed=seed)
        env.reset(seed=seed)
        random_steps, terminated = rng.randrange(len(case.problem)), False
        while not terminated:
            if env.placed < random_steps:
                move = rng.choice(np.flatnonzero(env.action_masks()).tolist())
            else:
                move = policy(env)
                assert policy(envs).tolist() == [move], f"step {env.placed}"
            envs.step([move])
            terminated = env.step(move)[2]
        assert envs.call("plan") == (env.plan(),)
        assert policy(envs).tolist() == [0]


@each_seed
def test_search_takes_the_same_move_whatever_truth_is_behind_the_readings(seed):
    case = draw_case(seed)
    if not case.hides_wear or case.mode != "predictive":
        return
    env, redrawn = (FACTORY.single(jobs=case.problem, strict=True) for _ in range(2))
    ours, theirs = (narrow_policy("search", case.shop, seed) for _ in range(2))
    env.reset(seed=seed)
    terminated = False
    while not terminated:
        redrawn.restore(env.snapshot(), seed=env.placed)
        move = ours(env)
        assert theirs(redrawn) == move, f"step {env.placed}"
        terminated = env.step(move)[2]
    env.plan()


def sequence(plan):
    """Return each pass as its job and whether it is the last, in the order in which they run."""
    passes = Passes.of(plan)
    return list(zip(passes.job.tolist(), passes.last.tolist(), strict=True))


@each_seed
def test_a_rule_or_an_agent_steps_the_sequence_that_solve_gives(seed):
    """With known wear and no releases."""
    case, compared = draw_case(seed, never=("uncertain wear", "releases")), set()
    for kind, name in product(ENVIRONMENTS, RULES_AND_AGENTS):
        if name not in STEPPED_BY[kind] or case.features & REFUSED_BY_ENVIRONMENT[kind.name]:
            continue
        policy = make_policy(name, case.shop)
        if name == "agent" and policy.environment_for(case.problem, case.mode) != kind.id:
            continue  # It is another network in each environment.
        print(f"{name} in {kind.id}")
        with refusal(step_excuses(case, kind, name, None), may_be_stuck=kind is FLOWSHOP):
            stepped = policy.play(kind.single(jobs=case.problem, maintenance=case.mode))
            assert sequence(stepped) == sequence(solve(case.problem, name, case.mode))
            compared.add(name)
    assert case.mode == "reactive" or compared >= {"earliest", "foreman"}
