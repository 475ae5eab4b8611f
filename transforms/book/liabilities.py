"""Who else answers for a facility, and which of its collateral the large-exposure limit accepts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...data.schema.register import GUARANTOR_COLUMNS
from ..common.arrays import column_of, ratio, sums

_PARTS = ("guaranteed", "eligible_collateral", "unknown_collateral")
LIABILITY_COLUMNS = (*_PARTS, "joint_liability", "facility_id", *GUARANTOR_COLUMNS.values())


def liabilities(register: pa.Table, loans: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The fields of `Facilities` on guarantors, joint debts and collateral, for the same rows.

    The collateral loses the guarantees of obligors that are in default.
    """
    guaranteed, eligible, unknown = (column_of(register, name) for name in _PARTS)
    guarantor = np.full(len(register), "", dtype=object)
    collateral = loans["collateral"].copy()
    # A guarantee without a guarantor can move to nobody.
    nobody = np.asarray(register["guarantor_id"].is_null()) & (guaranteed > 0)
    unknown[nobody], guaranteed[nobody] = unknown[nobody] + guaranteed[nobody], 0.0
    if len(named := np.flatnonzero(guaranteed > 0)):
        stated = register.select(GUARANTOR_COLUMNS.values()).rename_columns([*GUARANTOR_COLUMNS])
        row_of = {obligor: row for row, obligor in enumerate(loans["obligor_id"])}
        for row, party in zip(named, stated.take(named).to_pylist(), strict=True):
            own = row_of.get(party["obligor_id"])  # a guarantor that borrows is known already
            guarantor[row] = {
                name: (own is not None and loans[name][own]) or text or ""
                for name, text in party.items()
            }
            if own is not None and loans["defaulted"][own]:
                collateral[row], guaranteed[row] = collateral[row] - guaranteed[row], 0.0
    unknown[np.isnan(unknown) & np.isnan(eligible)] = np.inf
    parts, left = {}, collateral
    for name, amount in zip(_PARTS, (guaranteed, eligible, unknown), strict=True):
        part = np.minimum(np.nan_to_num(amount), left)
        parts[f"{name.partition('_')[0]}_share"], left = ratio(part, collateral, 0.0), left - part
    parts["unknown_share"][collateral == 0] = 1.0  # a scenario may move collateral here
    return parts | {"collateral": collateral, "guarantor": guarantor} | _joint(register, loans)


def _joint(register: pa.Table, loans: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    liability = column_of(register, "joint_liability")
    debt, liable = np.full(len(register), -1), np.ones(len(register))
    if len(rows := np.flatnonzero(liability > 0)):
        ids, drawn = column_of(register, "facility_id")[rows], loans["exposure"][rows]
        debt[rows] = own = pd.factorize(np.where(ids == "", rows, ids))[0]
        liable[rows] = ratio(np.maximum(liability[rows], drawn), sums(own, drawn, 0)[own], 1.0)
    return {"debt": debt, "liable_share": liable}
