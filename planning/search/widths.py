"""How many states the beam over passes keeps."""

from ...shop import Shop

DEFAULT_WIDTH = 64
MAX_WIDTH = 16_384
# The beam over passes takes two steps for each job, and a state costs more the more jobs its loop
# holds: twice as much with this many.
_COSTLY_LOOP = 60
_PASS_WIDTH = 56
# Below this many jobs the beam widens with the square of the shortness, up to the widest: on half
# the list, a state costs half the time, and a wrong choice twice the share of the makespan.
_SHORT_LIST = 150
_WIDEST = 2_048
# A guide that was trained on the shop itself does as well with fewer states.
_TUNED_WIDTH = 28
_TUNED_SHORT_LIST = 50
# A section widens as a short list does, but counts as no shorter than the list over this number.
# Otherwise a list of many short sections would take far longer than one without.
_FEW_SECTIONS = 8
_MOST_ROWS = 2**23  # A time limit widens a beam only until its states hold this many passes.


def usual_width(pending: float, *, is_tuned: bool, jobs: int = _SHORT_LIST, total: int = 0) -> int:
    """Return the width for a section of a list.

    Args:
        pending: About how many jobs the loop holds.
        is_tuned: Whether the guide was trained on this very shop.
        jobs, total: How many jobs the section has, and the whole list.
    """
    usual = _TUNED_WIDTH if is_tuned else _PASS_WIDTH
    short = _TUNED_SHORT_LIST if is_tuned else _SHORT_LIST
    shortness = max(short / max(jobs, total / _FEW_SECTIONS, 1), 1)
    width = usual * shortness**2 / (1 + pending / _COSTLY_LOOP)
    return int(min(max(width, 2), _WIDEST))


def course_width(pending: float, *, jobs: int) -> int:
    """Return the width under hidden wear, for a list of so many jobs.

    Three beams then plan each job several times. So each has a third of the usual width, and
    widens less on a short list.
    """
    usual = usual_width(pending, is_tuned=False, jobs=max(jobs, _SHORT_LIST // 2))
    return max(usual // 3, 2)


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
    if affordable >= 16 * width:  # One timing is too rough for such a leap, so take a step.
        return min(4 * width, widest)
    return min(affordable, widest)
