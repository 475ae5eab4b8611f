"""The unit and the currency that a file states for its amounts, held against the settings."""

import re
from collections.abc import Iterable, Sequence

from ....data.schema.messages import Message
from .grid import RawTable
from .headings import Vocabulary
from .report import Report, shown
from .units import CURRENCY, currency_in, multiple_of, scale_in


def check_scale(
    scale: str, line: int, vocabulary: Vocabulary, report: Report, column: str = ""
) -> None:
    """Report a multiple such as TEUR that is not the declared one, of one `column` or of all."""
    declared, stated = vocabulary.declared, multiple_of(scale)
    main = next(c.name for c in vocabulary.kind.columns if c.unit == "money")
    unit = declared.column_units.get(column or main, declared.amount_unit)
    # To declare single units is to say that the words mean something else.
    if stated == (unit or 1) or (unit == 1 and (not column or column in declared.column_units)):
        return
    setting, otherwise = (
        report.entry("column_units", column, n) if column else report.setting(f"amount_unit = {n}")
        for n in (stated, 1)
    )
    about = {"stated": stated, "unit": unit, "setting": setting, "otherwise": otherwise}
    case = "contradicted" if unit not in (None, 1) else "column" if column else "stated"
    message = Message(f"amount-unit.{case}", text=shown(scale), **about)
    report.add("warning" if unit else "error", message, line, column)


def check_units(
    units: Sequence[str], line: int, heading: str, vocabulary: Vocabulary, report: Report
) -> None:
    """A column that gives each row's unit. No setting can mend rows of different multiples."""
    if len(multiples := {multiple_of(unit): unit for unit in units}) > 1:
        message = Message("amount-unit.mixed", units=[*map(shown, multiples.values())])
        report.add("error", message, line, heading)
    elif 1 not in multiples and units:
        check_scale(units[0], line, vocabulary, report)


def check_remark(fields: Iterable[str], line: int, vocabulary: Vocabulary, report: Report) -> bool:
    """Whether a line around the table gives a multiple. It may name a column, or a currency."""
    money, own, found = vocabulary.kind.names("money"), vocabulary.currency, False
    for text in re.split(r"\t|[,;] ", "\t".join(fields)) if money else ():
        if scale := scale_in(text):
            named = vocabulary.found([text.replace(scale, "")]) & money - set(vocabulary.required)
            check_scale(scale, line, vocabulary, report, min(named, default=""))
            found = True
        other = re.search(rf"(?i)(\b(in|en|em)\s|:)\s*{CURRENCY}(?!\w)", text)
        if other and currency_in(other[0]) != own:
            message = Message("amount-unit.currency", text=shown(text), currency=own)
            report.add("warning", message, line)
    return found


def check_columns(grid: RawTable, vocabulary: Vocabulary, report: Report) -> None:
    """What the headings of amounts say, and their row of units or their cells' formats."""
    money, own = vocabulary.kind.names("money"), vocabulary.currency
    matches = ((at, text, vocabulary.match(text)) for at, text in enumerate(grid.headings))
    columns = [(at, text, match.column) for at, text, match in matches if match]
    for text, cells in zip(grid.headings, grid.columns, strict=True):
        if cells.text.null_count == len(cells.text) and not vocabulary.match(text):
            check_remark([text], grid.header_line, vocabulary, report)
    said = {
        name: {text: grid.header_line, **grid.units.get(at, {})}
        for at, text, name in columns
        if name in money
    }
    scales = {name: {scale_in(u, alone=True) for u in units} - {""} for name, units in said.items()}
    multiples = {multiple_of(scale) for own in scales.values() for scale in own}
    everywhere = all(scales.values()) and len(multiples) < 2
    for name, units in said.items():
        heading = next(iter(units))
        column = "" if everywhere or name in vocabulary.required else name
        for unit, line in units.items():
            if scale := scale_in(unit, alone=True):
                check_scale(scale, line, vocabulary, report, column)
        if not scales[name] and (single := currency_in(heading)):
            check_scale(single, grid.header_line, vocabulary, report, name)
        if vocabulary.kind.name == "register" and any(n == "currency" for *_, n in columns):
            continue
        # One foreign sign may be a spreadsheet's default. Several are several currencies.
        named = {u: code for u in units if (code := currency_in(u))}
        foreign = next((unit for unit, code in named.items() if code != own), None)
        if foreign and len({*named.values()}) > 1 and not vocabulary.declared.amount_currency:
            message = Message("currency.formats", units=[*map(shown, named)])
            report.add("error", message, units[foreign], heading)
        elif foreign:
            message = Message("amount-unit.currency", text=shown(foreign), currency=own)
            report.add("warning", message, units[foreign], heading)
