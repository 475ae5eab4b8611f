"""A shock in words, so that a reader sees how it was understood."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..data.scenario import LOAN_TARGETS, MARKET_EFFECTS, Shock
from .language.formats import Formats

SHARES = frozenset(
    {"collateral_haircut", "drawn_share", "concentrate", "factor_quantile", "reserve_factor"}
    | {"currency_move", "equity_move", "deposit_outflow", "loss_path", "profit_path"}
)
# The keys whose values have names in the texts.
NAMED = {"sectors": "sector", "segments": "segment", "rungs": "rung", "model": "model"}
_WHERE = LOAN_TARGETS | {"banks", "factors", "rungs"}


@dataclass(frozen=True)
class ShockWords:
    """Needs the texts `shocks` and `comparison`. `names` are those of ids, by a shock's key."""

    f: Formats
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def of(self, shock: Shock) -> str:
        """What changes, and then where."""
        given = {key: value for key, value in shock if value is not None}
        said = [self._effect(key, value) for key, value in given.items() if key not in _WHERE]
        if where := "; ".join(self._targets(given)):
            said.append(self.f.texts("says.where", targets=where))
        return " ".join(filter(None, said))

    def factor(self, name: str) -> str:
        """A market factor, a whole curve, or all factors of a kind."""
        kind, _, rest = name.partition(":")
        text = self.f.texts.name("factor_kind", kind.lower(), "") if rest else ""
        return text.format(name=rest.replace(":", " ")) or name

    def _effect(self, key: str, value: Any) -> str:
        t = self.f.texts
        if isinstance(value, bool):
            return t.name("says", f"{key}_{str(value).lower()}", "")
        if key in MARKET_EFFECTS:
            key, value = f"{key}_{'down' if value < 0 else 'up'}", abs(value)
        written = self._value(key.removesuffix("_down").removesuffix("_up"), value)
        if t.name("says", key, ""):
            return t(f"says.{key}", n=written)
        return f"{t(f'shock.{key}')}: {written}."

    def _targets(self, given: Mapping[str, Any]) -> Iterator[str]:
        t = self.f.texts
        own = {
            key: t(f"aimed.{key}", names=self._value(key, value))
            for key, value in given.items()
            if key in _WHERE
        }
        if named := [own.pop(key) for key in ("obligors", "groups") if key in own]:
            yield t("aimed.both", obligors=named[0], groups=named[1]) if named[1:] else named[0]
        yield from own.values()

    def _value(self, key: str, value: Any) -> str:
        t = self.f.texts
        if isinstance(value, dict):
            return "; ".join(f"{t.name('sector', k)} {self._value('', value[k])}" for k in value)
        if isinstance(value, tuple):
            return t.listed(self._value(key, each) for each in value)
        if not isinstance(value, str):
            number = self.f.plain(value * 100 if key in SHARES else value)
            return t("format.percent", number=number) if key in SHARES else number
        if name := self.names.get(key, {}).get(value):
            return value if name == value else f"{name} ({value})"
        if key == "factors":
            return self.factor(value)
        return t.name((NAMED | {"path": "path_name"}).get(key, ""), value)
