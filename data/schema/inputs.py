"""The input files and their columns: one list for the reader, the store and `init`."""

from dataclasses import dataclass, replace
from typing import Literal

from ..settings.capacity import RUNGS

# id, text: strings. amount: 0 or more. number: any sign. fraction: 0 to 1. count: whole, 0 or more.
# period: "2024", "2024Q3" or "2024-07". nace: "C", "10", "10.7" or "10.71". country: ISO alpha-2.
ColumnType = Literal[
    "id", "text", "amount", "number", "fraction", "count", "flag", "date", "period", "nace",
    "country",
]  # fmt: skip


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    required: bool = False


@dataclass(frozen=True)
class InputKind:
    """One kind of file.

    `wide` names the label and value columns of a file that has one column per series; it is
    stored with one row per cell. No two rows may share their `key`.
    """

    name: str
    scope: Literal["system", "quarter", "bank"]
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    wide: tuple[str, str] | None = None


def _columns(required: dict[str, ColumnType], **optional: ColumnType) -> tuple[Column, ...]:
    needed = (Column(name, kind, required=True) for name, kind in required.items())
    return (*needed, *(Column(name, kind) for name, kind in optional.items()))


REGISTER = InputKind(
    "register",
    "bank",
    _columns(
        {"obligor_id": "id", "exposure": "amount"},
        name="text",
        facility_id="id",
        facility_type="text",
        group_id="id",
        country="country",
        nace="nace",
        rating="text",
        pd="fraction",
        undrawn="amount",
        collateral="amount",
        lgd="fraction",
        defaulted="flag",
        provision="amount",
        maturity_years="amount",
        turnover="amount",
        coupon="fraction",
        seniority="text",
        lgd_class="text",
    ),
)

_RESERVES: dict[str, ColumnType] = dict.fromkeys(RUNGS, "number")
_KINDS = (
    REGISTER,
    InputKind(
        "banks",
        "quarter",
        _columns(
            {"bank_id": "id"},
            name="text",
            **_RESERVES,
            gross_income_1="number",
            gross_income_2="number",
            gross_income_3="number",
            total_loans="amount",
            peer_group="text",
            operational_charge="amount",
            business_indicator="amount",
        ),
        key=("bank_id",),
    ),
    InputKind(
        "small_loans",
        "quarter",
        _columns(
            {"bank_id": "id", "lower": "amount", "upper": "amount", "count": "count"},
            volume="amount",
        ),
        key=("bank_id", "lower", "upper"),
    ),
    InputKind(
        "positions", "quarter", _columns({"bank_id": "id", "factor": "text", "amount": "number"})
    ),
    InputKind(
        "listed_borrowers",
        "quarter",
        _columns(
            {
                "obligor_id": "id",
                "equity": "amount",
                "equity_volatility": "amount",
                "short_term_debt": "amount",
                "long_term_debt": "amount",
            }
        ),
        key=("obligor_id",),
    ),
    InputKind(
        "master_scale",
        "system",
        _columns({"rating": "text", "pd": "fraction"}, external_rating="text"),
        key=("rating",),
    ),
    InputKind(
        "rating_map",
        "system",
        _columns({"bank_id": "id", "rating": "text", "grade": "text"}),
        key=("bank_id", "rating"),
    ),
    InputKind(
        "insolvencies",
        "system",
        _columns(
            {"period": "period", "firms": "amount", "insolvencies": "count"},
            nace="nace",
            sector="text",
        ),
        key=("period", "nace", "sector"),
    ),
    InputKind(
        "market_history",
        "system",
        _columns({"date": "date", "factor": "text", "value": "number"}),
        key=("date", "factor"),
        wide=("factor", "value"),
    ),
    InputKind(
        "macro",
        "system",
        _columns({"period": "period", "series": "text", "value": "number"}),
        key=("period", "series"),
        wide=("series", "value"),
    ),
    InputKind(
        "lgd_history",
        "system",
        _columns(
            {"expected_lgd": "fraction", "realised_lgd": "amount"},
            period="period",
            lgd_class="text",
        ),
    ),
    InputKind(
        "provision_history",
        "system",
        _columns(
            {"period": "period", "obligor_id": "id", "exposure": "amount", "provision": "amount"}
        ),
        key=("period", "obligor_id"),
    ),
    InputKind(
        "transition_matrix",
        "system",
        _columns({"rating": "text", "to_rating": "text", "probability": "amount"}),
        key=("rating", "to_rating"),
        wide=("to_rating", "probability"),
    ),
    InputKind(
        "forward_curves",
        "system",
        _columns({"rating": "text", "years": "amount", "rate": "number"}),
        key=("rating", "years"),
    ),
    InputKind(
        "default_frequencies",
        "system",
        _columns({"distance": "number", "frequency": "fraction"}),
        key=("distance",),
    ),
)
INPUT_KINDS = {kind.name: kind for kind in _KINDS}

# Only the validation reads these two, and they are not stored.
PROBLEM_BANKS = InputKind("problem_banks", "system", _columns({"bank_id": "id"}, period="period"))
EARLY_WARNING = replace(INPUT_KINDS["macro"], name="early_warning")
