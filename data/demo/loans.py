"""The synthetic borrowers and their loans, quarter by quarter."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.arrays import Floats, Ints
from .economy import GRADES, INDUSTRIES, PDS
from .interbank import CENTRAL, FEWEST_BANKS, interbank_links, members, obligor_id, with_amounts

_THRESHOLD = 350_000
_TURNOVER = 0.04  # the share of loans repaid, and granted, in a quarter
_DEFAULT = len(GRADES) - 1
_TYPES = ("term loan", "mortgage", "overdraft", "guarantee", "lease")
_COUNTRIES = ("AT", "DE", "CZ", "HU", "IT", "SI")
_PLACES = (
    *("Ahorn", "Almsee", "Birkenau", "Donauufer", "Eichberg", "Föhrenwald", "Grünau", "Hochmoor"),
    *("Kaltbach", "Lärchen", "Mühltal", "Nordhang", "Rotstein", "Seewinkel", "Talblick", "Zirben"),
)
_OWN_SCALE = "R"  # some banks rate on a scale of their own: R10, R20 and so on
_OPTIMIST, _OPTIMISM = 6, 2  # this bank rates every borrower so many grades too well
_INTERBANK_TERMS = {
    "country": "AT", "nace": "64.19", "undrawn": 0.0, "collateral": 0.0, "lgd": 0.45,
    "maturity_years": 1.0,
}  # fmt: skip


def _labels(labels: Sequence[str], index: Ints, blank: Any = None) -> pa.Array:
    return pa.array(labels).take(pa.array(index, mask=blank))


def _numbered(prefix: str, numbers: Ints, blank: Any = None) -> pa.Array:
    digits = pc.utf8_lpad(pa.array(numbers, mask=blank).cast(pa.string()), 8, "0")
    return pc.binary_join_element_wise(prefix, digits, "")


class LoanBook:
    """Every loan of every quarter, sorted by bank. A loan runs from `start` to before `end`.

    `grade` holds the borrowers' true grades. The `links` between banks stand apart.
    """

    def __init__(self, rng: np.random.Generator, banks: int, loans: int, quarters: int) -> None:
        self.quarters = quarters
        self.bank_ids = [f"B{number:03d}" for number in range(1, banks + 1)]
        forms = dict.fromkeys(members(banks), "Genossenschaft")
        forms |= {CENTRAL: "Zentralinstitut"} if forms else {}
        self.bank_names = [
            f"Demo {forms.get(i, 'Sparkasse' if i % 3 else 'Bank')} "
            f"{_PLACES[5 * i % len(_PLACES)]} {i + 1}"
            for i in range(banks)
        ]
        self.planted = banks >= FEWEST_BANKS and loans >= 10 * banks
        links = interbank_links(banks).head(loans * self.planted)
        weight = 1 / np.arange(1, banks + 1) ** (1.3 if banks < 100 else 0.9)
        self.sizes = 1 + rng.multinomial(loans - banks - len(links), weight / weight.sum())
        self.troubled = np.arange(banks) % 8 == min(3, banks - 1)
        self.own_scale = np.arange(banks) % 10 == 4
        self.optimistic = (np.arange(banks) == _OPTIMIST) & self.planted
        self._grant(rng)
        self._describe_borrowers(rng)
        self._price(rng)
        self._migrate(rng)
        # A stream of their own, so that these leave the rest of the system as it is.
        [own] = rng.spawn(1)
        self._judge(own)
        self.links = with_amounts(own, links, self.volumes(0))

    def _grant(self, rng: np.random.Generator) -> None:
        """Each slot of a bank's book holds one loan at a time, so its size stays the same."""
        slots = np.repeat(np.arange(len(self.sizes)), self.sizes)
        begins = rng.random((len(slots), self.quarters)) < _TURNOVER
        begins[:, 0] = True
        slot, self.start = np.nonzero(begins)
        self.end = np.append(self.start[1:], 0)
        self.end[self.end == 0] = self.quarters
        self.bank = slots[slot]
        # One loan in four goes to the borrower of the one before; one in eight to a large firm
        # that many banks lend to.
        further = (rng.random(len(slot)) < 0.25) & (np.diff(self.bank, prepend=-1) == 0)
        self.large_firms = max(len(slots) // 40, 1)
        self.borrower = self.large_firms + np.cumsum(~further) - 1
        shared = rng.random(len(slot)) < 0.125
        self.borrower[shared] = self.large_firms * rng.random(shared.sum()) ** 1.5

    def _describe_borrowers(self, rng: np.random.Generator) -> None:
        count = int(self.borrower.max()) + 1
        shares = np.array([industry.share for industry in INDUSTRIES])
        self.industry = rng.choice(len(INDUSTRIES), count, p=shares / shares.sum())
        self.country = np.where(rng.random(count) < 0.9, 0, rng.integers(1, len(_COUNTRIES), count))
        self.uncoded, self.unrated = rng.random((2, count)) < 0.03
        self.grouped = np.repeat(rng.random(count // 3 + 1) < 0.12, 3)[:count]
        self.size = np.minimum(1 + rng.pareto(1.5, count), 400)
        self.size[: self.large_firms] *= 2

    def _price(self, rng: np.random.Generator) -> None:
        count = len(self.bank)
        amount = _THRESHOLD * self.size[self.borrower] * (1 + rng.exponential(0.8, count))
        # Large-exposure limits keep a small bank from lending like a large one.
        limit = _THRESHOLD * (6 + self.sizes[self.bank] ** 0.6) * rng.uniform(0.6, 1, count)
        self.amount = np.minimum(amount, limit)
        self.type = rng.choice(len(_TYPES), count, p=[0.42, 0.28, 0.16, 0.07, 0.07])
        self.secured = (self.type == 1) | (rng.random(count) < 0.35)
        self.collateral = np.round(self.secured * rng.uniform(0.2, 0.9, count) * self.amount, -2)
        line = np.isin(self.type, (2, 3)) * rng.uniform(0, 0.6, count)
        self.undrawn = np.round(line * self.amount, -2)
        self.lgd = np.where(self.secured, 0.45, 0.6)
        self.maturity = np.round(rng.uniform(0.5, 8, count), 1)

    def _migrate(self, rng: np.random.Generator) -> None:
        """Each borrower's grade and provision rate in each quarter."""
        count = len(self.size)
        risk = np.log2(np.array([industry.rate for industry in INDUSTRIES]) / 0.012)
        quality = 3.6 + 0.7 * risk[self.industry] + 1.35 * rng.standard_normal(count)
        quality += 0.6 - 0.8 * np.log(self.size)  # large loans go to the better borrowers
        sliding = np.zeros(count, dtype=bool)
        sliding[self.borrower[self.troubled[self.bank]]] = True
        sliding[: self.large_firms] = False
        defaulted, cover = rng.random(count) < 0.015, rng.uniform(0.6, 1.1, count)
        self.grade = np.empty((self.quarters, count), dtype=np.int8)
        self.cover = np.empty((self.quarters, count), dtype=np.float32)
        for step in range(self.quarters):
            grade = np.clip(np.rint(quality), 0, _DEFAULT - 1).astype(int)
            self.grade[step], self.cover[step] = np.where(defaulted, _DEFAULT, grade), cover
            cured = rng.random(count) < 0.05
            defaulted = np.where(defaulted, ~cured, rng.random(count) < PDS[grade] / 4)
            quality += 0.15 * rng.standard_normal(count) + 1.5 / self.quarters * sliding
            cover = np.clip(cover + rng.normal(rng.normal(0.01, 0.03), 0.08, count), 0, 1.5)

    def _judge(self, rng: np.random.Generator) -> None:
        """Banks differ by a grade on one large firm in four, and the optimist flatters all."""
        _, pair = np.unique(self.borrower * len(self.sizes) + self.bank, return_inverse=True)
        notches = rng.choice([-1, 0, 1], len(pair), p=[0.125, 0.75, 0.125])[pair]
        disputed = (self.borrower < self.large_firms) & self.planted
        self.notches = notches * disputed - _OPTIMISM * self.optimistic[self.bank]

    def reported_grade(self, rows: Ints, step: int) -> Ints:
        """The grade that the bank gives. The optimist is late to see a large firm's default."""
        who = self.borrower[rows]
        true = self.grade[step, who]
        denied = self.optimistic[self.bank[rows]] & (who < self.large_firms)
        seen = np.clip(true + self.notches[rows], 0, _DEFAULT - 1)
        return np.where((true == _DEFAULT) & ~denied, _DEFAULT, seen)

    def volumes(self, step: int) -> Floats:
        """Each bank's loans to firms in that quarter, in euro."""
        rows = self.rows(step)
        return np.bincount(self.bank[rows], self.exposure(rows, step)).astype(float)

    def rows(self, step: int) -> Ints:
        """The loans that are outstanding in the quarter number `step`."""
        return np.flatnonzero((self.start <= step) & (step < self.end))

    def exposure(self, rows: Ints, step: int) -> Floats:
        """The drawn amounts of these loans in that quarter, in euro."""
        exposure: Floats = np.round(self.amount[rows] * 0.995 ** (step - self.start[rows]), 2)
        return exposure

    def net_exposure(self, rows: Ints, step: int) -> Floats:
        """What these loans would lose in a default in that quarter, in euro."""
        unsecured = self.exposure(rows, step) + 0.75 * self.undrawn[rows] - self.collateral[rows]
        net: Floats = np.maximum(unsecured, 0) * self.lgd[rows]
        return net

    def extracts(self, step: int) -> Iterator[tuple[str, pa.Table]]:
        """Each bank's id and extract in that quarter."""
        by_bank = np.split(self.rows(step), np.cumsum(self.sizes)[:-1])
        for bank, rows in enumerate(by_bank):
            parts = self._extract(bank, rows, step), self._interbank(bank)
            yield self.bank_ids[bank], pa.concat_tables(parts, promote_options="default")

    def _interbank(self, bank: int) -> pa.Table:
        rating = (self._own_ratings() if self.own_scale[bank] else GRADES)[0]
        links = self.links[self.links.lender == bank].to_dict("records")
        return pa.Table.from_pylist(
            [
                {
                    "obligor_id": obligor_id(link["debtor"]),
                    "name": self.bank_names[link["debtor"]],
                    "facility_id": f"I{link['debtor'] + 1:08d}",
                    "facility_type": link["facility_type"],
                    "exposure": link["exposure"],
                    "rating": rating,
                }
                | _INTERBANK_TERMS
                for link in links
            ]
        )

    def _extract(self, bank: int, rows: Ints, step: int) -> pa.Table:
        who = self.borrower[rows]
        grade, industry = self.reported_grade(rows, step), self.industry[who]
        defaulted = grade == _DEFAULT
        ratings = self._own_ratings() if self.own_scale[bank] else GRADES
        name = pc.binary_join_element_wise(
            _labels(_PLACES, who % len(_PLACES)),
            _labels([i.trade for i in INDUSTRIES], industry),
            pa.array(who // len(_PLACES) + 1).cast(pa.string()),
            _labels(("GmbH", "AG", "KG"), who % 3),
            " ",
        )
        provision = np.round(self.net_exposure(rows, step) * self.cover[step, who], -1)
        return pa.table(
            {
                "obligor_id": _numbered("K", who),
                "name": name,
                "facility_id": _numbered("F", rows),
                "facility_type": _labels(_TYPES, self.type[rows]),
                "group_id": _numbered("G", who // 3, ~self.grouped[who]),
                "country": _labels(_COUNTRIES, self.country[who]),
                "nace": _labels([i.nace for i in INDUSTRIES], industry, self.uncoded[who]),
                "rating": _labels(ratings, grade, self.unrated[who] & ~defaulted),
                "exposure": self.exposure(rows, step),
                "undrawn": self.undrawn[rows],
                "collateral": self.collateral[rows],
                "lgd": self.lgd[rows],
                "provision": pa.array(provision, mask=~defaulted),
                "maturity_years": self.maturity[rows],
            }
        )

    @staticmethod
    def _own_ratings() -> list[str]:
        return [f"{_OWN_SCALE}{10 * (place + 1)}" for place in range(len(GRADES))]

    def rating_map(self) -> pd.DataFrame:
        """The rows of rating_map.csv, for the banks that have a scale of their own."""
        rows = [
            (self.bank_ids[bank], rating, grade)
            for bank in np.flatnonzero(self.own_scale)
            for rating, grade in zip(self._own_ratings(), GRADES, strict=True)
        ]
        return pd.DataFrame(rows, columns=["bank_id", "rating", "grade"])
