"""The steps of `tragkraft validate`. One quarter's loans are in memory at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.errors import TragkraftError
from ..data.schema.findings import findings_frame
from ..data.schema.inputs import EARLY_WARNING, INPUT_KINDS, PROBLEM_BANKS
from ..data.settings import SETTINGS_FILE, load_settings
from ..data.store import backtest, open_store
from ..data.store.results import part_rows, system_obligors
from ..data.store.runs import Run
from ..reports.exports.files import csv_bytes
from ..reports.render.pdf import require_pango
from ..reports.render.style import Style
from ..reports.validation.report import Validation, render_validation
from ..transforms.calibrate.history import sector_history
from ..transforms.calibrate.preparation import Preparation
from ..transforms.diagnose.headline import headlines
from ..transforms.validation.banks import Extracts, bank_sensitivities, credit_vars
from ..transforms.validation.borrowers import Borrowers
from ..transforms.validation.early_warning import correlations
from ..transforms.validation.files import read_evidence
from ..transforms.validation.forecasts import walk_forward, whole_history
from ..transforms.validation.grades import grade_tests
from ..transforms.validation.laws import fitted_laws
from ..transforms.validation.losses import realised_losses
from ..transforms.validation.outcomes import gap, outcome_rows, outcomes
from ..transforms.validation.ranking import RANKING_LEVEL, ranking
from ..transforms.validation.results import MINIMUM, Result, Row
from ..transforms.validation.runs import comparable, successors
from ..transforms.validation.variants import benchmark_capital, compare_variants, departure
from .runtime.output import warn_if_open, write_together
from .runtime.progress import log, progress
from .stages.calibrate import calibrate, plan_of
from .stages.context import Context, bank_batches, with_extracts

REPORT = "validation.pdf"


@dataclass(frozen=True)
class Request:
    """What to validate. `horizon` is in quarters; the laws fit `bank`, or else the benchmark."""

    data: Path
    out: Path
    problems: Path | None
    early_warning: Path | None
    horizon: int
    bank: str | None
    pdf: bool
    losses: Path | None = None


def validate_store(context: Context, request: Request) -> list[Path]:
    """Test the store's baselines, write the tables and the report, and return their paths."""
    with open_store(context.store) as store:
        runs, listing = comparable(backtest.baselines(store))
    data, last = request.data, runs[-1]
    settings = load_settings(data) if (data / SETTINGS_FILE).exists() else last.settings
    style = Style.load(settings.report, data)
    if request.pdf:
        require_pango()
    problems = read_evidence(data, request.problems, PROBLEM_BANKS, settings)
    series = read_evidence(data, request.early_warning, EARLY_WARNING, settings)
    losses = read_evidence(data, request.losses, INPUT_KINDS["realised_losses"], settings, "note")
    quarters = [_Quarter(context, run) for run in runs]
    latest = quarters[-1]
    if request.bank is not None and request.bank not in latest.result_ids:
        raise TragkraftError(
            f"Run {last.run_id} has no figures for bank {request.bank!r}. Its results.csv lists "
            "the banks, and why any failed."
        )

    banks = pd.concat([quarter.ranking_figures() for quarter in quarters], ignore_index=True)
    with open_store(context.store) as store:
        decisions = backtest.stored_decisions(store)
        results = [listing, ranking(banks, problems, last.quarter, request.horizon, decisions)]
        results.append(realised_losses(backtest.predictions(store, runs), losses))
    results.append(walk_forward(latest.years(), last.settings))
    results += _test_predictions(quarters, request.bank)
    tables = {name: table for result in results for name, table in result.tables.items()}
    results.append(correlations(tables["capital"], series))
    files = {"problems": problems, "series": series, "losses": losses}
    findings = [finding for file in files.values() for finding in file.findings]
    findings += [finding for result in results for finding in result.findings]
    for finding in findings:
        if finding.severity == "warning":
            log.warning("%s", finding)
    # One synthetic quarter is enough to make every result synthetic.
    synthetic = any(run.settings.synthetic for run in runs)
    report = Validation(
        run=replace(last, settings=last.settings.model_copy(update={"synthetic": synthetic})),
        horizon=request.horizon,
        minimum=MINIMUM,
        files={name: (file.file, file.sha256) for name, file in files.items()},
        tables=tables | results[-1].tables | {"findings": findings_frame(findings)},
    )
    return _write(report, style, request)


def _write(report: Validation, style: Style, request: Request) -> list[Path]:
    files = {name: csv_bytes(table) for name, table in report.exports().items()}
    if request.pdf:
        files[REPORT] = render_validation(report, style)
    # An old report beside new tables would look right.
    write_together(request.out, files, outdated=[REPORT])
    paths = [request.out / name for name in files]
    warn_if_open(paths[0], report.run)
    return paths


