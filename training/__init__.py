"""Training, evaluation, sweeps and reports. Import each from its module."""

from .. import plots  # noqa: F401  # SB3 imports pyplot, which this guards from a bad MPLBACKEND.
