"""Catch the slips that argparse accepts: an empty value, an abbreviated flag, a repeated one."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence


def refuse_empty_values(parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    """Exit with a usage error if a value is empty, as that of an unset shell variable is."""
    for action in parser._actions:
        value = getattr(args, action.dest, None)
        values = value if isinstance(value, list) else [value]
        if value != action.default and "" in values:
            name = "/".join(action.option_strings) or action.metavar or action.dest
            parser.error(f"argument {name}: its value is empty")


def flag_warnings(parser: argparse.ArgumentParser, words: Sequence[str]) -> Iterator[str]:
    """Yield a warning for each flag that was abbreviated, or overridden by a repeat."""
    actions = {flag: action for action in parser._actions for flag in action.option_strings}
    counts: Counter[argparse.Action] = Counter()
    for word in words:
        if word == "--":  # No word after this one is a flag.
            break
        flag = word.partition("=")[0]
        longer = [known for known in actions if known.startswith(flag)]
        if flag.startswith("--") and flag not in actions and len(longer) == 1:
            yield f"there is no flag {flag}, so it is read as {longer[0]}"
            flag = longer[0]
        # A flag that stores its value keeps only the last. Others append, or take no value.
        if isinstance(actions.get(flag), argparse._StoreAction):
            counts[actions[flag]] += 1
    for action, count in counts.items():
        if count > 1:
            yield f"{action.option_strings[0]} is given {count} times, and only the last counts"
