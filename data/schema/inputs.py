"""The input files and their columns: one list for the reader, the store, `init` and the manual.

A new column needs its line here and its place in the store's table `input.<kind>`.
"""

from dataclasses import replace

from .kinds import BANK, LGD_CLASS, OBLIGOR, PERIOD, Column, InputKind, may, must
from .register import REGISTER
from .returns import ITEMS, SEGMENTS

_FACTOR = must("factor", "text", "A yield, a currency or an index: ir:EUR:5Y, fx:USD, eq:ATX.")
_FIRMS = "The mean number of firms in the period."
_ACTIVITY = (
    may("nace", "nace", "Their economic activity: a NACE code, or a range of codes."),
    may("sector", "text", "Their sector, in place of a NACE code."),
)


def _reported(**meanings: str) -> tuple[Column, ...]:
    """Amounts that are read with either sign, since an odd one must not fail its bank."""
    return tuple(may(name, "number", meaning, "money") for name, meaning in meanings.items())


def _requirement(name: str, meaning: str) -> Column:
    return may(name, "number", f"{meaning}, as a share of `rwa`.", "share")


# With any of these in banks.csv, a bank is known by its returns and needs no extract.
RETURN_COLUMNS = (
    *_reported(
        total_assets="The balance sheet's total.",
        cet1="Common Equity Tier 1 capital.",
        own_funds="Tier 1 and Tier 2 capital.",
        rwa="Risk-weighted assets: the total risk exposure amount.",
        leverage_exposure="What the leverage ratio divides by. Blank: `total_assets`.",
    ),
    _requirement("own_funds_requirement", "The own funds required under Pillars 1 and 2"),
    _requirement("tier1_requirement", "The part that must be Tier 1, if not 75% of it"),
    _requirement("cet1_requirement", "The part that must be CET1, if not 56.25% of it"),
    _requirement("buffer_requirement", "The combined buffer"),
    *_reported(
        pre_provision_profit="The last twelve months' profit before credit losses and tax.",
        net_income="The last twelve months' profit after tax.",
        total_loans_3y="All loans three years before. Blank: those of the stored quarter.",
        npl="All non-performing loans, before provisions.",
        past_due="Loans that are 30 to 89 days late.",
        foreclosed="Property taken over from borrowers.",
        allowance="All provisions on loans, performing or not, as a positive amount.",
        deposits="All deposits.",
        uninsured_deposits="The deposits that no guarantee scheme covers.",
        volatile_funding="All liabilities but core deposits.",
        cash="Cash and balances at central banks.",
        securities="Debt securities held.",
        unrealised_losses="Losses in value that are not yet in capital. A gain is negative.",
    ),
    may("lcr", "number", "The liquidity coverage ratio: 1.4 is 140%.", "share"),
)

