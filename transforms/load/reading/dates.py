"""Dates and periods. The order of day and month is decided for a column as a whole."""

import re
from calendar import monthrange
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

import pyarrow as pa

from ....data.quarter import Quarter
from ....data.schema.messages import Message
from .arrays import distinct, raw_bytes, spread, spread_mask
from .report import CheckedRows, Integers, shown

_MONTH_NAMES = (
    "january januar jänner jän", "february februar", "march märz mär mrz", "april", "may mai",
    "june juni", "july juli", "august", "september sept", "october oktober okt", "november",
    "december dezember dez",
)  # fmt: skip
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_TIME = re.compile(
    r"(?i)(?:T|,? +)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|[-+]\d\d:?(\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4})([-./ ]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_SHORT_YEAR = re.compile(r"\d\d([-./ ]) ?\d\d?\1 ?\d\d(?!\d)", re.ASCII)
_DECLARE_ORDER = Message("reading.date-order")
_Days = list[date | None]
_EXCEL_EPOCH = date(1899, 12, 30)
_ORDERS = ("dmy", "mdy", "ymd")
_YEAR = r"(?P<year>[12]\d{3})"
_GAP = r"[-./_ ]*"
_QUARTER = r"(?:Q|QU|QUARTAL|QUARTER|T)"
_WHOLE_YEAR = ("YEAR", "JAHR", "TOTAL", "ANNUAL", "GESAMT", "INSGESAMT", "SUMME", "JAHRESSUMME")
_PERIODS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_YEAR}(?:[.,]0)?",
        rf"{_YEAR}{_GAP}{_QUARTER}{_GAP}0?(?P<quarter>[1-4])",
        rf"{_QUARTER}{_GAP}(?P<quarter>[1-4]){_GAP}(?P<year>[12]\d{{3}}|\d\d)",
        rf"(?P<quarter>[1-4])(?:ST|ND|RD|TH)?{_GAP}{_QUARTER}{_GAP}(?P<year>[12]\d{{3}}|\d\d)",
        # With one digit, 2024-3 could be a quarter as well as a month.
        rf"{_YEAR}(?:[-/]|-?M)?(?P<month>0[1-9]|1[0-2])",
        rf"{_YEAR}-?M(?P<month>[1-9])",
        rf"(?P<month>0[1-9]|1[0-2])[-./]{_YEAR}",
    )
]


def read_dates(text: pa.Array, column: str, rows: CheckedRows, order: str | None) -> pa.Array:
    """A column of text as dates. `order` is the declared one, such as "dmy"."""
    if b"0000-" not in raw_bytes(text):
        with suppress(pa.ArrowInvalid):  # unless all are like 2025-06-30
            return text.cast(pa.date32())
    values, positions = distinct(text)
    if values and all(re.fullmatch(r"[2-7][0-9]{4}(\.0)?", value) for value in values):
        serials = [_EXCEL_EPOCH + timedelta(days=int(value[:5])) for value in values]
        message = Message("ambiguous-date.serial", cell=values[0], date=serials[0])
        rows.report.add("warning", message, column=column)
        return spread(serials, positions, pa.date32())
    days, undecided = _days(values, positions, column, rows, order)
    bad = spread_mask([day is None for day in days], positions) & ~spread_mask(undecided, positions)
    setting = rows.report.setting(_DECLARE_ORDER)
    rows.flag(
        bad, "error", column, lambda r: Message("bad-date", cell=shown(text[r]), setting=setting)
    )
    return spread(days, positions, pa.date32())


def read_periods(text: pa.Array, column: str, rows: CheckedRows, order: str | None) -> pa.Array:
    """A column of text as periods, spelled 2024, 2024Q3 or 2024-07."""
    values, positions = distinct(text)
    periods = [_period(value) for value in values]
    others = ["" if period else value for value, period in zip(values, periods, strict=True)]
    days, undecided = _days(others, positions, column, rows, order)
    dated = _periods_of({day for day in days if day}, column, rows)
    periods = [dated.get(day) if day else p for p, day in zip(periods, days, strict=True)]
    bad = spread_mask([p is None for p in periods], positions) & ~spread_mask(undecided, positions)
    rows.flag(bad, "error", column, lambda row: Message("bad-date.period", cell=shown(text[row])))
    return spread(periods, positions, pa.string())


