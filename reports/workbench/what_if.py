"""The what-if page: the form, and beside it the progress or the result."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import get_args

import pandas as pd

from ...data.scenario import Scenario
from ...data.schema.findings import Finding
from ...data.schema.returns import SEGMENTS
from ...data.settings import level_label
from ...data.settings.credit import ModelName
from ...data.settings.stress import PathName
from ...data.store import Store
from ...data.store.reporting.absent import failed_banks, unseen_lenders
from ...data.store.reporting.borrowers import held_factors
from ...data.store.rows import Row
from ...data.store.runs import Run
from ..render.pages import SHAPES
from ..shocks import ShockWords
from ..system.comparison import written_shocks
from ..what_if import added, loss_unit, moving, plain_rows
from .form import Form
from .names import KINDS, Directory
from .screen import Screen, Visit

_SIDES = ("baseline", "scenario")
_MOST_FINDINGS = 12
_MODELS, _PATHS = get_args(ModelName), get_args(PathName)
_IN_FORM = "in_form."  # before the key of a message that would speak of a file's keys


class WhatIfScreen(Screen):
    """The page for the form that came with a visit. It needs the store only to be made.

    `scenario` is None if the form was not sent, or has faults. `banks` are the only ones to show.
    """

    def __init__(self, store: Store, visit: Visit, run: Run) -> None:
        super().__init__(store, visit, run, "bank", "comparison", "shocks")
        t, directory = self.page.t, Directory(store, run)
        t.prefer("with_shortfall")
        own = {key: text for key, text in t.messages.items() if key.startswith(_IN_FORM)}
        t.messages |= {key.removeprefix(_IN_FORM): text for key, text in own.items()}
        held = held_factors(store, run)
        self.form = Form(visit.query, t("format.thousands"), held, directory.ids)
        self.banks = self.form.banks()
        self.scenario = self.form.scenario(t("what_if.usual_name")) if visit["do"] else None
        self._words = ShockWords(self.page.f, directory.names)
        self._failed, self._unseen = (
            [bank for bank in found if bank["bank_id"] in self.banks or not self.banks]
            for found in (failed_banks(store, run), unseen_lenders(store, run))
        )

    def with_form(self, **context: object) -> str:
        """The form and its faults. `context` may give the `progress`, or a `refusal` in words."""
        t, settings = self.page.t, self.run.settings
        usual = {"": t("what_if.own_model")}
        choices = {
            "sectors": {name: t.name("sector", name) for name in settings.sector_names},
            "segments": {name: t.name("segment", name) for name in SEGMENTS},
            "rungs": {rung: t.name("rung", rung) for rung in settings.reserves.ladder},
            "model": usual | {model: t.name("model", model) for model in _MODELS},
            "path": usual | {path: t.name("path_name", path) for path in _PATHS},
            "spill_over": {"true": t("yes"), "false": t("no")},
        }
        return self.html(
            "what_if",
            form=self.form,
            choices=choices,
            offered=KINDS,
            words=self._words,
            said=[self._words.of(shock) for shock in self.scenario.shock] if self.scenario else [],
            failed=self._failed,
            unseen=[bank for bank in self._unseen if bank["status"] != "failed"],
            **dict.fromkeys(("progress", "refusal", "rows")) | context,
        )

    def with_result(
        self,
        scenario: Scenario,
        table: pd.DataFrame,
        findings: Sequence[Finding],
        hit: Collection[str],
        calls: Mapping[str, Row] | None,
    ) -> str:
        """The form, and the banks under the what-if beside their baseline."""
        rows, settings = plain_rows(table), self.run.settings
        level = level_label(settings.reserves.utilisation_level)
        counts = [Counter(row[f"light_{side}"] or "failed" for row in rows) for side in _SIDES]
        lights = [key for key in (*SHAPES, "failed") if key in SHAPES or counts[1][key]]
        moved, f = moving(rows, hit), self.page.f
        return self.with_form(
            shocks=written_shocks(scenario.model_dump(mode="json")["shock"], self.page),
            rows=rows,
            moved=moved,
            calls=calls,
            before=counts[0],
            counts={key: counts[1][key] for key in lights},
            at=level,
            prudent="prudent_light_scenario" in table,
            unit=loss_unit(f, moved) if rows[1:] else f.unit(rows[0]["total_risk_baseline"]),
            added=added,
            findings=[vars(finding) for finding in findings[:_MOST_FINDINGS]],
            more_findings=len(findings[_MOST_FINDINGS:]),
        )
