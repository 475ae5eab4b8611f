"""Every library that the source imports is declared, with its lowest version."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]


def imported(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_the_declared_libraries_are_those_that_are_imported():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    project, folders = settings["project"], settings["tool"]["setuptools"]["package-dir"].values()
    declared = [
        *map(Requirement, project["dependencies"] + project["optional-dependencies"]["dask"])
    ]
    modules = {name for folder in folders for name in imported(folder)}
    homes = packages_distributions()
    foreign = modules - sys.stdlib_module_names - {"tragkraft"}
    assert {canonicalize_name(homes[name][0]) for name in foreign} == {r.name for r in declared}
    assert all(">=" in str(requirement.specifier) for requirement in declared)
