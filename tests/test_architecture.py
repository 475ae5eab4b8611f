"""Imports run downward only."""

import ast
import subprocess
import sys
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


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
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