def is_time(text: str) -> bool:
    """Whether a text is a period, or a date in some order of day, month and year."""
    return len(text) < 40 and bool(_period(text) or any(_day(text, o, False) for o in _ORDERS))


def days_meant(text: str) -> set[date]:
    """Each day that a text can be read as. A quarter or a month stands for its last day."""
    if (period := _period(text)) and (match := re.fullmatch(r"(\d{4})([Q-])(\d+)", period)):
        year, month = int(match[1]), int(match[3]) * (3 if match[2] == "Q" else 1)
        return {date(year, month, monthrange(year, month)[1])}
    return {day for order in _ORDERS if (day := _day(text, order, False))}


def is_of(text: str, quarter: Quarter | None) -> bool:
    """Whether a text is a date. Of a `quarter`, it is its last working day or a day to report."""
    if not quarter:
        return bool(days_meant(text))
    first, last = (q.reporting_date - timedelta(days=7) for q in (quarter, quarter.shifted(1)))
    return any(first <= day < last for day in days_meant(text))


def part_of_year(text: str, unit: str) -> str | None:
    """What a quarter or a month adds to its year: Q3 or -07. None if the text is neither.

    A bare number is in `unit`, "quarter" or "month". A word for the whole year adds nothing.
    """
    text = re.sub(r"^QUART(?=\d)|(?<=[\d. ])(?:VJ|VIERTELJAHR)\.?$", "Q", text.upper())
    text = re.sub(r"^(?:MONAT|MONTH) ?(?=\d)", "M", text)
    if roman := re.fullmatch(r"(?:Q ?)?(I{1,3}|IV)\.?( ?Q.*)?", text):
        quarter = 4 if roman[1] == "IV" else len(roman[1])
        return f"Q{quarter}" if unit == "quarter" or roman[2] else None
    if bare := re.fullmatch(r"(\d\d?)(?:[.,]0?)?", text):
        text = f"{unit[:1].upper()}{bare[1]}" if unit else ""
    if text in _WHOLE_YEAR:
        return ""
    # The order decides nothing here: each spelling of a period has one of the two.
    period = _period(f"{text} 2000") or _period(f"2000{text}") if text[:1].isalnum() else None
    return period[4:] if period and period.startswith("2000") else None


def _days(
    values: Sequence[str], positions: Integers, column: str, rows: CheckedRows, order: str | None
) -> tuple[_Days, list[bool]]:
    """The dates under the order that reads most of them, and those that a tie leaves open."""
    readings = {
        o: [_day(value, o, bool(order)) for value in values] for o in _orders(values, order)
    }
    best = _most_complete(list(readings.values()))
    setting = rows.report.setting(_DECLARE_ORDER)
    short = (
        {} if order else {at: m[1] for at, v in enumerate(values) if (m := _SHORT_YEAR.match(v))}
    )
    if short:
        best, doubtful = _place_the_year(readings, dotted=set(short.values()) == {"."})
        differing = (at for at in short if best[0][at] not in (None, readings["ymd"][at]))
        if doubtful and (at := next(differing, None)) is not None:
            cell, day = shown(values[at]), best[0][at]
            message = Message("ambiguous-date.day-first", cell=cell, date=day, setting=setting)
            rows.report.add("warning", message, int(rows.lines[positions == at][0]), column)
    undecided = [len(set(days)) > 1 for days in zip(*best, strict=True)]
    if any(undecided):
        cell = shown(values[undecided.index(True)])
        message = Message("ambiguous-date.order", cell=cell, setting=setting)
        rows.flag_once(spread_mask(undecided, positions), "error", column, message)
    return [
        None if open_ else day for day, open_ in zip(best[0], undecided, strict=True)
    ], undecided


def _most_complete(readings: list[_Days]) -> list[_Days]:
    fewest = min(reading.count(None) for reading in readings)
    return [reading for reading in readings if reading.count(None) == fewest]


