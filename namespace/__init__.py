"""Schedule re-entrant flow shops with predictive maintenance, and learn better schedulers.

The everyday names are all here: ``from loopshop import Problem, load_shop, solve``. Each loads on
first use, so importing this is instant. It also registers the environments with Gymnasium,
whichever of the two is imported first.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

# The editable install links each file singly, so it lacks a file that was added since. With the
# real folder on the package's path, such a file is found all the same.
__path__.append(os.path.dirname(os.path.realpath(__file__)))

from . import import_hooks, lazy, moved  # noqa: E402
from .version import __version__ as __version__  # noqa: E402

if TYPE_CHECKING:
    from .public import *  # noqa: F403
else:
    __getattr__ = lazy.attribute
    __dir__ = lazy.names


def _chart(plan: object) -> object:
    """Draw a plan for a notebook. The shop package lies below the plots, so it is handed this."""
    return import_module(f"{__name__}.plots.gantt").gantt_png(plan)


moved.keep_old_paths()
import_hooks.after_import(
    f"{__name__}.shop.views.notebook", lambda module: module.set_chart(_chart)
)
# Importing `envs` registers the environments.
import_hooks.after_import("gymnasium", lambda _: import_module(f"{__name__}.envs"))
