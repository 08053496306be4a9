"""Train agents with Stable-Baselines3 (SB3). Import each name from its module.

Read `train.py` first: it takes a `config`, loads its `inputs`, builds a model in `algorithms`, and
lets it learn while a `monitor` validates it and writes to the `run_folder`. `sweep.py` trains many.
"""

from .. import plots  # noqa: F401  # SB3 imports pyplot, which this guards from a bad MPLBACKEND.
