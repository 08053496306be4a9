from dataclasses import replace

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer
from stable_baselines3.common.logger import Logger

from loopshop.envs import ENVIRONMENTS
from loopshop.shop import load_shop
from loopshop.training import algorithms, muon, network, ppo
from loopshop.training.config import TrainConfig
from loopshop.training.inputs import Inputs
from loopshop.training.packed import Choices, Groups, fastest_type, packed_outputs

COPIES, STEPS = 8, 25
# 200 steps make minibatches of 64, 64, 64 and 8.
CONFIG = TrainConfig(envs=COPIES, rollout=STEPS, batch=64, hidden=16, arrivals="short")


def learned(config, sharpness, on_step=None):
    """Return the change of all weights in two rollouts, and the last logs."""
    model = algorithms.make_model(config, Inputs(load_shop("printer")))
    (rows,) = network.row_networks(model.policy)
    rows.last.weight.data[0] *= sharpness
    start = torch.nn.utils.parameters_to_vector(rows.parameters()).clone()
    model.set_logger(Logger(None, []))
    model.learn(2 * COPIES * STEPS, on_step, log_interval=None)
    change = torch.nn.utils.parameters_to_vector(rows.parameters()) - start
    return change.detach(), model.logger.name_to_value


def use_the_loss_of_dispatch_values(monkeypatch, huber):
    """Give stock MaskablePPO Huber's loss on errors relative to the size of the old values."""
    minibatches, sizes = MaskableRolloutBuffer.get, []

    def get(buffer, size):
        for batch in minibatches(buffer, size):
            sizes.append(1 + batch.old_values.abs() / ppo.LARGE_VALUE)
            yield batch

    def loss(returns, values):
        return 2 * torch.nn.HuberLoss(delta=huber)(values / sizes[-1], returns / sizes[-1])

    monkeypatch.setattr(MaskableRolloutBuffer, "get", get)
    monkeypatch.setattr(torch.nn.functional, "mse_loss", loss)


@pytest.mark.parametrize("env", [environment.name for environment in ENVIRONMENTS])
@pytest.mark.parametrize(("sharpness", "tolerance"), [(1, 1e-3), (1000, 2e-2)])
def test_the_updates_are_those_of_stock_maskable_ppo(monkeypatch, env, sharpness, tolerance):
    """On the same actions and minibatches. A sharp policy has rows that the updates skip."""
    config = replace(CONFIG, env=env, huber=0.3 if env == "factory" else 1)
    taken, judged, kept = [], [], []

    def record(local, _):
        taken.append(torch.tensor(local["actions"]))
        judged.append(local["self"]._rollout.used)
        kept.append(sum(map(len, local["self"]._rollout.kept)))
        return True

    for module in (ppo, muon):
        monkeypatch.setattr(module, "fastest_type", lambda: torch.float32)
    order = np.random.default_rng(0).permutation(COPIES * STEPS)
    monkeypatch.setattr(np.random, "permutation", lambda _: order)
    ours, our_logs = learned(config, sharpness, record)
    assert (kept[-1] < judged[-1]) == (sharpness > 1)

    # SB3 numbers its steps copy by copy.
    order = order % COPIES * STEPS + order // COPIES
    monkeypatch.setattr(algorithms, "PackedMaskablePPO", MaskablePPO)
    monkeypatch.setattr(network._Choice, "sample", lambda _: taken.pop(0))
    if env != "flowshop":
        use_the_loss_of_dispatch_values(monkeypatch, config.huber)
    theirs, their_logs = learned(config, sharpness)
    assert (ours - theirs).norm() < tolerance * theirs.norm()
    del their_logs["train/n_updates"]
    assert our_logs == pytest.approx(their_logs, rel=5 * tolerance, abs=tolerance / 2)


def test_products_in_bfloat16_give_nearly_the_same_outputs_and_gradients():
    """The 150 rows fill no whole number of blocks, so they are padded."""
    torch.manual_seed(0)
    rows, found = network.RowNetwork(32, "factory"), []
    inputs, slopes = torch.randn(150, rows.features), torch.rand(2, 150)
    for dtype in (torch.float32, torch.bfloat16):
        outputs = packed_outputs(rows, inputs.to(dtype))
        found.append([outputs, *torch.autograd.grad(outputs, list(rows.parameters()), slopes)])
    assert not torch.equal(found[0][0], found[1][0])
    for exact, rounded in zip(*found, strict=True):
        assert (exact - rounded).norm() < 0.1 * exact.norm()


def test_muon_takes_as_long_a_step_in_each_direction():
    """Here the gradient is twenty times as steep in one as in another."""
    weights = torch.nn.Parameter(torch.zeros(4, 9))
    weights.grad = torch.eye(4, 9) * torch.tensor([[20.0], [5], [2], [1]])
    muon.Muon([weights], lr=1).step()
    steps = -weights.detach().diagonal()
    assert 0 < steps.max() < 2 * steps.min()


def test_a_rare_loss_counts_in_full_against_many_small_gains():
    """Forty copies gamble, and one loses more than all win. Their spreads would hide that."""
    gains = np.full((32, 40), 0.01, np.float32)
    gains[0, 0] = -16
    by_spread, by_value = gains.copy(), gains.copy()
    algorithms.balance_shops(by_spread)
    algorithms.balance_states(by_value, np.full_like(gains, -12))
    assert by_value.sum() < 0 < by_spread.sum()


def test_actions_are_drawn_by_their_chances():
    """Each step draws among its own rows."""
    groups = Groups.of(np.tile([3, 1, 2], 4000))
    chances = np.array([0.7, 0.1, 0.2, 1, 1e-12, 1], np.float32)
    np.random.seed(0)
    outputs = torch.from_numpy(np.tile(np.log(chances) + 5, (2, 4000)))
    taken = Choices.of(outputs, groups).sample()
    assert (groups.step[taken] == np.arange(12_000)).all()
    assert np.bincount(taken % 6) / 4000 == pytest.approx(chances, abs=0.02)


@pytest.mark.parametrize(
    ("is_supported", "dtype"), [(True, torch.bfloat16), (False, torch.float32)]
)
def test_an_older_torch_tells_the_fastest_type_too(monkeypatch, is_supported, dtype):
    """Up to 2.10 it has no list of the processor's capabilities."""
    monkeypatch.delattr(torch.cpu, "get_capabilities", raising=False)
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: is_supported, raising=False)
    assert fastest_type() is dtype