def _place_the_year(readings: dict[str, _Days], *, dotted: bool) -> tuple[list[_Days], bool]:
    """The readings that remain for years of two digits, and whether custom alone chose one.

    Nearly every such date is valid with the year first, even the slip 31.06.25. So that order
    needs more proof than being valid.
    """
    if daily := [reading for reading in readings.values() if _is_daily(reading)]:
        return _most_complete(daily), False
    year_first, year_last = readings["ymd"], _most_complete([readings["dmy"], readings["mdy"]])
    if year_first.count(None) > year_last[0].count(None):
        return year_last, False
    if not dotted:
        return [*year_last, year_first], False
    if _is_monthly(year_last[0]):
        return year_last, False
    return ([*year_last, year_first], False) if _is_monthly(year_first) else (year_last, True)


def _is_daily(reading: _Days) -> bool:
    """Whether dates are working days, or a run without gaps, beyond what chance would give."""
    days = {day for day in reading if day}
    if len(days) >= 25 and all(day.weekday() < 5 for day in days):
        return True
    return len(days) > 31 and (max(days) - min(days)).days == len(days) - 1


def _is_monthly(reading: _Days) -> bool:
    """Whether dates all begin a month, or all end one, and not all the same month of the year."""
    days = {day for day in reading if day}
    ends = all(day.day == monthrange(day.year, day.month)[1] for day in days)
    return len({day.month for day in days}) > 1 and (ends or all(day.day == 1 for day in days))


def _orders(values: Sequence[str], declared: str | None) -> Sequence[str]:
    if declared or all(value[:4].isdigit() or not value for value in values):
        return [declared or "ymd"]
    return _ORDERS


def _day(text: str, order: str, declared: bool) -> date | None:
    text = _TIME.sub("", text)
    if match := _NUMERIC.fullmatch(text):
        first, mark, second, third = match.groups()
        if len(first) == 4:
            order = "ymd"
        elif mark == "." and not declared and (order == "mdy" or len(third) == 4):
            order = "dmy"
        parts = dict(zip(order, (first, second, third), strict=True))
        return _date(parts["y"], int(parts["m"]), parts["d"])
    if re.fullmatch(r"(19|20)\d{6}", text, re.ASCII):
        return _date(text[:4], int(text[4:6]), text[6:])
    month, numbers = _named_month(text)
    if month and len(numbers) == 2:
        year_first = len(numbers[0]) == 4 or (
            declared and order == "ymd" and text[0].isdigit() and len(numbers[1]) < 4
        )
        day, year = numbers[::-1] if year_first else numbers
        return _date(year, month, day)
    return None


def _named_month(text: str) -> tuple[int | None, list[str]]:
    words = re.findall(r"[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    return _MONTHS.get(words[0]) if len(words) == 1 else None, re.findall(r"[0-9]+", text)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if digits < "69" else 1900)


def _date(year: str, month: int, day: str) -> date | None:
    try:
        return date(_year(year), month, int(day)) if len(year) in (2, 4) and len(day) < 3 else None
    except ValueError:
        return None


def _period(text: str) -> str | None:
    for pattern in _PERIODS:
        if match := pattern.fullmatch(text.upper()):
            parts = match.groupdict()
            year = _year(parts["year"])
            if "quarter" in parts:
                return f"{year}Q{parts['quarter']}"
            return f"{year}-{parts['month']:0>2}" if "month" in parts else str(year)
    month, numbers = _named_month(text)
    if month and len(numbers) == 1 and len(numbers[0]) == 4:
        return f"{numbers[0]}-{month:02}"
    return None


def _periods_of(days: set[date], column: str, rows: CheckedRows) -> dict[date, str]:
    """Dates as the longest periods that they all begin, or all end."""
    if not days:
        return {}
    ending = all(day.day > 27 and day.year < 9999 for day in days)
    starts = [day + timedelta(days=ending) for day in days]
    if any(start.day != 1 for start in starts):
        return {}
    if all(start.month == 1 for start in starts):
        unit, periods = "years", {day: str(day.year) for day in days}
    elif all(start.month % 3 == 1 for start in starts):
        unit, periods = "quarters", {day: str(Quarter.containing(day)) for day in days}
    else:
        unit, periods = "months", {day: f"{day:%Y-%m}" for day in days}
    key = "dates-as-periods.end" if ending else "dates-as-periods.begin"
    rows.report.add("note", Message(key, unit=Message(f"dates-as-periods.{unit}")), column=column)
    return periods
