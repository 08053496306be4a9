from statistics import fmean

import gymnasium
import pytest
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from loopshop import FactoryEnv, MetricsCallback, Problem, load_shop
from loopshop.envs.sb3 import FactoryVecEnv, FlowShopVecEnv
from support.costs import plan_totals
from support.runs import events

JOBS = Problem(load_shop("printer"), [0, 4, 1], due=[0, 0, 10**6])
TINY = {"policy_kwargs": {"net_arch": [4]}, "seed": 0}


class KeepPlans(gymnasium.Wrapper):
    def __init__(self, plans):
        super().__init__(FactoryEnv(jobs=JOBS, reward={"setup": 1}))
        self.plans = plans

    def step(self, action):
        answer = super().step(action)
        if answer[2]:
            self.plans.append(self.unwrapped.plan())
        return answer


def logged(model, steps, folder):
    """Return each tag's values after a training."""
    model.tensorboard_log = str(folder)
    model.learn(steps, MetricsCallback())
    model.logger.close()
    log = events(next(folder.iterdir()))
    return {tag: [event.value for event in log.Scalars(tag)] for tag in log.Tags()["scalars"]}


def test_the_log_has_the_means_of_the_plans_on_either_kind_of_vec_env(tmp_path):
    plans = []
    singles = DummyVecEnv([lambda: KeepPlans(plans)] * 2)
    ours = FactoryVecEnv(2, jobs=JOBS, reward={"setup": 1})
    for name, env in (("singles", singles), ("ours", VecNormalize(ours, norm_obs=False))):
        model = PPO("MlpPolicy", env, n_steps=12, batch_size=24, n_epochs=1, **TINY)
        log = logged(model, 24, tmp_path / name)
        assert len(plans) == 4
        expected = {
            "makespan": fmean(plan.makespan for plan in plans) / 10**6,
            "oee": fmean(plan.metrics.oee for plan in plans),
        }
        totals = [plan_totals(plan, JOBS) for plan in plans]
        expected |= {f"costs/{term}": fmean(each[term] for each in totals) for term in totals[0]}
        for tag, value in expected.items():
            assert log[f"rollout/{tag}"] == [pytest.approx(value, rel=1e-6)]


@pytest.mark.parametrize(("algorithm", "settings"), [(A2C, {}), (DQN, {"buffer_size": 50})])
def test_other_algorithms_log_on_an_environment_without_terms(algorithm, settings, tmp_path):
    model = algorithm("MlpPolicy", FlowShopVecEnv(2, jobs=[0, 4, 1]), **settings, **TINY)
    log = logged(model, 20, tmp_path)
    assert 0 < log["rollout/oee"][0] <= 1
    assert not any("costs" in tag for tag in log)


def test_a_truncated_episode_is_left_out_and_a_missing_log_is_warned_of(tmp_path, caplog):
    env = gymnasium.make("loopshop/Factory-v0", jobs=JOBS, max_episode_steps=2)
    model = PPO("MlpPolicy", env, n_steps=4, batch_size=4, n_epochs=1, **TINY)
    model.learn(4, MetricsCallback())
    assert "nowhere to log" in caplog.text
    log = logged(model, 4, tmp_path)
    assert "rollout/ep_len_mean" in log
    assert "rollout/makespan" not in log
