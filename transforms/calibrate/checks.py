"""Checks across a quarter's files."""

from collections.abc import Iterator

import pandas as pd

from ...data.schema.findings import Finding, Severity, errors_among
from ...data.schema.inputs import BY_BANK, INPUT_KINDS
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...data.store.inputs import StoredInputs
from .curves import flow_findings
from .ratings import MasterScale
from .reconciliation import against_earlier, against_returns


def check_quarter(inputs: StoredInputs, settings: Settings, earlier: pd.DataFrame) -> list[Finding]:
    """The findings that no single file shows. `earlier` has the banks' earlier totals."""
    findings = []
    if settings.nace_revision is None and not returns_only(inputs):
        findings.append(Finding.of("note", Message("nace-revision-assumed"), file="tragkraft.toml"))
    if not inputs.has("banks") or (inputs.tables["banks"].empty and not inputs.findings):
        file = inputs.file_name("banks")
        return [*findings, Finding.of("error", Message("missing-file"), file=file)]
    return [
        *findings,
        *_matching_banks(inputs),
        *_mapped_grades(inputs),
        *_overlapping_files(inputs),
        *_idle_lgd_rules(inputs, settings),
        *against_returns(inputs, settings),
        *against_earlier(inputs, settings, earlier),
        *flow_findings(inputs, settings),
    ]


def returns_only(inputs: StoredInputs) -> bool:
    """Whether the quarter has returns, and no loan that would belong to a sector."""
    loans = len(inputs.extracts) + len(inputs.tables["small_loans"])
    return not loans and bool(inputs.tables["banks"].has_returns.any())


def _matching_banks(inputs: StoredInputs) -> Iterator[Finding]:
    banks, file = inputs.tables["banks"], inputs.file_name("banks")
    extracts = inputs.extracts
    # A bank whose row or file was refused has its finding already.
    refused = {error.bank_id for error in errors_among(inputs.findings)}
    listed, sent = set(banks.bank_id) | refused, set(extracts.bank_id) | refused
    for bank in banks[~banks.bank_id.isin(sent) & (banks.late | ~banks.has_returns)].to_dict(
        "records"
    ):
        expected, known = f"{inputs.quarter}/register/{bank['bank_id']}.csv", bank["has_returns"]
        message = Message("bank-without-extract" + ".late" * known, file=expected)
        severity: Severity = "warning" if known else "error"
        yield Finding.of(severity, message, bank["bank_id"], file, bank["line"], "bank_id")
    for bank_id, name in zip(extracts.bank_id, extracts.file, strict=True):
        if bank_id not in listed:
            yield Finding.of("error", Message("extract-without-bank", file=file), bank_id, name)
    yield from _rows_without_bank(inputs, listed | sent)


def _rows_without_bank(inputs: StoredInputs, known: set[str]) -> Iterator[Finding]:
    """Rows that reach no bank are missing from the one they were meant for."""
    alike = {bank_id.lstrip("0").casefold(): bank_id for bank_id in sorted(known)}
    for kind in BY_BANK:
        rows, file = inputs.tables[kind.name], inputs.file_name(kind.name)
        strays = rows[~rows.bank_id.isin(known)].sort_values("line").drop_duplicates("bank_id")
        for stray, line in zip(strays.bank_id, strays.line, strict=True):
            if meant := alike.get(stray.lstrip("0").casefold()):
                message = Message("unknown-bank.alike", id=stray, meant=meant)
                yield Finding.of("error", message, meant, file, line, "bank_id")
            elif kind.scope == "quarter":  # the others also serve other quarters' banks
                message = Message("unknown-bank.unlisted", id=stray)
                yield Finding.of("warning", message, "", file, line, "bank_id")


def _mapped_grades(inputs: StoredInputs) -> Iterator[Finding]:
    scale, file = MasterScale.of(inputs.tables["master_scale"]), inputs.file_name("rating_map")
    listed = set(inputs.tables["banks"].bank_id)
    for row in inputs.tables["rating_map"].to_dict("records"):
        if row["bank_id"] in listed and scale.position(row["grade"]) < 0:
            message = Message("unknown-grade", grade=row["grade"])
            yield Finding.of("error", message, row["bank_id"], file, row["line"], "grade")


def _overlapping_files(inputs: StoredInputs) -> Iterator[Finding]:
    """A series may come in several files, such as one for each year."""
    for kind in ("market_history", "macro"):
        rows, key = inputs.tables[kind], list(INPUT_KINDS[kind].key)
        if (inputs.sources.kind == kind).sum() > 1:
            repeats = rows[rows.duplicated(key)].drop_duplicates(key[1])
            for time, name in repeats[key].itertuples(index=False):
                message = Message("duplicate-key.files", name=name, time=time)
                yield Finding.of("error", message, file="tragkraft.toml")


def _idle_lgd_rules(inputs: StoredInputs, settings: Settings) -> Iterator[Finding]:
    named = {name for rule in settings.credit.lgd for name in rule.facility_types or ()}
    for name in sorted(named - inputs.facility_types):
        yield Finding.of("warning", Message("lgd-rule-unused", name=name), file="tragkraft.toml")
