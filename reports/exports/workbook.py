"""results.xlsx: the run's tables, formatted, with numbers as numbers and text as text."""

import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from ...data.schema.attention import list_place
from ...data.schema.results.fields import Field
from ...data.schema.results.files import comparison_field, output_files
from ...data.store import Store
from ...data.store.reporting.decisions import decision_log
from ...data.store.runs import Run
from ..language.formats import SMALLEST_PROBABILITY
from ..language.messages import Messages
from ..render.pages import Page
from ..render.style import Style
from . import tables

__all__ = ["render_workbook"]

_LIST = [
    *("priority", "bank_id", "name", "attention", "override", "earlier_attention", "reasons"),
    *("override_author", "override_reason", "override_expires", "light"),
    *("utilisation", "warning_score", "adverse_ratio", "capital_shortfall"),
    *("rate_risk", "run_loss"),
]
SHEET_ROWS = 50_000  # a longer table is cut, with a note; its CSV file is complete
LIGHTS = {"red": "#f4c7c3", "amber": "#fce8b2", "green": "#cfe8d7", "grey": "#e3e5e8"}
LIGHTS |= {"inspect": LIGHTS["red"], "watch": LIGHTS["amber"]}
# The spreadsheet shows these with the separators of its own language.
_FORMATS = {
    "integer": "0",
    "count": "#,##0",
    "share": "0.0%",
}


def render_workbook(store: Store, run: Run, style: Style) -> bytes:
    """The workbook's bytes, with its sheets' titles and its sentences in the style's language."""
    page, file = Page(run, style, "workbook"), io.BytesIO()
    messages, files = Messages(page.t), output_files()
    results = tables.results_table(store, run, messages=messages)
    sheets = {"results": (results, files["results.csv"].field)}
    if results.attention.notna().any():
        sheets = {"list": (_list(results), files["results.csv"].field)} | sheets
    if len(log := decision_log(store, run)):
        sheets["decisions"] = log, files["decision_log.csv"].field
    if run.scenario:
        sheets["comparison"] = tables.comparison_table(store, run), comparison_field
    sheets |= {
        "benchmark": (tables.benchmark_table(store, run), files["benchmark.csv"].field),
        "breakdowns": (_breakdowns(store, run), files["breakdown.csv"].field),
        "calibration": (tables.calibration_table(store, run), files["calibration.csv"].field),
        "findings": (tables.findings_table(store, run, messages), files["findings.csv"].field),
    }
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties(
            {"title": f"Tragkraft {run.quarter}", "created": run.created_at.replace(tzinfo=None)}
        )
        remarks, definitions = [], {}
        for name, (frame, field_of) in sheets.items():
            title = page.t(f"sheet.{name}")
            fields = definitions[title] = {column: field_of(column) for column in frame.columns}
            _write_table(book, book.add_worksheet(title), frame.head(SHEET_ROWS), fields, page)
            if len(frame) > SHEET_ROWS:
                counts = {"shown": page.f.number(SHEET_ROWS), "n": page.f.number(len(frame))}
                remarks.append((title, page.t("about.cut", **counts)))
                book.worksheets()[-1].write_string(SHEET_ROWS + 1, 0, remarks[-1][1])
        _write_about(book, page, remarks)
        _write_definitions(book, page, definitions)
    return file.getvalue()


def _list(results: pd.DataFrame) -> pd.DataFrame:
    """The analysts' columns stand beside the computed call, where a decision is open."""
    places = dict(zip(results.index, map(list_place, results.to_dict("records")), strict=True))
    shown = [n for n in _LIST if not n.startswith("override") or results.override.notna().any()]
    return results.loc[sorted(places, key=places.__getitem__), shown]


def _breakdowns(store: Store, run: Run) -> pd.DataFrame:
    """By sector, and ES only: VaR and TCE contributions jump with the grid, and mislead."""
    table = tables.breakdown_table(store, run).query("dimension == 'sector'")
    return table[[name for name in table.columns if not name.startswith(("var_", "tce_", "run_"))]]


