"""The parameters of the risk in defaulted loans, from files, stored quarters or settings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.errors import TragkraftError
from ...data.quarter import Quarter
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.settings.defaulted import DefaultedSettings
from ...engine.defaulted import (
    BetaFactor,
    LgdClasses,
    LgdClassFit,
    LgdFactor,
    LgdFit,
    LogNormalFactor,
    ProvisionModel,
    fit_lgd,
    fit_lgd_classes,
    fit_provisions,
)
from ...engine.errors import ModelError
from ..common.arrays import Strings
from ..common.missing import MissingInput
from ..common.periods import with_months
from ..common.refusals import refusal_message

_NOTABLE_BIAS = 1.1


@dataclass(frozen=True)
class LgdRisk:
    """How far realised LGDs may stray from expected ones, for all banks of a run.

    `factor` multiplies each LGD and has mean 1. It comes from the settings, else from the LGD
    history, else from the paper. `parameters` lists each estimate's name, value and origin.
    """

    factor: LgdFactor | MissingInput
    class_names: tuple[str, ...]
    class_fit: LgdClassFit | None
    provisions: ProvisionModel | None
    parameters: tuple[tuple[str, float, str], ...]

    def classes(self, names: Strings) -> LgdClasses | None:
        """The classes of obligors (N,) by name. An unknown name takes the most uncertain one."""
        if self.class_fit is None:
            return None
        places = pd.Index(self.class_names).get_indexer(pd.Index(names))
        riskiest = np.argmax(np.diag(self.class_fit.covariance))
        return self.class_fit.assign(np.where(places < 0, riskiest, places))


def estimate_lgd_risk(
    workouts: pd.DataFrame,
    provisions: pd.DataFrame,
    options: DefaultedSettings,
    until: Quarter | None,
) -> tuple[LgdRisk, list[Finding]]:
    """Fit the LGD factor to the workouts, and the provisions' model to their history.

    `provisions` has period, obligor_id, exposure and provision of defaulted obligors.
    """
    findings: list[Finding] = []
    dated = with_months(workouts[workouts.period.notna()], until)
    workouts = pd.concat([workouts[workouts.period.isna()], dated])
    if len(zero := workouts.line[workouts.expected_lgd == 0]):
        where = "lgd_history.csv", int(zero.min()), "expected_lgd"
        findings.append(Finding.of("warning", Message("lgd-history.zero", n=len(zero)), "", *where))
        workouts = workouts[workouts.expected_lgd > 0]
    paper = BetaFactor()
    found = {name: (getattr(paper, name), "paper") for name in ("variance", "low", "high")}
    if fit := _fitted(workouts, findings):
        found["variance"] = fit.variance, "fitted"
        if fit.variance < (1 - fit.lowest) * (fit.highest - 1):
            found |= {"low": (fit.lowest, "fitted"), "high": (fit.highest, "fitted")}
        if fit.bias > _NOTABLE_BIAS:
            message = Message("lgd-bias", bias=fit.bias)
            findings.append(Finding.of("warning", message, file="lgd_history.csv"))
    found |= {n: (getattr(options, n), "given") for n in found if getattr(options, n) is not None}
    factor: LgdFactor | MissingInput
    if options.factor == "beta":
        try:
            factor = BetaFactor(**{name: value for name, (value, _) in found.items()})
        except ModelError as error:
            # An optional file must not stop a run whose headline does not depend on it.
            if options.headline or found["variance"][1] != "fitted":
                raise
            factor = MissingInput(Message("lgd-history.variance", why=refusal_message(error)))
    else:
        factor, found = LogNormalFactor(found["variance"][0]), {"variance": found["variance"]}
    parameters = [(f"lgd_factor_{name}", *entry) for name, entry in found.items()]
    names, classes = _classes(workouts, options)
    if classes is not None:
        origin = "given" if options.class_variances else "fitted"
        for i, name in enumerate(names):
            parameters.append((f"lgd_class_variance:{name}", classes.covariance[i, i], origin))
            parameters.append((f"lgd_class_noise:{name}", classes.noise[i], origin))
    model = _provision_model(with_months(provisions, until), findings)
    if model is not None:
        parameters += [(f"provision_{n}", value, "fitted") for n, value in vars(model).items()]
    return LgdRisk(factor, names, classes, model, tuple(parameters)), findings


def _fitted(workouts: pd.DataFrame, findings: list[Finding]) -> LgdFit | None:
    try:
        expected, realised = workouts.expected_lgd.to_numpy(), workouts.realised_lgd.to_numpy()
        return fit_lgd(expected, realised) if len(workouts) else None
    except ModelError as error:
        message = Message("lgd-history.unused", why=refusal_message(error))
        findings.append(Finding.of("warning", message, file="lgd_history.csv"))
        return None


def _classes(
    workouts: pd.DataFrame, options: DefaultedSettings
) -> tuple[tuple[str, ...], LgdClassFit | None]:
    if options.class_variances:
        variances = np.array(list(options.class_variances.values()))
        covariance = options.class_correlation * np.sqrt(np.outer(variances, variances))
        np.fill_diagonal(covariance, variances)
        ones = np.ones(len(variances))
        return tuple(options.class_variances), LgdClassFit(covariance, options.noise * ones, ones)
    if not options.fit_classes:
        return (), None
    if workouts.empty or workouts[["period", "lgd_class"]].isna().any(axis=None):
        raise TragkraftError(
            "defaulted.fit_classes needs lgd_history.csv with a period and an lgd_class in every "
            "row. Add them, or give class_variances."
        )
    codes, names = pd.factorize(workouts.lgd_class, sort=True)
    expected, realised = workouts.expected_lgd.to_numpy(), workouts.realised_lgd.to_numpy()
    years = workouts.start.to_numpy(dtype=np.int64) // 12
    return tuple(names), fit_lgd_classes(expected, realised, codes, years)


def _provision_model(rows: pd.DataFrame, findings: list[Finding]) -> ProvisionModel | None:
    """From each obligor's changes between its observations, over its exposure at the first."""
    rows = rows.assign(end=rows.start + rows.months).sort_values(["obligor_id", "end"])
    by_obligor = rows.groupby("obligor_id")
    at_default, months = by_obligor.exposure.transform("first"), by_obligor.end.diff()
    usable = (months > 0) & (at_default > 0)
    if not usable.any():
        return None
    changes = (by_obligor.provision.diff() / at_default)[usable].to_numpy()
    try:
        years = months[usable].to_numpy() / 12
        return fit_provisions(changes, rows.end[usable].to_numpy(), years=years)
    except ModelError as error:
        message = Message("provision-history-short", why=refusal_message(error))
        findings.append(Finding.of("note", message))
        return None
