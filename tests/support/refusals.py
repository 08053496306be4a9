"""What each policy and environment may refuse in the net. All else it must plan."""

from contextlib import contextmanager

from loopshop import InfeasibleError, InputError

from . import WEAR_POLICIES

BEYOND_THE_PAPER = {
    "no loop",
    "one-pass types",
    "shifts",
    "closed days",
    "services",
    "uncertain wear",
    "a machine that is down",
    "a reading of wear",
}
PAPER_POLICIES = ("mibhcs", "mals", "bhcs", "asap", "random")
# These plan every shop, and can replan, reorder and take a preview.
PLANNERS = ("search", "earliest", "agent", "foreman")

REFUSED_BY_ENVIRONMENT = {
    "flowshop": BEYOND_THE_PAPER,
    "dispatch": BEYOND_THE_PAPER | {"reactive"},
    "factory": {"reactive"},
}
REFUSED_BY_POLICY = {
    **dict.fromkeys(PAPER_POLICIES, BEYOND_THE_PAPER),
    **dict.fromkeys(PLANNERS, frozenset({"reactive"})),
    **dict.fromkeys(WEAR_POLICIES, frozenset({"reactive"})),
    "generalist": BEYOND_THE_PAPER | {"reactive"},
    "exact": {"reactive", "uncertain wear"},
}


def excuses(case, policy):
    """Return the words, one of which a policy's refusal of a case must hold. There may be none."""
    words = case.features & REFUSED_BY_POLICY[policy]
    if policy in WEAR_POLICIES and "uncertain wear" not in case.features:
        words.add("[maintenance.uncertainty]")
    if policy in WEAR_POLICIES and case.mode == "none":
        words.add("mode 'none'")
    if policy in ("search", "agent") and case.mode == "reactive":
        words |= case.features & BEYOND_THE_PAPER  # Only the paper's step has that mode.
    return words


@contextmanager
def refusal(words, *, may_be_stuck=False):
    """Let the block end early only with an InputError that holds one of some words.

    With `may_be_stuck` it takes the paper's step, which can meet an action that does not fit.
    """
    try:
        yield
    except InputError as error:
        if not any(word in str(error) for word in words):
            error.add_note(f"Here a refusal must name one of {sorted(words)}.")
            raise
    except InfeasibleError:
        if not may_be_stuck:
            raise


def takes_the_papers_step(case, policy):
    """Return whether `solve` may plan a case with a policy in the step that has dead ends."""
    return policy in (*PAPER_POLICIES, "agent") or case.mode == "reactive"
