"""Let Matplotlib load under an inherited ``MPLBACKEND`` that it does not know.

A notebook hands its own backend to every program that it starts, installed there or not, and
Matplotlib then refuses to be imported. Loopshop only writes files, so it needs no backend.
"""

import os
import sys
from contextlib import suppress


def drop_missing_backend() -> None:
    """Import Matplotlib, if there is a backend to try, and keep that one only if it is known."""
    backend = os.environ.get("MPLBACKEND")
    if not backend or "matplotlib" in sys.modules:
        return
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
