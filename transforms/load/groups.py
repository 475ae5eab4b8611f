"""Which parties form one group, without the fillers that would join unconnected ones."""

import re
from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data.schema.messages import Message
from .reading.arrays import blanked, codes_of, filled, group_numbers, mask, matching
from .reading.report import CheckedRows, quoting, shown
from .reading.table import Values

Party = TypeVar("Party", bound=Hashable)
_FILLER = re.compile(
    r"(?i)^(0+|-1|9{3,}|x+|z{3,}|[\W_]+|no|nein|non|nil|false|leer|blank|\(blank\)|\(leer\)|"
    r"yes|ja|true|ohne|kein\w*|unknown|unbekannt|other|sonstige|dummy|single|solo|"
    r"stand-?alone|individual|einzel(kunde|kreditnehmer)?|ungrouped|unassigned|aucune?|"
    r"nessun[oa]|geen|"
    r"(no|not|non|ohne|kein\w*|nicht|sans)[ _-]?(in )?(group|gruppe|gvk|konzern|parent|"
    r"assigned|zugeordnet|vorhanden|relevant).*)$"
)
_SAYS_PARENT = re.compile(r"(?i)parent|prnt|mutter")
_DIGIT = re.compile(r"\d")
_FEWEST_OBLIGORS = 10
_PARTIES = ("parent_id", "head_office_id", "guarantor_id", "guarantor_group_id")


def without_fillers(
    groups: pa.Array, obligors: pa.Array | None, rows: CheckedRows, column: str
) -> pa.Array:
    """The groups, with null and a warning for each value that only says that there is none."""
    if groups.null_count == len(groups):
        return groups
    encoded = groups.dictionary_encode()
    ids, places = encoded.dictionary, codes_of(encoded)
    texts, sizes = ids.to_pylist(), np.bincount(places[places >= 0])
    fillers = np.array([*map(_FILLER.match, texts)], bool)
    worded = ~np.array([*map(_DIGIT.search, texts)], bool) & ~fillers
    # Counting obligors is dear, so it is done only where a group stands out by its rows.
    if obligors is not None and (worded.sum() == 1 or 2 * sizes.max() > len(groups)):
        first = np.unique(group_numbers([obligors]), return_index=True)[1]
        sizes = np.bincount(places[first] + 1, minlength=len(ids) + 1)[1:] * ~fillers
        largest = int(sizes.argmax())
        # The only word among numbered groups, and larger than all of them.
        alone = worded[largest] and worded.sum() == 1 and (~worded & ~fillers).any()
        if alone and sizes[largest] > max(1, np.delete(sizes, largest).max()):
            fillers[largest] = True
        elif sizes[largest] >= max(_FEWEST_OBLIGORS, len(first) / 2):
            message = Message("bad-value.large-group", cell=shown(ids[largest]), n=sizes[largest])
            rows.flag_once(places == largest, "warning", column, message)
    for place in np.flatnonzero(fillers)[:20].tolist():
        key = "bad-value.no-group" if "group" in column else "bad-value.no-party"
        message = Message(key, cell=shown(ids[place]))
        rows.flag_once(places == place, "warning", column, message)
    return blanked(groups, np.append(fillers, False)[places])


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


def stated_groups(values: Values, heading: str, rows: CheckedRows) -> Values:
    """An extract's groups and other parties without fillers. `heading` is that of the groups.

    Where it says that the column names parents, a parent need not name itself.
    """
    obligors = values["obligor_id"]
    groups = without_fillers(values["group_id"], obligors, rows, "group_id")
    if _SAYS_PARENT.search(heading):
        grouped = pc.is_in(obligors, obligors.filter(groups.is_valid()))
        parent = pc.and_not(pc.is_in(obligors, groups.drop_null()), grouped)
        groups = pc.if_else(parent, obligors, groups)
    others = {name: without_fillers(values[name], None, rows, name) for name in _PARTIES}
    return others | {"group_id": groups}


def whole_groups(values: Values, joined: bool | None, rows: CheckedRows) -> Values:
    """Each party in the group of its parent and, if `joined`, in the one that bears its own id."""
    obligor, group, parent, office, guarantor, their_group = (
        blanked(values[name], ~rows.used) for name in ("obligor_id", "group_id", *_PARTIES)
    )
    namesake = mask(pc.is_in(obligor, group.drop_null())) & ~mask(pc.equal(obligor, group))
    if not (namesake.any() or any(filled(ids).any() for ids in (parent, office, guarantor))):
        return {}
    if joined is None:
        # Numbers can be alike by chance, which a namesake in another group gives away.
        numbered = namesake & matching(obligor, r"^\d+$")
        joined = not (numbered & filled(group)).any()
        choices = (f"groups_named_by_parent = {choice}" for choice in ("true", "false"))
        key = "group-parent.joined" if joined else "group-parent.apart"
        say = quoting(key, obligor, setting=rows.report.setting(*choices))
        rows.flag_once(numbered, "warning", "group_id", say)
        say = quoting("group-parent", obligor)
        rows.flag_once(namesake & ~numbered & joined, "note", "group_id", say)
    # Unless their ids are those of parties, groups are told from them by a mark.
    links: list[tuple[tuple[str, bool], tuple[str, bool]]] = []
    for members, above, apart in (
        (blanked(obligor, mask(pc.equal(obligor, office))), office, False),
        (obligor, parent, False),
        (guarantor, their_group, not joined),
        (obligor, group, not joined),
    ):
        pairs = zip(members.to_pylist(), above.to_pylist(), strict=True)
        links += sorted({((low, False), (high, apart)) for low, high in pairs if low and high})
    heads = {party: head for (party, apart), (head, _) in heads_of(links).items() if not apart}
    return {
        name: pa.array([*map(heads.get, ids.to_pylist())], pa.string())
        for name, ids in (("group_id", obligor), ("guarantor_group_id", guarantor))
    }
