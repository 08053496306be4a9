"""How many states the beam over passes keeps."""

from ...shop import Shop

DEFAULT_WIDTH = 64
MAX_WIDTH = 16_384
# The beam over passes takes two steps for each job, and a state costs more the more jobs its loop
# holds: twice as much with this many.
_PASS_WIDTH, _COSTLY_LOOP = 56, 60
# Below this many jobs the beam widens with the square of the shortness, up to the widest: on half
# the list, a state costs half the time, and a wrong choice twice the share of the makespan.
_SHORT_LIST, _WIDEST = 150, 2_048
# A guide that was trained on the shop itself does as well with fewer states.
_TUNED_WIDTH, _TUNED_SHORT_LIST = 28, 50
# A list's stretches widen as short lists do only while it has this few, or time would grow fast.
_FEW_STRETCHES = 8
_MOST_ROWS = 2**23  # in the rings of a beam that a time limit widens


def usual_width(is_tuned: bool, pending: float, jobs: int = _SHORT_LIST, total: int = 0) -> int:
    """Return the width for a stretch of `jobs` in a list of `total`, with so many in the loop."""
    usual, short = (_TUNED_WIDTH, _TUNED_SHORT_LIST) if is_tuned else (_PASS_WIDTH, _SHORT_LIST)
    shortness = max(short / max(jobs, total / _FEW_STRETCHES, 1), 1)
    width = usual * shortness**2 / (1 + pending / _COSTLY_LOOP)
    return int(min(max(width, 2), _WIDEST))


def likely_pending(shop: Shop) -> float:
    """Return about how many jobs a shop's loop holds, for a list that is not known."""
    first = shop.reentrant
    passes = shop.processing[:, first : first + 2].sum(axis=1).mean()
    return float(shop.travel[:, first].mean() / max(passes, 1))


def wider(width: int, spent: float, left: float, pending: float) -> int:
    """Return the next width under a time limit, after a beam that took `spent` seconds."""
    # A wider beam costs a little more for each state, and one that is cut off is lost.
    affordable = int(0.75 * width * left / spent)
    widest = min(MAX_WIDTH, int(_MOST_ROWS / (8 * pending + 64)))
    return min(affordable if affordable < 16 * width else 4 * width, widest)
