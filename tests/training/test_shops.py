"""Training on a list of shops, and on `Factories`."""

import argparse
import json
import shlex

import pytest

from loopshop import Factories, InputError, TrainConfig, load_agent, load_shop
from loopshop.cli import settings
from loopshop.cli.train import add_arguments
from loopshop.generators.factories import draw_factory
from loopshop.training import validation
from loopshop.training.config import read_config
from loopshop.training.inputs import Inputs
from loopshop.training.run_folder import CHECKPOINT, RECORD, read_record
from loopshop.training.train import resume, train
from support.runs import weights

SHORT = {"env": "factory", "steps": 256, "envs": 4, "rollout": 8, "hidden": 8}
RANGES = Factories(hidden=1, sensor=(0.1, 0.3), machines=7)


@pytest.fixture(autouse=True)
def _few_lists(monkeypatch):
    monkeypatch.setattr(validation, "_OWN_SHOPS_COUNT", 2)


@pytest.mark.parametrize("shop", [RANGES, ["printer", draw_factory(1)]], ids=["ranges", "list"])
def test_a_run_records_its_shops_and_resumes_on_them(tmp_path, shop):
    folder = train(tmp_path / "run", TrainConfig(**SHORT, shop="factories"), shop=shop).folder
    config, inputs = read_record(folder)
    assert json.loads((folder / RECORD).read_text())["format"] == 3
    assert read_config(folder / "config.toml") == config
    assert TrainConfig(origin=folder).shop == config.shop
    if shop is RANGES:
        assert config.shop == RANGES
    else:
        assert inputs.listed == tuple(map(load_shop, shop)) == tuple(map(load_shop, config.shop))

    parser = argparse.ArgumentParser()
    add_arguments(parser)
    words = shlex.split(load_agent(folder).provenance["command"])
    assert settings.read_settings(parser.parse_args(words[2:])) == config

    trained = weights(folder)
    for file in (folder / CHECKPOINT, folder / "agent.json", *folder.glob("inputs/*")):
        file.unlink()
    assert weights(resume(folder).folder) == trained


def test_a_run_validates_on_its_own_kind_of_shops():
    problems = validation._problems(TrainConfig(shop=RANGES), Inputs(None))
    assert [len(problem.shop.machines) for problem in problems] == [7, 7]
    shops = load_shop("printer"), load_shop("spray-booth")
    problems = validation._problems(TrainConfig(shop=["a", "b"]), Inputs(None, listed=shops))
    assert tuple(problem.shop for problem in problems) == shops


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shop": RANGES, "env": "dispatch"}, "needs env factory"),
        ({"shop": ["printer"], "env": "flowshop"}, "a list of shops needs env factory"),
        ({"shop": ["printer"], "jobs": "jobs.csv"}, "job lists are for one shop"),
        ({"shop": []}, "empty list"),
        ({"shop": "Factories(hidden=2)"}, "hidden must be a share"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        TrainConfig(**given)
