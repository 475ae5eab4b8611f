"""What the challengers of all banks share, fitted once per run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....data.errors import BUGS, TragkraftError
from ....data.quarter import Quarter
from ....data.schema.findings import Finding, errors_among
from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.store.inputs import StoredInputs
from ....engine.arrays import Bools, Floats
from ....engine.challengers import standardised_risk_weights
from ....engine.errors import ModelError
from ...common.failures import bug_message, placed
from ...common.missing import Input, MissingInput, required
from ...common.refusals import refusal_message
from ..ratings import MasterScale
from .economy import Economy, economy_of
from .files import blaming
from .listed import NORMAL_MAPPING, Listed, listed_of
from .migration_inputs import Migrations, migrations_of

FILES = {
    "creditmetrics": ("transition_matrix", "forward_curves"),
    "kmv": ("listed_borrowers", "default_frequencies"),
    "creditportfolioview": ("macro",),
}


@dataclass(frozen=True)
class RiskWeights:
    """The standardised risk weight of each grade, and last of a facility without one.

    `own_letters` says that the grades themselves served as agency ratings.
    """

    weights: Floats
    rated: Bools
    own_letters: bool


_OFF = MissingInput(Message("challenger-missing.off"))


@dataclass(frozen=True)
class ChallengerInputs:
    """Each challenger's fitted inputs, or the reason why it has none."""

    risk_weights: RiskWeights | MissingInput = _OFF
    migrations: Migrations | MissingInput = _OFF
    listed: Listed | MissingInput = _OFF
    economy: Economy | MissingInput = _OFF

    def parameters(self, settings: Settings) -> list[tuple[str, float, str]]:
        """Name, value and origin of what was fitted."""
        rows = []
        if isinstance(self.listed, Listed):
            rows.append(("kmv_median_pd", float(np.median(self.listed.frequencies)), "fitted"))
        if settings.challengers.creditportfolioview and isinstance(self.economy, Economy):
            rows += self.economy.parameters
        return rows


def spared_errors(inputs: StoredInputs, settings: Settings) -> dict[str, list[Finding]]:
    """By challenger, the errors in files that no headline needs. They do not stop the run."""
    in_headline = {
        "kmv": settings.challengers.kmv_pds,
        "creditportfolioview": settings.credit.macro_share > 0,
    }
    errors = errors_among(inputs.findings)
    sources = inputs.sources
    files = {
        kind: {inputs.file_name(kind), *sources.file[sources.kind == kind]}
        for kinds in FILES.values()
        for kind in kinds
    }
    return {
        name: [error for error in errors if any(error.file in files[kind] for kind in kinds)]
        for name, kinds in FILES.items()
        if errors and not in_headline.get(name)
    }


def fit_challengers(
    tables: Mapping[str, pd.DataFrame],
    history: pd.DataFrame,
    scale: MasterScale,
    settings: Settings,
    until: Quarter | None,
    errors: Mapping[str, Sequence[Finding]],
) -> ChallengerInputs:
    """Fit the inputs of the challengers that are switched on.

    `history` has the sectors' insolvencies by year, and `errors` are the spared ones.
    """
    options = settings.challengers

    def fitted(name: str, wanted: bool, fit: Callable[[], Input]) -> Input | MissingInput:
        if not wanted:
            return _OFF
        for error in errors.get(name, ()):
            return MissingInput(placed(error))
        try:
            return fit()
        except ModelError as error:
            return MissingInput(refusal_message(error))
        except BUGS as error:
            return MissingInput(bug_message(error))

    inputs = ChallengerInputs(
        fitted("standardised", options.standardised, lambda: _risk_weights(scale, settings)),
        fitted(
            "creditmetrics",
            options.creditmetrics,
            lambda: migrations_of(tables["transition_matrix"], tables["forward_curves"], scale),
        ),
        fitted(
            "kmv",
            options.kmv or options.kmv_pds,
            lambda: listed_of(tables["listed_borrowers"], tables["default_frequencies"], settings),
        ),
        # Always, since a scenario's macro_path may need it.
        fitted(
            "creditportfolioview",
            True,
            lambda: economy_of(tables["macro"], history, settings, until),
        ),
    )
    if options.kmv_pds and isinstance(inputs.listed, MissingInput):
        raise TragkraftError(f"challengers.kmv_pds cannot be used. {inputs.listed.reason}")
    return inputs


def input_findings(inputs: ChallengerInputs, settings: Settings) -> list[Finding]:
    """A warning for each challenger that is switched on and lacks its inputs."""
    options, findings = settings.challengers, []
    needs = {
        "standardised": inputs.risk_weights,
        "creditmetrics": inputs.migrations,
        "kmv": inputs.listed,
        "creditportfolioview": inputs.economy,
    }
    for name in options.switched_on:
        if isinstance(lacking := needs.get(name), MissingInput):
            message = Message("challenger-missing", name=name, why=lacking.reason)
            findings.append(Finding.of("warning", message))
    if options.kmv_pds and not required(inputs.listed).empirical:
        findings.append(Finding.of("warning", NORMAL_MAPPING))
    return findings


def _risk_weights(scale: MasterScale, settings: Settings) -> RiskWeights:
    claims, letters = settings.challengers.standardised_claims, scale.external
    own_letters = not any(letters) and _are_letters(scale.grades)
    ratings = [*(scale.grades if own_letters else letters), ""]
    column = Message("failure.column", column="external_rating")
    with blaming("master_scale.csv", column):
        weights = standardised_risk_weights(ratings, claims=claims)
    rated = np.array([rating.upper() not in ("", "NR") for rating in ratings])
    return RiskWeights(weights, rated, own_letters)


def _are_letters(grades: Sequence[str]) -> bool:
    """A scale such as A, B, C or A1, B2 is as likely to be a bank's own."""
    try:
        standardised_risk_weights(grades)
    except ModelError:
        return False
    return any(grade[:2].upper() in ("AA", "BB", "BA", "CC", "CA") for grade in grades)
