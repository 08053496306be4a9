"""The old paths of modules and names that have moved. Programs, pickles and models use them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

from .import_hooks import after_import

MOVED: dict[str, tuple[str, ...]] = {
    "agents.spaces": ("agents.fit",),
    "baselines.beam": ("planning.search.option_expansion",),
    "baselines.bound": ("planning.bound",),
    "baselines.cp_maintenance": ("planning.exact.maintenance_model",),
    "baselines.cp_order": ("planning.exact.order_model",),
    "baselines.cp_work": ("planning.exact.work_model",),
    "baselines.dispatch": ("planning.beam",),
    "baselines.dispatch.beam": ("planning.beam.states",),
    "baselines.dispatch.online_file": ("planning.online.file",),
    "baselines.dispatch.planning": ("planning.planner",),
    "baselines.dispatch.policies": ("planning.dispatching",),
    "baselines.dispatch.replanning": ("planning.replanning.past",),
    "baselines.dispatch.scoring": ("planning.beam.scoring",),
    "baselines.dispatch.step": ("planning.beam.expansion",),
    "baselines.dispatch.twin": ("engine.twin.moves",),
    "baselines.exact": ("planning.exact.solver",),
    "baselines.graph": ("baselines.mals.graph",),
    "baselines.guide": ("agents.network",),
    "baselines.list_scheduler": ("baselines.mals.list_scheduler",),
    "baselines.mals_maintenance": ("baselines.mals.maintenance",),
    "baselines.mals_rules": ("baselines.mals.rules",),
    "baselines.mals_search": ("planning.search.options",),
    "baselines.names": ("planning.names",),
    "baselines.needless": ("planning.pruning",),
    "baselines.online": ("planning.online.scheduler",),
    "baselines.orders": ("engine.twin.rules",),
    "baselines.registry": ("planning.policies", "planning.solve"),
    "baselines.search": ("planning.search.policy",),
    "baselines.watch": ("planning.budget",),
    "cli.doubts": ("cli.flag_checks",),
    "cli.inspect": ("cli.inspect_shop",),
    "cli.output": ("shop.views.summary",),
    "engine.dispatch.given": ("engine.dispatch.floor",),
    "engine.jit.decorators": ("engine.jit.tuned.decorators",),
    "engine.jit.entry": ("engine.jit.tuned.entry",),
    "engine.jit.fingerprint": ("engine.jit.tuned.fingerprint",),
    "engine.jit.instructions": ("engine.jit.tuned.instructions",),
    "engine.jit.optional": ("engine.jit.tuned.optional",),
    "engine.jit.parts": ("engine.jit.tuned.parts",),
    "engine.jit.pipeline": ("engine.jit.tuned.pipeline",),
    "engine.twin.hours": ("shop.hours.lookup",),
    "envs.chart": ("plots.chart",),
    "envs.deterioration": ("plots.deterioration",),
    "envs.figures": ("plots.figures",),
    "envs.gantt": ("plots.gantt",),
    "envs.kernel": ("envs.flowshop.kernel",),
    "envs.observation": ("envs.flowshop.observation",),
    "envs.palette": ("plots.palette",),
    "envs.rendering": ("plots.rendering",),
    "planning.stretches": ("planning.sections",),
    "shop.alone": ("shop.analysis.alone",),
    "shop.arrivals": ("generators.arrivals",),
    "shop.at_risk": ("shop.plans.at_risk",),
    "shop.atomic": ("shop.formats.atomic",),
    "shop.builder": ("shop.plans.builder",),
    "shop.capacity": ("shop.analysis.capacity",),
    "shop.checker": ("shop.check.rules",),
    "shop.checker_figures": ("shop.check.figures",),
    "shop.clock": ("shop.basics.clock",),
    "shop.containers": ("shop.basics.containers",),
    "shop.dates": ("shop.basics.dates",),
    "shop.engine": ("engine",),
    "shop.engine.chance": ("engine.streams",),
    "shop.engine.jit": ("engine.jit",),
    "shop.engine.options": ("engine.mals.options",),
    "shop.engine.pipeline": ("engine.jit.tuned.pipeline", "engine.jit.tuned.instructions"),
    "shop.engine.repair": ("engine.mals.repair",),
    "shop.engine.result": ("engine.mals.result",),
    "shop.engine.state": ("engine.mals.state",),
    "shop.engine.step": ("engine.mals.step",),
    "shop.engine.tables": ("engine.tables",),
    "shop.engine.timing": ("engine.mals.timing",),
    "shop.engine.trigger": ("engine.mals.trigger",),
    "shop.errors": ("shop.basics.errors",),
    "shop.events": ("shop.jobs.events",),
    "shop.features": ("shop.jobs.features",),
    "shop.formats.job_frame": ("shop.formats.jobs.frame",),
    "shop.formats.job_header": ("shop.formats.jobs.header",),
    "shop.formats.job_list": ("shop.formats.jobs.text_list",),
    "shop.formats.job_rows": ("shop.formats.jobs.rows",),
    "shop.formats.job_tables": ("shop.formats.shops.by_job",),
    "shop.formats.job_times": ("shop.formats.jobs.times",),
    "shop.formats.job_totals": ("shop.formats.jobs.totals",),
    "shop.formats.job_values": ("shop.formats.jobs.values",),
    "shop.formats.job_workbook": ("shop.formats.jobs.sheet",),
    "shop.formats.json_file": ("shop.formats.fields",),
    "shop.formats.plan_file": ("shop.formats.plans.plan_file",),
    "shop.formats.plan_history": ("shop.formats.plans.plan_keys",),
    "shop.formats.plan_plant": ("shop.formats.plans.plan_keys",),
    "shop.formats.shop_file": ("shop.formats.shops.shop_file",),
    "shop.formats.shop_record": ("shop.formats.shops.shop_record",),
    "shop.formats.shop_toml": ("shop.formats.shops.shop_toml",),
    "shop.formats.table_file": ("shop.formats.plans.table_file",),
    "shop.formats.table_workbook": ("shop.formats.plans.table_workbook",),
    "shop.formats.table_xlsx": ("shop.formats.plans.table_xlsx",),
    "shop.formats.toml_file": ("shop.formats.fields",),
    "shop.formats.xml_file": ("shop.formats.shops.xml_file",),
    "shop.formats.xml_flow": ("shop.formats.shops.xml_flow",),
    "shop.formats.xml_instance": ("shop.formats.shops.xml_instance",),
    "shop.formats.xml_policy": ("shop.formats.shops.xml_policy",),
    "shop.history": ("shop.plans.history",),
    "shop.job_columns": ("shop.jobs.job_columns",),
    "shop.job_count": ("shop.analysis.capacity",),
    "shop.job_type": ("shop.parts.job_type",),
    "shop.labels": ("shop.basics.labels",),
    "shop.likeness": ("shop.analysis.likeness",),
    "shop.limits": ("shop.basics.limits",),
    "shop.log": ("shop.basics.errors",),
    "shop.lower_bound": ("shop.plans.lower_bound",),
    "shop.maintenance": ("shop.parts.maintenance",),
    "shop.metrics": ("shop.plans.metrics",),
    "shop.model": ("shop.parts.model",),
    "shop.modes": ("shop.parts.modes",),
    "shop.notebook": ("shop.views.notebook",),
    "shop.open_time": ("shop.hours.open_time",),
    "shop.option": ("shop.plans.option",),
    "shop.orders": ("shop.jobs.orders",),
    "shop.plan": ("shop.plans.plan",),
    "shop.printers": ("shop.jobs.printers",),
    "shop.problem": ("shop.jobs.problem",),
    "shop.risk": ("shop.analysis.risk",),
    "shop.safety": ("shop.analysis.safety",),
    "shop.sequence": ("shop.plans.sequence",),
    "shop.services": ("shop.parts.services",),
    "shop.setups": ("shop.parts.setups",),
    "shop.shifts": ("shop.parts.shifts",),
    "shop.stretches": ("shop.hours.weeks", "shop.hours.spans"),
    "shop.suites": ("generators.suites",),
    "shop.summary": ("shop.views.summary",),
    "shop.tables": ("shop.views.tables",),
    "shop.timetable": ("shop.plans.timetable",),
    "shop.units": ("shop.basics.quantities",),
    "shop.unused": ("shop.analysis.unused",),
    "shop.views.hidden": ("shop.views.summary",),
    "shop.views.spans": ("shop.hours.spans",),
    "training.board": ("evaluation.board",),
    "training.evaluate": ("evaluation.evaluate",),
    "training.evaluation_tasks": ("evaluation.tasks",),
    "training.names": ("evaluation.names", "shop.basics.labels"),
    "training.policies": ("agents.user_code", "planning.policies", "planning.solve"),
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

MOVED_NAMES: dict[str, dict[str, str]] = {
    "baselines": {
        "POLICIES": "planning.names.POLICIES",
        "Decisions": "planning.online.scheduler.Decisions",
        "OnlineScheduler": "planning.online.scheduler.OnlineScheduler",
        "make_policy": "planning.policies.make_policy",
        "solve": "planning.solve.solve",
    },
    "engine.mals.state": {
        "HEAD": "engine.mals.state.HEADER",
        "Head": "engine.mals.state.Header",
        "State": "engine.mals.state.MalsState",
    },
    "engine.passes": {"Jobs": "engine.passes.JobRange"},
    "engine.streams": {"stream": "engine.streams.new_stream"},
    "engine.twin.network": {
        "Task": "engine.twin.network.Activity",
        "Network": "engine.twin.network.ActivityNetwork",
    },
    "engine.twin.passes": {"Pass": "engine.twin.passes.UntimedPass"},
    "engine.twin.rules": {
        "Rules": "engine.twin.rules.TimingRules",
        "State": "engine.twin.rules.SequenceState",
    },
    "envs.env": {"check_render_mode": "envs.shells.common.check_render_mode"},
    "envs.factory.simulator": {"Factory": "envs.factory.simulator.FactorySimulator"},
    "envs.flowshop.kernel": {"Settings": "envs.flowshop.kernel.FlowShopSettings"},
    "envs.flowshop.observation": {"Scales": "envs.flowshop.observation.FlowShopScales"},
    "envs.spaces": {"Actions": "envs.spaces.ActionSpace"},
    "envs.vector": {"Flags": "envs.shells.vector.Flags"},
    "evaluation.summary": {"plant_times": "evaluation.summary.further_times"},
    "evaluation.tasks": {"Settings": "evaluation.tasks.TaskSettings"},
    "planning.dispatching": {"Task": "planning.dispatching.WholeWork"},
    "planning.exact.variables": {"Moment": "planning.exact.variables.StartVariables"},
    "planning.floor": {"count_begun": "planning.floor._count_begun"},
    "planning.replanning.happened": {
        "stop_columns": "planning.replanning.happened._maintenance_columns"
    },
    "planning.rolling": {"Lead": "planning.rolling.Lookahead"},
    "planning.search.option_expansion": {"Beam": "planning.search.option_expansion.OptionBeam"},
    "planning.sections": {"plan_in_stretches": "planning.sections.plan_in_sections"},
    "plots.chart": {"Layout": "plots.chart.ChartLayout"},
    "plots.legend": {"Entry": "plots.legend.LegendEntry"},
    "plots.rows": {"Row": "plots.rows.BarRow"},
    "shop.check.counters": {"Queue": "shop.check.counters.MachineQueue"},
    "shop.check.hours": {"Hours": "shop.check.hours.MachineHours"},
    "shop.check.loop": {"Passes": "shop.check.loop.PassOrder"},
    "shop.formats.jobs.header": {"Header": "shop.formats.jobs.header.HeaderRow"},
    "shop.formats.jobs.values": {"Jobs": "shop.formats.jobs.values.ParsedList"},
    "shop.formats.number_formats": {"Kind": "shop.formats.number_formats.NumberKind"},
    "shop.formats.plans.table_xlsx": {"Sheet": "shop.formats.plans.table_xlsx.SheetToWrite"},
    "shop.formats.workbook": {"Row": "shop.formats.workbook.SheetRow"},
    "shop.jobs.features": {"new_rules": "shop.jobs.features.features_of"},
    "shop.views.orders": {"Orders": "shop.views.orders.PlannedOrders"},
    "shop.views.summary": {"plan_figures": "shop.views.summary.plan_summary"},
    "shop.views.tables": {"Table": "shop.views.tables.PrintedTable"},
}
"""For a module, the names that it no longer has, each with its full path now."""


def keep_old_paths() -> None:
    """Let the old paths be imported, and be reached as attributes of their packages."""
    sys.meta_path.append(Finder())
    packages = {old.partition(".")[0] for old in MOVED}
    for name in {*packages, *MOVED_NAMES}:
        after_import(f"{__package__}.{name}", _add_old_names)


def _add_old_names(module: ModuleType) -> None:
    place = module.__name__.partition(".")[2]  # its path without "loopshop."
    usual = vars(module).get("__getattr__")

    def find(name: str) -> object:
        if f"{place}.{name}" in MOVED:
            return import_module(f"{module.__name__}.{name}")
        if name in MOVED_NAMES.get(place, {}):
            home, _, new = MOVED_NAMES[place][name].rpartition(".")
            return getattr(import_module(f"{__package__}.{home}"), new)
        if usual is None:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return usual(name)

    vars(module)["__getattr__"] = find
    if hasattr(module, "__path__") and "__all__" in vars(module):
        vars(module)["__all__"] += list(MOVED_NAMES.get(place, {}))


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
        _add_old_names(module)
        for home in reversed(homes):  # Where two homes have the same name, the first one's holds.
            for name, value in vars(home).items():
                if not name.startswith("__") and not isinstance(value, ModuleType):
                    setattr(module, name, value)
