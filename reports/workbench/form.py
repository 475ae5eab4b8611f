"""The what-if form: its fields, and the scenario that its entries spell."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from ...data.scenario import LOAN_TARGETS, MARKET_EFFECTS, Scenario, Shock, ShockFault
from ...data.schema.messages import Message
from ..shocks import SHARES
from .entries import UnclearEntryError, read_names, read_number, read_years
from .names import KINDS

# Each part of the form offers only the targets that all its effects can take.
PARTS = {
    "loans": (
        *("pd_factor", "downgrade", "lgd_factor", "collateral_haircut", "drawn_share"),
        *("concentrate", "sectors", "segments", "nace", "countries", "ratings"),
        *("obligors", "groups"),
    ),
    "default": ("obligors", "groups", "banks"),
    "factor": ("sectors", "factor_quantile", "factor_value", "spill_over"),
    "markets": (*MARKET_EFFECTS, "factors"),
    "path": ("path", "profit_path"),
    "path_losses": ("pd_path", "loss_path", "segments"),
    "run": ("deposit_outflow",),
    "reserves": ("reserve_factor", "rungs"),
    "model": ("model", "one_factor_variance", "covariance", "theta"),
}
_KINDS = {
    **dict.fromkeys(("nace", "countries", "ratings", "factors", *KINDS), "names"),
    **dict.fromkeys(SHARES, "share"),
    **dict.fromkeys(("pd_path", "loss_path", "profit_path"), "years"),
    **dict.fromkeys(("sectors", "segments", "rungs"), "boxes"),
    **dict.fromkeys(("model", "spill_over", "path"), "choice"),
    **{"rate_move": "points", "currency_move": "move", "equity_move": "move"},
}
_BOUNDS = {"greater_than_equal": "least", "less_than_equal": "most", "greater_than": "above"}
_OWN_MOVE = "move."  # and a factor, as the name of a field
Field = tuple[str, str, str]  # its name, its key, and its kind: number, or one of `_KINDS`
Values = dict[str, Any]


@dataclass(frozen=True)
class Part:
    """A group of fields. Each is named by the part's `name`, a dot and the key of a shock."""

    kind: str
    name: str

    @property
    def fields(self) -> list[Field]:
        """All its fields."""
        return [(f"{self.name}.{key}", key, _KINDS.get(key, "number")) for key in PARTS[self.kind]]

    @property
    def targets(self) -> list[Field]:
        """The fields that narrow a shock to loans. They are many, and so are folded away."""
        narrows = self.kind in ("loans", "path_losses")
        return [each for each in self.fields if narrows and each[1] in LOAN_TARGETS]


_LOANS = [Part("loans", f"loans{number}") for number in range(1, 10)]
_OTHERS = [Part(kind, kind) for kind in PARTS if kind != "loans"]


