"""Economic capital under each model variant, and the rank tests that compare them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...engine.credit import MODELS, loss_distribution
from ...engine.errors import ModelError
from ...engine.validation import friedman, kruskal_wallis
from ..calibrate.factors import Factors
from .borrowers import Borrowers
from .results import Result, Row, figures_of

_CAPITAL = ("quarter", "level", "kind", "variant", "credit_var", "economic_capital")
_VARIANTS = ("scope", "kind", "variant", "median", "median_change", "largest_change")
_TEST = ("statistic", "p_value")
# Two grids may each be 0.1% off the limit.
_SAME_VAR = 2e-3


def benchmark_capital(borrowers: Borrowers, level: float) -> list[Row]:
    """The run's own model first, as kind `headline`. A variant that is refused has no figures."""
    run, portfolio = borrowers.run, borrowers.portfolio
    own, settings = run.factors, run.settings

    def value_at_risk(factors: Factors) -> float:
        model = factors.dependence.model(factors.model, portfolio)
        return loss_distribution(portfolio, model, [*settings.all_levels, level]).var(level)

    headline = value_at_risk(own)
    found = {("headline", own.model): headline}
    variants = {("model", name): replace(own, model=name) for name in MODELS}
    variants |= {("variance", name): other for name, other in run.variants.items()}
    same = {("model", own.model), ("variance", settings.credit.variance_estimate)}
    for key, factors in variants.items():
        try:
            found[key] = headline if key in same else value_at_risk(factors)
        except ModelError:
            found[key] = np.nan
    quarter, expected = str(run.quarter), portfolio.expected_loss
    return [
        dict(zip(_CAPITAL, (quarter, level, *key, var, var - expected), strict=True))
        for key, var in found.items()
    ]


def departure(borrowers: Borrowers, stored_var: float) -> list[Finding]:
    """A warning where today's code does not arrive at the stored prediction."""
    level = borrowers.run.settings.reserves.utilisation_level
    var = loss_distribution(borrowers.portfolio, borrowers.model, [level]).var(level)
    if abs(var - stored_var) <= _SAME_VAR * max(var, stored_var):
        return []
    message = Message("other-prediction", quarter=borrowers.run.quarter, var=var, stored=stored_var)
    return [Finding.of("warning", message)]


def compare_variants(
    capital: Sequence[Row], banks: pd.DataFrame, sensitivities: pd.DataFrame
) -> Result:
    """Over the benchmark's quarters, and over the latest quarter's `banks`.

    A bank's capital is divided by its net exposure, or size alone would decide the ranks.
    """
    table = pd.DataFrame(capital, columns=list(_CAPITAL))
    lending = banks[banks.net_exposure > 0]
    own = lending.assign(kind="headline", variant="")
    other = sensitivities.merge(lending.drop(columns="credit_var"), on="bank_id")
    by_bank = pd.concat([own, other.sort_values(["position", "bank_id"])], ignore_index=True)
    share = (by_bank.credit_var - by_bank.expected_loss) / by_bank.net_exposure
    scopes = {
        "quarters": table.assign(case=table.quarter, value=table.economic_capital),
        "banks": by_bank.assign(case=by_bank.bank_id, value=share),
    }
    tests, variants, findings = [], [], []
    for scope, rows in scopes.items():
        headline = rows[rows.kind == "headline"].set_index("case").value.astype(float)
        for kind in ("model", "variance"):
            names, mine = {"scope": scope, "kind": kind}, rows[rows.kind == kind]
            wide = mine.pivot(index="case", columns="variant", values="value").astype(float)
            wide = wide.reindex(index=headline.index, columns=mine.variant.unique())
            for variant in wide.columns[wide.isna().any()]:
                counts = {"n": wide[variant].isna().sum(), "n2": len(wide)}
                message = Message(f"variant-left-out.{scope}", variant=variant, **counts)
                findings.append(Finding.of("note", message))
            wide = wide.dropna(axis="columns")
            groups = [wide[variant] for variant in wide]
            sizes = {"variants": wide.shape[1], "observations": len(wide)}
            paired = figures_of(friedman(groups), _TEST)
            row = names | sizes | figures_of(kruskal_wallis(groups), _TEST)
            tests.append(row | {f"friedman_{name}": paired[name] for name in _TEST})
            variants += [names | _paired(wide[variant], headline) for variant in wide]
    tables = {
        "capital": table,
        "variants": pd.DataFrame(variants, columns=list(_VARIANTS)),
        "variant_tests": pd.DataFrame(tests),
    }
    return Result(tables, findings)


def _paired(values: "pd.Series[float]", headline: "pd.Series[float]") -> Row:
    change = (values / headline - 1)[headline > 0]
    return {
        "variant": values.name,
        "median": values.median(),
        "median_change": change.median(),
        "largest_change": max(change, key=abs, default=np.nan),
    }
