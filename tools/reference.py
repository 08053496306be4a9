"""Write docs/reference.md from the docstrings. With ``--check``, fail if it is out of date."""

import argparse
import ast
import dataclasses
import difflib
import inspect
import math
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from loopshop.lazy import homes

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
INTRODUCTION = """# Reference

These names are promised: a program that uses them as described here works in every later release.
So are the command's flags, the environment ids and the file formats. Other names may change.
Times are whole microseconds, unless a name's text says otherwise.

`make reference` writes this page from the docstrings.
"""
TOPICS = {
    "shop": "Shops, problems and plans",
    "planning": "Planning",
    "engine": "Fitting wear",
    "baselines": "Baselines",
    "plots": "Charts",
    "envs": "Environments",
    "agents": "Agents",
    "training": "Training",
    "generators": "Suites",
    "evaluation": "Comparing policies",
}
# Promised too, but imported from their modules. Those of `loopshop` itself are in public.py.
OTHERS = {
    "planning.bound": "Bound machine_bound",
    "baselines.mals": "mals options",
    "baselines.rankings": "asap bhcs",
    "planning.search.policy": "Search",
    "envs.sb3": "DispatchVecEnv FactoryVecEnv FlowShopVecEnv",
    "agents": "shipped_agent",
    "training.config": "read_config",
    "training.network": "MaskableRankingPolicy RankingActorCriticPolicy RankingQPolicy",
    "training.train": "Run",
    "evaluation.reproduce": "reproduce",
    "evaluation.results": "Evaluation Instance Result",
    "evaluation.comparisons": "Estimate Record",
}
SECTION = re.compile(r"^([A-Z][a-z ]+):\n((?:    .*\n?|\n(?=    ))+)", re.MULTILINE)
"""A docstring's heading, such as "Args:", and the indented lines under it."""
_WIDTH = 100


class _Name(NamedTuple):
    """A promised name, and its module's path without "loopshop."."""

    home: str
    name: str

    @property
    def folder(self) -> str:
        return self.home.partition(".")[0]


def page() -> str:
    """Return the page: an index, and then each name."""
    names = [_Name(home.removeprefix("loopshop."), name) for name, home in homes().items()]
    names += [_Name(home, name) for home, listed in OTHERS.items() for name in listed.split()]
    names.sort(key=lambda each: list(TOPICS).index(each.folder))
    index = ["| Topic | Names |", "|---|---|"]
    body = []
    for folder, topic in TOPICS.items():
        own = [each for each in names if each.folder == folder]
        links = ", ".join(f"[{each.name}](#{_anchor(each.name, names)})" for each in own)
        index.append(f"| {topic} | {links} |")
        body.append(f"## {topic}")
        for each in own:
            body += [block for block in _entry(each.home, each.name) if block]
    return "\n\n".join([INTRODUCTION.strip(), "\n".join(index), *body]) + "\n"


def _anchor(name: str, names: list[_Name]) -> str:
    """Return the link target of a name's heading: `bound`, and then `bound-1` for `Bound`."""
    alike = [other.name for other in names if other.name.lower() == name.lower()]
    earlier = alike.index(name)
    return f"{name.lower()}-{earlier}" if earlier else name.lower()


def _entry(home: str, name: str) -> Iterator[str]:
    """Yield the blocks of Markdown for one name: heading, signature, docstring and members."""
    thing = getattr(import_module(f"loopshop.{home}"), name)
    module = "loopshop" if name in homes() else f"loopshop.{home}"
    statement = f"from {module} import {name}"
    yield f"### {name}"
    if not (inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing))):
        yield f"```text\n{statement}\n{name} = {repr(thing).replace('typing.', '')}\n```"
        return
    yield f"```text\n{statement}\n{_signature(name, thing)}\n```"
    yield _markdown(inspect.getdoc(thing) or "")
    if inspect.isclass(thing):
        yield "\n".join(_members(thing))


def _signature(name: str, thing: Any) -> str:
    """Return a call as the source writes it, on one line if it fits."""
    if inspect.isclass(thing):
        parameters, result = _class_parameters(thing), ""
    else:
        parameters, result = _parameters(thing)
    line = f"{name}({', '.join(parameters)}){result}"
    if len(line) <= _WIDTH:
        return line
    return f"{name}(\n" + "".join(f"    {each},\n" for each in parameters) + f"){result}"


