"""The column of groups: fillers that would join unconnected borrowers, and parents left out."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.messages import Message
from .arrays import blanked, codes_of, group_numbers
from .report import CheckedRows, shown

_FILLER = re.compile(
    r"(?i)^(0+|-1|9{3,}|x+|z{3,}|[\W_]+|no|nein|non|nil|false|leer|blank|\(blank\)|\(leer\)|"
    r"yes|ja|true|ohne|kein\w*|unknown|unbekannt|other|sonstige|dummy|single|solo|"
    r"stand-?alone|individual|einzel(kunde|kreditnehmer)?|ungrouped|unassigned|aucune?|nessun[oa]|geen|"
    r"(no|not|non|ohne|kein\w*|nicht|sans)[ _-]?(in )?(group|gruppe|gvk|konzern|parent|"
    r"assigned|zugeordnet|vorhanden|relevant).*)$"
)
_SAYS_PARENT = re.compile(r"(?i)parent|prnt|mutter")
_DIGIT = re.compile(r"\d")
_FEWEST_OBLIGORS = 10


def without_fillers(
    groups: pa.Array, obligors: pa.Array | None, rows: CheckedRows, column: str = "group_id"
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


def with_parents(groups: pa.Array, obligors: pa.Array, heading: str) -> pa.Array:
    """Where the column names each obligor's parent, a parent need not name itself.

    Under any other heading, groups and obligors may share an id by chance.
    """
    if not _SAYS_PARENT.search(heading):
        return groups
    grouped = pc.is_in(obligors, obligors.filter(groups.is_valid()))
    return pc.if_else(pc.and_not(pc.is_in(obligors, groups.drop_null()), grouped), obligors, groups)