@dataclass
class Form:
    """What was entered, by field, and what is wrong with it.

    `thousands` is the reader's mark, and `held` are the market factors in which banks have
    positions. `ids` gives the ids that the entries of a shock's key stand for.
    """

    entries: Mapping[str, Sequence[str]]
    thousands: str
    held: Sequence[str]
    ids: Callable[[str, list[str]], list[str]]
    faults: dict[str, Message] = field(default_factory=dict)
    # For each shock, its part and the field behind each key.
    _origins: list[tuple[Part, dict[str, str]]] = field(default_factory=list)

    def text(self, name: str) -> str:
        """What stands in a field."""
        return next(iter(self.entries.get(name, ())), "").strip()

    def has(self, fields: Sequence[Field]) -> bool:
        """Whether any of these has an entry. `spill_over` always has its preset."""
        return any(self.text(name) for name, key, _ in fields if key != "spill_over")

    @property
    def moves(self) -> dict[str, Field]:
        """By market factor, the field for its own move. An address may name another run's."""
        given = [n.removeprefix(_OWN_MOVE) for n in self.entries if n.startswith(_OWN_MOVE)]
        return {
            factor: (_OWN_MOVE + factor, effect, _KINDS[effect])
            for effect, kind in MARKET_EFFECTS.items()
            for factor in (*self.held, *given)
            if factor.startswith(kind)
        }

    @property
    def filled(self) -> list[Part]:
        """The parts with an entry."""
        moved = self.has(list(self.moves.values()))
        parts = (*_LOANS, *_OTHERS)
        return [p for p in parts if self.has(p.fields) or (moved and p.kind == "markets")]

    @property
    def parts(self) -> list[Part]:
        """The parts to show, with one more for loans than has been filled."""
        last = max((_LOANS.index(part) + 1 for part in self.filled if part in _LOANS), default=0)
        return [*_LOANS[: last + 1], *_OTHERS]

    def banks(self) -> tuple[str, ...]:
        """The only banks to show, if any are named."""
        return tuple(dict.fromkeys(self._read([("banks", "banks", "names")]).get("banks", ())))

    def scenario(self, usual_name: str) -> Scenario | None:
        """The scenario, or None if there are `faults`."""
        if not self.filled:
            self.faults[""] = Message("form.empty")
        shocks = [shock for part in self.filled for shock in self._shocks(part) if shock]
        name = " ".join(filter(str.isprintable, self.text("name").split()))[:200] or usual_name
        return None if self.faults else Scenario(name=name, shock=tuple(shocks))

    def blame(self, faults: Sequence[ShockFault]) -> None:
        """Put the faults that the run has found in the scenario beside their fields."""
        for fault in faults:
            name = "banks"
            if fault.shock:
                part, fields = self._origins[fault.shock - 1]
                name = fields.get(fault.key, part.name)
            self.faults.setdefault(name, fault.message)
        for part in self.filled:  # a name that matches nothing explains why all targets do not
            if any(name in self.faults for name, _, _ in part.fields):
                self.faults.pop(part.name, None)

    def _shocks(self, part: Part) -> Iterator[Shock | None]:
        before, fields = len(self.faults), {key: name for name, key, _ in part.fields}
        values = self._read(part.fields) | ({"default": True} if part.kind == "default" else {})
        unread = len(self.faults) > before
        if part.kind == "markets":
            for own, origin in self._market_moves(values, fields, unread):
                yield self._shock(part, own, origin, unread)
        else:
            yield self._shock(part, values, fields, unread)

    def _market_moves(
        self, values: Values, fields: dict[str, str], unread: bool
    ) -> Iterator[tuple[Values, dict[str, str]]]:
        """A shock for each move. A factor's own move takes the place of that of its kind."""
        own = {factor: each for factor, each in self.moves.items() if self.text(each[0])}
        unused = list(values.get("factors", ()))
        for effect, kind in MARKET_EFFECTS.items():
            if effect in values:
                named = [name for name in unused if f"{name}:".lower().startswith(kind)]
                unused = [name for name in unused if name not in named]
                factors = named or [factor for factor in self.held if factor.startswith(kind)]
                rest = [factor for factor in factors if factor not in own]
                if rest == factors and not named:
                    yield {effect: values[effect]}, fields
                elif rest:
                    yield {effect: values[effect], "factors": rest}, fields
        if unused and not unread:
            self.faults[fields["factors"]] = Message("form.no-move", names=unused)
        for factor, (name, effect, _) in own.items():
            if move := self._read([own[factor]]):
                yield move | {"factors": [factor]}, {effect: name, "factors": name}

    def _shock(
        self, part: Part, values: Values, fields: dict[str, str], unread: bool
    ) -> Shock | None:
        self._origins.append((part, fields))
        try:
            return Shock.model_validate(values)
        except ValidationError as error:
            for fault in error.errors():
                context, key = fault.get("ctx", {}), "".join(map(str, fault["loc"][:1]))
                message = Message("form.whole" if key == "downgrade" else "form.invalid")
                if isinstance(cause := context.get("error"), ShockFault):
                    if unread:  # the shock lacks just what could not be read
                        continue
                    key, message = cause.key, _for_form(cause.message)
                elif fault["type"] in _BOUNDS:
                    [bound], own = context.values(), f"form.{_BOUNDS[fault['type']]}"
                    share = Message(f"{own}-share", bound=100 * bound)
                    message = share if key in SHARES else Message(own, bound=bound)
                self.faults.setdefault(fields.get(key, part.name), message)
            return None

    def _read(self, fields: Sequence[Field]) -> Values:
        """The entries that are understood, by key. The others become faults."""
        values = Values()
        for name, key, kind in fields:
            try:
                if self.text(name):
                    values[key] = self._value(name, key, kind)
            except UnclearEntryError as error:
                self.faults[name] = error.message
        return values

    def _value(self, name: str, key: str, kind: str) -> object:
        text = self.text(name)
        if kind == "names":
            names = read_names(text.upper() if key == "countries" else text, codes=key == "nace")
            return self.ids(key, names) if key in KINDS else names
        if kind == "years":
            return read_years(text, "share" if key in SHARES else "number", self.thousands)
        if kind in ("boxes", "choice"):
            return self.entries[name] if kind == "boxes" else text
        return read_number(text, kind, self.thousands)


def _for_form(message: Message) -> Message:
    """These faults have a wording of their own in the form."""
    own = {
        Message("shock.no-effect"): Message("form.no-effect"),
        Message("shock.factor-unclear"): Message("form.factor"),
        Message("shock.nothing-to-spill"): Message("form.factor"),
    }
    return own.get(message, message)
