"""A single portfolio's challengers, and its risk including defaulted loans."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from ...data.errors import TragkraftError
from ...data.schema.inputs import INPUT_KINDS
from ...data.settings import Settings, level_label
from ...data.settings.challengers import ChallengerName
from ...engine.credit import CreditRisk, Model
from ..calibrate.challengers.inputs import FILES, fit_challengers
from ..calibrate.lgd_risk import estimate_lgd_risk
from ..calibrate.ratings import MasterScale
from ..model.challengers.bank import challenge
from ..model.challengers.case import ChallengerCase, Row
from ..model.credit import joint_risk
from .context import accept
from .folder import folder_table
from .insolvencies import folder_history
from .portfolio import SinglePortfolio


def challenger_names(options: Sequence[str]) -> list[ChallengerName]:
    """The challengers that these values of --challenger ask for, in their usual order."""
    known: tuple[ChallengerName, ...] = get_args(ChallengerName)
    wanted = {option.lower() for option in options}
    if unknown := sorted(wanted - {*known, "all"}):
        raise TragkraftError(
            f"There is no challenger {unknown[0]!r}. Choose from {', '.join(known)}, or all."
        )
    return [name for name in known if wanted & {name, "all"}]


def challenger_rows(
    single: SinglePortfolio,
    model: Model,
    levels: Sequence[float],
    names: Sequence[ChallengerName],
    folder: Path | None,
    settings: Settings,
) -> list[Row]:
    """Rows of the table `challengers`, with their inputs read from `folder`.

    `settings` are those given, before the file's sectors replaced theirs.
    """
    if not names:
        return []
    wanted = {kind for name in names for kind in FILES.get(name, ())}
    wanted |= {"master_scale"} if {"standardised", "creditmetrics"} & set(names) else set()
    tables = {
        kind: folder_table(kind, folder if kind in wanted else None, settings)
        for kind in INPUT_KINDS
    }
    switches = {name: name in names for name in ("standardised", "creditmetrics", "kmv")}
    run = single.run
    options = run.settings.challengers.model_copy(update=switches)
    defaulted = run.settings.defaulted.model_copy(update={"headline": False})
    own = run.settings.model_copy(update={"challengers": options, "defaulted": defaulted})
    master = MasterScale.of(tables["master_scale"])
    letters = tuple((*master.external, "")[master.position(g)] for g in run.scale.grades)
    scale = replace(run.scale, external=letters)
    years = folder_history(folder if "creditportfolioview" in names else None, settings)
    inputs = fit_challengers(tables, years, scale, own, None, {})
    run = replace(run, settings=own, scale=scale, challengers=inputs)
    case = ChallengerCase(single.bank, run, single.book, single.portfolio, model, levels)
    return challenge(case, names)


def challenger_figures(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    """By challenger, laid out like the headline: what depends on the level is keyed by it."""
    figures: dict[str, dict[str, Any]] = {}
    for row in rows:
        own = figures.setdefault(row["challenger"], {})
        for name, value in row.items():
            if name in ("var", "es", "capital", "standard_error") and "level" in row:
                if value is not None:
                    own.setdefault(name, {})[level_label(row["level"])] = value
            elif name not in ("challenger", "level", "note_wording"):
                own[name] = value
    return figures


def challenger_table(rows: Sequence[Row]) -> pd.DataFrame:
    """The rows as they are printed, without notes and empty columns."""
    table = pd.DataFrame(rows).filter(regex="^(?!note)").set_index("challenger").astype(float)
    if "level" in table:
        table["level"] = [level_label(a) if a > 0 else "" for a in table.level]
    return table.dropna(axis=1, how="all").reset_index()


def figures_with_defaulted(
    single: SinglePortfolio, model: Model, risk: CreditRisk, folder: Path | None
) -> dict[str, Any]:
    """All rows under the LGD factor, before any provisions."""
    settings, obligors = single.run.settings, single.book.obligors
    workouts = folder_table("lgd_history", folder, settings)
    provisions = folder_table("provision_history", None, settings)
    lgd, findings = estimate_lgd_risk(workouts, provisions, settings.defaulted, None)
    accept(findings)
    run = replace(single.run, lgd_risk=lgd)
    joint = joint_risk(obligors, single.portfolio, model, risk.distribution, risk.levels, run)
    labels = [level_label(level) for level in risk.levels]
    measures = {"var": joint.var, "es": joint.es, "capital": joint.economic_capital}
    return {"expected_loss_with_defaulted": float(joint.distribution.expected_loss)} | {
        f"{name}_with_defaulted": dict(zip(labels, values.tolist(), strict=True))
        for name, values in measures.items()
    }
