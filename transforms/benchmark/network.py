"""The interbank network: the register's claims on the banks that banks.csv names as borrowers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...data.settings.capacity import RUNGS
from ...engine.arrays import Floats
from ...engine.joint_year import Network
from ..calibrate.inputs import BankInputs
from ..scenarios.balance import reserve


def network_of(
    claims: pd.DataFrame, banks: Sequence[BankInputs], reserves: Floats, settings: Settings
) -> tuple[Network, list[Finding]]:
    """The network of these banks with their `reserves` (banks,), and what is amiss with it.

    `claims` has the lending `bank`'s place, the debtor's `obligor_id` and the `amount`.
    """
    ids = pd.Series([bank.record["obligor_id"] for bank in banks], dtype="str")
    liabilities = np.array([bank.record["total_liabilities"] for bank in banks], dtype=float)
    ambiguous = (ids.notna() & ids.duplicated(keep=False)).to_numpy()
    places = {obligor_id: place for place, obligor_id in ids[~ambiguous].dropna().items()}
    absent = claims[~claims.obligor_id.isin(ids.dropna())].groupby("bank").amount.sum()
    claims = claims.assign(debtor=claims.obligor_id.map(places)).dropna(subset="debtor")
    claims = claims[(claims.debtor != claims.bank) & (claims.amount > 0)]
    lender, debtor = (claims[name].to_numpy(dtype=np.int64) for name in ("bank", "debtor"))
    amount = claims.amount.to_numpy(dtype=float)
    debts = np.bincount(debtor, amount, len(banks))
    unknown = (debts > 0) & np.isnan(liabilities + reserves)
    faults = {"same-id": ambiguous, "unknown": unknown, "debts": debts > liabilities * (1 + 1e-9)}
    findings = [
        Finding.of("warning", Message(f"interbank-network.{case}"), banks[place].bank_id)
        for case, faulty in faults.items()
        for place in np.flatnonzero(faulty).tolist()
    ]
    for place, lent in zip(absent.index, absent, strict=True):
        if lent:
            message = Message("interbank-network.absent", amount=lent)
            findings.append(Finding.of("warning", message, banks[place].bank_id))
    kept = ~unknown[debtor]
    matrix = sparse.csr_array((amount[kept], (lender[kept], debtor[kept])), (len(banks),) * 2)
    # Creditors are shielded by every rung, also by those that the ladder leaves out.
    equity = np.array([np.nansum([reserve(bank, rung) for rung in RUNGS]) for bank in banks])
    network = Network(
        matrix,
        np.maximum(liabilities, debts),
        np.maximum(equity, reserves),
        reserves,
        settings.joint_year.bankruptcy_cost,
    )
    return network, findings
