"""Why to look at a bank. Each reason has its figure and its yardstick, and asks for a call."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from ...data.schema.attention import INSPECT, ROUTINE, WATCH
from ...data.schema.messages import Message
from ...data.settings import Settings

# Warnings that are reasons too. Each has a text `why.<key>`, which takes the warning's values.
FINDINGS = {
    "breach": INSPECT,
    "optimistic-pd": WATCH,
    "optimistic-collateral": WATCH,
    "optimistic-lgd": WATCH,
    "large-cures": WATCH,
    "large-exposure-breach": WATCH,
    "large-exposure-likely": WATCH,
    "flows-implausible": WATCH,
    "group-decides-light": ROUTINE,
    "default-disagreement": ROUTINE,
}
_AMOUNTS = ("amount", "provisions", "inflows", "assets")
_STRIKING = 1.0  # spreads: a figure nearer to the usual one is no cause to name


class CallReason(NamedTuple):
    """A reason, and the call that it asks for."""

    call: str
    message: Message


class Cause(NamedTuple):
    """One figure of the warning score. Its `value` is NaN if the bank does not give it."""

    name: str
    value: float
    usual: float
    deviation: float


@dataclass(frozen=True)
class Facts:
    """A bank's row of `banks` with its `warning_score`, in which a missing number is NaN.

    `causes` are the score's figures, the one that adds most first. `warnings` are wordings by rule.
    """

    bank: Mapping[Any, Any]
    causes: list[Cause]
    warnings: Mapping[str, str]
    settings: Settings

    def money(self, amount: float) -> Message:
        """An amount as it stands in a sentence."""
        scale = "millions" if abs(amount) >= 1e6 else "units"
        shown = amount / 1e6 if scale == "millions" else float(f"{amount:.3g}")
        return Message(f"sum.{scale}", currency=self.settings.currency, amount=shown)


def reasons(facts: Facts, gaps: Iterable[CallReason]) -> list[CallReason]:
    """All of a bank's reasons. Of those that ask for the same call, the weightier comes first."""
    breach, *warnings = (_warning(facts, rule) for rule in FINDINGS)
    if facts.bank["status"] == "failed":
        return [*breach, *gaps]
    first = (rule(facts) for rule in (_run, _score, _light))
    return list(
        chain(breach, *first, *warnings, _capital(facts), gaps, _path(facts), _others(facts))
    )


def _warning(facts: Facts, rule: str) -> Iterator[CallReason]:
    if rule in facts.warnings:
        worded = json.loads(facts.warnings[rule])
        values = worded["values"]
        sums = {n: facts.money(values[n]) for n in _AMOUNTS if n in values}
        # A reason stands in lists of all banks and outlives pruning, so it names no borrower.
        shown = {n: v for n, v in values.items() if n not in ("client", "group", "ids")}
        yield CallReason(FINDINGS[rule], Message(f"why.{worded['key']}", **shown | sums))


def _run(facts: Facts) -> Iterator[CallReason]:
    """Where an input is missing, the others may show enough."""
    bank, limit = facts.bank, facts.settings.attention.run_loss
    if math.isfinite(share := bank["least_run_loss"]):
        cost = Message("cost.least" if bank["run_missing"] else "cost.exact", share=share)
        if share >= limit:
            yield CallReason(INSPECT, Message("why.run-loss", cost=cost, limit=limit))
        elif share * bank["tier1"] > bank["capital_room"] >= 0:
            yield CallReason(WATCH, Message("why.run-loss.breach", cost=cost))


def _score(facts: Facts) -> Iterator[CallReason]:
    score, options = facts.bank["warning_score"], facts.settings.attention
    if score >= options.watch_score:
        call = INSPECT if score >= options.inspect_score else WATCH
        limit = options.inspect_score if call == INSPECT else options.watch_score
        first, second = facts.causes[:2]
        yield CallReason(
            call, Message("why.warning-score", score=score, limit=limit, why=_cause(first))
        )
        if second.deviation >= _STRIKING:
            yield CallReason(call, Message("why.warning-score.also", why=_cause(second)))


def _cause(cause: Cause) -> Message:
    if math.isnan(cause.value):
        return Message("cause.missing", name=cause.name)
    return Message(f"cause.{cause.name}", value=cause.value, usual=cause.usual)


def _light(facts: Facts) -> Iterator[CallReason]:
    """A light that rests on the pools' assumed PDs asks for less: there the score judges."""
    bank, reserves = facts.bank, facts.settings.reserves
    assumed = facts.causes and 2 * bank["pool_exposure"] > bank["total_loans"]
    red, amber = (WATCH, ROUTINE) if assumed else (INSPECT, WATCH)
    if math.isinf(used := bank["utilisation"]):
        yield CallReason(red, Message("why.red-light.none", amount=facts.money(bank["total_risk"])))
    elif used >= reserves.red:
        yield CallReason(red, Message("why.red-light", used=used, limit=reserves.red))
    elif used >= reserves.amber:
        yield CallReason(amber, Message("why.amber-light", used=used, limit=reserves.amber))


def _capital(facts: Facts) -> Iterator[CallReason]:
    bank = facts.bank
    if "breach" in facts.warnings:
        return
    if (hidden := bank["tier1"] - bank["capital_after_unrealised"]) > (
        room := bank["capital_room"]
    ):
        amounts = {"amount": facts.money(hidden), "room": facts.money(room)}
        yield CallReason(WATCH, Message("why.unrealised-losses", **amounts))
    if bank["buffer_room"] < 0:
        yield CallReason(WATCH, Message("why.buffers", amount=facts.money(-bank["buffer_room"])))


def _path(facts: Facts) -> Iterator[CallReason]:
    """A severe path fails many banks. One that fails at half its losses stands out."""
    bank = facts.bank
    if bank["capital_shortfall"] > 0 and bank["requirement_breach_year"] > 0:
        multiple, amount = bank["survived_multiple"], facts.money(bank["capital_shortfall"])
        call = WATCH if multiple < facts.settings.attention.survived_multiple else ROUTINE
        year = int(bank["requirement_breach_year"])
        share = math.floor(100 * multiple) / 100
        yield CallReason(call, Message("why.shortfall", amount=amount, year=year, share=share))


def _others(facts: Facts) -> Iterator[CallReason]:
    bank, settings = facts.bank, facts.settings
    used, red = bank["prudent_utilisation"], settings.reserves.red
    if bank["utilisation"] < red <= used:
        yield CallReason(ROUTINE, Message("why.prudent-light", used=used, limit=red))
    if math.inf > bank["rate_risk"] > (limit := settings.rate_risk.outlier):
        yield CallReason(ROUTINE, Message("why.rate-outlier", share=bank["rate_risk"], limit=limit))
