"""Who answers for a flat extract's loans: each party's whole group, and what protects them.

The table leaves here as AnaCredit's datasets give it. Its `collateral` is all protection that
counts, and `guaranteed`, `eligible_collateral` and `unknown_collateral` are parts of that.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data.quarter import Quarter
from ...data.schema.messages import Message
from ...data.schema.sources import Source
from ...data.settings.reading import FileFormat
from ..common.arrays import column_of
from .collateral import (
    GUARANTEE,
    UNKNOWN,
    UNSTATED,
    eligible_part,
    property_share,
    protection_kinds,
)
from .reading.arrays import filled, mask, matching
from .reading.groups import without_fillers
from .reading.report import CheckedRows, Mask, Report, quoting

Party = TypeVar("Party", bound=Hashable)


def heads_of(links: Iterable[tuple[Party, Party]]) -> dict[Party, Party]:
    """The head of each party's group, from pairs of a member and what stands above it."""
    above: dict[Party, Party] = {}

    def head(party: Party) -> Party:
        while (higher := above.setdefault(party, party)) != party:
            above[party], party = above[higher], higher
        return party

    for member, parent in links:
        above[head(member)] = head(parent)
    return {party: head(party) for party in above}


def with_clients(
    source: Source, declared: FileFormat, quarter: Quarter | None, report: Report
) -> Source:
    """An extract as it was read, with its groups completed and its protection sorted."""
    table, own = source.table, replace(report, findings=list(source.findings))
    rows = CheckedRows(own, table["line"].to_numpy())
    table = _replaced(table, _groups(table, declared, rows))
    stated = ("collateral_type", "guaranteed", "guarantor_id")
    if any(table[name].null_count < len(table) for name in stated):
        year = quarter.reporting_date.year if quarter else np.inf
        table = _replaced(table, _protection(table, property_share(year), rows))
    return replace(source, table=table, findings=own.in_order())


def _replaced(table: pa.Table, columns: dict[str, Any]) -> pa.Table:
    for name, values in columns.items():
        column = pa.array(values, table[name].type, from_pandas=True)
        table = table.set_column(table.column_names.index(name), name, column)
    return table


def _groups(table: pa.Table, declared: FileFormat, rows: CheckedRows) -> dict[str, Any]:
    """A party is in the group of its parent, and in the group that bears its own id."""
    obligor, group = table["obligor_id"].combine_chunks(), table["group_id"].combine_chunks()
    parent, guarantor, their_group = (
        without_fillers(table[name].combine_chunks(), None, rows, name)
        for name in ("parent_id", "guarantor_id", "guarantor_group_id")
    )
    namesake = mask(pc.is_in(obligor, group.drop_null())) & ~mask(pc.equal(obligor, group))
    if not (namesake.any() or filled(parent).any() or table["guarantor_id"].drop_null()):
        return {}
    if (joined := declared.groups_named_by_parent) is None:
        # Numbers can be alike by chance, which a namesake in another group gives away.
        numbered = namesake & matching(obligor, r"^\d+$")
        joined = not (numbered & filled(group)).any()
        choices = (f"groups_named_by_parent = {choice}" for choice in ("true", "false"))
        key = "group-parent.joined" if joined else "group-parent.apart"
        say = quoting(key, obligor, setting=rows.report.setting(*choices))
        rows.flag_once(numbered, "warning", "group_id", say)
        rows.flag_once(namesake & joined, "note", "group_id", quoting("group-parent", obligor))
    # Unless their ids are those of parties, groups are told from them by a mark.
    links: list[tuple[tuple[str, bool], tuple[str, bool]]] = []
    for members, above, apart in (
        (obligor, parent, False),
        (guarantor, their_group, not joined),
        (obligor, group, not joined),
    ):
        pairs = zip(members.to_pylist(), above.to_pylist(), strict=True)
        links += sorted({((low, False), (high, apart)) for low, high in pairs if low and high})
    heads = {party: head for (party, apart), (head, _) in heads_of(links).items() if not apart}
    return {
        "group_id": [*map(heads.get, obligor.to_pylist())],
        "guarantor_id": guarantor,
        "guarantor_group_id": [*map(heads.get, guarantor.to_pylist())],
    }


def _protection(table: pa.Table, of_property: float, rows: CheckedRows) -> dict[str, Any]:
    collateral, promised, value, eligible, unknown = (
        column_of(table, name)
        for name in (
            *("collateral", "guaranteed", "property_value"),
            *("eligible_collateral", "unknown_collateral"),
        )
    )
    kind = protection_kinds(table["collateral_type"].combine_chunks())
    pledged = np.nan_to_num(collateral)
    named = filled(table["guarantor_id"].combine_chunks())
    # Collateral that is not said to be an asset may include the guarantee, so it counts once.
    included = np.isin(kind, (UNSTATED, GUARANTEE))
    whole = (kind == GUARANTEE) | (included & named & np.isnan(eligible))
    promised = np.where(np.isnan(promised), pledged * whole, promised)
    for where, column, key in (
        (named & (promised == 0) & (column_of(table, "guaranteed") != 0), "guaranteed", "amount"),
        (included & (pledged > 0) & (pledged < promised), "collateral", "beyond"),
        (void := _from_within(table) & (promised > 0), "guarantor_id", "own-group"),
    ):
        rows.flag(where, "warning", column, Message(f"guarantee.{key}"))
    assets = np.maximum(pledged - promised * included, 0)
    promised = promised * ~void
    unsorted = assets * np.isin(kind, (UNSTATED, UNKNOWN, GUARANTEE)) * np.isnan(eligible)
    by_type = eligible_part(kind, assets, of_property * np.where(np.isnan(value), assets, value))
    return {
        "collateral": np.where((promised > 0) | (pledged > 0), assets + promised, collateral),
        "guaranteed": promised * named,
        "eligible_collateral": np.fmin(np.where(np.isnan(eligible), by_type, eligible), assets),
        # A guarantee without a guarantor can move to nobody.
        "unknown_collateral": np.where(np.isnan(unknown), unsorted, unknown) + promised * ~named,
    }


def _from_within(table: pa.Table) -> Mask:
    """The rows whose guarantor is in the group of their debtor, or of one who owes with it."""
    client = pc.coalesce(table["group_id"], table["obligor_id"]).to_pylist()
    guarantor = pc.coalesce(table["guarantor_group_id"], table["guarantor_id"]).to_pylist()
    joint = pc.if_else(pc.greater(table["joint_liability"], 0), table["facility_id"], None)
    debts = [debt or row for row, debt in enumerate(joint.to_pylist())]
    owing = set(zip(debts, client, strict=True))
    return np.array([pair in owing for pair in zip(debts, guarantor, strict=True)], bool)