def _test_predictions(quarters: Sequence["_Quarter"], bank_id: str | None) -> list[Result]:
    latest, following = quarters[-1], successors([quarter.run for quarter in quarters])
    level = latest.run.settings.reserves.utilisation_level
    realised, capital, findings, graded, borrowers = [], [], [], [], None
    with progress("Predictions tested", len(quarters), "quarters") as advance:
        for quarter in quarters:
            del borrowers  # before the next quarter's are read
            run, borrowers = quarter.run, quarter.borrowers()
            if borrowers:
                later = following.get(run.run_id)
                with open_store(quarter.context.store) as store:
                    stored = backtest.stored_benchmark_var(store, run)
                    if later:
                        changes = backtest.changes(store, run, later)
                        years = gap(run.quarter, later.quarter) / 4
                        graded.append(backtest.followed_by_grade(store, run, changes, years))
                findings += departure(borrowers, stored)
                capital += benchmark_capital(borrowers, level)
                if later:
                    realised += outcome_rows(borrowers, changes, run.quarter, later.quarter)
            advance(1)
    return [
        Result({}, findings),
        outcomes(realised, latest.prepared.run.scale.grades),
        grade_tests(graded, latest.prepared.run.scale.grades),
        fitted_laws(borrowers if bank_id is None else latest.borrowers(bank_id), bank_id or ""),
        compare_variants(capital, latest.figures(level), latest.sensitivities()),
    ]


@dataclass(frozen=True)
class _Quarter:
    """A stored run. What it did not store is computed from its stored inputs."""

    context: Context
    run: Run

    @cached_property
    def prepared(self) -> Preparation:
        with open_store(self.context.store) as store:
            plan = plan_of(store, self.run.run_id)
        # Only a plan with diagnostics fits every model variant.
        return calibrate(self.context, replace(plan, diagnostics=True))

    @cached_property
    def result_ids(self) -> dict[str, str]:
        """Of the banks with figures, by bank id."""
        banks = self.figures(RANKING_LEVEL).query("status != 'failed'")
        return dict(zip(banks.bank_id, banks.result_id, strict=True))

    def figures(self, level: float) -> pd.DataFrame:
        with open_store(self.context.store) as store:
            return backtest.bank_figures(store, self.run, level)

    def years(self) -> pd.DataFrame:
        """The sectors' insolvencies in every year up to this quarter."""
        tables, settings = self.prepared.inputs.tables, whole_history(self.run.settings)
        rows, firms = tables["insolvencies"], tables["firms"]
        return sector_history(rows, settings, self.run.quarter, "", firms).years

    def ranking_figures(self) -> pd.DataFrame:
        banks = self.figures(RANKING_LEVEL)
        if RANKING_LEVEL in self.run.settings.all_levels:
            return banks
        rows = self._computed(credit_vars, list(self.result_ids), lambda _: RANKING_LEVEL)
        found = {row["bank_id"]: row["credit_var"] for row in rows}
        return banks.assign(credit_var=banks.bank_id.map(found).astype(float))

    def borrowers(self, bank_id: str | None = None) -> Borrowers | None:
        """Of one bank or of all. None where no bank has figures."""
        ids = [key for bank, key in self.result_ids.items() if bank_id in (None, bank)]
        if not ids:
            return None
        shared = self.run.settings.credit.shared_obligor_ids
        with open_store(self.context.store) as store:
            rows = system_obligors(store, ids, shared_ids=shared)
        return Borrowers.of(rows, self.prepared.run)

    def sensitivities(self) -> pd.DataFrame:
        ids = self.result_ids
        with open_store(self.context.store) as store:
            stored = backtest.stored_sensitivities(store, self.run)
            parts = [part_rows(store, name, [*ids.values(), ""]) for name in ("levels", "figures")]
        found = headlines(parts[0], parts[1], self.run.settings.reserves.utilisation_level)
        rows = self._computed(
            bank_sensitivities,
            sorted(ids.keys() - set(stored.bank_id)),
            lambda batch: {bank.bank_id: found[ids[bank.bank_id]] for bank, _ in batch},
        )
        return pd.DataFrame([*stored.to_dict("records"), *rows], columns=stored.columns)

    def _computed(
        self,
        function: Callable[..., list[Row]],
        bank_ids: Sequence[str],
        argument: Callable[[Extracts], object],
    ) -> list[Row]:
        if not bank_ids:
            return []
        prepared, rows = self.prepared, []
        if refused := sorted(set(bank_ids) - prepared.banks.keys()):
            raise TragkraftError(
                f"This version of Tragkraft refuses the inputs of bank {refused[0]!r} in "
                f"{self.run.quarter}, which the stored run accepted. Run that quarter again."
            )

        def jobs() -> Iterator[tuple[Any, ...]]:
            for batch in bank_batches([prepared.banks[b] for b in bank_ids], prepared.inputs):
                extracts = list(with_extracts(self.context.store, batch))
                yield prepared.run, extracts, argument(extracts)

        with progress(f"{self.run.quarter} completed", len(bank_ids), "banks") as advance:
            for found in self.context.workers.map(function, jobs()):
                rows += found
                advance(len({row["bank_id"] for row in found}))
        return rows
