"""Shocks to market positions, reserves and deposits."""

from dataclasses import replace

from ...data.factor_names import tenor_years
from ...data.scenario import MARKET_EFFECTS, Shock
from ...data.settings.capacity import Rung
from ..calibrate.inputs import BankInputs


def moves(shock: Shock, factor: str) -> list[float]:
    """The shock's move of this factor, if it has one."""
    aimed = any(f"{factor}:".lower().startswith(f"{n}:".lower()) for n in shock.factors or [factor])
    return [
        getattr(shock, effect)
        for effect, prefix in MARKET_EFFECTS.items()
        if aimed and getattr(shock, effect) is not None and factor.startswith(prefix)
    ]


def market_loss(bank: BankInputs, factor: str) -> float:
    """What the moves cost the bank at once on one position. A gain is negative."""
    amount, price, rate = bank.positions[factor], 1.0, 0.0
    for move in (move for shock in bank.shocks for move in moves(shock, factor)):
        price, rate = price * (1 + move), rate + move
    if factor.startswith("ir:"):
        return amount * tenor_years(factor) * rate / 100
    return amount * (1 - price)


def reserve(bank: BankInputs, rung: Rung, column: str | None = None) -> float:
    """One rung under the bank's shocks, or a `column` that is cut like it. NaN where blank."""
    amount: float = bank.record[column or rung]
    for shock in bank.shocks:
        if shock.reserve_factor is not None and rung in (shock.rungs or [rung]):
            amount -= (1 - shock.reserve_factor) * abs(amount)
    return amount


def with_outflow(bank: BankInputs) -> BankInputs:
    """The bank in which the deposits that a shock lets run count as the uninsured ones."""
    shares = [shock.deposit_outflow for shock in bank.shocks if shock.deposit_outflow is not None]
    if not (shares and bank.has("deposits")):
        return bank
    running = shares[-1] * bank.record["deposits"]
    return replace(bank, record={**bank.record, "uninsured_deposits": running})
