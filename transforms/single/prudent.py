"""A single portfolio's prudent credit VaR."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...data.errors import TragkraftError
from ...data.settings import Settings, level_label
from ...engine.credit import CreditRisk, Model
from ...engine.errors import ModelError
from ...engine.prudent import single_default_distribution, tabulated_distribution
from ..calibrate.prudence import fit_prudence, own_variance
from ..model.credit import CreditCase
from ..model.warnings import poisson_warnings
from ..prudent.factor import factor_steps, prudent_factor
from ..prudent.inputs import prudent_obligors
from .context import accept, log
from .insolvencies import folder_history
from .portfolio import SinglePortfolio

_POINTS = 4096  # One portfolio can afford a finer grid than a country's banks.


def prudent_figures(
    single: SinglePortfolio, model: Model, risk: CreditRisk, folder: Path | None, given: Settings
) -> dict[str, Any]:
    """`prudent_credit_var` by level, and `single_default_var` where repeated defaults matter.

    The outlook comes from the insolvencies in `folder`, whose sectors are those of `given`.
    """
    labels, figures = [level_label(level) for level in risk.levels], {}
    floor = [risk.distribution.var(level) for level in risk.levels]
    try:
        if poisson_warnings(CreditCase(single.book.obligors, single.run.factors, single.run), risk):
            loss = single_default_distribution(single.portfolio, model, risk.levels, points=_POINTS)
            floor = [loss.var(level) for level in risk.levels]
            figures["single_default_var"] = dict(zip(labels, floor, strict=True))
        found = np.maximum(floor, _prudent_var(single, model, risk, folder, given))
    except (ModelError, TragkraftError) as error:
        log.warning("The prudent view is left out. %s", error)
        return figures
    return figures | {"prudent_credit_var": dict(zip(labels, found.tolist(), strict=True))}


def _prudent_var(
    single: SinglePortfolio, model: Model, risk: CreditRisk, folder: Path | None, given: Settings
) -> list[float]:
    run, options = single.run, given.prudent
    years = folder_history(folder, given)
    prudence, findings = fit_prudence(years, single.sectors, own_variance(options), options, None)
    accept(findings if len(years) else [])
    steps = dict(prudent_obligors(single.book, single.bank, run))
    if steps["groups"] is single.book.obligors and not factor_steps(
        single.portfolio, options, prudence
    ):
        return [0.0] * len(risk.levels)
    # The file's weights belong to its obligors, so the factor is pooled before they form groups.
    apart, joined = (
        steps[step].portfolio(run.factors, given.credit) for step in ("collateral", "groups")
    )
    factor = prudent_factor(
        replace(apart, weights=single.portfolio.weights), model, options, prudence
    )
    books = [joined] if steps["groups"] is steps["collateral"] else [apart, joined]
    losses = [tabulated_distribution(book, factor, risk.levels, points=_POINTS) for book in books]
    return [max(loss.var(level) for loss in losses) for level in risk.levels]
