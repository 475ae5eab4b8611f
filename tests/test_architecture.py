"""Imports run downward only, and each name has one meaning."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OWN = {
    "flows": {"transforms", "reports", "engine", "data", "templates"},
    "transforms": {"engine", "data"},
    "reports": {"data", "templates"},
    "data": {"engine", "templates"},
    "engine": set(),
    "templates": set(),
}
FILES = {"pathlib", "os", "io", "shutil", "csv", "json", "pickle", "tempfile"}


def sources(place):
    path = ROOT / place
    return [path] if path.suffix == ".py" else sorted(path.rglob("*.py"))


def imports(place):
    for path in sources(place):
        package = ["tragkraft", *path.relative_to(ROOT).parts[:-1]]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else []
                module = base + (node.module.split(".") if node.module else [])
                yield from ([*module, alias.name] for alias in node.names)


@pytest.mark.parametrize("folder", OWN)
def test_a_folder_imports_only_the_floors_below(folder):
    used = {name[1] for name in imports(folder) if name[0] == "tragkraft"}
    assert used <= OWN[folder] | {folder}


def packages():
    return [p.parent.relative_to(ROOT) for top in OWN for p in (ROOT / top).rglob("__init__.py")]


@pytest.mark.parametrize("package", packages(), ids=Path.as_posix)
def test_the_parts_of_a_package_import_each_other_without_a_circle(package):
    prefix = ["tragkraft", *package.parts]
    parts = [path for path in (ROOT / package).iterdir() if not path.name.startswith("_")]
    graph = {
        path.stem: {
            name[len(prefix)]
            for name in imports(path)
            if name[: len(prefix)] == prefix and name[len(prefix) :]
        }
        - {path.stem}
        for path in parts
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)  # a circle raises


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for top in OWN for path in sources(top))
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_public_function_and_class_says_what_it_is():
    bare = [
        f"{path.relative_to(ROOT)}: {node.name}"
        for top in (*OWN, "api")
        for path in sources(top)
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        and not node.name.startswith("_")
        and not ast.get_docstring(node)
        and "overload" not in map(ast.unparse, node.decorator_list)
    ]
    assert bare == []


@pytest.mark.parametrize("folder", sorted(OWN.keys() - {"flows"}))
def test_only_flows_import_prefect(folder):
    assert not {name[0] for name in imports(folder)} & {"prefect", "prefect_dask"}


def test_the_engine_needs_only_numpy_and_scipy_and_no_files():
    used = {name[0] for name in imports("engine")}
    assert used - set(sys.stdlib_module_names) == {"tragkraft", "numpy", "scipy"}
    assert not used & FILES


def test_commands_without_a_flow_do_not_load_prefect(tmp_path):
    file = tmp_path / "loans.csv"
    file.write_text("obligor_id,exposure,pd,sector\na,100,0.01,s\n")
    script = f"""
import sys
from tragkraft.flows.cli import app
for words in (["check", r"{file}"], ["portfolio", r"{file}", "--variance", "s=0.2"]):
    app(words, standalone_mode=False)
sys.exit(", ".join(sorted({{"prefect", "weasyprint"}} & sys.modules.keys())) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
