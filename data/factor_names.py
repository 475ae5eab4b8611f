"""The names of market factors: ir:EUR:5Y is a yield, fx:USD a currency, eq:ATX an index."""

import math
import re

_FACTOR = re.compile(
    r"IR:(?P<currency>[A-Z]{3}):0*(?P<tenor>[1-9]\d*(\.\d+)?|\.\d*[1-9])(?P<unit>[DWMYJ])"
    r"|FX:[A-Z]{3}|EQ:.+",
    re.ASCII,
)
_YIELD_UNIT = re.compile(r"^(IR\s*:.*?)[ (\[]*(?:IN )?%[)\]]?$")


def factor_name(text: str) -> str | None:
    """The one spelling of a factor, such as ir:EUR:1Y for IR:eur:12m. None if it is no factor."""
    match = _FACTOR.fullmatch(re.sub(r"\s*:\s*", ":", _YIELD_UNIT.sub(r"\1", text.upper())))
    if match is None:
        return None
    if match["currency"] is None:
        return match[0][:2].lower() + match[0][2:]
    tenor, unit = float(match["tenor"]), match["unit"].replace("J", "Y")
    if unit == "M" and tenor % 12 == 0:
        tenor, unit = tenor / 12, "Y"
    return f"ir:{match['currency']}:{tenor:g}{unit}"


def tenor_years(factor: str) -> float:
    """The tenor of a yield factor such as ir:EUR:6M, and NaN for a price."""
    if not factor.startswith("ir:"):
        return math.nan
    tenor = factor.rsplit(":", 1)[1]
    return float(tenor[:-1]) / {"Y": 1, "M": 12, "W": 52, "D": 365}[tenor[-1]]