def _tree(thing: Any) -> Any:
    """Return the syntax tree of a function or class, in which aliases keep their short names."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _parameters(function: Any) -> tuple[list[str], str]:
    """Return a function's parameters as its source writes them, and its " -> result"."""
    tree = _tree(function)
    given = tree.args
    positional = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    words = []
    for argument, default in zip(positional, defaults, strict=True):
        if argument.arg not in ("self", "cls"):
            words.append(_parameter(argument.arg, argument.annotation, default))
    if given.vararg:
        words.append(f"*{ast.unparse(given.vararg)}")
    elif given.kwonlyargs:
        words.append("*")
    for argument, default in zip(given.kwonlyargs, given.kw_defaults, strict=True):
        words.append(_parameter(argument.arg, argument.annotation, default))
    if given.kwarg:
        words.append(f"**{ast.unparse(given.kwarg)}")
    result = f" -> {_annotation(tree.returns)}" if tree.returns else ""
    return words, result


def _class_parameters(kind: type) -> list[str]:
    """Return what a class is made from: the nearest `__init__` of ours, or a record's fields."""
    for base in filter(_is_ours, kind.__mro__):
        body = _tree(base).body
        if any(isinstance(node, ast.FunctionDef) and node.name == "__init__" for node in body):
            return _parameters(base.__init__)[0]
        if dataclasses.is_dataclass(base) or issubclass(base, tuple):
            annotations = {
                node.target.id: node.annotation for node in body if isinstance(node, ast.AnnAssign)
            }
            return [
                _parameter(field.name, annotations.get(field.name), _default(field))
                for field in inspect.signature(base).parameters.values()
            ]
    has_foreign_base = any(not _is_ours(base) and base is not object for base in kind.__mro__)
    return ["..."] if has_foreign_base else []


def _default(parameter: inspect.Parameter) -> ast.expr | None:
    """Return a field's default as an expression. One that is no plain value is shown as `...`."""
    if parameter.default is parameter.empty:
        return None
    if isinstance(parameter.default, float) and math.isnan(parameter.default):
        return ast.Name("nan")
    is_plain = isinstance(parameter.default, str | int | float | tuple | None)
    return ast.Constant(parameter.default if is_plain else ...)


def _parameter(name: str, annotation: ast.expr | None, default: ast.expr | None) -> str:
    typed = f"{name}: {_annotation(annotation)}" if annotation else name
    return f"{typed} = {ast.unparse(default)}" if default else typed


def _annotation(node: ast.expr) -> str:
    is_quoted = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return node.value if is_quoted else ast.unparse(node)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("loopshop.")


def _members(kind: type) -> Iterator[str]:
    """Yield a list item for each public method and property that Loopshop gives a class."""
    members = {}
    for base in filter(_is_ours, reversed(kind.__mro__)):  # A subclass's member replaces a base's.
        members.update(vars(base))
    for name, member in members.items():
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            call = name
            text = member.__doc__
        elif inspect.isroutine(member) and _is_ours(getattr(kind, name)):
            method = getattr(kind, name)
            parameters, result = _parameters(method)
            call = f"{name}({', '.join(parameters)}){result}"
            text = inspect.getdoc(method)
        else:
            continue
        described = textwrap.indent(_markdown(inspect.cleandoc(text or "")), "  ")
        yield f"- `{call}`\\\n{described}" if described else f"- `{call}`"


def _markdown(docstring: str) -> str:
    """Turn sections such as "Raises:" into lists."""

    def section(match: re.Match[str]) -> str:
        lines = textwrap.dedent(match[2]).rstrip()
        if re.match(r"[\w*, ]+:", lines):  # Each "name: text" becomes an item of a list.
            lines = re.sub(r"(?m)^([\w*][\w*, ]*):", r"- `\1`:", lines).replace("\n    ", "\n  ")
        return f"*{match[1]}*\n\n{lines}\n"

    text = SECTION.sub(section, docstring).replace("``", "`").strip()
    # A docstring's own headings become italic lines, so that they stay out of the page's outline.
    return re.sub(r"(?m)^#+ (.*)", r"*\1*", text)


def main() -> int:
    """Write or check the page, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing")
    args = parser.parse_args()
    new = page()
    if not args.check:
        PAGE.write_text(new, encoding="utf-8")
        return 0
    old = PAGE.read_text(encoding="utf-8")
    if old == new:
        return 0
    changes = difflib.unified_diff(old.splitlines(keepends=True), new.splitlines(keepends=True))
    sys.stdout.writelines(changes)
    print("docs/reference.md is out of date: run `make reference`", file=sys.stderr)
    return 1


if __name__ == "__main__":
    raise SystemExit(main())
