"""What argparse takes in silence, although the user may have meant something else."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile


def refuse_empty_values(parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    """Exit with a usage error. An empty value is mostly a shell variable that was never set."""
    for action in parser._actions:
        value = getattr(args, action.dest, None)
        if value != action.default and "" in (value if isinstance(value, list) else [value]):
            name = "/".join(action.option_strings) or action.metavar or action.dest
            parser.error(f"argument {name}: its value is empty")


def flag_warnings(parser: argparse.ArgumentParser, words: Sequence[str]) -> Iterator[str]:
    """Yield a warning for each flag that was abbreviated, or overridden by a repeat."""
    actions = {flag: action for action in parser._actions for flag in action.option_strings}
    counts: Counter[argparse.Action] = Counter()
    for word in takewhile("--".__ne__, words):
        flag = word.partition("=")[0]
        longer = [known for known in actions if known.startswith(flag)]
        if flag.startswith("--") and flag not in actions and len(longer) == 1:
            yield f"there is no flag {flag}, so it is read as {longer[0]}"
            flag = longer[0]
        if isinstance(actions.get(flag), argparse._StoreAction):
            counts[actions[flag]] += 1
    for action, count in counts.items():
        if count > 1:
            yield f"{action.option_strings[0]} is given {count} times, and only the last counts"
