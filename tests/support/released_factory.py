"""How the third release's behaviour is summed up, so that tests/stored can hold it."""

import dataclasses
import json
import zlib

import numpy as np

from loopshop import Arrivals, Problem, load_shop
from loopshop.shop.builder import build_plan
from support import EXAMPLES
from support.released import STORED, checksum, seeded

FACTORY = STORED / "shop-2.toml"
START = "2027-04-01 15:00"
NAMES = json.loads((STORED / "names-3.json").read_text())

# These have neither release times nor scrap, so their performance and OEE are pinned too.
STEADY = {
    "printer": {"shop": "printer"},
    "printer-strict": {"shop": "printer-strict", "reward_scale": "unit"},
    "coating-line": {"shop": EXAMPLES / "coating-line.toml"},
    "plants": {"shop": "plants"},
    "mixed-printer": {"shop": EXAMPLES / "mixed-printer.toml"},
    "shifts": {"shop": FACTORY},
    "shifts none": {"shop": FACTORY, "maintenance": "none"},
    "shifts preview": {"shop": FACTORY, "preview": 3},
}
SETTINGS = STEADY | {
    "plants running": {"shop": "plants", "running": 0.7},
    "shifts running": {"shop": FACTORY, "running": 0.7},
    "factories": {"shop": "factories"},
    "factories preview": {"shop": "factories", "preview": 3},
    "factories running": {"shop": "factories", "running": 0.7, "reward_scale": "unit"},
    "uncertain": {"shop": "uncertain"},
    "uncertain no belief": {"shop": "uncertain", "belief": False},
    "uncertain running": {"shop": "uncertain", "running": 0.7},
    "spray-booth": {"shop": "spray-booth"},
    "spray-booth no belief": {"shop": "spray-booth", "belief": False},
    "spray-booth preview": {"shop": "spray-booth", "preview": 3},
}
METRICS = (*NAMES["fields"]["Metrics"], "cost", "availability", "quality")


def content(value):
    """Return a shop, problem or plan as plain data, without the fields that came later."""
    if dataclasses.is_dataclass(value):
        return [content(getattr(value, name)) for name in NAMES["fields"][type(value).__name__]]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [content(each) for each in value]
    return value


def content_checksum(value, start=0):
    return zlib.crc32(json.dumps(content(value), default=str).encode(), start)


def moves_at(step):
    """Return a move for each of 8 copies. The later copies maintain less, and so spoil jobs."""
    copies = np.arange(8)
    is_last_pass = (copies + step * step // 7) % 5 % 2
    maintains = step % (5 + 30 * copies) == 4
    serves = (copies + step) % 3 == 0
    return is_last_pass + 2 * maintains + 4 * serves


def final_metrics(shell, info, ended):
    """Return the metrics of each episode that a step has ended."""
    if shell == "single":
        return [info["metrics"]] if ended else []
    if shell == "sb3":
        return [info[copy]["metrics"] for copy in np.flatnonzero(ended)]
    return [
        {name: values[copy] for name, values in info["metrics"].items()}
        for copy in np.flatnonzero(ended)
    ]


def factory_episodes(shell, setting):
    """Return checksums of seeded steps of Factory-v0, with masked moves, resets and plans."""
    settings = SETTINGS[setting] | {"jobs": Arrivals(lengths=(3, 14, 60))}
    env = seeded("loopshop/Factory-v0", shell, 8, settings)
    names = (*METRICS, "performance", "oee") if setting in STEADY else METRICS
    steps, plans, finished = 0, 0, []
    for step in range(500 if shell == "single" else 250):
        moves = moves_at(step)
        observation, reward, ended, *_, info = env.step(moves[5] if shell == "single" else moves)
        steps = checksum(observation, reward, ended, env.unwrapped.action_masks(), start=steps)
        finished += final_metrics(shell, info, ended)
        if shell == "single" and ended:
            plans = content_checksum(env.unwrapped.plan(), plans)
            env.reset()
    return {
        "steps": steps,
        "episodes": len(finished),
        "spoiled": sum(int(metrics["spoiled"]) for metrics in finished),
        "metrics": content_checksum([[metrics[name] for name in names] for metrics in finished]),
        "plans": plans,
    }


def factory_problems():
    """Return lists on shops with shifts, one-pass types, services or uncertain wear, by name."""
    jobs = np.arange(24) ** 2 // 7
    printer = load_shop(EXAMPLES / "mixed-printer.toml")
    return {
        "shifts": Problem(load_shop(FACTORY), jobs % 3, start=START),
        "mixed-printer": Problem(printer, jobs % len(printer.types)),
        "spray-booth": Problem(load_shop("spray-booth"), np.tile(jobs, 2) % 3),
    }


def validate_on_few_factories(monkeypatch):
    """Spare a run on drawn factories the 350 lists of its validation, and most of its samples."""
    monkeypatch.setattr("loopshop.training.validation.load_suite", lambda _: factory_problems())
    monkeypatch.setattr("loopshop.training.algorithms._SAMPLE_DRAWN_SHOPS", 8)


def plan_of_answers(problem, stored, decisions):
    """Return the unchecked plan of a scheduler's stored answers and its later `decisions`."""
    operations = [*stored["operations"], *decisions.operations]
    starts = np.zeros((len(problem), problem.shop.steps), np.int64)
    for job, step, _, start, _ in operations:
        starts[job, step] = start
    stops = [*stored["maintenance"], *decisions.maintenance]
    services = [*stored["services"], *decisions.services]
    plan = build_plan(problem, starts, stops, services, now=stored["now"])
    assert len(plan.operations) == len(operations)
    return plan
