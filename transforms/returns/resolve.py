"""One figure for each bank and column: from banks.csv, else returns.csv, else loan_book.csv."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.findings import Finding
from ...data.schema.inputs import INPUT_KINDS, RETURN_COLUMNS
from ...data.schema.messages import Message
from ...data.settings import Settings
from ...data.store.inputs import StoredInputs
from ..common.periods import months_until_end
from .cells import ReturnCells
from .ladder import derived_rungs, unknown_requirement
from .plausibility import screen_returns
from .reported import Reported

_FIGURES = [column.name for column in INPUT_KINDS["banks"].columns if column.unit]
_INCOMES = ["gross_income_1", "gross_income_2", "gross_income_3"]
_SUMS = {"gross": "total_loans", "npl": "npl", "allowance": "allowance"}
# A gap of this share in one of these figures leaves the light in doubt.
_WIDE_GAP = 0.1
_DECIDING = (
    *("cet1", "tier1", "own_funds", "rwa", "own_funds_requirement", "npl", "allowance"),
    *("total_assets", "lcr"),
)
_FEWEST_LOANS = 0.25  # of the assets beyond cash and securities, for a book's sum to pass as all
_WHOLE_BOOK = 0.95  # Of a book with this share of all loans, a segment without a row has none.


def with_returns(
    inputs: StoredInputs, settings: Settings, earlier: pd.DataFrame
) -> tuple[StoredInputs, list[Finding]]:
    """The inputs in which `banks` and `loan_book` hold all that the three files give.

    `earlier` has the banks' totals in earlier quarters. `banks` gains what follows from them, and
    the flags `has_returns`, `doubtful` and `late`.
    """
    banks = inputs.tables["banks"].set_index("bank_id")
    reported = Reported.of(banks[_FIGURES], inputs.file_name("banks"), banks.line)
    book = inputs.tables["loan_book"].assign(file=inputs.file_name("loan_book"))
    book, listed = book[book.bank_id.isin(banks.index)], banks.index.isin(book.bank_id)
    given = banks[[column.name for column in RETURN_COLUMNS]].notna().any(axis=1) | listed
    rows = inputs.tables["returns"]
    if len(rows := rows[rows.bank_id.isin(banks.index)]):
        cells = ReturnCells(rows, inputs.file_name("returns"), settings, inputs.quarter)
        own = cells.loan_book().assign(file=cells.file)
        given |= banks.index.isin(cells.values.index)
        _add_cells(reported, cells, settings)
        _compare_books(reported, book, own, settings)
        book = pd.concat([book, own[~own.bank_id.isin(book.bank_id)]], ignore_index=True)
    book = _add_book(reported, book, inputs.file_name("loan_book"), settings)
    # Without returns, the columns of the OeNB's method are taken as they are.
    plain = reported.values[~given]
    reported.values = reported.values.where(given, axis="index")
    if given.any():
        screen_returns(reported)
    reported.values.update(plain)
    banks = banks.assign(**{name: reported.values[name] for name in _FIGURES}, has_returns=given)
    banks = banks.assign(**_history(banks, inputs, earlier), **_property_loans(banks, book, listed))
    assumed = given & banks.own_funds_requirement.isna() & banks.rwa.notna()
    for bank, line in banks.line[assumed].items():
        message = Message("requirement-assumed", share=settings.returns.own_funds_minimum)
        place = str(bank), inputs.file_name("banks"), line, "own_funds_requirement"
        reported.findings.append(Finding.of("note", message, *place))
    _compare_ladder(reported, derived := derived_rungs(banks, settings.returns), banks)
    _compare_assets(reported, earlier, settings)
    banks = banks.assign(
        unknown_requirement=unknown_requirement(banks, settings.returns),
        doubtful=banks.index.isin(reported.doubted),
    ).fillna(derived)
    strays = inputs.tables["loan_book"][~inputs.tables["loan_book"].bank_id.isin(banks.index)]
    book = pd.concat([book.drop(columns="file"), strays], ignore_index=True)
    tables = {"banks": banks.reset_index(), "loan_book": book}
    return replace(inputs, tables={**inputs.tables, **tables}), reported.findings


def _add_cells(reported: Reported, cells: ReturnCells, settings: Settings) -> None:
    figures = cells.figures()
    # A part of a year, annualised, is not the last twelve months. Nor is it a whole year's income.
    apart = {*(cells.flows if cells.quarters < 4 else ()), *_INCOMES}
    _compare(
        reported, figures, [name for name in figures.values.columns if name not in apart], settings
    )
    wanted = reported.values.isna()
    wanted["gross_income_1"] = wanted[_INCOMES].all(axis=1)
    reported.fill(figures, wanted)


def _add_book(
    reported: Reported, book: pd.DataFrame, whole: str, settings: Settings
) -> pd.DataFrame:
    """Take the book's sums where nothing else gives them. Returns it without negative amounts.

    Only the file `whole` lists all segments. A sum of some is no figure, but it is a lower bound.
    """
    for name in _SUMS:
        for row in book[book[name] < 0].to_dict("records"):
            message = Message("implausible-return.negative", figure=name, value=row[name])
            place = row["bank_id"], row["file"], row["line"], name
            reported.findings.append(Finding.of("warning", message, *place))
            if name == "gross":
                reported.doubted.add(row["bank_id"])
        book = book.assign(**{name: book[name].where(book[name] >= 0)})
    book = book.dropna(subset="gross")
    for file, rows in book.groupby("file"):
        by_bank = rows.groupby("bank_id")
        least = by_bank[list(_SUMS)].sum(min_count=1).rename(columns=_SUMS)
        sums = (
            by_bank[list(_SUMS)].sum(skipna=False).rename(columns=_SUMS)
            if file == whole
            else least * np.nan
        )
        exceeding = least.where(least > reported.values.reindex_like(least))
        lines = by_bank.line.min()
        _compare(
            reported,
            Reported.of(sums.fillna(exceeding), str(file), lines),
            list(_SUMS.values()),
            settings,
        )
        summed = reported.values.total_loans.isna()
        reported.fill(Reported.of(sums, str(file), lines))
        values = reported.values
        lent = values.total_assets - values[["cash", "securities"]].sum(axis=1)
        few = summed & (values.total_loans < _FEWEST_LOANS * lent)
        reported.warn(few, "total_loans", "implausible-return.few", doubt=True, other=lent)
    return book


def _compare(reported: Reported, other: Reported, names: list[str], settings: Settings) -> None:
    """Warn with both values where another file gives one of these figures otherwise."""
    for name in names:
        own, theirs = reported.values[name], other.values[name].reindex(reported.values.index)
        gap = (own - theirs).abs() / np.maximum(own.abs(), theirs.abs())
        differs, wide = gap > settings.returns.tolerance, (gap > _WIDE_GAP) & (name in _DECIDING)
        place = {"file": other.files[name], "line": other.lines[name].astype("Int64")}
        for where, doubt in ((differs & wide, True), (differs & ~wide, False)):
            reported.warn(where, name, "sources-disagree", doubt=doubt, other=theirs, **place)


def _compare_books(
    reported: Reported, book: pd.DataFrame, cells: pd.DataFrame, settings: Settings
) -> None:
    for row in book.merge(cells, on=["bank_id", "segment"], suffixes=("", "_")).to_dict("records"):
        own, other = row["gross"], row["gross_"]
        if abs(own - other) > settings.returns.tolerance * max(own, other):
            theirs = {"other": other, "file": row["file_"], "line": row["line_"]}
            message = Message("sources-disagree", figure=row["segment"], value=own, **theirs)
            place = row["bank_id"], row["file"], row["line"], "gross"
            reported.findings.append(Finding.of("warning", message, *place))


def _compare_ladder(reported: Reported, derived: pd.DataFrame, banks: pd.DataFrame) -> None:
    """A given excess equity stands, but it must not promise far more than the returns show."""
    room, capital = derived.excess_equity, banks[["own_funds", "tier1", "cet1"]].max(axis=1)
    beyond = banks.excess_equity - room > _WIDE_GAP * capital.abs()
    reported.warn(beyond, "excess_equity", "sources-disagree.ladder", doubt=True, other=room)


def _compare_assets(reported: Reported, earlier: pd.DataFrame, settings: Settings) -> None:
    """Returns that are all in another unit agree with each other, but not with the last ones."""
    known = earlier.dropna(subset="total_assets").drop_duplicates("bank_id", keep="last")
    last, options = known.set_index("bank_id").reindex(reported.values.index), settings.checks
    growth = reported.values.total_assets / last.total_assets.astype(float)
    jump = pd.concat([growth, 1 / growth], axis=1).max(axis=1)
    fatal = (jump >= options.jump_error) & ~jump.index.isin(options.accepted_jumps)
    for where, doubt in ((fatal, True), ((jump >= options.jump_warning) & ~fatal, False)):
        then = {"old": last.total_assets, "quarter": last.quarter}
        reported.warn(where, "total_assets", "jump.assets", doubt=doubt, **then)


def _history(
    banks: pd.DataFrame, inputs: StoredInputs, earlier: pd.DataFrame
) -> dict[str, "pd.Series[float] | pd.Series[bool]"]:
    def loans(quarters: int) -> "pd.Series[float]":
        then = earlier[earlier.quarter == str(inputs.quarter.shifted(-quarters))]
        return then.set_index("bank_id").total_loans.reindex(banks.index).astype(float)

    sent_before = banks.index.isin(earlier.bank_id[earlier.register.notna()])
    return {
        "total_loans_1q": loans(1),
        "total_loans_1y": loans(4),
        "total_loans_3y": _merged_loans(earlier, inputs.quarter)
        .reindex(banks.index)
        .fillna(banks.total_loans_3y)
        .fillna(loans(12)),
        "late": pd.Series(sent_before & ~banks.index.isin(inputs.extracts.bank_id), banks.index),
    }


def _merged_loans(earlier: pd.DataFrame, quarter: Quarter) -> "pd.Series[float]":
    """Each acquirer's loans three years ago, with those of the banks that it has taken over since.

    Its own figure may count them or not, so this lies between what all gave before the merger.
    """
    rows = earlier.reindex(columns=["quarter", "bank_id", "parts", "total_loans", "total_loans_3y"])
    then, found = 12 * (quarter.year - 3) + 3 * quarter.number, {}
    for bank_id, own in rows[rows.parts > 1].groupby("bank_id"):
        months = months_until_end(own.quarter)
        known = own.total_loans.set_axis(months).combine_first(
            own.total_loans_3y.set_axis(months - 36)
        )
        if len(known := known.dropna().sort_index()):
            found[bank_id] = np.interp(then, known.index, known, np.nan, np.nan)
    return pd.Series(found, dtype=float)


def _property_loans(
    banks: pd.DataFrame, book: pd.DataFrame, listed: np.ndarray
) -> dict[str, "pd.Series[float]"]:
    """FINREP's cells may leave a segment out, while a whole loan_book.csv says that it is empty."""
    gross = book.pivot(index="bank_id", columns="segment", values="gross").reindex(banks.index)
    whole = (listed & (gross.sum(axis=1) >= _WHOLE_BOOK * banks.total_loans)) | (
        banks.total_loans == 0
    )
    gross = gross.reindex(columns=["construction", "commercial_property"]).astype(float)
    return {f"{name}_loans": own.mask(whole & own.isna(), 0.0) for name, own in gross.items()}
