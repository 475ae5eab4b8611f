"""Cells that hold words: blanks, ids, flags, countries and NACE codes."""

import re
import unicodedata
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from ....data.shipped import country_spellings
from ..nace import SectorMap
from ..nace.classification import read_codes
from .arrays import (
    blanked,
    distinct,
    ending_in_digit,
    filled,
    map_text,
    mask,
    matching,
    raw_bytes,
    spread,
    spread_mask,
)
from .headings import folded
from .report import CheckedRows, quoting, shown

UNKNOWN_COUNTRY = "ZZ"  # the code that ISO 3166 leaves to its users

_ABSENT = (
    "-", "--", "–", "—", ".", ":", "\\n", "n/a", "n.a.", "n.a", "na", "<na>", "nan", "nat", "null",
    "(null)", "none", "k.a.", "k. a.", "n.v.", "non-applicable", "not applicable", "not_appl",
    "not required", "not_required", "not available", "nicht zutreffend", "keine angabe",
)  # fmt: skip
_FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "x", "ja", "j", "wahr"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "nein", "falsch"), False),
    **dict.fromkeys(("default", "defaulted", "in default", "ausgefallen"), True),
    **dict.fromkeys(("not in default", "performing", "nicht ausgefallen", "kein ausfall"), False),
    # AnaCredit's default status
    "14": False,
    "18": True,
    "19": True,
    "20": True,
}
_NO_DATA = r"^ND[ ,-]?[1-7]([-, ]\d[-/.\d]{5,9})?$"
_WHOLE = r"^(\d{1,15})[.,]00?$"
_SPREADSHEET_ERROR = r"^(#[A-Z/0]+[!?]|#N/A|#NV|###+)$"


@cache
def _absent(keep: str) -> pa.Array:
    words = (case(word) for word in _ABSENT for case in (str, str.upper, str.title, str.capitalize))
    return pa.array(sorted({*words, "NaN", "NaT", "k.A.", "k. A."} - {keep}))


def without_blanks(text: pa.Array, *, keep: str = "", codes: bool = True) -> pa.Array:
    """The text, with null for every way of saying that there is no value.

    Among them are ESMA's `codes` for no data, ND1 to ND5, which could also be a borrower's id.
    """
    absent = np.zeros(len(text), bool)
    if (filled(text) & ~ending_in_digit(text)).any():
        absent = mask(pc.is_in(text, _absent(keep)))
    if codes and b"ND" in raw_bytes(text):
        absent = absent | matching(text, _NO_DATA)
    return blanked(text, absent)


def unwrapped(text: pa.Array) -> pa.Array:
    """Without the marks that keep a spreadsheet from converting a cell: '007 and ="007"."""
    content = raw_bytes(text)
    if b"'" in content or b'="' in content:
        text = pc.replace_substring_regex(text, r"""^(?:="(.*)"|'(.*)'|'(.*))$""", r"\1\2\3")
        text = blanked(text, mask(pc.equal(text, "")))
    return text


def read_text(text: pa.Array, column: str, rows: CheckedRows) -> pa.Array:
    """Free text, with plain spaces and composed accents."""
    content = raw_bytes(text)
    if b"#" in content:
        severity: Severity = "warning" if column == "name" else "error"
        broken = matching(text, _SPREADSHEET_ERROR)
        rows.flag(broken, severity, column, quoting("bad-value.spreadsheet", text))
    if "\u00a0".encode() in content:
        text = pc.replace_substring(text, "\u00a0", " ")
    if b"\xcc" in content:  # combining accents, as macOS writes them
        return map_text(text, lambda value: unicodedata.normalize("NFC", value))
    return text


def read_grades(text: pa.Array) -> pa.Array:
    """Grade 3 is the same in every file, even one that saved it as the number 3.0."""
    content = raw_bytes(text)
    if b".0" not in content and b",0" not in content:
        return text
    return pc.replace_substring_regex(text, _WHOLE, r"\1")


def read_ids(text: pa.Array, column: str, rows: CheckedRows) -> pa.Array:
    """Ids as text, with their leading zeros. Those that a spreadsheet has rounded are errors."""
    content = raw_bytes(text)
    if b"+" in content or b"." in content or b"," in content:
        rounded = matching(text, r"^\d([.,]\d+[eE]\+?|[eE]\+)\d+$")
        rows.flag(rounded, "error", column, quoting("damaged-id", text))
        if matching(text, _WHOLE).sum() == len(text) - text.null_count > 0:
            rows.report.add("note", Message("damaged-id.ending"), column=column)
            text = read_grades(text)
    return read_text(text, column, rows)


def read_flags(text: pa.Array, column: str, rows: CheckedRows) -> pa.Array:
    """Yes and no, in any usual spelling, as booleans."""
    values, positions = distinct(text)
    words = (re.sub(_WHOLE, r"\1", value).lower().removeprefix("crdt_qlty_") for value in values)
    flags = [True if word.startswith("default because") else _FLAGS.get(word) for word in words]
    neither = spread_mask([flag is None for flag in flags], positions)
    rows.flag(neither, "error", column, quoting("bad-value.flag", text))
    return spread(flags, positions, pa.bool_())


@cache
def _countries() -> dict[str, str]:
    return {folded(spelling): code for spelling, code in country_spellings().items()}


def read_countries(text: pa.Array, column: str, rows: CheckedRows) -> pa.Array:
    """ISO alpha-2 codes, from codes or names."""
    values, positions = distinct(text)
    codes = [_countries().get(folded(value), UNKNOWN_COUNTRY) for value in values]
    unknown = spread_mask([code == UNKNOWN_COUNTRY for code in codes], positions)
    rows.flag(unknown, "warning", column, quoting("unknown-country", text))
    if "NA" in values:
        namibia = positions == values.index("NA")
        rows.flag_once(namibia, "warning", column, Message("unknown-country.namibia"))
    return spread(codes, positions, pa.string())


def read_nace(
    text: pa.Array,
    column: str,
    rows: CheckedRows,
    revision: str,
    sectors: SectorMap,
    *,
    strict: bool,
) -> pa.Array:
    """Normalised codes. A bad one is a warning for an obligor, and an error where `strict`."""
    values, positions = distinct(text)
    readings = read_codes(values, revision)
    key = "bad-nace" if strict else "bad-nace.obligor"
    codes = [code for code, _ in readings]
    rows.flag(
        spread_mask([code is None for code in codes], positions),
        "error" if strict else "warning",
        column,
        lambda row: Message(key, cell=shown(text[row]), fault=readings[positions[row]].fault),
    )
    coarse = spread_mask([code in sectors.undecided for code in codes], positions)
    rows.flag(coarse, "warning", column, quoting("coarse-nace", text))
    return spread(codes, positions, pa.string())
