"""The paper's maintenance-aware list scheduler: in plain Python, and over the compiled engine."""

from .scheduler import mals, options

__all__ = ["mals", "options"]
