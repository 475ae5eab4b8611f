"""The master scale, and the way from a bank's ratings to it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...engine.arrays import Bools, Floats, Ints
from ..common.arrays import Strings


@dataclass(frozen=True)
class MasterScale:
    """Grades from best to worst, with their PDs and their letter ratings ("" if none)."""

    grades: tuple[str, ...]
    pds: Floats
    external: tuple[str, ...]

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "MasterScale":
        """The scale in the rows of master_scale.csv."""
        rows = rows.sort_values(["pd", "line"])
        external = tuple(rows.external_rating.fillna(""))
        return cls(tuple(rows.rating), rows.pd.to_numpy(dtype=float), external)

    def extended(self, other: "MasterScale") -> "MasterScale":
        """This scale, with the grades that only the other one has."""
        entries = {
            grade: (probability, letters)
            for scale in (other, self)
            for grade, probability, letters in zip(
                scale.grades, scale.pds, scale.external, strict=True
            )
        }
        grades = tuple(sorted(entries, key=lambda grade: entries[grade][0]))
        pds = np.array([entries[grade][0] for grade in grades])
        return MasterScale(grades, pds, tuple(entries[grade][1] for grade in grades))

    def position(self, grade: str) -> int:
        """A grade's place, or -1. Case matters only where it tells two grades apart."""
        if grade in self.grades:
            return self.grades.index(grade)
        alike = [i for i, known in enumerate(self.grades) if known.casefold() == grade.casefold()]
        return alike[0] if len(alike) == 1 else -1

    def positions(self, ratings: Strings, own_scale: Mapping[str, str]) -> tuple[Ints, Bools]:
        """Each rating's place, or -1; and whether the bank's own scale names it."""
        codes, distinct = pd.factorize(ratings)
        places = np.array([self.position(own_scale.get(r, r)) for r in distinct], dtype=np.int64)
        return places[codes], np.array([r in own_scale for r in distinct], dtype=bool)[codes]

    def pd_at(self, positions: Ints) -> Floats:
        """The PDs of these places, and NaN for -1."""
        return np.append(self.pds, np.nan)[positions]

    def grade_at(self, positions: Ints) -> Strings:
        """The grades of these places, and "" for -1."""
        return np.array([*self.grades, ""], dtype=object)[positions]
