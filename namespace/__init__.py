"""Schedule re-entrant flow shops with predictive maintenance, and learn better schedulers."""

__version__ = "0.1.0"
