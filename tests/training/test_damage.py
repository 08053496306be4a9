"""Seeded fuzzing of the readers of agents, runs, sweeps and checkpoints."""

import copy
import json
import random
import shutil
from dataclasses import replace

import pytest
import torch

from loopshop.agents import load_agent
from loopshop.shop import LoopshopError
from loopshop.training import sweep as sweeping
from loopshop.training.algorithms import make_model
from loopshop.training.checkpoint import load_checkpoint
from loopshop.training.config import read_config
from loopshop.training.run_folder import read_record
from support.runs import TINY, lists

ODD = [None, True, -1, 0, 2**70, 0.5, float("nan"), "", "x", "\0", "plants", [], [[]], [None], {}]
ODD += [{"a": 1}]
TENSORS = [torch.zeros(()), torch.zeros(3), torch.full((2, 16), 99, dtype=torch.int16)]
ROUNDS = 150


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    sweeping.sweep(folder, replace(TINY, steps=512), [0], jobs=lists(3, 2), workers=1)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "sweep")


def changed(data, rng, odd):
    """Return a copy in which one entry, at any depth, is gone or has an odd value."""
    data = inner = copy.deepcopy(data)
    while True:
        key = rng.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
        if not (isinstance(inner[key], dict | list) and inner[key] and rng.random() < 0.8):
            break
        inner = inner[key]
    if rng.random() < 0.15:
        del inner[key]
    else:
        inner[key] = rng.choice(odd)
    return data


def garbled(data, rng):
    """Return bytes that are cut short, or have some changed near either end."""
    if rng.random() < 0.2:
        return data[: rng.randrange(len(data))]
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        data[rng.randrange(-300, 300)] = rng.randrange(256)
    return data


def refusals(read, write):
    """Return how often `read` refuses what `write` leaves. Any other error fails the test."""
    count = 0
    for seed in range(ROUNDS):
        write(random.Random(seed))
        try:
            read()
        except LoopshopError:
            count += 1
    return count


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("seed-0/agent.json", load_agent),
        ("seed-0/agent.npz", load_agent),
        ("seed-0/run.json", read_record),
        ("seed-0/config.toml", lambda run: read_config(run / "config.toml")),
        ("sweep.json", sweeping._read_record),
    ],
)
def test_a_damaged_file_gives_a_result_or_a_message(folder, name, read):
    """Whether its bytes or its entries are at fault."""
    path = folder / name
    whole = path.read_bytes()

    def write(rng):
        if path.suffix == ".json" and rng.random() < 0.8:
            path.write_text(json.dumps(changed(json.loads(whole), rng, ODD)))
        else:
            path.write_bytes(garbled(whole, rng))

    assert refusals(lambda: read(path.parent), write) > ROUNDS / 3


def test_a_damaged_checkpoint_is_refused_or_can_be_trained_from(folder):
    """What loads must also survive the optimiser's next step."""
    path, model = folder / "seed-0/checkpoint.pt", make_model(*read_record(folder / "seed-0"))
    whole, state = path.read_bytes(), torch.load(path)

    def write(rng):
        if rng.random() < 0.8:
            torch.save(changed(state, rng, ODD + TENSORS * 3), path)
        else:
            path.write_bytes(garbled(whole, rng))

    def read():
        load_checkpoint(path, model)
        for weights in model.policy.parameters():
            weights.grad = torch.ones_like(weights)
        model.policy.optimizer.step()

    assert refusals(read, write) > ROUNDS / 3
