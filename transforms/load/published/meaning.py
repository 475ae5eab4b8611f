"""What a table says about its figures besides: their unit, and labels that are not read."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.settings.reading import IGNORE
from ..reading.arrays import distinct, group_numbers
from ..reading.grid import RawTable
from ..reading.headings import Vocabulary, folded
from ..reading.report import Report, shown
from .choices import section_of
from .sums import is_sum_label

_WORD = r"(?i)(?<![^\W_])(?:{})(?![^\W_])"
# With Eurostat's codes, such as I15 for an index of 2015 and PCH_SM for a change in percent.
_RELATIVE = re.compile(
    _WORD.format(
        r"\w*ind(?:ex|ices|ice|izes)|IX|INX|^I\d\d(?:\d\d)?|\d{4} ?= ?100|messzahl\w*|rates?|RT"
        r"|PCH?|per ?cent\w*|prozent|pct|\w*(?:quote|häufigkeit)n?|(?:per|je|pro) 10*[ .,']?0+"
        r"|P_\w*THAB"
    )
    + "|[%‰]"
)
_THOUSANDS = re.compile(
    _WORD.format(
        r"(?:THS|thsd|tsd|thousands?|tausend\w*|milliers|'?000s"
        r"|(?:^|(?<=[(\[])|in |x ?)1[ .,']?000)(?!\.? ?(?:EUR|€|[.,]?\d))"
    )
)
_UNIT = re.compile(r"(?i)unit|einheit|measure|indi[ck]")
_ONLY_UNIT = re.compile(r"(?i)unit[sé]?(?:[ _](?:of )?measure)?$|\w*(?:einheit|eenheid)")
_NUMBER = re.compile(
    _WORD.format(
        r"NR|N|NUM|no|\w*(?:number|zahl|aantal)\w*|nombre|counts?|absolut\w*|units?|pure|^1$"
        r"|cases|fälle|firms|enterprises|companies|unternehmen|insolven\w+|bankruptc\w+"
    )
)
# Flags, and what only tells single records apart.
_HARMLESS = re.compile(r"(?i)flag|status|_q$|_conf|comment|remark|note|merk|week|woche|day|^tag|^$")
_REVISIONS = {"1": "1.1", "11": "1.1", "2": "2", "08": "2", "21": "2.1", "25": "2.1"}
_REVISION = re.compile(r"(?:(?:oe)?nace|wz)(?:r|rev|20)?(08|25|(?<=[rv])[12]1?)(?!\d)")
_FEW = 60


class Caption(NamedTuple):
    """A text that may give the unit of the counts. One in a title may be about other figures."""

    text: str
    line: int
    severity: Severity = "error"
    of_units: bool = False  # it stands in a column of units, so it must be understood


def units_of(table: RawTable, heading: str, unread: list[int]) -> Iterator[Caption]:
    """What the counts' heading, the titles and the columns `unread` say about their unit."""
    yield Caption(heading, table.header_line)
    for line, fields in table.titles.items():
        certain = line > table.header_line or _UNIT.match(fields[0])
        yield from (Caption(text, line, "error" if certain else "warning") for text in fields)
    for at in unread:
        own, values = table.headings[at], distinct(table.columns[at].text)[0]
        if own.upper() == "UNIT_MULT":  # SDMX gives the power of ten
            values = [f"1{'0' * int(value[:1])}" for value in values if value.isdecimal()]
        elif not _UNIT.search(own):
            values = [value for value in values if len(values) == 1 and not value.isdigit()]
        of_units = own.upper() == "UNIT_MULT" or bool(_ONLY_UNIT.match(own))
        yield from (Caption(text, int(table.lines[0]), "error", of_units) for text in values[:_FEW])


def footnotes_of(table: RawTable) -> list[Caption]:
    """The texts that stand alone in a row, as a footnote on the unit does."""
    alone = table.keep(table.filled_counts() == 1)
    rows = [(int(line), alone.fields(at)) for at, line in list(enumerate(alone.lines))[-_FEW:]]
    rows += [(line, fields) for line, fields, _ in table.misfits[-_FEW:]]
    return [Caption("".join(fields), line, "warning") for line, fields in rows]


def check_units(
    units: Iterable[Caption], name: str, kind: str, settings: Settings, report: Report
) -> None:
    """The counts `name` must be neither an index nor a rate, and thousands need a `scale`."""
    choice = getattr(settings.statistics, name)
    scale = choice.scale if choice else None
    # Firms beside the insolvencies get a scale by being declared as a table of their own.
    file = f'file = "{report.file}", ' if name != kind else ""
    about = replace(report, section=section_of(name, name))
    for text, line, severity, of_units in units:
        relative = _RELATIVE.search(text)
        if scale != 1 if relative else scale is None and _THOUSANDS.search(text):
            setting = about.setting(f"{file}scale = {1 if relative else 1000}")
            key = "not-counts" if relative else "not-counts.thousands"
            message = Message(key, text=shown(text), column=name, setting=setting)
            report.add(severity, message, line, name)
        elif of_units and scale is None and not _NUMBER.search(text):
            setting = about.setting(f"{file}scale = 1")
            message = Message("not-counts.unknown", text=shown(text), column=name, setting=setting)
            report.add("warning", message, line, name)


def check_revision(table: RawTable, revision: str, report: Report) -> None:
    """A heading such as `nace_r2` or "WZ 2025" says which revision the codes follow."""
    for heading in table.headings:
        named = _REVISION.match(folded(heading))
        if named and (own := _REVISIONS[named[1]]) != revision:
            setting = replace(report, section="[statistics]").setting(f'nace_revision = "{own}"')
            values = {"heading": shown(heading), "revision": revision, "setting": setting}
            report.add("warning", Message("bad-nace.revision", **values), table.header_line)


def check_labels(
    table: RawTable, unread: list[int], codes: set[int], report: Report, *, adding: bool = False
) -> None:
    """Name the columns `unread` whose few labels part rows that are read as one series.

    A column that follows from one of the `codes` only describes it.
    """
    for at in unread:
        heading, text = table.headings[at], table.columns[at].text
        values, of_units = distinct(text)[0], _UNIT.search(heading)
        if not 1 < len(values) <= _FEW or _HARMLESS.search(heading):
            continue
        if not of_units and any(_follows(table, at, code) for code in codes):
            continue
        grave = adding and any(map(is_sum_label, values))
        grave |= any(of_units and (_RELATIVE.search(v) or _THOUSANDS.search(v)) for v in values)
        # A label with a year in it is the period in words.
        words = any(re.search(r"[^\W\d]{2}", v) and not re.search(r"\d{4}", v) for v in values)
        if grave or of_units or (words and len(values) < len(text) - text.null_count):
            message = Message(
                "filter.labels",
                heading=shown(heading),
                values=[*map(shown, values[:12])],
                choose=f'filter = {{ "{heading}" = "…" }}',
                setting=report.entry("columns", heading, "ignore"),
            )
            report.add("error" if grave else "warning", message, table.header_line, heading)


def unread_in(table: RawTable, used: set[int], headings: Vocabulary) -> list[int]:
    """The columns that are not `used`, and that the settings do not ignore."""
    matches = ((at, headings.match(text)) for at, text in enumerate(table.headings))
    return [at for at, own in matches if at not in used and not (own and own.column == IGNORE)]


def _follows(table: RawTable, at: int, code: int) -> bool:
    own, codes = table.columns[at].text, table.columns[code].text
    return len(set(group_numbers([codes, own]))) == len(set(group_numbers([codes])))
