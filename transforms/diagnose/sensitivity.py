"""The bank's figures under every dependence model and at the upper variance bounds."""

from dataclasses import replace
from typing import Any

from ...engine.credit import MODELS
from ...engine.errors import ModelError
from ..common.failures import note_columns
from ..common.refusals import refusal_message
from ..model.credit import CreditCase
from .headline import COARSE, Headline


def sensitivities(case: CreditCase, headline: Headline) -> list[dict[str, Any]]:
    """Rows of the table `sensitivities`.

    Each variant's distance from the headline is measured on the coarse grid, and added to it.
    """
    settings, factors = case.run.settings, case.factors
    level = settings.reserves.utilisation_level
    variants = [("model", name, replace(factors, model=name)) for name in MODELS]
    if factors is case.run.factors:  # not where a scenario has replaced them
        variants += [("variance", name, other) for name, other in case.run.variants.items()]
    own = {("model", factors.model), ("variance", settings.credit.variance_estimate)}
    base, rows = case.loss(COARSE), []
    for position, (kind, variant, other) in enumerate(variants):
        row: dict[str, Any] = {"position": position, "kind": kind, "variant": variant}
        try:
            loss = base if (kind, variant) in own else replace(case, factors=other).loss(COARSE)
        except ModelError as error:
            rows.append(row | note_columns([refusal_message(error)]))
            continue
        var = headline.credit_var + (loss.var(level) - base.var(level))
        verdict = headline.standing(settings.reserves).verdict(var)
        rows.append(
            row
            | {
                "credit_var": var,
                "credit_es": headline.credit_es + (loss.es(level) - base.es(level)),
                "total_var": verdict.total_var,
                "utilisation": verdict.utilisation,
            }
        )
    return rows
