"""A Player plays as a learner's own loop would."""

import pytest
from gymnasium.wrappers import TimeLimit, TransformAction
from sb3_contrib import QRDQN, MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from loopshop import InputError, Player, Problem, evaluate, make_policy, solve
from loopshop.envs import FactoryEnv
from support import play, printer
from support.environments import FACTORY, each_environment
from support.players import Remembers, stacked
from support.uncertain import worn_shop

WORN = Problem(worn_shop(), [0, 1, 1, 0, 0] * 6)
PLAIN = printer("0123443210")
SMALL = {"n_steps": 16, "batch_size": 32, "n_epochs": 1, "seed": 0}


def own_loop(act, env, seed=0):
    (observation, info), terminated = env.reset(seed=seed), False
    act.reset()
    while not terminated:
        observation, _, terminated, _, info = env.step(act(observation, info))
    return env.unwrapped.plan()


class Predicts:
    """It plays a model as SB3's manual does."""

    def __init__(self, model):
        self.model = model

    def reset(self):
        self.state = None

    def __call__(self, observation, info):
        if normalizer := self.model.get_vec_normalize_env():
            observation = normalizer.normalize_obs(observation)
        mask = {"action_masks": info["action_mask"]} if isinstance(self.model, MaskablePPO) else {}
        move, self.state = self.model.predict(observation, self.state, deterministic=True, **mask)
        return move


@pytest.mark.parametrize(
    ("wrap", "settings"),
    [
        (None, {}),
        (None, {"belief": False, "preview": 3}),
        (stacked, {"belief": False}),
        (None, {"observation": "raw", "window": 4}),
    ],
)
def test_a_function_is_played_with_its_settings_and_wrappers(wrap, settings):
    player = Player(Remembers(), wrap, **settings)
    for problem in (PLAIN, WORN):
        env = FactoryEnv(jobs=problem, **settings)
        expected = own_loop(Remembers(), wrap(env) if wrap else env, seed=3)
        assert solve(problem, player, seed=3) == expected

        # In a step loop it has its own observation, and a second question changes nothing.
        shared = {name: settings[name] for name in ("belief", "preview") if name in settings}
        blind = FactoryEnv(jobs=problem, observation=None, **shared)
        play(blind, lambda env: [player(env), player(env)][1], seed=3)
        assert blind.plan() == expected


def test_workers_give_the_same_results(caplog):
    model = RecurrentPPO("MlpLstmPolicy", FACTORY.sb3(2, jobs=WORN, belief=False), **SMALL)
    players = {"function": Player(Remembers(), stacked, belief=False), "model": Player(model)}
    problems = {"a": WORN, "b": WORN}
    # A time limit makes each instance a task of its own.
    evaluation = evaluate(problems, players, workers=2, time_limit=1)
    for instance in evaluation.instances:
        for name, player in players.items():
            expected = player.simulate(WORN, instance.lives_seed).metrics
            assert evaluation.results[instance.name, name].metrics == expected
    assert "belief" not in caplog.text


@each_environment
def test_a_model_is_played_as_its_own_predict_would(kind):
    recurrent = {"policy_kwargs": {"lstm_hidden_size": 8}}
    models = [
        RecurrentPPO("MlpLstmPolicy", VecNormalize(kind.sb3(2)), **SMALL, **recurrent).learn(32),
        MaskablePPO("MlpPolicy", kind.sb3(2), **SMALL),
        QRDQN("MlpPolicy", kind.sb3(2), buffer_size=8, seed=0),
    ]
    for model in models:
        player = Player(model)
        expected = own_loop(Predicts(model), kind.single(jobs=PLAIN))
        assert [solve(PLAIN, player), solve(PLAIN, player)] == [expected] * 2


def test_a_live_model_brings_its_observation_and_its_statistics():
    settings = {"observation": "raw", "window": 4, "belief": False}
    envs = VecNormalize(FACTORY.sb3(2, jobs=WORN, **settings))
    model = PPO("MultiInputPolicy", envs, **SMALL).learn(32)
    expected = own_loop(Predicts(model), FactoryEnv(jobs=WORN, **settings))
    assert solve(WORN, Player(model)) == expected


def test_a_saved_recurrent_model_is_a_policy(tmp_path):
    """Without a Player it keeps to the mask, as the other models do."""
    model = RecurrentPPO("MlpLstmPolicy", FACTORY.sb3(2), **SMALL)
    model.save(tmp_path / "model.zip")
    policy = make_policy(tmp_path / "model.zip")
    assert policy.play(FactoryEnv(jobs=PLAIN, strict=True)) == solve(PLAIN, model)


def test_wrappers_may_change_the_moves_but_not_in_a_step_loop():
    def flipped(env):
        return TransformAction(env, lambda move: move ^ 1, env.action_space)

    player = Player(Remembers(), flipped)
    assert solve(PLAIN, player) == own_loop(Remembers(), flipped(FactoryEnv(jobs=PLAIN)))
    with pytest.raises(InputError, match="wrappers change the moves"):
        play(FactoryEnv(jobs=PLAIN), player)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Player("foreman"), "takes a function"),
        (lambda: Player(make_policy("foreman")), "takes a function"),
        (lambda: Player(Remembers(), wrap=3), "wrap must be a function"),
        (lambda: Player(Remembers(), beleif=False), "no setting 'beleif'.*belief"),
        (lambda: Player(Remembers(), belief="no"), "belief must be True or False"),
        (lambda: Player(Remembers(), shop="printer"), "takes no shop"),
        (lambda: Player(Remembers(), environment="dispatch", belief=False), "no setting 'belief'"),
        (lambda: solve(PLAIN, Player(lambda observation, info: None)), "must return a move"),
        (lambda: solve(PLAIN, Player(Remembers(), lambda env: None)), "wrap must return"),
        (lambda: solve(PLAIN, Player(Remembers(), lambda env: TimeLimit(env, 3))), "cut the"),
        (lambda: solve(WORN, Player(Remembers()), risk=0.1), "risk"),
        (lambda: Player(PPO("MlpPolicy", VecFrameStack(FACTORY.sb3(2), 2))), "VecFrameStack"),
        (lambda: solve(PLAIN, Player(PPO("MlpPolicy", stacked(FactoryEnv())))), "and wrappers"),
    ],
)
def test_what_cannot_be_played_is_refused(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