_KINDS = (
    REGISTER,
    InputKind(
        "banks",
        "quarter",
        (
            BANK,
            may("name", "text", "The bank's name."),
            may("provisions", "number", "Provisions on performing loans.", "money"),
            may("profit", "number", "The year's profit.", "money"),
            may("hidden_reserves", "number", "Reserves that the books do not show.", "money"),
            may("excess_equity", "number", "Own funds above the minimum.", "money"),
            may("minimum_capital", "number", "The own funds that the law requires.", "money"),
            *(
                may(f"gross_income_{n}", "number", "Gross income of one of three years.", "money")
                for n in (1, 2, 3)
            ),
            may("total_loans", "amount", "All loans on the balance sheet.", "money"),
            may("peer_group", "text", "The group of banks that it is compared with."),
            may("operational_charge", "amount", "The charge for operational risk.", "money"),
            may("business_indicator", "amount", "Basel III's business indicator.", "money"),
            may("tier1", "number", "Tier 1 capital, which limits large exposures.", "money"),
            may("obligor_id", "id", "The bank's own id as a borrower of other banks."),
            may("total_liabilities", "amount", "All debts, without equity.", "money"),
            may("language", "text", "That of its letter: en or de. Blank: the reports'."),
            *RETURN_COLUMNS,
        ),
        key=("bank_id",),
        meaning="Each bank's reserves, income and returns.",
    ),
    InputKind(
        "loan_book",
        "quarter",
        (
            BANK,
            must("segment", "text", f"One of {', '.join(SEGMENTS)}."),
            must("gross", "number", "All loans of the segment, before provisions.", "money"),
            *_reported(npl="Those that do not perform.", allowance="All their provisions."),
        ),
        key=("bank_id", "segment"),
        meaning="Each bank's whole loan book by segment, its major loans included.",
    ),
    InputKind(
        "returns",
        "quarter",
        (
            BANK,
            must("template", "text", "A COREP or FINREP template, such as C 01.00."),
            must("row", "text", "Its row, such as r0010, 0010 or 010."),
            must("column", "text", "Its column, such as c0010."),
            may("value", "number", "The cell as reported. Blank: not reported.", "money"),
        ),
        key=("bank_id", "template", "row", "column"),
        meaning="Cells of the banks' COREP and FINREP returns.",
    ),
    InputKind(
        "repricing",
        "quarter",
        (
            BANK,
            must("currency", "text", "It picks the curve and the shocks, and converts nothing."),
            must("item", "text", f"One of {', '.join(ITEMS)}."),
            may("years", "amount", "When it is due or reprices. Blank: a sight deposit.", "years"),
            must("amount", "number", "Principal and interest. An outflow is negative.", "money"),
        ),
        meaning="The cash flows of each bank's banking book.",
    ),
    InputKind(
        "yield_curve",
        "quarter",
        (
            must("currency", "text", "The curve's currency."),
            must("years", "amount", "The term.", "years"),
            must("rate", "number", "The continuous riskless zero rate.", "share"),
        ),
        key=("currency", "years"),
        meaning="The curves that the cash flows are valued on.",
    ),
    InputKind(
        "small_loans",
        "quarter",
        (
            BANK,
            must("lower", "amount", "The bucket's lower bound.", "money"),
            must("upper", "amount", "The bucket's upper bound.", "money"),
            must("count", "count", "The number of loans."),
            may("volume", "amount", "Their sum. Without it, all are at the midpoint.", "money"),
        ),
        key=("bank_id", "lower", "upper"),
        meaning="Loans below the register's threshold, by bank and bucket of size.",
    ),
    InputKind(
        "positions",
        "quarter",
        (BANK, _FACTOR, must("amount", "number", "The position, of either sign.", "money")),
        meaning="Each bank's positions in market factors.",
    ),
    InputKind(
        "listed_borrowers",
        "quarter",
        (
            OBLIGOR,
            must("equity", "amount", "The market value of the shares.", "money"),
            must("equity_volatility", "amount", "Its yearly volatility.", "share"),
            must("short_term_debt", "amount", "Debt due within a year.", "money"),
            must("long_term_debt", "amount", "Debt due later.", "money"),
        ),
        key=("obligor_id",),
        meaning="Market data of listed borrowers, for KMV.",
    ),
    InputKind(
        "master_scale",
        "system",
        (
            must("rating", "grade", "The grade."),
            must("pd", "fraction", "Its probability of default. 1 marks default."),
            may("external_rating", "text", "The agency rating that matches it."),
        ),
        key=("rating",),
        meaning="The grades that all banks are compared on.",
    ),
    InputKind(
        "rating_map",
        "system",
        (
            BANK,
            must("rating", "grade", "The bank's own rating."),
            must("grade", "grade", "Its grade on the master scale."),
        ),
        key=("bank_id", "rating"),
        meaning="The way from each bank's ratings to the master scale.",
    ),
    InputKind(
        "insolvencies",
        "system",
        (
            PERIOD,
            may("firms", "amount", _FIRMS, "count"),
            must("insolvencies", "count", "The number of firms that failed in it."),
            *_ACTIVITY,
        ),
        key=("period", "nace", "sector"),
        meaning="The history that the sectors' variances are fitted to.",
    ),
    InputKind(
        "firms",
        "system",
        (PERIOD, must("firms", "amount", _FIRMS, "count"), *_ACTIVITY),
        key=("period", "nace", "sector"),
        meaning="The numbers of firms, where they are published apart from the insolvencies.",
    ),
    InputKind(
        "problem_banks",
        "system",
        (BANK, replace(PERIOD, required=False)),
        meaning="The banks that got into trouble, and when.",
        advisory=True,
    ),
    InputKind(
        "decisions",
        "system",
        (
            BANK,
            must("quarter", "period", "The first quarter whose list it concerns."),
            must("attention", "text", "The analyst's call: inspect, watch or routine."),
            must("author", "text", "Who decided."),
            must("date", "date", "The day of the decision."),
            must("reason", "text", "Why."),
            must("expires", "date", "It holds for the reporting dates up to this day."),
        ),
        meaning="Analysts' own calls, which stand beside the computed ones.",
        advisory=True,
    ),
    InputKind(
        "successors",
        "system",
        (
            must("bank_id", "id", "A bank that was taken over, or has given up its id."),
            must("successor_id", "id", "The bank that reports its business now."),
            must("quarter", "period", "The first quarter in which it does."),
        ),
        key=("bank_id",),
        meaning="Mergers and changes of id.",
        advisory=True,
    ),
    InputKind(
        "realised_losses",
        "system",
        (
            BANK,
            PERIOD,
            must(
                "loss",
                "number",
                "The net loss on the period's new defaults.",
                "money",
            ),
        ),
        key=("bank_id", "period"),
        meaning="The credit losses that banks have had.",
        advisory=True,
    ),
    InputKind(
        "market_history",
        "system",
        (
            must("date", "date", "The trading day."),
            _FACTOR,
            must("value", "number", "A yield in percent, a currency's price or an index level."),
        ),
        key=("date", "factor"),
        wide=("factor", "value"),
        meaning="The daily levels of the market factors.",
    ),
    InputKind(
        "macro",
        "system",
        (
            PERIOD,
            must("series", "text", "The name of the series."),
            must("value", "number", "Its value in the period."),
        ),
        key=("period", "series"),
        wide=("series", "value"),
        meaning="Macroeconomic series.",
    ),
    InputKind(
        "lgd_history",
        "system",
        (
            must("expected_lgd", "fraction", "The LGD that was expected at default."),
            must("realised_lgd", "amount", "The LGD that the workout ended with.", "share"),
            replace(PERIOD, required=False),
            LGD_CLASS,
        ),
        meaning="Finished workouts of defaulted loans.",
    ),
    InputKind(
        "provision_history",
        "system",
        (
            PERIOD,
            OBLIGOR,
            must("exposure", "amount", "The defaulted obligor's exposure.", "money"),
            must("provision", "amount", "Its specific provision.", "money"),
        ),
        key=("period", "obligor_id"),
        meaning="The provisions of defaulted obligors over time.",
    ),
    InputKind(
        "transition_matrix",
        "system",
        (
            must("rating", "grade", "The rating at the start of a year."),
            must("to_rating", "grade", "The rating at its end."),
            must("probability", "amount", "The probability of that change.", "share"),
        ),
        key=("rating", "to_rating"),
        wide=("to_rating", "probability"),
        meaning="Changes of rating within a year, for CreditMetrics.",
    ),
    InputKind(
        "forward_curves",
        "system",
        (
            must("rating", "grade", "A rating of the transition matrix."),
            must("years", "amount", "The term, from a year ahead.", "years"),
            must("rate", "number", "The forward zero rate.", "share"),
        ),
        key=("rating", "years"),
        meaning="The rates at which CreditMetrics values loans.",
    ),
    InputKind(
        "default_frequencies",
        "system",
        (
            must("distance", "number", "The distance to default, in standard deviations."),
            must("frequency", "fraction", "The share of such firms that default within a year."),
        ),
        key=("distance",),
        meaning="KMV's empirical default frequencies.",
    ),
)
INPUT_KINDS = {kind.name: kind for kind in _KINDS}
BY_BANK = tuple(kind for kind in _KINDS if kind.by_bank)

PROBLEM_BANKS = INPUT_KINDS["problem_banks"]
# Only the validation reads this one, and it is not stored.
EARLY_WARNING = replace(INPUT_KINDS["macro"], name="early_warning", meaning="Warning indicators.")

_LANGUAGES = {"english": "en", "englisch": "en", "german": "de", "deutsch": "de"}


def language_of(cell: str) -> str | None:
    """The language that a cell such as `de`, `de-AT` or `German` names, if letters have it."""
    name = cell.casefold().replace("_", "-").partition("-")[0]
    return name if name in _LANGUAGES.values() else _LANGUAGES.get(name)
