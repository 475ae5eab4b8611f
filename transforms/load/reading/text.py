"""Cells that hold words: blanks, ids, flags, countries and NACE codes."""

import re
import unicodedata
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.findings import Severity
from ....data.shipped import country_spellings
from ..nace import SectorMap
from ..nace.classification import read_codes
from .arrays import blanked, distinct, map_text, mask, matching, raw_bytes, spread, spread_mask
from .headings import folded
from .report import Rows, shown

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
_WHOLE = r"^(\d{1,15})[.,]00?$"
_SPREADSHEET_ERROR = r"^(#[A-Z/0]+[!?]|#N/A|#NV|###+)$"


@cache
def _absent(keep: str) -> pa.Array:
    words = (case(word) for word in _ABSENT for case in (str, str.upper, str.title, str.capitalize))
    return pa.array(sorted({*words, "NaN", "NaT", "k.A.", "k. A."} - {keep}))


def without_blanks(text: pa.Array, *, keep: str = "") -> pa.Array:
    """The text, with null for every way of saying that there is no value."""
    return blanked(text, mask(pc.is_in(text, _absent(keep))))


def unwrapped(text: pa.Array) -> pa.Array:
    """Without the marks that keep a spreadsheet from converting a cell: '007 and ="007"."""
    content = raw_bytes(text)
    if b"'" in content or b'="' in content:
        text = pc.replace_substring_regex(text, r"""^(?:="(.*)"|'(.*)'|'(.*))$""", r"\1\2\3")
        text = blanked(text, mask(pc.equal(text, "")))
    return text


def read_text(text: pa.Array, column: str, rows: Rows) -> pa.Array:
    content = raw_bytes(text)
    if b"#" in content:
        broken = matching(text, _SPREADSHEET_ERROR)
        rows.flag(
            broken,
            "warning" if column == "name" else "error",
            "bad-value",
            column,
            lambda row: f"{shown(text[row])} is a spreadsheet's error. Put the value in its place.",
        )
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


def read_ids(text: pa.Array, column: str, rows: Rows) -> pa.Array:
    content = raw_bytes(text)
    if b"+" in content or b"." in content or b"," in content:
        rows.flag(
            matching(text, r"^\d([.,]\d+[eE]\+?|[eE]\+)\d+$"),
            "error",
            "damaged-id",
            column,
            lambda row: (
                f"The id {shown(text[row])} was turned into scientific notation by a spreadsheet, "
                f"and has lost digits. Export the file again with this column as text."
            ),
        )
        if matching(text, _WHOLE).sum() == len(text) - text.null_count > 0:
            message = "Every id ends in .0, as if saved as a number. That ending was dropped."
            rows.report.add("note", "damaged-id", message, column=column)
            text = read_grades(text)
    if column == "group_id" and (none := matching(text, "^0+$")).any():
        # As an id, this filler would join all unconnected borrowers into one.
        message = "The group 0 was read as no group. If it is one, give it another id."
        rows.report.add("warning", "bad-value", message, int(rows.lines[none][0]), column)
        text = blanked(text, none)
    return read_text(text, column, rows)


def read_flags(text: pa.Array, column: str, rows: Rows) -> pa.Array:
    values, positions = distinct(text)
    words = (re.sub(_WHOLE, r"\1", value).lower().removeprefix("crdt_qlty_") for value in values)
    flags = [True if word.startswith("default because") else _FLAGS.get(word) for word in words]
    rows.flag(
        spread_mask([flag is None for flag in flags], positions),
        "error",
        "bad-value",
        column,
        lambda row: f"{shown(text[row])} is neither yes nor no. Write 1 or 0.",
    )
    return spread(flags, positions, pa.bool_())


@cache
def _countries() -> dict[str, str]:
    return {folded(spelling): code for spelling, code in country_spellings().items()}


def read_countries(text: pa.Array, column: str, rows: Rows) -> pa.Array:
    values, positions = distinct(text)
    codes = [_countries().get(folded(value), UNKNOWN_COUNTRY) for value in values]
    rows.flag(
        spread_mask([code == UNKNOWN_COUNTRY for code in codes], positions),
        "warning",
        "unknown-country",
        column,
        lambda row: (
            f"{shown(text[row])} is no known country, so the obligor counts as foreign and goes "
            f"to the residual sector. Write the ISO code, such as AT."
        ),
    )
    if "NA" in values:
        message = "NA was read as Namibia. If it means that there is no value, leave it blank."
        line = int(rows.lines[positions == values.index("NA")][0])
        rows.report.add("warning", "unknown-country", message, line, column)
    return spread(codes, positions, pa.string())


def read_nace(
    text: pa.Array, column: str, rows: Rows, revision: str, sectors: SectorMap, *, strict: bool
) -> pa.Array:
    """Normalised codes. A bad one is a warning for an obligor, and an error where `strict`."""
    values, positions = distinct(text)
    readings = read_codes(values, revision)
    severity: Severity = "error" if strict else "warning"
    outcome = "Correct the code." if strict else "The obligor goes to the residual sector."
    codes = [code for code, _ in readings]
    rows.flag(
        spread_mask([code is None for code in codes], positions),
        severity,
        "bad-nace",
        column,
        lambda row: f"{shown(text[row])} {readings[positions[row]].fault}. {outcome}",
    )
    rows.flag(
        spread_mask([code in sectors.undecided for code in codes], positions),
        "warning",
        "coarse-nace",
        column,
        lambda row: (
            f"{shown(text[row])} spans several sectors, so the row goes to the residual sector. "
            f"Give a finer code."
        ),
    )
    return spread(codes, positions, pa.string())
