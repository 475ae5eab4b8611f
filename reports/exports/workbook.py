"""results.xlsx: the run's tables, formatted, with numbers as numbers and text as text."""

import io
import math
from typing import Any

import pandas as pd
import xlsxwriter

from ...data.store import Store
from ...data.store.runs import Run
from ..render.pages import Page
from ..render.style import Style
from . import tables

__all__ = ["render_workbook"]

SHEET_ROWS = 50_000  # a longer table is cut, with a note; its CSV file is complete
LIGHTS = {"red": "#f4c7c3", "amber": "#fce8b2", "green": "#cfe8d7", "grey": "#e3e5e8"}
_SHARES = ("utilisation", "share", "coverage", "cover", "to_capital", "level")
_RATES = ("rate", "pd", "mean_pd")


def render_workbook(store: Store, run: Run, style: Style) -> bytes:
    sheets = {
        "results": tables.results_table,
        **({"comparison": tables.comparison_table} if run.scenario else {}),
        "benchmark": tables.benchmark_table,
        "breakdowns": _breakdowns,
        "calibration": tables.calibration_table,
        "findings": tables.findings_table,
    }
    page, file = Page(run, style, "workbook"), io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties(
            {"title": f"Tragkraft {run.quarter}", "created": run.created_at.replace(tzinfo=None)}
        )
        remarks = []
        for name, table in sheets.items():
            frame, title = table(store, run), page.t(f"sheet.{name}")
            _write_table(book, book.add_worksheet(title), frame.head(SHEET_ROWS), page)
            if len(frame) > SHEET_ROWS:
                counts = {"shown": page.f.number(SHEET_ROWS), "n": page.f.number(len(frame))}
                remarks.append((title, page.t("about.cut", **counts)))
                book.worksheets()[-1].write_string(SHEET_ROWS + 1, 0, remarks[-1][1])
        _write_about(book, page, remarks)
    return file.getvalue()


def _breakdowns(store: Store, run: Run) -> pd.DataFrame:
    """By sector, and ES only: VaR and TCE contributions jump with the grid, and mislead."""
    table = tables.breakdown_table(store, run).query("dimension == 'sector'")
    return table[[name for name in table.columns if not name.startswith(("var_", "tce_", "run_"))]]


def _write_table(book: Any, sheet: Any, frame: pd.DataFrame, page: Page) -> None:
    primary = page.style.settings.primary_colour
    head = {"bold": True, "font_color": "white", "bg_color": primary, "text_wrap": True}
    lights = {light: book.add_format({"bg_color": colour}) for light, colour in LIGHTS.items()}
    for column, name in enumerate(frame.columns):
        series = frame[name]
        numeric = series.dtype.kind in "iuf"
        look = book.add_format({"num_format": _number_format(name, series) if numeric else "@"})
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
                colour = lights.get(text) if "light" in name else None
                sheet.write_string(row + 1, column, text[:32767], colour or look)
                widest = max(widest, len(text))
        sheet.set_column(column, column, min(max(widest, len(name) + 3) + 1, 60))
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(frame), max(len(frame.columns) - 1, 0))
    sheet.set_landscape()
    sheet.repeat_rows(0)
    sheet.set_footer("&L" + _confidentiality(page).replace("&", "&&") + "&R&P / &N")


def _number_format(name: str, series: "pd.Series[Any]") -> str:
    """The spreadsheet shows these with the separators of its own language."""
    if name.startswith(("p_exceed", "p_value")):
        return "[>=0.0001]0.00%;[=0]0%;0.0E+00" if "exceed" in name else "[<0.001]0.0E+00;0.000"
    if name in _RATES:
        return "0.000%"
    if any(f"_{word}_" in f"_{name}_" for word in _SHARES):
        return "0.0%"
    if name in ("line", "year"):
        return "0"
    whole = series.dtype.kind != "f" or (series.dropna() % 1 == 0).all()
    return "#,##0" if whole or series.abs().max() >= 1000 else "0.0000"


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
