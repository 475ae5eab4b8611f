"""Risk contributions by obligor and by sector, rating, country, facility type and group."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...engine.arrays import Floats
from ...engine.credit import CreditRisk
from ..book.obligors import Book
from ..calibrate.inputs import RunInputs
from ..common.arrays import ratio, sums, table_of


def contributions_of(book: Book, risk: CreditRisk) -> dict[str, Floats]:
    """Each obligor's part of the expected loss and sd (n,), and of VaR, ES and TCE (levels, n)."""
    spread = book.obligors.spread
    return {
        "expected_loss": spread(risk.expected_loss),
        "sd": spread(risk.sd, with_certain=False),
        "var": spread(risk.var),
        "es": spread(risk.es),
        "tce": spread(risk.tce),
    }


def obligor_rows(book: Book, contributions: dict[str, Floats], run: RunInputs) -> pa.Table:
    """Rows of the table `obligors`."""
    obligors = book.obligors
    texts = {
        "name": obligors.name,
        "group_id": obligors.group_id,
        "rating": run.scale.grade_at(obligors.grade),
    }
    plain = (
        *("obligor_id", "kind", "country", "count", "exposure", "net_exposure", "pd"),
        *("defaulted", "certain", "provision", "lgd_rule", "lgd"),
    )
    return table_of(
        {name: getattr(obligors, name) for name in plain}
        | {name: np.where(values == "", None, values) for name, values in texts.items()}  # type: ignore[call-overload]
        | {"sector": np.array(run.settings.sector_names, dtype=object)[obligors.sector]}
        | contributions
    )


def breakdown_rows(book: Book, contributions: dict[str, Floats], run: RunInputs) -> pa.Table:
    """Rows of the table `breakdowns`. Facilities share their obligor's part by net exposure."""
    loans, obligors = book.facilities, book.obligors
    rows = np.flatnonzero(~loans.defaulted)
    row = book.row[rows]
    weight = ratio(book.net_exposure[rows], obligors.net_exposure[row], 0.0)
    amounts = {"exposure": loans.exposure[rows], "net_exposure": book.net_exposure[rows]}
    amounts |= {name: values[..., row] * weight for name, values in contributions.items()}
    dimensions = {
        "sector": np.array(run.settings.sector_names, dtype=object)[loans.sector],
        "rating": run.scale.grade_at(obligors.grade[book.row]),
        "country": loans.country,
        "facility_type": loans.facility_type,
        "group": loans.group_id,
    }
    columns: dict[str, list[Any]] = {}
    for dimension, labels in dimensions.items():
        code, keys = pd.factorize(labels[rows], sort=True)
        _, once = np.unique(loans.owner[rows] * len(keys) + code, return_index=True)
        found: dict[str, Any] = {
            "dimension": np.full(len(keys), dimension, dtype=object),
            "key": np.where(keys == "", "none", keys),
            "obligors": sums(code[once], loans.count[rows][once], len(keys)),
        }
        for name, values in amounts.items():
            totals = np.array([sums(code, line, len(keys)) for line in np.atleast_2d(values)])
            found[name] = totals if values.ndim == 2 else totals[0]
        for name, values in found.items():
            columns.setdefault(name, []).append(values)
    return table_of({name: np.concatenate(parts, axis=-1) for name, parts in columns.items()})
