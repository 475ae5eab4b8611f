"""The ways in which a row can differ from the loans around it."""

from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.kinds import InputKind
from .arrays import ending_in_digit, filled, mask, matching, raw_bytes
from .columns import NUMERIC
from .report import Mask
from .totals import LABEL, saying

# A borrower may be called Total, and a product Gesamtkredit, but neither is called so.
_PLAIN_LABEL = (
    r"(?i)^[*= ]*(sub-?totals?|grand totals?|(gesamt|zwischen|end)?summe)([\s:(*]|$)"
    r"|\s(sub-?total|(zwischen)?summe)$"
)
_FIRM = r"\b(GmbH|AG|KG|OG|SE|S\.?A|SAS|S\.?r\.?l|S\.?p\.?A|[BN]\.?V|Ltd|LLC|Inc|[pP]lc|Corp)\b"


class Looks:
    """Each way as a mask of the rows `among`. `texts` are the columns without figures, read or not.

    A row is `strange` if both its label or id and its empty cells set it apart.
    """

    def __init__(
        self, kind: InputKind, texts: list[pa.Array], values: Mapping[str, pa.Array], among: Mask
    ) -> None:
        def anywhere(masks: Iterable[Mask]) -> Mask:
            return np.asarray(among & np.any([np.zeros_like(among), *masks], axis=0))

        def minority(where: Mask) -> Mask:
            count, size = int((where & among).sum()), int(among.sum())
            return where & among & (2 * count <= size + 1 and count < size)

        ids, *others = (values[c.name] for c in kind.columns)
        words = (values[c.name] for c in kind.columns[1:] if c.type not in (*NUMERIC, "flag"))
        labels = [(text, found) for text in texts if (found := saying(text, LABEL)).any()]
        self.plainly = anywhere(found & matching(text, _PLAIN_LABEL) for text, found in labels)
        self.firm = anywhere(found & _own_firm(text) for text, found in labels) & ~self.plainly
        self.labelled = anywhere(found for _, found in labels) & ~self.firm
        self.label_as_id = self.labelled & saying(ids, LABEL)
        self.without_id = among & ~filled(ids)
        self.unlike = minority(_wordy(ids)) | self.without_id
        wordless = ~anywhere(filled(w) for w in words if w.null_count < len(w))
        self.bare = self.lacking = self.foreign = minority(wordless)
        self.odd = self.labelled | self.unlike | self.bare
        if self.odd.any():
            blanks = (~filled(column) for column in others if column.null_count < len(column))
            gaps = anywhere(blank for blank in blanks if not (blank & among & ~self.odd).any())
            self.lacking = self.bare | self.odd & gaps
        if self.bare.any():  # with an id of another form, as S1 has among K1 and K2
            forms = pc.replace_substring_regex(ids, r"\d+", "0")
            self.foreign = self.bare & ~mask(pc.is_in(forms, forms.filter(among & ~self.bare)))
        self.prose = self.unlike & matching(ids, r"\p{Ll}|\s") if self.odd.any() else self.odd
        self.strange = (self.labelled | self.unlike) & self.lacking | self.unlike & wordless


def _own_firm(text: pa.Array) -> Mask:
    """Names such as Total Bau GmbH, unless Bau GmbH is there too and this may be its subtotal."""
    rest = pc.utf8_trim(pc.replace_substring_regex(text, LABEL, ""), " :")
    return matching(text, _FIRM) & ~mask(pc.is_in(rest, text))


def _wordy(ids: pa.Array) -> Mask:
    """The ids that have no digit, a space or a star, or are all nines, or 0 where none is 1."""
    content = raw_bytes(ids)
    zero = matching(ids[:1], "^0+$").any() and not matching(ids, "^0*1$").any()
    may = zero or not ending_in_digit(ids).all() or any(s in content for s in (b" ", b"*", b"999"))
    pattern = r"^\D*$|\s|\*|^9{3,}$" + "|^0+$" * int(zero)
    return matching(ids, pattern) if may else np.zeros(len(ids), bool)
