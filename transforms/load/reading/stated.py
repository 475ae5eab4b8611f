"""The unit and the currency that a file states for its amounts, held against the settings."""

import re
from collections.abc import Iterable

from ....data.schema.messages import Message
from .grid import RawTable
from .headings import Vocabulary
from .report import Report, shown
from .units import CURRENCY, currency_in, multiple_of, scale_in


def check_scale(
    scale: str, line: int, vocabulary: Vocabulary, report: Report, column: str = ""
) -> None:
    """Report a multiple such as TEUR that is not the declared one, of one `column` or of all."""
    declared, stated = vocabulary.declared, multiple_of(scale) if scale_in(scale, alone=True) else 1
    main = next(c.name for c in vocabulary.kind.columns if c.unit == "money")
    unit = declared.amount_unit
    # To declare single units is to say that the words mean something else.
    if (column or main) in declared.column_units or stated == (unit or 1):
        return
    if column or unit not in (None, 1):
        setting = report.entry("column_units", column, stated)
        otherwise = report.entry("column_units", column or main, round(unit or 1))
    elif unit is None:
        otherwise = report.setting("amount_unit = 1")
    else:
        return
    setting = setting if column else report.setting(f"amount_unit = {stated}")
    about = {"stated": stated, "unit": unit or 1, "setting": setting, "otherwise": otherwise}
    message = Message("amount-unit.stated", text=shown(scale), **about)
    report.add("warning" if unit else "error", message, line, column)


def check_remark(fields: Iterable[str], line: int, vocabulary: Vocabulary, report: Report) -> bool:
    """Whether a line around the table gives a multiple. It may name a column, or a currency."""
    money, own, found = vocabulary.kind.names("money"), vocabulary.currency, False
    for text in re.split(r"\t|[,;] ", "\t".join(fields)) if money else ():
        if scale := scale_in(text):
            named = vocabulary.found(text.split()) & money - set(vocabulary.required)
            check_scale(scale, line, vocabulary, report, min(named, default=""))
            found = True
        other = re.search(rf"(?i)\bin\s+{CURRENCY}(?!\w)", text)
        if other and currency_in(other[0]) != own:
            message = Message("amount-unit.currency", text=shown(other[0]), currency=own)
            report.add("warning", message, line)
    return found


def check_columns(grid: RawTable, vocabulary: Vocabulary, report: Report) -> None:
    """What the headings of amounts say, and their row of units or their cells' formats."""
    money, own = vocabulary.kind.names("money"), vocabulary.currency
    matches = ((at, text, vocabulary.match(text)) for at, text in enumerate(grid.headings))
    columns = [(at, text, match.column) for at, text, match in matches if match]
    said = {
        name: {text: grid.header_line, **grid.units.get(at, {})}
        for at, text, name in columns
        if name in money
    }
    scales = {name: {scale_in(u, alone=True) for u in units} - {""} for name, units in said.items()}
    everywhere = (
        all(scales.values()) and len({*map(multiple_of, set().union(*scales.values()))}) < 2
    )
    for name, units in said.items():
        heading, column = (
            next(iter(units)),
            "" if everywhere or name in vocabulary.required else name,
        )
        for unit, line in units.items():
            if scale := scale_in(unit, alone=True):
                check_scale(scale, line, vocabulary, report, column)
        if not scales[name] and (single := currency_in(heading)):
            check_scale(single, grid.header_line, vocabulary, report, name)
        if vocabulary.kind.name == "register" and any(n == "currency" for *_, n in columns):
            continue
        # One foreign sign may be a spreadsheet's default. Several are several currencies.
        named = {u: code for u in units if u != heading and (code := currency_in(u))}
        foreign = next((unit for unit, code in named.items() if code != own), None)
        if foreign and len({*named.values()}) > 1 and not vocabulary.declared.amount_currency:
            message = Message("currency.formats", units=[*map(shown, named)])
            report.add("error", message, units[foreign], heading)
        elif foreign:
            message = Message("amount-unit.currency", text=shown(foreign), currency=own)
            report.add("warning", message, units[foreign], heading)
