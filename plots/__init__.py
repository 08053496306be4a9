"""Pictures of a plan. They need no environment.

Import this package before Matplotlib, or a library that imports it: see `backend`.
"""

from .backend import drop_missing_backend

drop_missing_backend()
