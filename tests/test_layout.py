"""The rules of the layout that import-linter's contracts do not hold."""

import ast
import sys
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter

import grimp

import loopshop
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
FOLDERS = PROJECT["tool"]["setuptools"]["package-dir"]


def test_no_files_import_each_other_in_a_cycle():
    """Imports inside functions, and those for annotations alone, count too."""
    graph = grimp.build_graph("loopshop", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "loopshop.shop.plans.plan" in imports["loopshop.shop.check.rules"]
    TopologicalSorter(imports).prepare()  # It raises a CycleError that lists the files.


def test_no_module_shadows_the_standard_library():
    """Such a file breaks Python in its folder."""
    folders = [*FOLDERS.values(), "benchmarks", "tests", "tools"]
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    names = {part for path in files for part in path.relative_to(ROOT).with_suffix("").parts}
    assert not names & sys.stdlib_module_names


def test_every_folder_of_source_is_installed():
    """Subfolders are found without a list, but each needs its own file for the checks to see it."""
    assert set(FOLDERS.values()) == {path.parent.name for path in ROOT.glob("*/__init__.py")}
    for folder in FOLDERS.values():
        for path in (ROOT / folder).rglob("*.py"):
            assert path.with_name("__init__.py").exists(), path


def test_no_class_name_is_defined_twice():
    """Each back end of the compiler has to offer an `Entry`.

    The public `State` shares its name with the engine's, which released pickles refer to.
    """
    homes = defaultdict(list)
    for folder in FOLDERS.values():
        for path in sorted((ROOT / folder).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    homes[node.name].append(path.relative_to(ROOT).as_posix())
    doubles = {name: files for name, files in homes.items() if len(files) > 1}
    assert doubles == {
        "Entry": ["engine/jit/stock/entry.py", "engine/jit/tuned/entry.py"],
        "State": ["engine/dispatch/state.py", "envs/factory/state.py"],
    }


def test_the_citation_has_this_version():
    """The file cannot read it from the package."""
    assert f"\nversion: {loopshop.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
