"""Warnings where a bank's light rests on one assumption, or on inputs that are too good."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...engine.errors import ModelError
from ..book.obligors import Book, Obligors, in_groups, join_obligors
from ..common.arrays import ratio
from .credit import CreditCase
from .prudence import BankView
from .verdict import Provisions, Standing, Verdict

# A blank LGD is tried at Basel's foundation value for senior unsecured loans, and at a total loss.
_USUAL_LGD, _WORST_LGD = 0.45, 1.0
_FULL_COVER = 0.95
_LEAST_LGD = 0.05
_ROUGH = 5e-3  # the grid's tolerance where only a light is wanted


def provision_warnings(standing: Standing, verdict: Verdict) -> list[Finding]:
    """Defaulted loans that decide the light, or would if no provisions stood against them."""
    amount, before = standing.provisions.net_exposure, ratio(verdict.total_var, verdict.capacity)
    if "provisions" in verdict.missing:
        used, light = verdict.unprovided_utilisation, verdict.unprovided_light
        message = Message("provisions-missing.all", amount=amount, used=used, light=light)
    elif verdict.provision_shortfall > 0 and _differs(standing, before, verdict.utilisation):
        amount, used = verdict.provision_shortfall, verdict.utilisation
        message = Message("provision-shortfall", amount=amount, before=before, used=used)
    else:
        return []
    return [Finding.of("warning", message, column="provision")]


def security_warnings(book: Book, ccf: float) -> list[Finding]:
    """An extract whose collateral or LGDs leave almost nothing to lose."""
    loans = book.facilities
    rows = ~loans.small & ~loans.defaulted
    unsecured = loans.unsecured(ccf)[rows].sum()
    cover = 1 - ratio(unsecured, (loans.exposure + ccf * loans.undrawn)[rows].sum())
    if cover >= _FULL_COVER:
        return [Finding.of("warning", Message("full-collateral", share=cover), column="collateral")]
    if (lgd := ratio(book.net_exposure[rows].sum(), unsecured)) < _LEAST_LGD:
        return [Finding.of("warning", Message("lgd-implausible", lgd=lgd), column="lgd")]
    return []


def assumption_warnings(book: Book, view: BankView) -> list[Finding]:
    """Connected groups and blank LGDs, where treating them otherwise gives another light."""
    case, standing, verdict = view.case, view.standing, view.verdict
    findings, level = [], standing.options.utilisation_level
    if not standing.capacity > 0:
        return []
    for key, column, values, obligors in _other_books(
        book, case, standing.colour(verdict.utilisation)
    ):
        try:
            var = replace(case, obligors=obligors).loss(_ROUGH).var(level)
        except ModelError:  # a side question must not fail the bank
            continue
        used = replace(standing, provisions=Provisions.of(obligors)).verdict(var).utilisation
        if _differs(standing, used, verdict.utilisation):
            figures = {"used": used, "light": standing.colour(used), "now": verdict.utilisation}
            findings.append(Finding.of("warning", Message(key, **values, **figures), column=column))
    return findings


def _differs(standing: Standing, one: float, other: float) -> bool:
    return standing.capacity > 0 and standing.colour(one) != standing.colour(other)


def _other_books(
    book: Book, case: CreditCase, colour: str
) -> Iterator[tuple[str, str, dict[str, object], Obligors]]:
    """Each rule with its column, values and obligors, unless the light cannot move that way."""
    loans, credit = book.facilities, case.run.settings.credit
    if not credit.join_groups and colour != "red" and (book.obligors.group_id != "").any():
        joined, row = in_groups(book.obligors, credit.model_copy(update={"join_groups": True}))
        if (several := np.bincount(row) > 1).any():
            largest = joined.obligor_id[np.where(several, joined.net_exposure, -1.0).argmax()]
            yield "group-decides-light", "group_id", {"group": largest}, joined
    unsecured = loans.unsecured(credit.ccf)
    if (share := ratio(unsecured[loans.blank_lgd].sum(), unsecured.sum())) > 0:
        tried = [_USUAL_LGD] if credit.default_lgd > _USUAL_LGD and colour != "green" else []
        tried += [_WORST_LGD] if credit.default_lgd < _WORST_LGD and colour != "red" else []
        for lgd in tried:
            shocked = np.minimum(lgd * ratio(loans.lgd, loans.base_lgd, 1.0), 1.0)
            other = replace(loans, lgd=np.where(loans.blank_lgd, shocked, loans.lgd))
            values = {"share": share, "assumed": credit.default_lgd, "lgd": lgd}
            yield "lgd-decides-light", "lgd", dict(values), join_obligors(other, credit).obligors
