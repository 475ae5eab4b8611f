"""What an extract's amounts are: loans or credit balances, and in which currency."""

import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data.schema.findings import Finding
from ....data.schema.messages import Message
from ....data.settings.reading import FileFormat
from .arrays import distinct, filled, mask, spread, spread_mask
from .grid import RawTable
from .headings import Vocabulary, folded
from .report import CheckedRows, Floats, Mask, name_lines, quoting, shown
from .stated import check_units
from .units import CURRENCY, currency_in, currency_of, scale_in

_UNCONVERTED = "currency.unconverted"
# AnaCredit's amounts are in euro, whatever the currency that an instrument is denominated in.
_ANACREDIT_HEADINGS = {"crrncydnmntn", "otstndngnmnlamnt", "outstandingnominalamount"}


def refuse_negative(
    values: Floats, written: pa.Array, column: str, rows: CheckedRows, *, balance: bool = False
) -> None:
    """An error for each value below 0, with the setting that is likely to be missing."""
    negative = values < 0
    if not negative.any():
        return
    key, setting = "negative-amount", rows.report.setting(f'reversed_sign = ["{column}"]')
    if negative.sum() > (values > 0).sum():
        key = "negative-amount.reversed"
    elif balance:
        key, setting = "negative-amount.balance", _declare_credit(rows)
    rows.flag(negative, "error", column, quoting(key, written, setting=setting))


def with_minus(given: pa.Array, marked: Mask) -> pa.Array:
    """The amounts with those `marked` below 0, whether or not they have a sign already."""
    amounts = np.asarray(given)
    return pa.array(np.where(marked, 0.0 - np.abs(amounts), amounts), from_pandas=True)


def settle_credit_balances(
    given: pa.Array,
    written: pa.Array,
    credit: Mask,
    rows: CheckedRows,
    declared: FileFormat,
) -> pa.Array:
    """The exposures once each one below 0 is refused, skipped or set to 0, as `declared`."""
    exposure = np.asarray(given)
    negative = (exposure < 0) & ~rows.skipped
    if not negative.any():
        return given
    counted = np.where(rows.skipped, 0, np.nan_to_num(exposure))
    if declared.credit_balances in (None, "refuse") or not (counted > 0).any():
        marked = negative & credit
        say = quoting("negative-amount.credit", written, setting=_declare_credit(rows))
        rows.flag(marked, "error", "exposure", say)
        refuse_negative(np.where(marked, 0, counted), written, "exposure", rows, balance=True)
        return given
    owed, lent = -counted[negative].sum(), counted[~negative].sum()
    if owed > lent:
        setting = rows.report.setting('reversed_sign = ["exposure"]')
        message = Message("negative-amount.outweighing", owed=owed, lent=lent, setting=setting)
        rows.flag_once(negative, "warning", "exposure", message)
    key, lines = f"negative-amount.{declared.credit_balances}", name_lines(rows.lines[negative])
    rows.flag_once(negative, "note", "exposure", Message(key, owed=owed, lines=lines))
    if declared.credit_balances == "skip":
        rows.skipped = rows.skipped | negative
        return given
    return pc.if_else(negative, 0.0, given)


def _declare_credit(rows: CheckedRows) -> Message:
    return rows.report.setting('credit_balances = "zero"', '"skip"')


def read_currencies(text: pa.Array, column: str, rows: CheckedRows) -> pa.Array:
    """ISO codes, from codes, numbers, signs or names. TEUR is EUR: its multiple is judged apart."""
    values, positions = distinct(text)
    units = (scale_in(value) and re.search(f"(?i){CURRENCY}", value) for value in values)
    codes = [currency_of(unit[0] if unit else v) for unit, v in zip(units, values, strict=True)]
    unknown = spread_mask([code is None for code in codes], positions)
    rows.flag(unknown, "error", column, quoting("currency.unknown", text))
    return spread(codes, positions, pa.string())


def currency_of_amounts(
    codes: pa.Array,
    grid: RawTable,
    positions: dict[str, int],
    vocabulary: Vocabulary,
    rows: CheckedRows,
) -> pa.Array:
    """The currency that each row's amounts are in, from the `codes` in its column of currencies.

    That column may only say what a loan is denominated in, beside amounts that are converted.
    """
    own, report = vocabulary.currency, rows.report
    if vocabulary.declared.amount_currency:
        return pa.repeat(own, len(codes))
    if "currency" not in positions:
        return codes
    written, places = distinct(grid.columns[positions["currency"]].text)
    if any(map(scale_in, written)):
        line = int(grid.lines[places >= 0][0])
        check_units(written, line, grid.headings[positions["currency"]], vocabulary, report)
    foreign = mask(pc.not_equal(codes, own)) & ~rows.skipped
    if not foreign.any():
        return codes
    amount, heading = (grid.headings[positions[name]] for name in ("exposure", "currency"))
    titles = " ".join(text for fields in grid.titles.values() for text in fields)
    stated = {currency_in(amount), *map(currency_in, re.findall(r"(?i)\bin\s+\S+", titles))}
    converted = own in stated or not _ANACREDIT_HEADINGS.isdisjoint(map(folded, (amount, heading)))
    declared = (match := vocabulary.match(heading)) and match.rank == 0
    if converted and not declared:
        message = Message(
            "amount-unit.currencies",
            lines=name_lines(rows.lines[foreign]),
            currency=own,
            setting=report.setting(f'amount_currency = "{own}"'),
            otherwise=report.entry("columns", heading, "currency"),
        )
        rows.flag_once(foreign, "warning", heading, message)
        return pa.nulls(len(codes), pa.string())
    for name in sorted(vocabulary.kind.names("money").intersection(positions) - {"exposure"}):
        if not converted and currency_in(other := grid.headings[positions[name]]) == own:
            given = foreign & filled(grid.columns[positions[name]].text)
            message = Message("currency.heading", heading=shown(other), currency=own)
            rows.flag_once(given, "error", other, message)
    blank = ~filled(codes) & rows.used
    if blank.any():
        message = Message("currency.blank", lines=name_lines(rows.lines[blank]), currency=own)
        rows.flag_once(blank, "warning", heading, message)
    return codes


def require_rates(codes: pa.Array, reporting: str, rows: CheckedRows) -> None:
    """An error for amounts in other currencies. Only their conversion takes it away again."""
    foreign = mask(pc.not_equal(codes, reporting)) & rows.used
    if foreign.any():
        others = [shown(code) for code in sorted(distinct(codes.filter(foreign))[0])]
        setting = rows.report.setting(f'amount_currency = "{reporting}"')
        message = Message(_UNCONVERTED, others=others, currency=reporting, setting=setting)
        rows.report.add("error", message, int(rows.lines[foreign][0]), "currency")


def awaits_rates(finding: Finding) -> bool:
    """Whether a finding is the error of `require_rates`."""
    return bool(json.loads(finding.wording or "{}").get("key") == _UNCONVERTED)
