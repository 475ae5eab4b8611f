"""The fast path: scenarios on a calibrated run, for the banks that they hit."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import TragkraftError
from ...data.scenario import Scenario, ScenarioError, ShockFault
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.store import Store, open_store
from ...data.store.reporting.views import bank_figures, bank_states
from ...data.store.results import is_stored
from ...data.store.rows import Row
from ...data.store.runs import Run
from ...reports.exports.tables import compared
from ...reports.what_if import plain_rows
from ...transforms.calibrate.inputs import BankInputs, RunInputs
from ...transforms.calibrate.preparation import Preparation
from ...transforms.what_if import BankAnswer, Wanted, answer_bank
from ..runtime.workers import Workers
from ..stages.calibrate import calibrate, plan_of
from ..stages.context import Context, bank_batches, with_extracts
from ..stages.scenario import by_other_code, reached_by, under_scenario
from .calls import calls_under

_SIDES = ("baseline", "scenario")
_OTHER_CODE = "baseline-other-version"
# Starting processes costs as much as this many facilities do, and a bank as much as `_BANK_ROWS`.
_ROWS_FOR_PROCESSES, _BANK_ROWS = 1_500_000, 3_000


@dataclass(frozen=True)
class Effort:
    """How to work: on how many `processes`, None being one per core, and whom to tell.

    `workers` are processes that have been started already.
    `progress` takes the number of banks, and gives the function that counts some as done.
    """

    processes: int | None = 1
    progress: Callable[[int], AbstractContextManager[Callable[[int], None]]] | None = None
    workers: Workers | None = None


@dataclass(frozen=True)
class Reply:
    """A what-if's rows, one for each bank asked for, and what there is to say about them.

    `hit` are the banks that a shock reaches. `calls` has, by id, those whose call changes: each
    with `attention`, `earlier_attention` and its reasons. It is None where no calls were made.
    """

    table: pd.DataFrame
    findings: Sequence[Finding]
    hit: Collection[str] = ()
    calls: Mapping[str, Row] | None = None


@dataclass(frozen=True)
class Answered:
    """The results by bank `before`, and `after` each scenario.

    They rest on the `answers` of the banks that are hit, and on any `renewed` baseline.
    """

    before: pd.DataFrame
    after: list[pd.DataFrame]
    findings: list[Finding]
    answers: list[BankAnswer]
    renewed: list[BankAnswer]


class Baseline:
    """A stored run, calibrated again and ready for what-ifs. It does not keep the store open.

    `banks` says of each id whether it has results. `first` names the only banks to prepare until
    others are needed.
    """

    def __init__(self, store: Path, run: Run, first: Collection[str] | None = None) -> None:
        if run.scenario:
            raise TragkraftError(
                f"{run.run_id} is a scenario. Open its baseline {run.baseline_run_id} instead."
            )
        self.store, self.run = store, run
        with open_store(store) as opened:
            self._plan = replace(plan_of(opened, run.run_id), diagnostics=False)
            self.banks = bank_states(opened, run.run_id)
        self._prepare(known_banks(self.banks, first))

    def compare(
        self,
        scenario: Scenario,
        bank_ids: Iterable[str] | None,
        wanted: Wanted,
        effort: Effort,
    ) -> Reply:
        """The banks' rows of comparison.csv, as far as they are `wanted`."""
        asked = known_banks(self.banks, bank_ids)
        found = self.figures([scenario], asked, wanted, effort)
        table = compared((found.before, *found.after), _SIDES)
        hit = {answer.bank_id for answer in found.answers}
        calls = self._changed_calls(found) if wanted.calls else None
        return Reply(table.assign(baseline_run_id=self.run.run_id), found.findings, hit, calls)

    def check(self, scenario: Scenario) -> None:
        """Refuse a scenario that does not fit the run."""
        self._aimed(scenario, ())

    def _changed_calls(self, found: Answered) -> dict[str, Row] | None:
        with open_store(self.store) as store:
            after = calls_under(store, self.run, found.answers)
            if after.earlier_attention.isna().all():  # a run of an earlier release
                return None
            if found.renewed:
                after["earlier_attention"] = calls_under(store, self.run, found.renewed).attention
        after = after.loc[[answer.bank_id for answer in found.answers]].sort_values("priority")
        changed = after[after.attention != after.earlier_attention]
        return {row["bank_id"]: row for row in plain_rows(changed.reset_index())}

    def figures(
        self,
        scenarios: Sequence[Scenario],
        bank_ids: Sequence[str],
        wanted: Wanted,
        effort: Effort,
    ) -> Answered:
        """The baseline's results by bank, and those under each scenario.

        A bank that is not hit keeps its baseline's figures. If other code computed those, they
        are computed again, so that no change of the code passes for the effect of a shock.
        """
        aimed = [self._aimed(scenario, bank_ids) for scenario in scenarios]
        answers, renewed = self._answers(aimed, wanted, effort), list[BankAnswer]()
        if by_other_code(self.run):
            own = {bank_id: self._prepared.banks[bank_id] for bank_id in aimed[0].banks}
            plain = replace(self._prepared, banks=own)
            renewed = self._answers([plain], replace(wanted, untouched=True), effort)
        with open_store(self.store) as store:
            require_run(store, self.run)  # else the extracts may have been empty
            stored = bank_figures(store, self.run.run_id, bank_ids, wanted.by_level)
        settings = self.run.settings
        rows = [{b: wanted.row(figures, settings) for b, figures in stored.items()}]
        rows[0] |= {answer.bank_id: answer.figures for answer in renewed}
        rows += [dict(rows[0]) for _ in scenarios]
        for answer in answers:
            rows[1 + answer.variant][answer.bank_id] = answer.figures
        names = [figures["name"] for figures in stored.values()]
        before, *tables = (_table(own, names, list(wanted.row({}, settings))) for own in rows)
        old = set(self._prepared.findings)
        findings = [f for prepared in aimed for f in prepared.findings if f not in old]
        again = Message(f"{_OTHER_CODE}.again", version=self.run.code_version)
        findings = [Finding.of("warning", again) if f.rule == _OTHER_CODE else f for f in findings]
        own_findings = (f for answer in (*renewed, *answers) for f in answer.findings)
        findings += sorted(own_findings, key=lambda f: f.bank_id)
        return Answered(before, tables, list(dict.fromkeys(findings)), answers, renewed)

    def _prepare(self, bank_ids: Iterable[str]) -> None:
        only = [bank_id for bank_id in bank_ids if self.banks[bank_id]]
        self._prepared = calibrate(Context(self.store, self.store, Workers()), self._plan, only)

    def _aimed(self, scenario: Scenario, bank_ids: Sequence[str]) -> Preparation:
        """A scenario that fits some banks fits all, so the others are prepared only in doubt."""
        plan = replace(self._plan, scenario=scenario, baseline=self.run)
        lacking = {b for b, ok in self.banks.items() if ok} - self._prepared.banks.keys()
        if lacking and lacking.isdisjoint(bank_ids):
            with suppress(ScenarioError):
                return under_scenario(self.store, plan, self._prepared, set(bank_ids))
        if lacking:
            self._prepare(self.banks)
        return under_scenario(self.store, plan, self._prepared, set(bank_ids))

    def _answers(
        self,
        aimed: Sequence[Preparation],
        wanted: Wanted,
        effort: Effort,
    ) -> list[BankAnswer]:
        inputs, run, banks = aimed[0].inputs, aimed[0].run, list(aimed[0].banks.values())
        if not wanted.untouched:
            shocks = {id(shock): shock for bank in banks for shock in bank.shocks}
            banks = reached_by(self.store, list(shocks.values()), banks)
        sources = inputs.sources[inputs.sources.source_id.isin([b.source_id for b in banks])]
        work = (
            (sources.rows_used.sum() + _BANK_ROWS * len(banks)) * len(aimed) * (1 + wanted.prudent)
        )
        jobs = (
            (self.store, run, wanted, [[each.banks[b.bank_id] for each in aimed] for b in batch])
            for batch in bank_batches(banks, inputs)
        )
        answers = list[BankAnswer]()
        workers = effort.workers or Workers(effort.processes if work > _ROWS_FOR_PROCESSES else 1)
        with (
            workers,
            effort.progress(len(banks)) if effort.progress else nullcontext(int) as advance,
        ):
            for count, found in workers.map(_answer, jobs):
                answers += found
                advance(count)
        return answers


