"""Reading what an analyst types. An entry that could mean two things is asked about."""

import csv
import re

from ...data.schema.messages import Message

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))\s*(%|pp|bps?|)", re.ASCII | re.IGNORECASE)
_LARGEST_POINTS = 10  # beyond it, basis points are the likelier meaning


class UnclearEntryError(ValueError):
    """An entry is not understood, or not for certain."""

    def __init__(self, message: Message) -> None:
        self.message = message


def read_names(text: str, *, codes: bool = False) -> list[str]:
    """The entries between commas or semicolons. One that holds either is in double quotes.

    In NACE `codes`, a comma between digits may be a decimal one.
    """
    if codes and (found := re.search(r"(\d+),(\d+)", text)):
        raise UnclearEntryError(Message("form.code", first=found[1], second=found[2]))
    line = re.sub(r'("[^"]*")|[;\r\n]', lambda found: found[1] or ",", text)
    cells = next(csv.reader([" ".join(line.splitlines())], skipinitialspace=True))
    return [cell.strip() for cell in cells if cell.strip()]


def as_entry(name: str) -> str:
    """How one name is entered in a field of names."""
    return '"' + name.replace('"', '""') + '"' if re.search('[,;"]', name) else name


def read_years(text: str, kind: str, thousands: str) -> list[float]:
    """One number for each of the three adverse years."""
    cells = re.split(r"\s*;\s*|,\s+|(?<=%),|\s+(?![\s%])", text.strip("; "))
    if len(cells) != 3:
        raise UnclearEntryError(Message("form.years"))
    return [read_number(cell, kind, thousands) for cell in cells]


def read_number(text: str, kind: str, thousands: str) -> float:
    """With a decimal point or comma. `thousands` is the reader's mark for them.

    `kind` is number, share, move (a share that needs its sign), or points (of a yield).
    """
    found = _NUMBER.fullmatch(re.sub(r"\s", " ", re.sub("[−–]", "-", text)))
    units = {"number": [""], "points": ["", "%", "pp", "bp", "bps"]}.get(kind, ["", "%"])
    if not found or (unit := found[2].lower()) not in units:
        raise UnclearEntryError(Message(f"form.{kind}"))
    digits = found[1]
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}{re.escape(thousands)}\d{{3}}", digits):
        raise UnclearEntryError(Message("form.ambiguous"))
    hundredths = unit.startswith("bp") or (unit == "%" and kind != "points")
    number = float(digits.replace(",", ".") + "e-2" * hundredths)
    if kind == "points" and not unit and abs(number) > _LARGEST_POINTS:
        raise UnclearEntryError(Message("form.basis-points", entry=digits))
    if kind in ("share", "move") and not unit and abs(number) >= 1:
        raise UnclearEntryError(Message("form.percent", entry=digits, share=number))
    if kind == "move" and number and digits[0] not in "+-":
        raise UnclearEntryError(Message("form.direction", entry=text))
    return number