def _write_table(
    book: Any, sheet: Any, frame: pd.DataFrame, fields: Mapping[str, Field], page: Page
) -> None:
    primary = page.style.settings.primary_colour
    head = {"bold": True, "font_color": "white", "bg_color": primary, "text_wrap": True}
    lights = {light: book.add_format({"bg_color": colour}) for light, colour in LIGHTS.items()}
    for column, (name, field) in enumerate(fields.items()):
        series = frame[name]
        numeric = series.dtype.kind in "iuf"
        look = book.add_format(
            {"num_format": _number_format(field, series, page) if numeric else "@"}
        )
        heading = book.add_format(head | {"align": "right" if numeric else "left"})
        sheet.write_string(0, column, name, heading)
        widest = 15 if numeric else 0
        values = series.tolist()
        for row in series.notna().to_numpy().nonzero()[0].tolist():
            value = values[row]
            if isinstance(value, bool):
                sheet.write_boolean(row + 1, column, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row + 1, column, value, look)
            else:  # a spreadsheet has no infinity; text sorts above every number
                text = page.f.number(value) if isinstance(value, float) else str(value)
                lit = field.unit == "light" or name in ("attention", "override")
                colour = lights.get(text) if lit else None
                sheet.write_string(row + 1, column, text[:32767], colour or look)
                widest = max(widest, len(text))
        sheet.set_column(
            column, column, min(max(widest, len(name) + 3) + 1, 120 if name == "reasons" else 60)
        )
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(frame), max(len(frame.columns) - 1, 0))
    sheet.set_landscape()
    sheet.repeat_rows(0)
    sheet.set_footer("&L" + _confidentiality(page).replace("&", "&&") + "&R&P / &N")


def _number_format(field: Field, series: "pd.Series[Any]", page: Page) -> str:
    """Amounts and plain numbers get decimals where they are small, as they are in millions."""
    # No model knows a tiny probability, so the cell shows a bound and keeps its number.
    if field.unit in ("probability", "rate"):
        digits = "0.000%" if field.unit == "rate" else "0.00%"
        return f'[>={SMALLEST_PROBABILITY}]{digits};"{page.f.probability(0.0)}"'
    if field.unit == "p-value":
        return f'[>=0.001]0.000;"{page.f.p_value(0.0)}"'
    if field.unit in _FORMATS:
        return _FORMATS[field.unit]
    whole = series.dtype.kind != "f" or (series.dropna() % 1 == 0).all()
    return "#,##0" if whole or series.abs().max() >= 1000 else "0.0000"


def _write_definitions(book: Any, page: Page, sheets: Mapping[str, Mapping[str, Field]]) -> None:
    """Every column of every sheet, with its unit and meaning."""
    t = page.t
    rows = [
        (title, name, t.name("unit", field.unit), field.meaning.replace("`", ""))
        for title, fields in sheets.items()
        for name, field in fields.items()
    ]
    heads = [t(f"definitions.{name}") for name in ("sheet", "column", "unit", "meaning")]
    sheet = book.add_worksheet(t("sheet.definitions"))
    fields = {head: Field(head, "text", "") for head in heads}
    _write_table(book, sheet, pd.DataFrame(rows, columns=heads), fields, page)
    sheet.set_column(3, 3, 120)


def _confidentiality(page: Page) -> str:
    return page.style.settings.confidentiality or page.t("confidentiality")


def _write_about(book: Any, page: Page, remarks: list[tuple[str, str]]) -> None:
    t, run = page.t, page.run
    facts = {
        "supervisor": page.style.settings.supervisor,
        "quarter": str(run.quarter),
        "scenario": run.scenario_name,
        "baseline": run.baseline_run_id,
        "data": t("flag.synthetic") if run.settings.synthetic else None,
        "currency": run.settings.currency,
        "level": page.f.level(run.settings.reserves.utilisation_level),
        "run": run.run_id,
        "created": f"{run.created_at:%Y-%m-%d %H:%M} UTC",
        "version": run.code_version,
        "inputs": run.input_hash,
        "confidentiality": _confidentiality(page),
        "empty": t("about.empty_text"),
    }
    sheet, bold = book.add_worksheet(t("sheet.about")), book.add_format({"bold": True})
    lines = [(t(f"about.{key}"), value) for key, value in facts.items() if value] + remarks
    for row, (label, value) in enumerate(lines):
        sheet.write_string(row, 0, label, bold)
        sheet.write_string(row, 1, value)
    sheet.set_column(0, 0, 24)
    sheet.set_column(1, 1, 90)
