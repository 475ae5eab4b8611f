"""The section on a bank's capital over three years, in a baseline and on an adverse path."""

import math
from typing import Any

import numpy as np

from ...data.settings import Settings
from ...engine.arrays import Floats
from ...engine.capital import CapitalStack
from ...engine.capital_path import YEARS, Limits, retain, survived_multiple
from ..calibrate.inputs import BankInputs
from ..common.arrays import ratio, rows_of
from ..scenarios.balance import reserve
from .assessment import Assessment
from .limits import capital_stack, is_short
from .path_losses import FIRST_YEAR, credit_losses
from .section import Output


def capital_path(assessment: Assessment) -> Output:
    """The table `capital_path` and the adverse path's figures, or what is missing for them."""
    bank, settings = assessment.bank, assessment.settings
    stack = capital_stack(bank, settings)
    if missing := _missing(assessment, stack):
        return Output({"path_missing": ",".join(missing)})
    for shock in bank.shocks:
        settings = shock.applied_to(settings) if shock.path else settings
    buffer = np.nan_to_num(stack.buffer_requirement * stack.rwa)
    requirement = stack.room if math.isnan(stack.requirement_room) else stack.requirement_room
    limits = Limits(stack.room, requirement, buffer, settings.stress.tax, settings.stress.payout)
    credit, earnings = credit_losses(assessment, settings), _earnings(bank, settings)
    moved = assessment.views.oenb.others.moved_loss
    written_off = settings.stress.share("bad_loan_loss") * np.nan_to_num(bank.record["foreclosed"])
    other = {"baseline": moved * FIRST_YEAR, "adverse": (moved + written_off) * FIRST_YEAR}
    rows = {
        path: _years(path, earnings[path], credit[path], other[path], stack, limits, bank)
        for path in credit
    }
    # A gain from market moves is no loss to multiply.
    gains = np.maximum(-other["adverse"], 0)
    losses = credit["adverse"] + other["adverse"] + gains
    adverse, lowest = rows["adverse"], min(rows["adverse"], key=lambda row: row["capital"])

    def first_year(*rooms: str) -> int | None:
        short = (row["year"] for row in adverse if any(is_short(row[r], stack) for r in rooms))
        return next(short, None)

    figures = {
        "path_missing": "",
        "adverse_ratio": lowest["ratio"],
        "adverse_leverage": lowest["leverage"],
        "capital_shortfall": lowest["shortfall"],
        "buffer_breach_year": first_year("buffer_room", "room"),
        "requirement_breach_year": first_year("room"),
        "survived_multiple": survived_multiple(earnings["adverse"] + gains, losses, limits),
    }
    return Output(figures, tables={"capital_path": rows["baseline"] + adverse})


def _missing(assessment: Assessment, stack: CapitalStack) -> list[str]:
    bank, pools = assessment.bank, assessment.pools
    lacks = {
        "tier1": math.isnan(stack.core),
        "rwa": math.isnan(stack.room) and not bank.has("rwa"),
        "pre_provision_profit": not bank.has("pre_provision_profit"),
        "total_loans": math.isnan(pools.unseen),
        "npl": not bank.has("npl") and (len(pools.loans.pd) > 0 or pools.unseen > 0),
    }
    return [name for name, lacking in lacks.items() if lacking]


def _earnings(bank: BankInputs, settings: Settings) -> dict[str, Floats]:
    """Pre-provision profit by path. A loss deepens by as much as a profit would shrink."""
    profit = reserve(bank, "profit", "pre_provision_profit")
    shares = [shock.profit_path for shock in bank.shocks if shock.profit_path]
    kept = np.array(shares[-1]) if shares else np.full(YEARS, settings.stress.share("profit_share"))
    adverse = profit * kept if profit > 0 else profit * (2 - kept)
    return {"baseline": np.full(YEARS, profit), "adverse": adverse}


def _years(
    path: str,
    earnings: Floats,
    credit: Floats,
    other: Floats,
    stack: CapitalStack,
    limits: Limits,
    bank: BankInputs,
) -> list[dict[str, Any]]:
    """The rows of one path. Year 0 is the reporting date, and has no flows."""
    tax, dividends, changes = retain(earnings - credit - other, limits)
    flows = {"pre_provision_profit": earnings, "credit_losses": credit, "other_losses": other}
    flows |= {"tax": tax, "dividends": dividends}
    change = np.append(0.0, changes)
    capital, room = stack.core + change, limits.room + change
    return rows_of(
        {
            "path": [path] * len(change),
            "year": np.arange(len(change)),
            "capital": capital,
            **{name: [0.0, *amounts] for name, amounts in flows.items()},
            "ratio": capital * ratio(1.0, stack.rwa),
            "leverage": capital * ratio(1.0, bank.record["total_assets"]),
            "room": room,
            "buffer_room": stack.buffer_room + change,
            "shortfall": np.where(is_short(room, stack), -room, 0.0),
        }
    )
