"""The instructions, which `loopshop.engine.jit` gives too."""

from .jit import move, prefetch

__all__ = ["move", "prefetch"]
