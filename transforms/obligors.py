"""Join facilities into obligors, and obligors into the engine's portfolio."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.settings.credit import CreditSettings
from ..engine.arrays import Bools, Floats, Ints
from ..engine.credit import BetaLgd, BinomialLgd, EmpiricalLgd, Portfolio
from .columns import Texts, leaders, leading, ratio, sums
from .facilities import Facilities
from .factors import Factors


@dataclass(frozen=True)
class Risks:
    """Rows that default as one. `net_exposure` is the total of a row's `count` equal loans."""

    count: Floats
    net_exposure: Floats
    pd: Floats
    sector: Ints
    lgd_rule: Ints
    lgd: Floats
    defaulted: Bools
    certain: Bools

    @property
    def random(self) -> Bools:
        """The rows whose default is still open: those of the loss distribution."""
        return ~self.defaulted & ~self.certain

    @property
    def certain_loss(self) -> float:
        return float(self.net_exposure[self.certain].sum())

    def portfolio(self, factors: Factors, credit: CreditSettings) -> Portfolio:
        rows = self.random
        return Portfolio(
            self.net_exposure[rows] / self.count[rows],
            self.pd[rows],
            factors.weights(self.sector[rows]),
            self.count[rows],
            _lgd_laws(self.lgd_rule[rows], self.lgd[rows], credit),
        )

    def spread(self, contributions: Floats, *, with_certain: bool = True) -> Floats:
        """The portfolio's contributions (..., n) on all rows. Defaulted ones have none: NaN."""
        full = np.full((*contributions.shape[:-1], len(self.pd)), np.nan)
        full[..., self.random] = contributions
        full[..., self.certain] = self.net_exposure[self.certain] if with_certain else 0.0
        return full


@dataclass(frozen=True)
class Obligors(Risks):
    """`kind` is obligor, group or small_loans. `provision` is NaN where none is reported."""

    obligor_id: Texts
    kind: Texts
    name: Texts
    group_id: Texts
    country: Texts
    lgd_class: Texts
    grade: Ints
    exposure: Floats
    provision: Floats


@dataclass(frozen=True)
class Book:
    """A bank's loans. Each facility has its obligor's `row`, and its own `net_exposure`."""

    facilities: Facilities
    obligors: Obligors
    row: Ints
    net_exposure: Floats


def join_obligors(loans: Facilities, credit: CreditSettings) -> Book:
    row, grouped = loans.owner, np.zeros(len(loans.owner), dtype=bool)
    if credit.join_groups:
        # A member in default stays apart: it would take its whole group out of the headline.
        grouped = (loans.group_id != "") & ~loans.defaulted
        row = pd.factorize(np.where(grouped, -1 - pd.factorize(loans.group_id)[0], row))[0]
    size = int(row.max(initial=-1)) + 1
    unsecured = loans.unsecured(credit.ccf)
    net = unsecured * loans.lgd
    net_exposure = sums(row, net, size)
    largest, riskiest = leaders(row, net, size), leaders(row, loans.pd, size)
    probability = loans.pd[riskiest]
    if credit.obligor_pd == "weighted":
        mean = ratio(sums(row, net * loans.pd, size), net_exposure, probability)
        probability = np.minimum(mean, probability)
    certain = sums(row, loans.certain, size) > 0
    reported = ~np.isnan(loans.provision)
    provision = sums(row, np.where(reported, loans.provision, 0.0), size)
    kind = np.where(grouped, 1, 2 * loans.small)[largest]
    obligors = Obligors(
        count=loans.count[largest],
        net_exposure=net_exposure,
        pd=np.where(certain, 1.0, probability),
        sector=loans.sector[largest],
        lgd_rule=loans.lgd_rule[largest],
        lgd=ratio(net_exposure, sums(row, unsecured, size), loans.lgd[largest]),
        defaulted=loans.defaulted[largest],
        certain=certain,
        obligor_id=np.where(grouped, loans.group_id, loans.obligor_id)[largest],
        kind=np.array(["obligor", "group", "small_loans"], dtype=object)[kind],
        name=loans.name[largest],
        group_id=loans.group_id[largest],
        country=loans.country[largest],
        lgd_class=leading(row, net, loans.lgd_class, size),
        grade=loans.grade[leaders(row, loans.grade.astype(float), size)],
        exposure=sums(row, loans.exposure, size),
        provision=np.where(sums(row, reported, size) > 0, provision, np.nan),
    )
    return Book(loans, obligors, row, net)


def _lgd_laws(
    rule_of: Ints, lgd: Floats, credit: CreditSettings
) -> tuple[BetaLgd | BinomialLgd | EmpiricalLgd, ...]:
    laws: list[BetaLgd | BinomialLgd | EmpiricalLgd] = []
    for place, rule in enumerate(credit.lgd):
        # A mean LGD of 0 or 1 leaves nothing to vary.
        rows = np.flatnonzero((rule_of == place) & (lgd > 0) & (lgd < 1))
        if not len(rows):
            continue
        if rule.sd is not None:
            concentration = rule.expected * (1 - rule.expected) / rule.sd**2 - 1
            laws.append(BetaLgd(rows, lgd[rows], concentration))
        elif rule.trials is not None:
            laws.append(BinomialLgd(rows, lgd[rows], rule.trials))
        else:
            laws.append(EmpiricalLgd(rows, np.array(rule.values), np.array(rule.probabilities)))
    return tuple(laws)
