"""The benchmark's economic capital against early-warning series."""

import pandas as pd

from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...engine.validation import correlation
from ..common.periods import months_until_end, with_months
from .files import Evidence
from .results import Result, figures_of

_FIGURES = ("pearson", "pearson_p_value", "spearman", "spearman_p_value")


def correlations(capital: pd.DataFrame, series: Evidence) -> Result:
    """Each series' correlation with the benchmark's economic capital.

    A quarter is paired with the shortest period that ends on its reporting date. Two trending
    series correlate whatever they measure, so their changes are compared too.
    """
    headline = capital[capital.kind == "headline"].astype({"quarter": "str"})
    quarters = headline.assign(end=months_until_end(headline.quarter))
    values = with_months(series.rows.astype({"period": "str"}), None)
    values = values.assign(end=values.start + values.months).sort_values("months", kind="stable")
    rows, findings = [], []
    for name in series.rows.series.unique():
        own = values[values.series == name].drop_duplicates("end")
        pairs = quarters.merge(own, on="end")[["economic_capital", "value"]].astype(float)
        if len(pairs) < len(quarters):
            message = Message("series-gap", n=len(quarters) - len(pairs), quarters=len(quarters))
            findings.append(Finding.of("note", message, "", series.file, column=name))
        for form, both in (("levels", pairs), ("changes", pairs.diff().iloc[1:])):
            found = figures_of(correlation(both.economic_capital, both.value), _FIGURES)
            rows.append({"series": name, "form": form, "pairs": len(both)} | found)
    columns = ["series", "form", "pairs", *_FIGURES, "note"]
    return Result({"correlations": pd.DataFrame(rows, columns=columns)}, findings)
