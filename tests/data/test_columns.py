"""The dictionary of columns agrees with the store, and the manual's page with the dictionary."""

import lzma
import os
from pathlib import Path

import duckdb
import pytest

from tragkraft.data.schema.inputs import INPUT_KINDS
from tragkraft.data.schema.results import views
from tragkraft.data.schema.results.fields import UNITS
from tragkraft.data.schema.results.files import comparison_field, output_files
from tragkraft.data.store import open_store

PAGE = Path(__file__).parents[2] / "docs/columns.md"
INTRODUCTION = """# Columns

This page lists every column of the [output files](#output-files), the [store's views](#views) and
the [input files](#input-files). `make docs` writes it from `data/schema/`. An empty cell is a
missing figure, never a zero. A run that an earlier release stored has none of the later figures."""
HEADINGS = """`<level>` stands for one column per level, in percent, as in `credit_var_99.9`.
`<rung>` and `<challenger>` work the same way. A challenger has columns only where it has figures.

A scenario's `comparison.csv` has `status`, `light`, `utilisation` and the columns of `results.csv`
that are marked ⇄. Each comes as `_baseline` and `_scenario`, a number also as `_change`, and a
light as `_changed`."""


@pytest.fixture(params=["new", "migrated"])
def columns(request, tmp_path):
    path = tmp_path / "store.duckdb"
    if request.param == "migrated":
        kept = min((Path(__file__).parent / "stores").glob("*.xz"))
        path.write_bytes(lzma.decompress(kept.read_bytes()))
    with open_store(path, write=True):
        pass
    with duckdb.connect(path, read_only=True) as store:
        return store.sql(
            """SELECT table_name, column_name, data_type, comment FROM duckdb_columns
            WHERE schema_name = 'main' AND table_name <> 'store_format'"""
        ).fetchall()


def test_every_column_of_every_view_has_its_type_and_comment(columns):
    assert [(view, name) for view, name, _, comment in columns if not comment] == []
    assert {row[:3] for row in columns} == {
        (view.name, field.name, field.sql_type)
        for view in views().values()
        for field in view.fields.values()
    }


@pytest.mark.parametrize(
    ("heading", "entry", "unit"),
    [
        ("credit_var_99.95", "credit_var_<level>", "amount"),
        ("p_exceed_hidden_reserves", "p_exceed_<rung>", "probability"),
        ("standardised_capital", "<challenger>_capital_<level>", "amount"),
        ("economic_capital_99", "economic_capital_<level>", "amount"),
        ("red_pd_multiple", "red_pd_multiple", "number"),
    ],
)
def test_a_heading_leads_to_its_entry(heading, entry, unit):
    for field in (
        output_files()["results.csv"].field(heading),
        comparison_field(f"{heading}_change"),
    ):
        assert (field.name, field.unit) == (entry, unit)


def markdown(heads, rows):
    lines = (heads, ["---"] * len(heads), *rows)
    return "\n".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in line) + " |" for line in lines
    )


def test_the_manual_lists_the_dictionary():
    units = [(unit, text) for unit, (_, text) in UNITS.items()]
    parts = [INTRODUCTION, markdown(("Unit", "Meaning"), units), "## Output files", HEADINGS]
    for name, file in output_files().items():
        marks = {"compared": " ⇄"} if name == "results.csv" else {}
        rows = [(f"`{f.name}`{marks.get(f.export, '')}", f.unit, f.meaning) for f in file.fields]
        parts += [f"### {name}", file.meaning, markdown(("Column", "Unit", "Meaning"), rows)]
    parts.append("## Views")
    for name, view in sorted(views().items()):
        rows = [(f"`{f.name}`", f.sql_type, f.unit, f.meaning) for f in view.fields.values()]
        heads = ("Column", "Type", "Unit", "Meaning")
        parts += [f"### {name}", view.meaning, markdown(heads, rows)]
    parts += ["## Input files", "Required columns are bold."]
    for kind in INPUT_KINDS.values():
        rows = [
            (f"**`{c.name}`**" if c.required else f"`{c.name}`", c.type, c.unit, c.meaning)
            for c in kind.columns
        ]
        title = "register/BANK.csv" if kind.scope == "bank" else f"{kind.name}.csv"
        parts += [f"### {title}", kind.meaning, markdown(heads, rows)]
    page = "\n\n".join(parts) + "\n"
    if os.environ.get("REWRITE_DOCS"):
        PAGE.write_text(page, "utf-8")
    assert PAGE.read_text("utf-8") == page
