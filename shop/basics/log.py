"""The logger that carries every warning to the user."""

import logging

log = logging.getLogger("loopshop")
