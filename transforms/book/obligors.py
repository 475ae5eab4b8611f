"""Join facilities into obligors, and obligors into the engine's portfolio."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from ...data.settings.credit import CreditSettings, LgdRule
from ...engine.arrays import Bools, Floats, Ints
from ...engine.credit import BetaLgd, BinomialLgd, EmpiricalLgd, LgdLaw, Portfolio
from ..calibrate.factors import Factors
from ..common.arrays import Strings, leaders, leading, ratio, sums
from .facilities import Facilities

_DERIVED = ("unsecured", "net_exposure", "kind")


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
        """The net exposure of the rows that a scenario names as defaulting."""
        return float(self.net_exposure[self.certain].sum())

    def portfolio(self, factors: Factors, credit: CreditSettings) -> Portfolio:
        """The engine's portfolio of the `random` rows."""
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
    """A bank's obligors, one row each, with amounts in the reporting currency.

    `kind` is obligor, group or small_loans. `provision` is NaN where none is reported.
    """

    obligor_id: Strings
    kind: Strings
    name: Strings
    group_id: Strings
    country: Strings
    lgd_class: Strings
    grade: Ints
    exposure: Floats
    unsecured: Floats
    provision: Floats


@dataclass(frozen=True)
class Book:
    """A bank's loans. Each facility has its obligor's `row`, and its own `net_exposure`."""

    facilities: Facilities
    obligors: Obligors
    row: Ints
    net_exposure: Floats


def join_obligors(loans: Facilities, credit: CreditSettings) -> Book:
    """The book in which each obligor's facilities, or each group's, default together."""
    unsecured = loans.unsecured(credit.ccf)
    own = {f.name: getattr(loans, f.name) for f in fields(Obligors) if f.name not in _DERIVED}
    single = Obligors(
        unsecured=unsecured,
        net_exposure=unsecured * loans.lgd,
        kind=np.array(["obligor", "small_loans"], dtype=object)[loans.small.astype(int)],
        **own,
    )
    obligors, row = in_groups(_merged(single, loans.owner, credit), credit)
    return Book(loans, obligors, row[loans.owner], single.net_exposure)


def in_groups(obligors: Obligors, credit: CreditSettings) -> tuple[Obligors, Ints]:
    """Connected groups as one obligor, if the settings say so; and each obligor's new row."""
    row = np.arange(len(obligors.pd))
    if not (credit.join_groups and len(row)):
        return obligors, row
    # A member in default stays apart: it would take its whole group out of the headline.
    grouped = np.flatnonzero((obligors.group_id != "") & ~obligors.defaulted)
    row[grouped] = -1 - pd.factorize(obligors.group_id[grouped])[0]
    ids, kind, row = obligors.obligor_id.copy(), obligors.kind.copy(), pd.factorize(row)[0]
    ids[grouped], kind[grouped] = obligors.group_id[grouped], "group"
    named = replace(obligors, obligor_id=ids, kind=kind)
    return _merged(named, row, credit), row


def joined_pd(row: Ints, pds: Floats, net_exposure: Floats, credit: CreditSettings) -> Floats:
    """The PD of the parts of each `row`: their highest, or their mean by net exposure."""
    size = int(row.max(initial=-1)) + 1
    highest = pds[leaders(row, pds, size)]
    if credit.obligor_pd != "weighted":
        return highest
    mean = ratio(sums(row, net_exposure * pds, size), sums(row, net_exposure, size), highest)
    return np.minimum(mean, highest)


def _merged(parts: Obligors, row: Ints, credit: CreditSettings) -> Obligors:
    """Parts of the same `row` default together. What is not summed is the largest part's."""
    size, net = int(row.max(initial=-1)) + 1, parts.net_exposure
    largest = leaders(row, net, size)
    joined = Obligors(**{name: values[largest] for name, values in vars(parts).items()})
    net_exposure, unsecured = sums(row, net, size), sums(row, parts.unsecured, size)
    certain = sums(row, parts.certain, size) > 0
    blank = np.isnan(parts.provision)
    provision = sums(row, np.where(blank, 0.0, parts.provision), size)
    return replace(
        joined,
        unsecured=unsecured,
        net_exposure=net_exposure,
        pd=np.where(certain, 1.0, joined_pd(row, parts.pd, net, credit)),
        lgd=ratio(net_exposure, unsecured, joined.lgd),
        certain=certain,
        lgd_class=leading(row, net, parts.lgd_class, size),
        grade=parts.grade[leaders(row, parts.grade.astype(float), size)],
        exposure=sums(row, parts.exposure, size),
        provision=np.where(sums(row, ~blank, size) > 0, provision, np.nan),
    )


def _lgd_laws(rule_of: Ints, lgd: Floats, credit: CreditSettings) -> tuple[LgdLaw, ...]:
    laws: list[LgdLaw] = []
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
            laws += _empirical_laws(rule, rows, lgd[rows])
    return tuple(laws)


def _empirical_laws(rule: LgdRule, rows: Ints, lgd: Floats) -> Iterator[LgdLaw]:
    """A lower mean scales the values. A higher one draws them toward 1, which none may pass."""
    values = np.array(rule.values)
    pull = (lgd - rule.expected) / max(1 - rule.expected, 1e-12)
    # In hundredths, so that the laws stay few. The engine keeps each row's mean exact.
    pull = np.ceil(np.maximum(100 * pull - 1e-9, 0)) / 100
    for step in np.unique(pull):
        moved = values + step * (1 - values)
        yield EmpiricalLgd(rows[pull == step], moved, np.array(rule.probabilities))
