"""Describe the installed release's public surface. Run it to write a new release's file.

Each entry is a list. The order matters only under `arguments`, which callers may pass by position.
"""

import importlib
import inspect
import json
import lzma
import pkgutil
import re
import sys
import tomllib
from pathlib import Path
from string import Formatter
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd
from pydantic import BaseModel
from typer.main import get_command
from typer.testing import CliRunner

from tragkraft import engine, templates
from tragkraft.data.scenario import Scenario
from tragkraft.data.settings import Settings
from tragkraft.flows.cli import app

STORE = Path(__file__).parents[1] / "data/stores/format-001.duckdb.xz"
OTHER_MODULES = (
    *("data.settings", "data.store", "flows.quarterly", "reports.bank", "reports.comparison"),
    *("reports.index", "reports.system", "reports.validation", "reports.workbook"),
    *("transforms.anacredit", "transforms.intake", "transforms.nace"),
)


def names():
    parts = [part.name for part in pkgutil.walk_packages(engine.__path__, "tragkraft.engine.")]
    for name in ["tragkraft", *parts, *(f"tragkraft.{name}" for name in OTHER_MODULES)]:
        module = importlib.import_module(name)
        if public := getattr(module, "__all__", ()):
            yield f"names {name}", sorted(public)
        for each in public if name in ("tragkraft", "tragkraft.flows.quarterly", *parts) else ():
            yield from _members(f"{name}.{each}", getattr(module, each))


def _members(name, value):
    if inspect.isclass(value) and issubclass(value, BaseModel | BaseException):
        return
    if inspect.isclass(value):
        members = {*vars(value), *getattr(value, "__annotations__", ())}
        members |= {n for base in value.__mro__[1:-1] for n in vars(base)}
        yield f"members {name}", sorted(n for n in members if not n.startswith("_"))
        for member, method in inspect.getmembers(value, inspect.isfunction):
            if not member.startswith("_"):
                yield from _members(f"{name}.{member}", method)
    if inspect.isclass(value) or inspect.isfunction(function := getattr(value, "fn", value)):
        arguments = inspect.signature(value if inspect.isclass(value) else function).parameters
        by_place = [n for n, a in arguments.items() if a.kind is not a.KEYWORD_ONLY]
        yield f"arguments {name}", by_place
        yield f"optional {name}", [n for n, a in arguments.items() if a.default is not a.empty]
        yield f"keywords {name}", [n for n in arguments if n not in by_place]


def commands():
    for name, command in get_command(app).commands.items():
        options = [o for p in command.params for o in (*p.opts, *p.secondary_opts) if o[0] == "-"]
        yield f"options {name}", options


def keys():
    for model in (Settings, Scenario):
        schema = model.model_json_schema()
        for section in (schema, *schema["$defs"].values()):
            yield f"keys {section['title']}", sorted(section.get("properties", ()))


def stored_and_written():
    """The views of a kept store, and the files that its runs and their validation give."""
    with TemporaryDirectory() as folder:
        store, out = Path(folder, "tragkraft.duckdb"), Path(folder, "out")
        store.write_bytes(lzma.decompress(STORE.read_bytes()))
        with duckdb.connect(store) as connection:
            [(run,)] = connection.sql("SELECT run_id FROM runs WHERE scenario NOTNULL").fetchall()
        for words in (["report", folder, run], ["validate", folder, "--processes", "1"]):
            CliRunner().invoke(app, [*words, "--out", str(out), "--no-pdf"], catch_exceptions=False)
        yield "files", sorted(path.name for path in out.glob("[!.]*"))
        readers = {".csv": pd.read_csv, ".parquet": pd.read_parquet}
        readers[".json"] = lambda path: json.loads(path.read_bytes())
        readers[".xlsx"] = lambda path: pd.ExcelFile(path, engine="calamine").sheet_names
        for path in sorted(path for path in out.iterdir() if path.suffix in readers):
            yield f"columns {path.name}", list(readers[path.suffix](path))
        with duckdb.connect(store) as connection:
            sql = "SELECT view_name FROM duckdb_views WHERE schema_name = 'main' AND NOT internal"
            for (view,) in sorted(connection.sql(sql).fetchall()):
                yield f"view {view}", connection.sql(f"FROM {view}").columns


def overridable():
    root = Path(templates.__file__).parent
    paths = sorted(p for p in root.rglob("*") if p.suffix in (".html", ".css", ".js", ".toml"))
    yield "templates", [path.relative_to(root).as_posix() for path in paths]
    for path in paths:
        name, source = path.relative_to(root).as_posix(), path.read_text("utf-8")
        if path.suffix == ".toml":
            yield f"texts {name}", sorted(_texts(tomllib.loads(source), ""))
        elif path.name in ("macros.html", "page.html"):
            yield f"parts {name}", re.findall(r"{%-? (?:macro|block) (\w+)", source)


def _texts(table, prefix):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _texts(value, f"{prefix}{key}.")
        else:
            yield prefix + key
            fields = {name for _, name, _, _ in Formatter().parse(str(value)) if name}
            yield from (f"{prefix}{key} {{{name}}}" for name in fields)


PARTS = (names, commands, keys, stored_and_written, overridable)

if __name__ == "__main__":
    entries = (f"{json.dumps(k)}: {json.dumps(v)}" for part in PARTS for k, v in part() if v)
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(entries) + "\n}\n")
