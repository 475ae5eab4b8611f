"""Numbers as the reader's language writes them. A missing figure is a dash, never a zero."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date

from ...data.settings import level_label
from .texts import Texts

MISSING = "–"
SMALLEST_PROBABILITY = 1e-4  # no model knows a rarer event's
LARGEST_UTILISATION = 1000
_SCALES = {10**12: "trillion", 10**9: "billion", 10**6: "million", 10**3: "thousand", 1: "one"}

Figure = float | None


class Formats:
    """Writes numbers, shares, amounts and dates in the language of `texts`."""

    def __init__(self, texts: Texts, currency: str) -> None:
        self.texts, self.currency = texts, currency
        marks = {",": texts("format.thousands"), ".": texts("format.decimal"), "-": "−"}
        self._marks = str.maketrans(marks)

    def number(self, value: Figure, decimals: int = 0, *, signed: bool = False) -> str:
        if value is None or math.isnan(value):
            return MISSING
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        sign = "+" if signed and round(value, decimals) else ""
        return f"{value:{sign}z,.{decimals}f}".translate(self._marks)

    def digits(self, value: Figure, digits: int = 3) -> str:
        """With at least this many significant digits, and no exponent."""
        if not value or not math.isfinite(value):
            return self.number(value)
        magnitude = int(f"{value:.{digits - 1}e}".partition("e")[2])
        return self.number(value, max(0, digits - 1 - magnitude))

    def plain(self, value: float) -> str:
        """With no more decimals than it needs, as for a setting or an axis."""
        return f"{value:z,.10f}".rstrip("0").rstrip(".").translate(self._marks)

    def percent(self, share: Figure, decimals: int = 1, *, signed: bool = False) -> str:
        if share is None or not math.isfinite(share):
            return self.number(share)
        return self._per_cent(self.number(share * 100, decimals, signed=signed))

    def level(self, level: float) -> str:
        """A level or threshold: 0.999 is 99.9%."""
        return self._per_cent(self.plain(float(level_label(level))))

    def rate(self, share: Figure) -> str:
        """A small share, such as a PD, to two significant digits."""
        if share and 0 < share < SMALLEST_PROBABILITY:
            return f"<{self.level(SMALLEST_PROBABILITY)}"
        return MISSING if share is None else self._per_cent(self.digits(share * 100, 2))

    def probability(self, probability: Figure) -> str:
        if probability is not None and probability < SMALLEST_PROBABILITY:
            return self.texts("less_than", value=self.level(SMALLEST_PROBABILITY))
        if probability is not None and 0.995 <= probability < 1:
            return self.texts("more_than", value=self.level(0.99))
        return self.rate(probability)

    def probability_tick(self, probability: float) -> str:
        """The label of an axis of probabilities, which is blank below the smallest."""
        return "" if 0 < probability < SMALLEST_PROBABILITY * 0.999 else self.level(probability)

    def p_value(self, p: Figure) -> str:
        return f"< {self.plain(0.001)}" if p is not None and p < 0.001 else self.number(p, 3)

    def utilisation(self, utilisation: Figure, thresholds: Iterable[float] = ()) -> str:
        """In percent, never rounded up to a threshold that the bank has not reached."""
        if utilisation is not None:
            if LARGEST_UTILISATION < utilisation < math.inf:
                return f">{self.level(LARGEST_UTILISATION)}"
            for threshold in thresholds:
                if utilisation < threshold <= round(utilisation, 3):
                    utilisation = threshold - 0.001
        return self.percent(utilisation, 1 if (utilisation or 0) < 10 else 0)

    def points(self, change: Figure) -> str:
        """A change of a share, in percentage points."""
        return self.number(None if change is None else change * 100, 1, signed=True)

    def money(self, amount: Figure) -> str:
        """An amount in a sentence: EUR 34.59 million."""
        if amount is None:
            return MISSING

        def written(scale: int) -> str:
            if scale == 1:
                return self.number(float(f"{amount:.4g}"))
            return self.number(amount / scale, 2 if abs(amount) < 100 * scale else 1)

        return self.scaled(amount, written)

    def scaled(self, amount: float, written: Callable[[int], str]) -> str:
        """An amount's currency and scale, around the number that is `written` for that scale."""
        scale = next((s for s in _SCALES if s >= 10**6 and abs(amount) >= s * 0.99995), 1)
        return self.texts(f"money.{_SCALES[scale]}", currency=self.currency, amount=written(scale))

    def unit(self, *amounts: Figure) -> "Unit":
        """The unit that gives the largest of these amounts four significant digits."""
        largest = max((abs(a) for a in amounts if a is not None and math.isfinite(a)), default=0)
        scale = next((scale for scale in _SCALES if largest >= 10 * scale), 1)
        decimals = 0 if largest >= 1000 * scale or scale == 1 else 1 + (largest < 100 * scale)
        label = self.texts(f"unit.{_SCALES[scale]}", currency=self.currency)
        return Unit(self, scale, decimals, label)

    def date(self, day: date | str) -> str:
        day = date.fromisoformat(day) if isinstance(day, str) else day
        month = self.texts("format.months").split()[day.month - 1]
        return self.texts("format.date", day=day.day, month=month, year=day.year)

    def _per_cent(self, number: str) -> str:
        return self.texts("format.percent", number=number)


@dataclass(frozen=True)
class Unit:
    """Formats the amounts of a table or chart, whose heading shows `label`."""

    formats: Formats
    scale: int
    decimals: int
    label: str

    def __call__(self, amount: Figure, *, signed: bool = False) -> str:
        if amount is None:
            return MISSING
        value, step = amount / self.scale, 10.0**-self.decimals
        if not signed and amount >= 0.5 and value < step / 2:
            return f"<{self.formats.number(step, self.decimals)}"
        return self.formats.number(value, self.decimals, signed=signed)

    def tick(self, amount: float) -> str:
        return self.formats.plain(amount / self.scale)


def ratio(part: Figure, whole: Figure) -> Figure:
    """A share for display, missing where either figure is or the whole is zero."""
    return None if part is None or not whole else part / whole


def change(now: Figure, before: Figure) -> Figure:
    """A difference for display, missing where either figure is missing or infinite."""
    if now is None or before is None or not math.isfinite(now - before):
        return None
    return now - before
