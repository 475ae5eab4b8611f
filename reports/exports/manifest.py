"""A run's stamp and outcome in brief, for the manifest and for Prefect."""

import json
import re
from dataclasses import dataclass
from typing import Any

from ...data.fingerprint import code_version, fingerprint
from ...data.store import Store
from ...data.store.runs import Run


@dataclass(frozen=True)
class Summary:
    """Bank ids and counts only: this reaches logs and Prefect's database."""

    run_id: str
    quarter: str
    banks: int
    lights: dict[str, int]
    incomplete: list[str]
    failed: list[str]
    late: list[str]
    warnings: int

    @property
    def counts(self) -> dict[str, int]:
        outcomes = {"incomplete": self.incomplete, "failed": self.failed, "late": self.late}
        sizes = {name: len(banks) for name, banks in outcomes.items()}
        return {"banks": self.banks, **self.lights, **sizes, "warnings": self.warnings}


def summarise(store: Store, run: Run) -> Summary:
    banks = store.frame("FROM banks WHERE run_id = ? ORDER BY bank_id", [run.run_id])
    sql = "SELECT count(*) FROM findings WHERE run_id = ? AND severity = 'warning'"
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
        warnings=int(store.values(sql, [run.run_id])[0]),
    )


def manifest_of(store: Store, run: Run) -> dict[str, Any]:
    inputs = store.arrow(
        "SELECT * EXCLUDE (run_id, source_id) FROM run_inputs WHERE run_id = ? ORDER BY file",
        [run.run_id],
    )
    return vars(summarise(store, run)) | {
        "created_at": f"{run.created_at.isoformat()}Z",
        "code_version": run.code_version,
        "input_hash": run.input_hash,
        "diagnostics": run.diagnostics,
        "scenario": json.loads(run.scenario) if run.scenario else None,
        "baseline_run_id": run.baseline_run_id,
        "settings": run.settings.model_dump(mode="json"),
        "inputs": inputs.to_pylist(),
    }


def report_keys(store: Store, run: Run, style: str) -> dict[str, str]:
    """For each bank with a report, a hash of what is its own in it.

    The key ends in the diagnosis id, if there is one. Peers, and notes on how other banks see its
    borrowers, are left out: one bank's resubmission must not outdate every report.
    """
    rows = store.connection.execute(
        """SELECT bank_id, diagnosis_id, result_id,
            (SELECT list(f.message ORDER BY f.message) FROM findings f
                WHERE f.run_id = $run AND f.bank_id = b.bank_id AND rule <> 'diagnostic-missing'
                AND NOT (rule LIKE '%-disagreement' AND severity = 'note')),
            (SELECT list(e.result_id ORDER BY h.quarter) FROM run_history h
                JOIN result.run_banks e ON e.run_id = h.earlier_run_id
                WHERE h.run_id = $run AND e.bank_id = b.bank_id)
        FROM result.run_banks b WHERE run_id = $run AND status <> 'failed' ORDER BY bank_id""",
        {"run": run.run_id},
    ).fetchall()
    shared = code_version(), style, run.scenario_name, run.settings.synthetic
    return {row[0]: f"{fingerprint(shared, row[2:])}-{row[1] or ''}" for row in rows}


def summary_markdown(summary: Summary) -> str:
    lines = [f"# Tragkraft run {summary.run_id}", "", "| | Count |", "|---|--:|"]
    lines += [f"| {name.capitalize()} | {count} |" for name, count in summary.counts.items()]
    for name in ("late", "failed"):
        if banks := getattr(summary, name):
            ids = (re.sub(r"([^\w ])", r"\\\1", bank_id) for bank_id in banks)
            lines += ["", f"{name.capitalize()}: {', '.join(ids)}"]
    return "\n".join(lines)
