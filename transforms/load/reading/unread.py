"""Columns that are not read. Those that could change the meaning of rows are shown, not guessed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from ....data.settings.reading import IGNORE
from .arrays import blanked, codes_of, spread_mask
from .dates import is_time
from .declared import Chooser
from .report import CheckedRows, Integers, Mask, shown
from .stated import check_units
from .text import without_blanks
from .units import SCALE, currency_of, is_common_currency

_FEW = 60  # a column with more different values than this is no label of its rows
SIGNED = {"register": "exposure", "positions": "amount", "repricing": "amount"}
_MINUS = {
    "register": "s/h soll/haben d/c dr/cr db/cr dt/ct d/k debit/credit debet/credit debet/kredit "
    "dbit/crdt deb/cre deb/cred débit/crédit dare/avere debe/haber a/p aktiv/passiv aktiva/passiva "
    "asset/liability assets/liabilities a/l debitor/kreditor forderung/verbindlichkeit +/- "
    "/h /haben /cr /crdt",
    "positions": "long/short l/s buy/sell b/s kauf/verkauf k/v +/- /short",
}
# Letters may be grades, and long and short may be terms. They are signs only under such a heading.
_OF = r"(saldo|balance|amount|betrag|position|trade|code|flag|kennzeichen|kz|ind(icator)?|\W)*"
_SAYS_SIGN = re.compile(
    rf"(?i)^{_OF}(sign|side|seite|vorzeichen|vz|kz|kennzeichen|ind(icator)?|direction|richtung|shkz.?|"
    rf"[sdlb]\W?[hcks]|dr\W?cr){_OF}$|soll|deb[ie]t|long.*short|buy.*sell"
)
_SAYS_UNIT = re.compile(r"(?i)unit|einheit|scale|fa[ck]tor|multipl|dim")
_SAYS_CURRENCY = re.compile(r"(?i)(currency|ccy|w(ä|ae)hrung|whg|devise|valuta)(\W?code)?\W*$")


@dataclass(frozen=True, eq=False)
class Labels:
    """An unread column: its first `values`, and each row's place among all of them or -1."""

    position: int
    heading: str
    values: list[str]
    places: Integers


