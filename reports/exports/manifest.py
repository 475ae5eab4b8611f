"""A run's stamp and outcome in brief, for the manifest and for Prefect."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from ...data.fingerprint import fingerprint, look_hash
from ...data.schema.attention import CALLS, ROUTINE, reason_kinds
from ...data.store import Store
from ...data.store.reporting.decisions import records_of
from ...data.store.reporting.stamps import (
    bank_outcomes,
    input_files,
    report_contents,
    warning_count,
)
from ...data.store.runs import Run, outdated_quarters
from ..render.style import Style

_FIRST = 10


@dataclass(frozen=True)
class Summary:
    """A run's outcome as bank ids and counts only, since it reaches logs and Prefect's database."""

    run_id: str
    quarter: str
    banks: int
    lights: dict[str, int]
    incomplete: list[str]
    failed: list[str]
    late: list[str]
    warnings: int
    outdated: tuple[str, ...] = ()  # later quarters that still show earlier figures of this one
    calls: dict[str, int] = field(default_factory=dict)
    # The head of the list: bank id, call, earlier call, and the kinds of its reasons.
    first: tuple[tuple[str, str, str, str], ...] = ()
    overrides: dict[str, str] = field(default_factory=dict)  # the open decisions, by bank
    gone: list[str] = field(default_factory=list)
    unapplied: int = 0  # faults in the decisions and successors

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of banks, lights, outcomes and warnings, by name."""
        outcomes = {"incomplete": self.incomplete, "failed": self.failed, "late": self.late}
        sizes = {name: len(banks) for name, banks in outcomes.items()}
        return {"banks": self.banks, **self.lights, **sizes, "warnings": self.warnings}


def summarise(store: Store, run: Run) -> Summary:
    """The outcome of a stored run."""
    banks, later = bank_outcomes(store, run), outdated_quarters(store)
    records = records_of(store, run)
    listed = banks.dropna(subset="priority").sort_values("priority").drop(columns="priority")
    return Summary(
        run_id=run.run_id,
        quarter=str(run.quarter),
        banks=len(banks),
        lights={
            name: int((banks.light == name).sum()) for name in ("red", "amber", "green", "grey")
        },
        incomplete=list(banks.bank_id[banks.status == "incomplete"]),
        failed=list(banks.bank_id[banks.status == "failed"]),
        late=list(banks.bank_id[banks.late]),
        warnings=warning_count(store, run),
        outdated=() if run.scenario else tuple(q for q in later if q > str(run.quarter)),
        calls={call: int((banks.attention == call).sum()) for call in CALLS if len(listed)},
        first=tuple(
            (b["bank_id"], b["attention"], b["earlier_attention"], _kinds(b["reasons_wording"]))
            for b in listed[listed.attention != ROUTINE][:_FIRST].fillna("").to_dict("records")
        ),
        overrides={
            d["bank_id"]: d["override"] for d in records["decisions"] if d["state"] == "open"
        },
        gone=[bank["bank_id"] for bank in records["departures"]],
        unapplied=len(records["unapplied"]),
    )


def _kinds(wording: str) -> str:
    return ", ".join(reason_kinds(wording)).replace("-", " ")


def look_of(style: Style) -> str:
    """A hash of the reports' code and templates, and of the supervisor's changes to them."""
    return fingerprint(look_hash(), style.fingerprint)


def manifest_of(store: Store, run: Run, style: Style) -> dict[str, Any]:
    """The content of manifest.json, apart from the list of output files."""
    outcome = vars(summarise(store, run)).items()
    return {name: value for name, value in outcome if name not in ("outdated", "first")} | {
        "created_at": f"{run.created_at.isoformat()}Z",
        "code_version": run.code_version,
        "input_hash": run.input_hash,
        "diagnostics": run.diagnostics,
        "scenario": json.loads(run.scenario) if run.scenario else None,
        "baseline_run_id": run.baseline_run_id,
        "settings": run.settings.model_dump(mode="json"),
        "inputs": input_files(store, run),
        "libraries": run.libraries,
        "look": look_of(style),
    }


def report_keys(store: Store, run: Run, style: Style) -> dict[str, str]:
    """For each bank with figures, a hash of its report's own content and look.

    The key ends in the diagnosis id, if there is one.
    """
    rows = report_contents(store, run)
    shared = look_of(style), run.scenario_name, run.settings.synthetic
    return {row[0]: f"{fingerprint(shared, row[2:])}-{row[1] or ''}" for row in rows}


def summary_markdown(summary: Summary) -> str:
    """The summary as Prefect shows it."""
    lines = [f"# Tragkraft run {summary.run_id}", "", "| | Count |", "|---|--:|"]
    lines += [
        f"| {name.capitalize()} | {count} |"
        for name, count in (summary.calls | summary.counts).items()
    ]
    for name in ("late", "failed", "gone", "outdated"):
        if banks := getattr(summary, name):
            ids = (re.sub(r"([^\w ])", r"\\\1", bank_id) for bank_id in banks)
            lines += ["", f"{name.capitalize()}: {', '.join(ids)}"]
    return "\n".join(lines)
