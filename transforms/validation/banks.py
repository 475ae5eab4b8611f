"""Figures of single banks that the validation needs and a run did not store."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from ..calibrate.inputs import BankInputs, RunInputs
from ..diagnose.headline import Headline
from ..diagnose.sensitivity import sensitivities
from ..model.bank import book_of
from ..model.credit import CreditCase
from .results import Row

Extracts = Sequence[tuple[BankInputs, pa.Table]]


def credit_vars(basis: RunInputs, banks: Extracts, level: float) -> list[Row]:
    reserves = basis.settings.reserves.model_copy(update={"utilisation_level": level})
    basis = replace(basis, settings=basis.settings.model_copy(update={"reserves": reserves}))
    return [
        {"bank_id": bank.bank_id, "credit_var": _case(register, bank, basis).loss().var(level)}
        for bank, register in banks
    ]


def bank_sensitivities(
    basis: RunInputs, banks: Extracts, headlines: Mapping[str, Headline]
) -> list[Row]:
    return [
        {"bank_id": bank.bank_id} | row
        for bank, register in banks
        for row in sensitivities(_case(register, bank, basis), headlines[bank.bank_id])
    ]


def _case(register: pa.Table, bank: BankInputs, basis: RunInputs) -> CreditCase:
    return CreditCase(book_of(register, bank, basis)[0].obligors, basis.factors, basis)
