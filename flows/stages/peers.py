"""Compare the banks with each other, which their models need before they start."""

from dataclasses import replace

import pandas as pd

from ...data.store import open_store
from ...data.store.peers import extract_totals, lending_to, shared_facilities
from ...transforms.benchmark.peers import compare_with_peers, optimism_findings
from ...transforms.calibrate.preparation import Preparation
from .context import Context, Plan


def with_peers(
    context: Context, plan: Plan, prepared: Preparation, tables: dict[str, pd.DataFrame]
) -> Preparation:
    """Add the comparison, and tell each bank its PDs' factor and which of its obligors are banks.

    `tables` are those of a stored comparison. Without any, it is made here.
    """
    banks, credit = (
        [bank for bank in prepared.banks.values() if bank.has("extract")],
        plan.settings.credit,
    )
    if not banks:
        return prepared
    source_ids = [bank.source_id for bank in banks]
    bank_obligors = list(prepared.inputs.tables["banks"].obligor_id.dropna())
    with open_store(context.store) as store:
        if not tables:
            # One extract alone shares no borrower.
            sharing = source_ids if credit.shared_obligor_ids else source_ids[:1]
            shared = shared_facilities(store, sharing)
            totals = extract_totals(store, source_ids, credit)
            tables = compare_with_peers(shared, totals, banks, prepared.run)
        linked = bank_obligors and credit.shared_obligor_ids
        institutions = lending_to(store, source_ids, bank_obligors) if linked else {}
    factors = dict(zip(tables["peers"].bank_id, tables["peers"].peer_pd_factor, strict=True))
    informed = {
        bank.bank_id: replace(
            bank,
            peer_pd_factor=float(factors.get(bank.bank_id, 1.0)),
            institutions=institutions.get(bank.source_id, ()),
        )
        for bank in banks
    }
    findings = (*prepared.findings, *optimism_findings(tables["peers"], banks, plan.settings.peers))
    return replace(prepared, banks=prepared.banks | informed, peers=tables, findings=findings)
