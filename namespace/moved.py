"""The old paths of modules that have moved. Programs, pickles and saved models name them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED: dict[str, tuple[str, ...]] = {
    "baselines.guide": ("agents.network",),
    "cli.inspect": ("cli.inspect_shop",),
    "envs.chart": ("plots.chart",),
    "envs.deterioration": ("plots.deterioration",),
    "envs.figures": ("plots.figures",),
    "envs.gantt": ("plots.gantt",),
    "envs.kernel": ("envs.flowshop.kernel",),
    "envs.observation": ("envs.flowshop.observation",),
    "envs.palette": ("plots.palette",),
    "envs.rendering": ("plots.rendering",),
    "shop.arrivals": ("generators.arrivals",),
    "shop.engine": ("engine",),
    "shop.engine.chance": ("engine.streams",),
    "shop.engine.jit": ("engine.jit",),
    "shop.engine.options": ("engine.mals.options",),
    "shop.engine.pipeline": ("engine.jit.pipeline", "engine.jit.instructions"),
    "shop.engine.repair": ("engine.mals.repair",),
    "shop.engine.result": ("engine.mals.result",),
    "shop.engine.state": ("engine.mals.state",),
    "shop.engine.step": ("engine.mals.step",),
    "shop.engine.tables": ("engine.tables",),
    "shop.engine.timing": ("engine.mals.timing",),
    "shop.engine.trigger": ("engine.mals.trigger",),
    "shop.suites": ("generators.suites",),
    "training.board": ("evaluation.board",),
    "training.evaluate": ("evaluation.evaluate",),
    "training.evaluation_tasks": ("evaluation.tasks",),
    "training.names": ("evaluation.names", "shop.labels"),
    "training.policies": ("agents.user_code", "baselines.registry"),
    "training.progress": ("evaluation.progress",),
    "training.report": ("evaluation.report",),
    "training.report_charts": ("evaluation.report_charts",),
    "training.reproduce": ("evaluation.reproduce",),
    "training.results": ("evaluation.results",),
    "training.statistics": ("evaluation.comparisons",),
    "training.summary": ("evaluation.summary",),
    "training.tables": ("evaluation.tables",),
    "training.user_model": ("agents.user_model",),
    "training.workers": ("evaluation.workers",),
}
"""Each old path, with the modules that hold its names now."""


class Finder:
    """Imports an old path as the module that took its place, or as a blend of several."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return a spec if `name` is an old path."""
        package, _, old = name.partition(".")
        is_moved = package == __package__ and old in MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to the usual way."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the new module in this one's place, or copy the names of several into it."""
        old = module.__name__.partition(".")[2]
        homes = [import_module(f"{__package__}.{new}") for new in MOVED[old]]
        if len(homes) == 1 and not hasattr(homes[0], "__path__"):
            sys.modules[module.__name__] = homes[0]
            return
        # A package gets an empty path, so that its old submodules come through the table too.
        module.__doc__, module.__path__ = homes[0].__doc__, []
        for home in reversed(homes):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})
