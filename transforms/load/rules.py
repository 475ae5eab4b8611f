"""What each kind of input demands of its rows, once they are read."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data.factor_names import factor_name
from ...data.schema.kinds import InputKind
from ...data.schema.messages import Message
from ...data.schema.returns import DEPOSIT_ITEMS, ITEMS, SEGMENTS, cell_code, template_name
from .reading.arrays import (
    distinct,
    filled,
    first_in_group,
    group_numbers,
    map_text,
    mask,
    spread,
    spread_mask,
)
from .reading.report import CheckedRows, Floats, Integers, quoting, shown
from .reading.table import Values
from .repeats import check_facilities, flag_repeats

_LONGEST = 100  # years. More is a number of days, or a calendar year.


def check_rows(kind: InputKind, values: Values, rows: CheckedRows) -> None:
    """Run the checks of a kind of file. Names and codes are normalised in place."""
    if kind.name in ("positions", "market_history"):
        values["factor"] = _factors(values["factor"], rows, once=kind.wide is not None)
    elif kind.name == "transition_matrix":
        values["to_rating"] = _spelled_like(values["to_rating"], values["rating"])
    for name, spelled in _CODES.get(kind.name, {}).items():
        values[name] = _coded(values[name], name, spelled, rows)
    if kind.key:
        key = [name for name in kind.key if values[name].null_count < len(rows.lines)]
        columns = [values[name] for name in kind.key]
        flag_repeats(columns, rows.used, rows, "error", "duplicate-key", names=key)
    if kind.name == "register":
        check_facilities(values, rows)
        _check_obligors(values, rows)
    elif kind.name in _CHECKS:
        _CHECKS[kind.name](values, rows)


def _numbers(values: pa.Array) -> Floats:
    numbers: Floats = values.to_numpy(zero_copy_only=False)
    return numbers


def _check_obligors(values: Values, rows: CheckedRows) -> None:
    obligors = group_numbers([values["obligor_id"]])
    if obligors.max(initial=-1) + 1 < len(obligors):
        for name in ("name", "group_id", "country", "nace", "rating"):
            if values[name].null_count < len(obligors):
                _check_agreement(name, values[name], obligors, rows)


def _check_agreement(name: str, column: pa.Array, obligors: Integers, rows: CheckedRows) -> None:
    first = first_in_group(obligors, rows.used & filled(column))
    rows.flag(
        mask(pc.not_equal(column, column.take(first))),
        "warning",
        name,
        lambda row: Message(
            "obligor-conflict",
            column=name,
            here=shown(column[row]),
            there=shown(column[int(first[row])]),
            line=rows.lines[first[row]],
        ),
    )


def _factors(text: pa.Array, rows: CheckedRows, *, once: bool) -> pa.Array:
    values, positions = distinct(text)
    names = [factor_name(value) for value in values]
    bad = spread_mask([name is None for name in names], positions)
    if once:  # a heading stands in every row of a history, and a bank's need of it shows later
        for value, name in zip(values, names, strict=True):
            if name is None:
                rows.report.add(
                    "warning", Message("bad-factor.series", cell=shown(value)), column=value
                )
        rows.skipped |= bad
    else:
        rows.flag(bad, "error", "factor", quoting("bad-factor", text))
    return spread(names, positions, pa.string())


def _coded(
    text: pa.Array, column: str, spelled: Callable[[str], str | None], rows: CheckedRows
) -> pa.Array:
    """Codes in their one spelling. One that has none is an error."""
    values, positions = distinct(text)
    names = [spelled(value) for value in values]
    bad = spread_mask([name is None for name in names], positions)
    rows.flag(
        bad, "error", column, quoting(f"bad-value.{column}", text, segments=SEGMENTS, items=ITEMS)
    )
    return spread(names, positions, pa.string())


def _one_of(known: Sequence[str]) -> Callable[[str], str | None]:
    def spelled(text: str) -> str | None:
        name = "_".join(text.lower().replace("-", " ").split())
        return name if name in known else None

    return spelled


def _spelled_like(headings: pa.Array, ratings: pa.Array) -> pa.Array:
    """A matrix's headings in the case of its rows' ratings."""
    own = distinct(ratings)[0]
    spelling = {rating.casefold(): rating for rating in own}
    return map_text(headings, lambda t: t if t in own else spelling.get(t.casefold(), t))


def _check_positions(values: Values, rows: CheckedRows) -> None:
    flag_repeats(list(values.values()), rows.used, rows, "warning", "duplicate-row.position")


def _check_prices(values: Values, rows: CheckedRows) -> None:
    factor, value = values["factor"], _numbers(values["value"])
    rows.flag(
        rows.used & ~mask(pc.starts_with(factor, "ir:")) & (value <= 0),
        "error",
        "value",
        lambda row: Message("out-of-range.price", factor=factor[row].as_py(), price=value[row]),
    )


def _check_buckets(values: Values, rows: CheckedRows) -> None:
    lower, upper, count, volume = (
        _numbers(values[name]) for name in ("lower", "upper", "count", "volume")
    )
    rows.flag(upper <= lower, "error", "upper", Message("bad-bucket.bounds"))
    # Volumes are often rounded, to thousands for instance.
    outside = (volume < 0.99 * count * lower) | (volume > 1.01 * count * upper)
    rows.flag(
        rows.used & (outside | ((volume == 0) & (count > 0))),
        "error",
        "volume",
        lambda row: Message(
            "bad-bucket.volume",
            count=count[row],
            lower=lower[row],
            upper=upper[row],
            volume=volume[row],
        ),
    )
    banks = group_numbers([values["bank_id"]])
    order = np.lexsort((lower, banks))
    order = order[rows.used[order]]
    this, previous = order[1:], order[:-1]
    overlapping = np.zeros(len(lower), bool)
    overlapping[this] = (banks[this] == banks[previous]) & (lower[this] < upper[previous])
    rows.flag(overlapping, "warning", "lower", Message("bad-bucket.overlap"))


def _check_cells(values: Values, rows: CheckedRows) -> None:
    if 0 < values["value"].null_count == len(rows.lines):
        rows.report.add("error", Message("missing-column.cells"), column="value")


def _check_flows(values: Values, rows: CheckedRows) -> None:
    years, amount = _numbers(values["years"]), _numbers(values["amount"])
    deposit = np.isin(values["item"].fill_null("").to_numpy(zero_copy_only=False), DEPOSIT_ITEMS)
    rows.flag(rows.used & ~deposit & np.isnan(years), "error", "years", Message("bad-flow.undated"))
    rows.flag(rows.used & (years > _LONGEST), "error", "years", Message("bad-flow.years"))
    rows.flag(rows.used & deposit & (amount > 0), "warning", "amount", Message("bad-flow.sign"))


def _check_curve(values: Values, rows: CheckedRows) -> None:
    years, rate = _numbers(values["years"]), _numbers(values["rate"])
    rows.flag(rows.used & (years > _LONGEST), "error", "years", Message("bad-flow.years"))
    rows.flag(
        rows.used & ((rate < -0.05) | (rate > 0.5)), "error", "rate", Message("bad-flow.rate")
    )


_CODES: dict[str, dict[str, Callable[[str], str | None]]] = {
    "loan_book": {"segment": _one_of(SEGMENTS)},
    "repricing": {"item": _one_of(ITEMS), "currency": str.upper},
    "yield_curve": {"currency": str.upper},
    "returns": {"template": template_name, "row": cell_code, "column": cell_code},
}
_CHECKS: dict[str, Callable[[Values, CheckedRows], None]] = {
    "positions": _check_positions,
    "market_history": _check_prices,
    "small_loans": _check_buckets,
    "returns": _check_cells,
    "repricing": _check_flows,
    "yield_curve": _check_curve,
}
