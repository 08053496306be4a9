"""Schedule re-entrant flow shops with predictive maintenance, and learn better schedulers.

The everyday names are all here: ``from loopshop import Problem, load_shop, solve``. Each loads on
first use, so importing this is instant. It also registers the environments with Gymnasium,
whichever of the two is imported first.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

# An install that links single files may lack the newest of this folder.
__path__.append(os.path.dirname(os.path.realpath(__file__)))

from . import import_hooks, lazy, moved  # noqa: E402
from .version import __version__ as __version__  # noqa: E402

if TYPE_CHECKING:
    from .public import *  # noqa: F403
else:
    __getattr__, __dir__ = lazy.attribute, lazy.names


def _chart(plan: object) -> object:
    """Draw a plan for a notebook. The shop package lies below the plots, so it is handed this."""
    return import_module(f"{__name__}.plots.gantt").gantt_png(plan)


moved.keep_old_paths()
import_hooks.after_import(
    f"{__name__}.shop.views.notebook", lambda module: module.set_chart(_chart)
)
import_hooks.after_import("gymnasium", lambda _: import_module(f"{__name__}.envs"))
