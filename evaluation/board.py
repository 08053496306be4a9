"""Log an evaluation to TensorBoard, without importing torch."""

import time
from math import isnan
from pathlib import Path

from ..shop.plans.metrics import FACTORS
from .names import file_names
from .results import MIBHCS, Evaluation
from .summary import further_times

_MEASURES = ("makespan", "oee", "maintenance_count", "maintenance_time", "repairs")
_GAPS = ("gap", "gap_to_best")


def log_evaluation(evaluation: Evaluation, folder: Path, last_step: int) -> None:
    """Write each policy as a run of its own, with level lines from step 0 to `last_step`.

    The validation suite uses training's tags, so that baselines lie across the learning curves.
    """
    from tensorboard.compat.proto.event_pb2 import Event
    from tensorboard.compat.proto.summary_pb2 import Summary
    from tensorboard.summary.writer.event_file_writer import EventFileWriter

    measures = [evaluation.measure, *_MEASURES, *_GAPS, *further_times(evaluation).values()]
    if evaluation.is_uncertain:
        measures += ["spoiled", "services", "working_time", *FACTORS]
    groups = ["evaluation", "validation"] if evaluation.is_validation else ["evaluation"]
    for old in folder.glob("*/events.out.tfevents.*.evaluation"):
        old.unlink()
    for policy, name in file_names(evaluation.policies_and_groups).items():
        figures = {measure: evaluation.mean(policy, measure) for measure in measures}
        # The means leave out the instances that have no plan, so those are counted.
        figures["dead_ends"] = evaluation.count(policy, "dead end")
        figures["errors"] = evaluation.count(policy, "error")
        if evaluation.is_uncertain:
            figures["cost_ratio"] = evaluation.ratio(policy).mean
        elif evaluation.baseline in MIBHCS:
            figures["makespan_ratio"] = evaluation.ratio(policy).mean
        values = [
            Summary.Value(tag=f"{group}/{measure}", simple_value=value)
            for measure, value in figures.items()
            for group in groups
            if not isnan(value)
        ]
        writer = EventFileWriter(str(folder / name), filename_suffix=".evaluation")
        for step in (0, last_step):
            writer.add_event(Event(wall_time=time.time(), step=step, summary=Summary(value=values)))
        writer.close()
