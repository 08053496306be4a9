"""Schedule re-entrant flow shops with predictive maintenance, and learn better schedulers."""

import sys

from .moved import Finder

__version__ = "0.1.0"

sys.meta_path.append(Finder())
