from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from loopshop.evaluation.evaluate import evaluate
from loopshop.generators.suites import load_suite
from loopshop.shop import InputError, load_shop
from loopshop.training import sweep as sweeping
from loopshop.training.config import TrainConfig, read_config
from loopshop.training.sweep import resume_sweep, sweep
from loopshop.training.tuning import ROUND, Tuner
from support.cluster import running_cluster, wait_until
from support.runs import TINY, lists, weights


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("sweep"), TINY, np.arange(3), workers=2)


def test_a_sweep_resumes_and_keeps_its_settings(runs):
    """Finished runs are left alone, a lost one is trained again, and other settings are refused."""
    folder, before = runs[0].folder.parent, weights(runs[1].folder)
    stamp = (runs[0].folder / "checkpoint.pt").stat().st_mtime_ns
    for name in ("checkpoint.pt", "agent.npz"):
        (runs[1].folder / name).unlink()
    assert resume_sweep(folder, workers=1) == runs
    assert weights(runs[1].folder) == before
    assert (runs[0].folder / "checkpoint.pt").stat().st_mtime_ns == stamp
    with pytest.raises(InputError, match="other settings"):
        sweep(folder, replace(TINY, hidden=8))


def test_seeds_of_one_config_form_a_group(runs):
    """Its interval covers the seeds too, so it is wider than that of one run."""
    problems = dict(list(load_suite("paper", load_shop("printer")).items())[:10])
    evaluation = evaluate(problems, ["mibhcs", *(run.folder for run in runs)], workers=1)
    assert evaluation.seed_groups == {"runs (3 seeds)": ["seed-0", "seed-1", "seed-2"]}
    group, *singles = map(evaluation.ratio, ["runs (3 seeds)", "seed-0", "seed-1", "seed-2"])
    assert group.mean == pytest.approx(sum(single.mean for single in singles) / 3)
    assert group.high - group.low > min(single.high - single.low for single in singles)


def test_tuning_resumes_with_more_trials(tmp_path, monkeypatch):
    """The first trial is the given config, and the later ones vary it."""
    monkeypatch.setattr(sweeping, "ROUND", 2)
    first = sweep(tmp_path, TINY, trials=2, jobs=lists(), workers=1)
    runs = sweep(tmp_path, TINY, trials=3, jobs=lists(), workers=1)
    assert runs[:2] == first
    configs = [read_config(run.folder / "config.toml") for run in runs]
    assert replace(configs[0], jobs=()) == TINY
    assert len({config.learning_rate for config in configs}) == 3


@pytest.mark.parametrize("config", [TrainConfig(), TINY], ids=["inside", "outside"])
def test_the_second_round_of_trials_depends_on_the_first(tmp_path, config):
    """Whether or not the given config, which is trial 0, lies in the space that is searched."""

    def second_round(sign):
        tuner = Tuner(config)
        tuner.tell([sign * tuner.ask(tmp_path).learning_rate for _ in range(ROUND)])
        told = [trial for trial in tuner.study.trials if trial.value is not None]
        assert len(told) == ROUND - (config is TINY)
        return np.median([tuner.ask(tmp_path).learning_rate for _ in range(ROUND)])

    assert second_round(1) < second_round(-1) / 2


def test_a_cluster_gives_the_same_though_a_worker_is_killed(runs, tmp_path):
    """Workers have folders of their own, and one dies in the middle of a run."""
    problems = load_suite("varied", load_shop("printer"))
    policies = ["random", runs[0].folder]
    with ThreadPoolExecutor() as thread, running_cluster(tmp_path / "cluster") as cluster:
        work = thread.submit(sweep, tmp_path / "out", TINY, [0, 1, 2], scheduler=cluster.address)
        pid, victim = next(iter(cluster.workers.items()))
        wait_until(lambda: list(victim.folder.glob("tmp*/run.json")) or work.done())
        assert not work.done()
        cluster.kill_worker(pid)
        assert [weights(run.folder) for run in work.result()] == [weights(r.folder) for r in runs]
        remote = evaluate(problems, policies, scheduler=cluster.address)
    local = evaluate(problems, policies, workers=1)
    assert not local.failures
    assert [r.metrics for r in remote.results.values()] == [
        r.metrics for r in local.results.values()
    ]
