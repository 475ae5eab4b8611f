"""Numbers with either decimal mark, thousands marks, signs, currency and percent signs.

A cell such as 1.234,5 or 0.012 shows its decimal mark, and 2.155 does not. Such a cell follows
its column, else the file's other columns. Where neither decides, the file is refused.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.messages import Message
from .arrays import blanked, byte_from_end, filled, holding, matching, raw_bytes, swapped
from .grid import Cells
from .report import CheckedRows, Floats, Mask, name_lines, quoting, shown

_GAP = " '’\u00a0\u2009\u202f"
_SPACE = "[ \u00a0\u2009\u202f]*"
_SIGNS = {"EUR": "|€", "USD": r"|US\$|\$", "GBP": "|£", "CHF": r"|S?Fr\.?"}


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(([{thousands}]\d{{3}})+|([{_GAP}]\d{{3}})+)"
    return rf"^[-+]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d{{1,3}})?$"


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}
_DECLARE = ('decimal = ","', 'decimal = "."')


def _letters_of(text: pa.Array) -> set[int]:
    """The bytes other than digits that occur in any cell."""
    marks = raw_bytes(text).translate(None, b"0123456789")
    usual = {mark for mark in b".," if mark in marks}
    return usual.union(marks.translate(None, b".,"))


class Numbers:
    """One column of written numbers, before its decimal mark is known."""

    def __init__(self, cells: Cells, currency: str, *, below_thousand: bool) -> None:
        self.written = self.text = cells.text
        self.given = filled(self.text)
        self.typed = cells.typed & self.given
        self._cast: dict[str, pa.Array] = {}  # by decimal mark, where all cells are plain
        self.percent = np.zeros(len(self.text), bool)
        # The characters other than digits that occur anywhere: most columns need few steps.
        self._letters = _letters_of(self.text)
        if not self._letters <= set(b".,-") or self._minus_last():
            self._undress(currency)
        commas = self._has(",")
        marked = self._has(".") | commas
        point, comma = self._valid(marked, "," if commas.sum() > self.typed.sum() else ".")
        self.two_ways = point & comma & marked & ~self.typed
        self.valid = {".": point, ",": comma}
        if below_thousand:
            self.limit_to_thousand(self.given)
        self.votes = {m: int((self.valid[m] & ~self.valid[_OTHER[m]]).sum()) for m in _OTHER}

    def limit_to_thousand(self, where: Mask) -> None:
        """As a share or a yield, 1.000 is never a thousand."""
        if (settled := self.two_ways & where).any():
            self.valid = {m: self.valid[m] & ~(settled & self._has(_OTHER[m])) for m in _OTHER}
            self.two_ways = self.two_ways & ~settled

    def _has(self, character: str) -> Mask:
        if ord(character) not in self._letters:
            return np.zeros(len(self.text), bool)
        return self.given & holding(self.text, ord(character))

    def _minus_last(self) -> bool:
        return ord("-") in self._letters and ord("-") in byte_from_end(self.text, 1)

    def _valid(self, marked: Mask, likely: str) -> tuple[Mask, Mask]:
        """The cells that are numbers with a decimal point, and those with a decimal comma."""
        bare = self._letters <= set(b".,-")
        plain = bare and ord(_OTHER[likely]) not in self._letters and self._casts(likely)
        valid = self.given if plain else matching(self.text, _VALID[likely])
        # Of those, only the ones that end in a mark and three digits can be valid the other way.
        other = valid & ~marked
        fourth = byte_from_end(self.text, 4)
        grouped = (fourth == ord(".")) | (fourth == ord(",")) if bare else marked
        if len(doubtful := np.flatnonzero(marked & (~valid | grouped))):
            other[doubtful] = matching(self.text.take(doubtful), _VALID[_OTHER[likely]])
        point, comma = (valid, other) if likely == "." else (other, valid)
        return point, np.where(self.typed, point, comma) if self.typed.any() else comma

    def _casts(self, decimal: str) -> bool:
        """Whether all cells are plain numbers, which a cast tells sooner than a pattern."""
        try:
            pointed = self.text if decimal == "." else swapped(self.text, b",", b".")
            self._cast[decimal] = pointed.cast(pa.float64())
        except pa.ArrowInvalid:
            return False
        return True

    def _undress(self, currency: str) -> None:
        """Take off what stands around the digits."""
        money = f"(?:{currency}{_SIGNS.get(currency, '')})"
        self.percent = self._has("%") & matching(self.text, "%$")
        for pattern, replacement in (
            ("[−–]", "-"),
            (f"^(?:{money}{_SPACE}-|-{_SPACE}{money})$", "0"),  # as the accounting format shows it
            (f"^([-(]?){money}{_SPACE}|{_SPACE}(?:{money}|%)(\\)?)$", r"\1\2"),
            (r"^(.*\d)[.,]-+$", r"\1"),  # 1.250,- is a whole amount
            (rf"^(?:\((.*)\)|(.*\d){_SPACE}-|-{_SPACE}(.*))$", r"-\1\2\3"),
        ):
            self.text = pc.replace_substring_regex(self.text, pattern, replacement)
        self._letters = _letters_of(self.text)

    def values(self, decimal: str, hundredths: Mask) -> Floats:
        """The numbers, NaN where blank or invalid, divided by 100 where `hundredths`."""
        if decimal in self._cast and not hundredths.any() and self.valid[decimal] is self.given:
            return np.asarray(self._cast[decimal], np.float64) + 0.0
        text = plain = blanked(self.text, self.given & ~self.valid[decimal])
        if not self._letters <= set(b".,-"):
            text = pc.replace_substring_regex(text, f"[{_GAP}+]", "")
        if ord(_OTHER[decimal]) in self._letters:
            text = pc.replace_substring(text, _OTHER[decimal], "")
        if decimal == ",":
            text = swapped(text, b",", b".")
            if self.typed.any():
                text = pc.if_else(pa.array(self.typed), plain, text)
        if hundredths.any():
            # Shifting the exponent in the text gives 1.2% exactly the value of 0.012.
            simple = hundredths & ~matching(text, "[eE]")
            text = pc.if_else(pa.array(simple), pc.binary_join_element_wise(text, "e-2", ""), text)
            hundredths = hundredths & ~simple
        numbers: Floats = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
        return np.where(hundredths, numbers / 100, numbers) + 0.0  # no negative zero


def decimal_of_file(columns: Iterable[Numbers], delimiter: str) -> str | None:
    """The decimal mark that the file as a whole shows, if it shows just one."""
    columns = list(columns)
    marks = {mark for column in columns for mark, votes in column.votes.items() if votes}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    # Between commas, and with no comma in any number, a point is a decimal point.
    commas = (c.two_ways & matching(c.text, ",") for c in columns if c.two_ways.any())
    return "." if delimiter == "," and not any(found.any() for found in commas) else None


def read_numbers(
    numbers: Numbers,
    column: str,
    rows: CheckedRows,
    *,
    declared: str | None,
    of_file: str | None,
    hundredths: Mask,
    seldom_three_decimals: bool,
) -> Floats:
    """A column's values, NaN where blank or refused, by the decimal mark declared or shown."""
    written, votes = numbers.written, numbers.votes
    of_column = max(votes, key=votes.__getitem__) if any(votes.values()) else None
    decimal = declared or of_column or of_file
    values = numbers.values(decimal or ".", hundredths)
    # A few cells do not decide for many against the file's other columns: they may be slips.
    if not (declared or of_file or all(votes.values())) and numbers.two_ways.sum() > sum(
        votes.values()
    ):
        decimal = None
    borrowed = seldom_three_decimals and not (declared or of_column) and numbers.two_ways.any()
    if borrowed and decimal and decimal in written[int(numbers.two_ways.argmax())].as_py():
        setting = rows.report.setting(*_DECLARE)
        say = quoting("ambiguous-number.three-decimals", written, setting=setting)
        rows.flag_once(numbers.two_ways, "warning", column, say)
    return checked(numbers, values, numbers.two_ways & (decimal is None), column, rows, declared)


def checked(
    numbers: Numbers,
    values: Floats,
    undecided: Mask,
    column: str,
    rows: CheckedRows,
    declared: str | None,
) -> Floats:
    """The values, with NaN and an error for those that are undecided or no numbers."""
    written, setting = numbers.written, rows.report.setting(*_DECLARE)
    if undecided.any():
        lines = name_lines(rows.lines[undecided])
        say = quoting("ambiguous-number", written, lines=lines, setting=setting)
        rows.flag_once(undecided, "error", column, say)

    def describe(row: int) -> Message:
        unfit = [mark for mark, valid in numbers.valid.items() if not valid[row]]
        if len(unfit) == 1 and np.isnan(values[row]):
            key = "bad-number.declared-mark" if declared else "bad-number.mark"
            return Message(key, cell=shown(written[row]), mark=unfit[0], setting=setting)
        return Message("bad-number", cell=shown(written[row]))

    finite = np.isfinite(values)
    rows.flag(numbers.given & ~finite & ~undecided, "error", column, describe)
    return np.where(finite & ~undecided, values, np.nan)
