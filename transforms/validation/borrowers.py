"""A stored quarter's performing borrowers, joined as in the benchmark portfolio."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from ...engine.arrays import Ints
from ...engine.credit import Model, Portfolio
from ..benchmark.portfolio import SystemBook, join_borrowers
from ..book.obligors import Risks
from ..calibrate.inputs import RunInputs


@dataclass(frozen=True)
class Borrowers:
    """A run's borrowers. `largest` (n,) is each one's largest performing row of the `book`."""

    run: RunInputs
    book: SystemBook
    risks: Risks
    largest: Ints

    @classmethod
    def of(cls, rows: pa.Table, run: RunInputs) -> "Borrowers":
        book = SystemBook.of(rows, run)
        net = np.where(rows["defaulted"].to_numpy(), 0.0, book.column("net_exposure"))
        return cls(run, book, *join_borrowers(book, net))

    @cached_property
    def portfolio(self) -> Portfolio:
        return self.risks.portfolio(self.run.factors, self.run.settings.credit)

    @cached_property
    def model(self) -> Model:
        factors = self.run.factors
        return factors.dependence.model(factors.model, self.portfolio)