class Unread:
    """The `columns` that neither a heading nor a setting explains. Each step takes out its own."""

    def __init__(self, chooser: Chooser, rows: CheckedRows, *, wanted: bool) -> None:
        self.grid, self.vocabulary, self.rows = chooser.grid, chooser.vocabulary, rows
        settled = {at for key in ("skip_rows", "only", "minus") for at, _ in chooser.columns(key)}
        self.columns = [
            labels
            for at, heading in enumerate(self.grid.headings)
            if wanted and at not in settled and not self.vocabulary.match(heading)
            if (labels := _labels(chooser, at, rows)).values or heading
        ]

    def currency(self, positions: Mapping[str, int]) -> int | None:
        """Report the columns of other currencies. Gives the one that an extract is converted by."""
        vocabulary, found = self.vocabulary, []
        if vocabulary.kind.names("money").isdisjoint(positions):
            return None
        for labels in list(self.columns):
            if _are_units(labels):
                self.columns.remove(labels)
                line = int(self.grid.lines[labels.places >= 0][0])
                check_units(labels.values, line, labels.heading, vocabulary, self.rows.report)
            elif codes := _currencies(labels):
                self.columns.remove(labels)
                found += [labels] if codes != {vocabulary.currency} else []
        if vocabulary.kind.name != "register" or "currency" in positions:
            for labels in found:
                self._other_currencies(labels)
        elif found and not vocabulary.declared.amount_currency:
            first, headings = found[0], [shown(labels.heading) for labels in found]
            setting = self.rows.report.entry("columns", first.heading, "currency")
            say = Message("currency.column", n=len(found), headings=headings, setting=setting)
            severity: Severity = "error" if len(found) > 1 else "warning"
            self.rows.flag_once(first.places >= 0, severity, first.heading, say)
            return first.position
        return None

    def _other_currencies(self, labels: Labels) -> None:
        own = self.vocabulary.currency
        foreign = spread_mask([currency_of(v) != own for v in labels.values], labels.places)
        setting = self.rows.report.entry("columns", labels.heading, IGNORE)
        say = Message("currency.unread", currency=own, setting=setting)
        # A loan or a position has a currency whatever its amount is given in. Reserves have not.
        if self.vocabulary.kind.name in ("register", "positions", "repricing"):
            self.rows.flag_once(foreign, "warning", labels.heading, say)
        else:
            self.rows.flag(foreign, "error", labels.heading, say)

    def minus(self) -> Mask:
        """The negative rows by a column of debit and credit, or of long and short."""
        kind = self.vocabulary.kind.name
        for labels in self.columns:
            # As written, since a minus also means "no value".
            encoded = self.grid.columns[labels.position].text.dictionary_encode()
            words = [word.lower().rstrip(".") for word in encoded.dictionary[:9].to_pylist()]
            marks, says = {*words} - {"0", "zero", "nil", "n/a", "flat"}, _says_sign(labels)
            for plus, minus in (pair.split("/") for pair in _MINUS.get(kind, "").split()):
                given = marks - ({"-"} - {minus})
                if kind == "positions":
                    fits = says and minus in given and given <= {plus, minus}
                else:
                    fits = given == {plus, minus} - {""} and bool(plus or encoded.null_count)
                    fits &= says or minus == "-" or len(minus) > 1
                if fits:
                    self.columns.remove(labels)
                    negative = spread_mask([word == minus for word in words], codes_of(encoded))
                    entry, heading = self.rows.report.entry, labels.heading
                    about = {"cell": shown(minus), "setting": entry("minus", heading, [minus])}
                    about["otherwise"] = entry("columns", heading, IGNORE)
                    say = Message("negative-amount.signs", **about)
                    sure = says or len(minus) > 1
                    self.rows.flag_once(negative, "note" if sure else "warning", heading, say)
                    return negative & ~self.rows.skipped
        return np.zeros_like(self.rows.skipped)

    def name_the_rest(self, positions: Mapping[str, int]) -> None:
        """A warning for each column that may matter, and one note for all others."""
        report, kind, names = self.rows.report, self.vocabulary.kind, []
        # A column of currencies is known by its values, whatever its heading resembles.
        absent = {column.name for column in kind.columns} - {*positions, "currency"}
        for labels in self.columns:
            heading, number = labels.heading, labels.position + 1
            name = shown(heading) if heading else Message("unknown-column.number", number=number)
            about = {"heading": name, "otherwise": report.entry("columns", heading, IGNORE)}
            if meant := self.vocabulary.resembled(heading, absent):
                setting = report.entry("columns", heading, meant)
                say = Message("unknown-column.like", column=meant, setting=setting, **about)
            elif values := self.telling(labels):
                only, minus = (report.entry(key, heading, ["…"]) for key in ("only", "minus"))
                signed = kind.name in SIGNED
                about |= {"setting": minus, "only": only} if signed else {"setting": only}
                key = "unknown-column.values" + ".signed" * signed
                say = Message(key, cells=[*map(shown, values[:4])], **about)
            else:
                names.append(name)
                continue
            report.add("warning", say, self.grid.header_line, heading)
        if names:
            key = "unknown-column.many" if len(names) > 20 else "unknown-column"
            say = Message(key, names=names[:20], more=len(names) - 20)
            report.add("note", say, self.grid.header_line)

    def telling(self, labels: Labels) -> list[str]:
        """The column's values, if they are dates or so few that they sort the rows into kinds."""
        places = labels.places[~self.rows.skipped]
        kinds = np.count_nonzero(np.bincount(places + 1))  # a blank is a kind, too
        few = kinds <= max(2, min(_FEW, 0.75 * len(places)))
        figures = all(re.fullmatch(r"-?[\d.,' ]{2,}", value) for value in labels.values)
        dated = all(map(is_time, labels.values))
        telling = kinds > 1 and (dated or (few and (kinds < len(places) or not figures)))
        signs = self.vocabulary.kind.name == "positions" and _says_sign(labels)
        return labels.values if telling or (signs and labels.values != ["long"]) else []


def _says_sign(labels: Labels) -> bool:
    return bool(_SAYS_SIGN.search(labels.heading.replace("_", " ")))


def _labels(chooser: Chooser, position: int, rows: CheckedRows) -> Labels:
    """A column's values in the rows that are not skipped."""
    text = blanked(without_blanks(chooser.grid.columns[position].text), rows.skipped)
    encoded: pa.DictionaryArray = text.dictionary_encode()
    values = encoded.dictionary[: _FEW + 1].to_pylist()
    places = codes_of(encoded).clip(max=_FEW)
    return Labels(position, chooser.grid.headings[position], values, places)


def _are_units(labels: Labels) -> bool:
    """Whether a column holds multiples such as TEUR. A bare 1000 needs a heading to say so."""
    scales = [v for v in labels.values if re.fullmatch(rf"(?i)(in )?(?:{SCALE})", v)]
    worded = any(map(str.isalpha, "".join(scales))) or _SAYS_UNIT.match(labels.heading)
    others = {*labels.values} - {*scales, "1"}
    return bool(scales and worded) and all(map(currency_of, others))


def _currencies(labels: Labels) -> set[str]:
    """The currencies that a column names, if most of its values are currencies."""
    codes = [currency_of(value) or ("¥" if value == "¥" else "") for value in labels.values]
    known = {code for code in codes if code}
    if _SAYS_CURRENCY.match(labels.heading):
        return {code or value for code, value in zip(codes, labels.values, strict=True)}
    # Numbers such as 124 or 840 could be branches, unless every one of them is a currency's.
    if all(value.isdigit() for value in labels.values):
        return known if all(codes) and known & {"EUR", "USD", "CHF"} else set()
    most = 2 * sum(map(bool, codes)) >= len(codes)
    return known if most and (any(map(is_common_currency, known)) or len(known) > 1) else set()