def _answer(
    store: Path, run: RunInputs, wanted: Wanted, banks: Sequence[Sequence[BankInputs]]
) -> tuple[int, list[BankAnswer]]:
    """The number of banks, each given under each scenario, and the answers for those that are hit.

    A worker fetches the extracts itself, since sending them costs more than reading them.
    """
    extracts = with_extracts(store, [variants[0] for variants in banks]).registers
    pairs = zip(banks, extracts, strict=True)
    return len(banks), [answer for pair in pairs for answer in answer_bank(run, wanted, *pair)]


def _table(rows: Mapping[str, Row], names: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    table: dict[str, Any] = {"name": names}
    for column in columns:
        cells = [row[column] for row in rows.values()]
        text = column.endswith(("status", "light"))
        table[column] = pd.array(cells, "str") if text else np.array(cells, float)
    return pd.DataFrame(table, pd.Index(list(rows), name="bank_id"))


class UnknownBankError(ScenarioError):
    """A what-if is asked for a bank that the run does not have."""

    def __init__(self, message: Message) -> None:
        TragkraftError.__init__(self, str(message))
        self.faults = [ShockFault("banks", message)]


def known_banks(banks: Collection[str], bank_ids: Iterable[str] | None) -> list[str]:
    """The ids, each once, or else all `banks`. One that is not among those is refused."""
    asked = list(dict.fromkeys(banks if bank_ids is None else bank_ids))
    for bank_id in asked:
        if bank_id not in banks:
            like = get_close_matches(bank_id, banks, 3, 0)
            raise UnknownBankError(Message("shock.no-such-bank", name=bank_id, like=like))
    return asked


def require_run(store: Store, run: Run) -> None:
    """Refuse a run that has been pruned since it was opened."""
    if not is_stored(store, run.run_id):
        raise TragkraftError(f"The run {run.run_id} is no longer in the store. Open another.")
