import pickle

import pytest
from gymnasium.wrappers import NormalizeObservation
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import VecNormalize

from loopshop import Problem, evaluate
from loopshop.agents.user_code import is_model, pack_policy
from loopshop.agents.user_model import load_model
from loopshop.envs import ENVIRONMENTS, FactoryEnv, FlowShopEnv
from loopshop.shop import InputError, load_shop
from support import EXAMPLES, play, printer
from support.uncertain import worn_shop

PROBLEM = printer("0123443210" * 2)
SMALL = {"policy_kwargs": {"net_arch": [8]}, "seed": 0}


def trained(env):
    return MaskablePPO("MlpPolicy", env, n_steps=16, n_epochs=1, **SMALL).learn(64)


def own_plan(model, env, scale=lambda observation: observation):
    """Return the plan of the model's own `predict`."""
    (observation, _), terminated = env.reset(), False
    while not terminated:
        action, _ = model.predict(scale(observation), None, None, True, env.action_masks())
        observation, _, terminated, _, _ = env.step(action)
    return env.plan()


@pytest.mark.parametrize("environment", ENVIRONMENTS, ids=lambda each: each.name)
def test_a_model_is_a_policy_live_or_saved(tmp_path, environment):
    """It plans in the environment whose spaces it has, as its own `predict` would."""
    model = trained(environment.sb3(4))
    model.save(tmp_path / "model.zip")
    expected = own_plan(model, environment.single(jobs=PROBLEM))
    for given in (model, model.policy, tmp_path / "model.zip"):
        assert load_model(given, PROBLEM.shop).plan(PROBLEM, "predictive") == expected
    assert [is_model(thing) for thing in (model, model.policy, "model.zip")] == [True, True, False]


@pytest.mark.parametrize("name", ["a_vecnormalize_64_steps.pkl", "vecnormalize.pkl"])
def test_the_statistics_of_vecnormalize_are_applied_or_missed_aloud(tmp_path, caplog, name):
    """A live model has them, and a saved one may have them beside it."""
    env, path = VecNormalize(ENVIRONMENTS[0].sb3(4)), tmp_path / "a_64_steps.zip"
    (model := trained(env)).save(path)
    expected = own_plan(model, FlowShopEnv(jobs=PROBLEM), env.normalize_obs)
    assert load_model(path).plan(PROBLEM, "predictive") != expected
    assert "trained under VecNormalize" in caplog.text
    caplog.clear()
    given = load_model(path, statistics=env)
    env.save(tmp_path / name)
    for policy in (given, load_model(model), pickle.loads(pack_policy(load_model(path)))):
        assert policy.plan(PROBLEM, "predictive") == expected
    assert not caplog.text


def test_plain_observations_bring_no_warning(tmp_path, caplog):
    """Though SB3 keeps an original observation for DQN, and where only rewards are scaled."""
    dqn = DQN("MlpPolicy", ENVIRONMENTS[0].sb3(4), buffer_size=64, **SMALL).learn(16)
    for model in (dqn, trained(VecNormalize(ENVIRONMENTS[0].sb3(4), norm_obs=False))):
        assert model._last_original_obs is not None
        model.save(tmp_path / "model.zip")
        load_model(tmp_path / "model.zip")
    assert not caplog.text


def test_a_model_refuses_other_spaces(tmp_path):
    """When it is loaded for a shop, and when it meets one."""
    (model := trained(ENVIRONMENTS[0].sb3(4))).save(tmp_path / "model.zip")
    shop = load_shop(EXAMPLES / "kiln-line.toml")
    with pytest.raises(InputError, match=r"model\.zip: the model has .* shop 'kiln-line' has"):
        load_model(tmp_path / "model.zip", shop)
    with pytest.raises(InputError, match="shop 'kiln-line' has"):
        load_model(model).play(FlowShopEnv(shop))
    with pytest.raises(InputError, match="no environment of Loopshop has"):
        load_model(DQN("MlpPolicy", "CartPole-v1", buffer_size=8))


def test_a_model_trained_under_normalizeobservation_gets_advice_that_works(tmp_path, caplog):
    """A live model has its statistics, and a saved one takes them in each of three forms."""
    env, path = NormalizeObservation(FlowShopEnv()), tmp_path / "model.zip"
    (model := trained(env)).save(path)
    env.update_running_mean = False
    expected = own_plan(model, FlowShopEnv(jobs=PROBLEM), env.observation)
    assert load_model(path).plan(PROBLEM, "predictive") != expected
    assert "VecNormalize" not in caplog.text
    assert f"pickle NormalizeObservation's obs_rms as {tmp_path / 'model.pkl'}" in caplog.text
    caplog.clear()
    policies = [load_model(path, statistics=each) for each in (env, env.obs_rms, env.observation)]
    (tmp_path / "model.pkl").write_bytes(pickle.dumps(env.obs_rms))
    for policy in (*policies, load_model(model), pickle.loads(pack_policy(load_model(path)))):
        assert policy.plan(PROBLEM, "predictive") == expected
    assert not caplog.text
    with pytest.raises(InputError, match="statistics must be a VecNormalize"):
        load_model(path, statistics=[1, 2])


@pytest.mark.parametrize("belief", [False, True])
def test_a_model_is_evaluated_with_the_belief_that_it_was_trained_with(tmp_path, caplog, belief):
    problem, path = Problem(worn_shop(), [0, 1, 1, 0, 0] * 8), tmp_path / "model.zip"
    batch = ENVIRONMENTS[2].sb3(4, jobs=problem, belief=belief)
    for env in (FactoryEnv(jobs=problem, belief=belief), VecNormalize(batch), batch):
        (model := trained(env)).save(path)
        assert load_model(model).sees_belief is belief
        assert load_model(path, statistics=abs).sees_belief is belief
    evaluation = evaluate({"a": problem}, {"live": model, "saved": path}, workers=1)
    assert not caplog.text
    seed, found = evaluation.instances[0].lives_seed, {}
    for shown in (False, True):
        play(env := FactoryEnv(jobs=problem, belief=shown), load_model(model), seed)
        found[shown] = env.plan().metrics
    assert found[False] != found[True]
    assert [result.metrics for result in evaluation.results.values()] == [found[belief]] * 2
    assert caplog.messages == [
        f"the model was trained with belief={belief}, and this environment has belief={not belief}"
    ]


def test_a_setting_that_is_unknown_or_not_taken_over_brings_a_warning(tmp_path, caplog):
    model = trained(ENVIRONMENTS[2].sb3(4, maintenance="none", preview=3))
    load_model(model)
    assert "preview=3" in caplog.text
    assert "maintenance='none'" in caplog.text
    model.save(path := tmp_path / "model.zip")
    caplog.clear()
    worn = {name: Problem(worn_shop(), [0, 1, 1]) for name in "ab"}
    evaluate({"a": PROBLEM}, [path], workers=1)
    evaluate(worn, [load_model(path, belief=False)], workers=1)
    assert not caplog.text
    evaluate(worn, [path], workers=1)
    evaluate(worn, [load_model(path)], workers=1)
    load_model(path).simulate(worn["a"])
    assert caplog.text.count("does not tell whether it was trained with belief=False") == 3
