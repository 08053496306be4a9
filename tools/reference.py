"""Write docs/reference.md from the docstrings. With ``--check``, fail if it is out of date."""

import argparse
import ast
import dataclasses
import difflib
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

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


def page() -> str:
    """Return the page: an index, and then each name."""
    names = [(home.removeprefix("loopshop."), name) for name, home in homes().items()]
    names += [(home, name) for home, listed in OTHERS.items() for name in listed.split()]
    names.sort(key=lambda pair: (list(TOPICS).index(_folder(pair)), pair[1] not in homes()))
    index, body = ["| Topic | Names |", "|---|---|"], []
    for folder, group in groupby(names, _folder):
        pairs = list(group)
        links = ", ".join(f"[{name}](#{_anchor(name, names)})" for _, name in pairs)
        index.append(f"| {TOPICS[folder]} | {links} |")
        body.append(f"## {TOPICS[folder]}")
        body += [block for pair in pairs for block in _entry(*pair) if block]
    return "\n\n".join([INTRODUCTION.strip(), "\n".join(index), *body]) + "\n"


def _folder(pair: tuple[str, str]) -> str:
    return pair[0].partition(".")[0]


def _anchor(name: str, names: list[tuple[str, str]]) -> str:
    """Of headings that differ only in case, the later ones are numbered."""
    alike = [other for _, other in names if other.lower() == name.lower()]
    return name.lower() + (f"-{alike.index(name)}" if alike.index(name) else "")


def _entry(home: str, name: str) -> Iterator[str]:
    thing = getattr(import_module(f"loopshop.{home}"), name)
    statement = f"from loopshop{'' if name in homes() else '.' + home} import {name}"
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
    parameters, result = _class_parameters(thing) if inspect.isclass(thing) else _parameters(thing)
    if len(line := f"{name}({', '.join(parameters)}){result}") <= 100:
        return line
    return f"{name}(\n" + "".join(f"    {each},\n" for each in parameters) + f"){result}"


def _tree(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _parameters(function: Any) -> tuple[list[str], str]:
    tree = _tree(function)
    given, words = tree.args, []
    positional = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    words += [_parameter(a.arg, a.annotation, d) for a, d in zip(positional, defaults, strict=True)]
    if given.vararg or given.kwonlyargs:
        words.append(f"*{ast.unparse(given.vararg) if given.vararg else ''}")
    keywords = zip(given.kwonlyargs, given.kw_defaults, strict=True)
    words += [_parameter(a.arg, a.annotation, d) for a, d in keywords]
    words += [f"**{ast.unparse(given.kwarg)}"] if given.kwarg else []
    result = f" -> {_annotation(tree.returns)}" if tree.returns else ""
    return [word for word in words if word not in ("self", "cls")], result


def _class_parameters(kind: type) -> tuple[list[str], str]:
    own = [base for base in kind.__mro__ if _is_ours(base)]
    for base in own:
        tree = _tree(base)
        if any(getattr(node, "name", "") == "__init__" for node in tree.body):
            return _parameters(base.__init__)[0], ""
        if dataclasses.is_dataclass(base) or issubclass(base, tuple):
            notes = {n.target.id: n.annotation for n in tree.body if isinstance(n, ast.AnnAssign)}
            taken = inspect.signature(base).parameters.values()
            return [_parameter(p.name, notes.get(p.name), _default(p)) for p in taken], ""
    return (["..."] if any(not _is_ours(b) for b in kind.__mro__[:-1]) else []), ""


def _default(parameter: inspect.Parameter) -> ast.expr | None:
    if parameter.default is parameter.empty:
        return None
    if parameter.default != parameter.default:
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
    bases = [base for base in reversed(kind.__mro__) if _is_ours(base)]
    for name, member in {k: v for base in bases for k, v in vars(base).items()}.items():
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            call, text = name, member.__doc__
        elif inspect.isroutine(member) and _is_ours(method := getattr(kind, name)):
            parameters, result = _parameters(method)
            call, text = f"{name}({', '.join(parameters)}){result}", inspect.getdoc(method)
        else:
            continue
        described = textwrap.indent(_markdown(inspect.cleandoc(text or "")), "  ")
        yield f"- `{call}`\\\n{described}" if described else f"- `{call}`"


def _markdown(docstring: str) -> str:
    """Turn sections such as "Raises:" into lists."""

    def section(match: re.Match[str]) -> str:
        lines = textwrap.dedent(match[2]).rstrip()
        if re.match(r"[\w*, ]+:", lines):
            lines = re.sub(r"(?m)^([\w*][\w*, ]*):", r"- `\1`:", lines).replace("\n    ", "\n  ")
        return f"*{match[1]}*\n\n{lines}\n"

    text = SECTION.sub(section, docstring).replace("``", "`").strip()
    return re.sub(r"(?m)^#+ (.*)", r"*\1*", text)


def main() -> int:
    """Write or check the page, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing")
    is_check, new = parser.parse_args().check, page()
    if not is_check:
        PAGE.write_text(new, encoding="utf-8")
    elif (old := PAGE.read_text(encoding="utf-8")) != new:
        sys.stdout.writelines(difflib.unified_diff(old.splitlines(True), new.splitlines(True)))
        print("docs/reference.md is out of date: run `make reference`", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
