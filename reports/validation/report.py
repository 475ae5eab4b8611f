"""The validation report: stored quarters against what happened afterwards."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from ...data.store.runs import Run
from ..render.pages import Page
from ..render.pdf import write_pdf
from ..render.rows import Row, grouped
from ..render.style import Style
from . import charts
from .summary import SIGNIFICANCE, doubted_banks, summary, tested_level, too_few_banks

TAIL_LEVELS = (0.95, 0.99, 0.999, 0.9999)


@dataclass(frozen=True)
class Validation:
    """`run` is the latest quarter's. `files` gives the name and SHA-256 of the `problems`, `series`
    and `losses`; the hash is blank where there is no such file. `minimum` is what each statistic
    needs for a conclusion."""

    run: Run
    horizon: int
    minimum: Mapping[str, int]
    files: Mapping[str, tuple[str, str]]
    tables: Mapping[str, pd.DataFrame]

    def exports(self) -> dict[str, pd.DataFrame]:
        """The tables by file name, with the stamp on every row."""
        stamp: Row = {"run_id": self.run.run_id, "synthetic": self.run.settings.synthetic}
        return {
            f"validation_{name}.csv": table.drop(columns="wording", errors="ignore").assign(**stamp)
            for name, table in self.tables.items()
        }


def validation_html(report: Validation, style: Style) -> str:
    """The validation report as HTML."""
    page = Page(report.run, style, "validation")
    rows: dict[str, list[Row]] = {
        name: pa.Table.from_pandas(table, preserve_index=False).to_pylist()
        for name, table in report.tables.items()
    }
    periods = grouped((row for row in rows["outcomes"] if not row["rating"]), "measure")
    loss_unit = page.f.unit(*(row[key] for row in periods["loss"] for key in ("upper", "realised")))
    law_unit = page.f.unit(*(row["model_var"] for row in rows["tails"]))
    counted = [row for row in rows["scores"] if row["use"] == "counted"]
    return page.html(
        "validation.html",
        report=report,
        **rows,
        accuracy_of=_keyed(rows["accuracy"], "sample", "quarter"),
        outcome_of=_keyed(rows["outcomes"], "quarter", "rating", "measure"),
        record_of=_keyed(rows["record"], "rating", "measure"),
        tail_of=_keyed(rows["tails"], "law", "level"),
        exceedance_of=_keyed(rows["exceedances"], "view", "level", "quarter"),
        tested_level=tested_level(rows["exceedances"], page),
        doubted=doubted_banks(rows["jeffreys"]),
        jeffreys_of=grouped(rows["jeffreys"], "bank_id"),
        forecast_charts={
            sector: charts.forecasts(own, page)
            for sector, own in grouped(rows["forecasts"], "sector").items()
        },
        periods=periods["defaults"],
        verdicts=summary(rows, page, report.minimum, listed=bool(report.files["problems"][1])),
        mark=_mark,
        too_few_banks=lambda row: (
            f"{page.t('inconclusive')} {too_few_banks(row, page, report.minimum)}"
        ),
        points=lambda share, signed=False: page.f.number(100 * share, signed=signed),
        uses=Counter(row["use"] for row in rows["scores"]),
        unknown_coverage=sum(row["coverage"] is None for row in counted),
        finding_groups=_finding_groups(rows["findings"]),
        loss_unit=loss_unit,
        law_unit=law_unit,
        p_is=lambda p: f"p {page.f.p_value(p)}" if p < 0.001 else f"p = {page.f.p_value(p)}",
        minimum=report.minimum,
        significance=SIGNIFICANCE,
        tail_levels=TAIL_LEVELS,
        charts={
            "profile": charts.profile(rows["profiles"], rows["accuracy"][0], page),
            "defaults": charts.bands(periods["defaults"], page, page.f.plain),
            "loss": charts.bands(periods["loss"], page, loss_unit.tick),
            "tails": charts.tails(rows["tails"], page, law_unit),
        },
    )


def _mark(row: Row) -> str:
    """An arrow for a figure outside its predicted 95% range."""
    for side, arrow in (("p_at_least", "▲\u00a0"), ("p_at_most", "▼\u00a0")):
        if (row.get(side) or 1) < SIGNIFICANCE / 2:
            return arrow
    return ""


def _keyed(rows: list[Row], *columns: str) -> dict[tuple[object, ...], Row]:
    return {tuple(row[column] for column in columns): row for row in rows}


def _finding_groups(findings: list[Row]) -> list[Row]:
    groups = [
        {"severity": own[0]["severity"], "rule": rule, "count": len(own), "examples": own[:3]}
        for rule, own in grouped(findings, "rule").items()
    ]
    return sorted(groups, key=lambda group: group["severity"] == "note")


def render_validation(report: Validation, style: Style) -> bytes:
    """The validation report as PDF."""
    return write_pdf(validation_html(report, style), style)
