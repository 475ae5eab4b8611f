"""From the cells of COREP and FINREP to the columns of banks.csv and loan_book.csv."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.findings import Finding
from ...data.schema.inputs import INPUT_KINDS
from ...data.schema.messages import Message
from ...data.schema.returns import SEGMENTS, Term
from ...data.settings import Settings
from ...data.shipped import shipped_table
from .reported import Reported

_SHARES = INPUT_KINDS["banks"].names("share")
_Formulas = dict[str, list[list[Term]]]


class ReturnCells:
    """The cells that a formula names, by bank, as positive amounts of twelve months."""

    def __init__(self, rows: pd.DataFrame, file: str, settings: Settings, quarter: Quarter) -> None:
        table, self.file, self.findings = shipped_table("returns"), file, list[Finding]()
        self.unit = settings.input.format_of("returns").unit_of("value")
        self.formulas = _formulas(settings)
        self.quarters = (quarter.number - settings.returns.year_end_quarter - 1) % 4 + 1
        self.flows = {
            name
            for name, formulas in self.formulas.items()
            if any(term.template in table["year_to_date"] for term in formulas[0])
        }
        rows = rows[rows.value.notna()]
        sign = np.where((rows.template + " c" + rows["column"]).isin(table["negative"]), -1, 1)
        yearly = np.where(rows.template.isin(table["year_to_date"]), 4 / self.quarters, 1)
        rows = rows.assign(
            value=rows.value * sign * yearly + 0.0,
            cell=rows.template + " r" + rows["row"] + " c" + rows["column"],
        )
        named = {term.cell for own in self.formulas.values() for terms in own for term in terms}
        used = rows[rows.cell.isin(named)]
        self.values, self.lines = (
            used.pivot(index="bank_id", columns="cell", values=name).reindex(columns=sorted(named))
            for name in ("value", "line")
        )
        for bank, line in (
            rows[~rows.bank_id.isin(used.bank_id)].groupby("bank_id").line.min().items()
        ):
            message = Message("cells-unused")
            self.findings.append(Finding.of("warning", message, str(bank), file, int(line)))
        self.doubted = {finding.bank_id for finding in self.findings}

    def figures(self) -> Reported:
        """The columns of banks.csv."""
        reported = self._read(name for name in self.formulas if name.split(":")[0] not in SEGMENTS)
        reported.findings, reported.doubted = self.findings, self.doubted
        return reported

    def loan_book(self) -> pd.DataFrame:
        """The rows that loan_book.csv would have."""
        parts = ["gross", "npl", "allowance"]
        found = {s: self._read([s, f"{s}:npl", f"{s}:allowance"]) for s in SEGMENTS}
        amounts = {s: own.values.set_axis(parts, axis="columns") for s, own in found.items()}
        for rest, part in shipped_table("returns")["overlaps"].items():
            twice = amounts[rest].clip(upper=0).fillna(0)
            amounts[rest], amounts[part] = (
                amounts[rest] - twice,
                (amounts[part] + twice).clip(lower=0),
            )
        rows = (own.assign(segment=s, line=found[s].lines[s]) for s, own in amounts.items())
        book = pd.concat(rows).dropna(subset="gross")
        return book.rename_axis("bank_id").reset_index().astype({"line": int})

    def _read(self, names: Iterable[str]) -> Reported:
        values, lines = pd.DataFrame(index=self.values.index), pd.DataFrame(index=self.values.index)
        for name in names:
            values[name] = lines[name] = np.nan
            for terms in self.formulas[name]:
                blank = values[name].isna()
                values[name] = values[name].fillna(self._evaluate(name, terms, blank))
                lines[name] = lines[name].mask(blank, self.lines[terms[0].cell])
        return Reported.of(values, self.file, lines)

    def _evaluate(
        self, name: str, terms: Sequence[Term], wanted: "pd.Series[bool]"
    ) -> "pd.Series[float]":
        result = self.values[terms[0].cell].astype(float)
        for term in terms[1:]:
            cell = self.values[term.cell].astype(float)
            if term.operation == "/":
                result = result / cell.where(cell > 0)
                continue
            if term.operation == "-" and name == "pre_provision_profit":
                self._doubt_signs(term, wanted & result.notna() & (cell < 0))
                cell = cell.abs()
            cell = cell.fillna(0) if term.optional else cell
            result = result + cell if term.operation == "+" else result - cell
        # The reader took every cell for money, which a reported ratio is not.
        reported_ratio = name in _SHARES and all(term.operation != "/" for term in terms)
        return result / self.unit if reported_ratio else result

    def _doubt_signs(self, term: Term, where: "pd.Series[bool]") -> None:
        """An expense with a minus would count as income."""
        for bank in where.index[where]:
            message, line = (
                Message("implausible-return.expense", cell=term.cell),
                self.lines[term.cell][bank],
            )
            self.findings.append(
                Finding.of("warning", message, bank, self.file, int(line), "value")
            )


def _formulas(settings: Settings) -> _Formulas:
    """Each figure's formulas, the settings' first. `consumer:npl` is that segment's `npl`."""
    table, formulas = shipped_table("returns"), settings.returns.formulas
    for segment in SEGMENTS:
        for amount, columns in table["segment_columns"].items():
            formulas[f"{segment}:{amount}"] = [
                [term._replace(column=columns.get(term.template, "none")) for term in terms]
                for terms in formulas[segment]
            ]
    return formulas
