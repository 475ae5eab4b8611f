"""The columns on peers, large exposures and the joint year."""

from .fields import BANK_ID, RUN_ID, Field, View


def _simulated(name: str, unit: str, meaning: str) -> tuple[Field, Field]:
    return Field(name, unit, meaning), Field(
        f"{name}_error", unit, f"The standard error of {name}."
    )


def _against_peers(name: str, words: str) -> tuple[Field, ...]:
    return (
        Field(f"peer_{name}", "share", f"The median {words} of the others in its peer group."),
        Field(f"peer_{name}_ratio", "share", f"The bank's {words} over that median."),
        Field(f"peer_{name}_lower", "share", "The lower end of that ratio's interval."),
        Field(f"peer_{name}_upper", "share", "The upper end of that ratio's interval."),
        Field(
            f"{name}_optimistic", "flag", f"Its {words} is significantly and far too favourable."
        ),
    )


def _compared(name: str, meaning: str) -> Field:
    return Field(f"peer_pd_{name}", "share", meaning, export="results")


VIEWS = (
    View(
        "peers",
        "One row per bank: its PDs, collateral and LGDs as reported, against the other banks'.",
        RUN_ID,
        BANK_ID,
        _compared(
            "ratio",
            "The bank's expected loss on shared borrowers over the same at the other banks' "
            "median PD. Empty where too few are shared.",
        ),
        _compared("lower", "The lower end of peer_pd_ratio's interval."),
        _compared("upper", "The upper end of peer_pd_ratio's interval."),
        _compared("share", "The share of the extract's exposure whose PDs were compared."),
        Field("peer_pd_borrowers", "count", "The borrowers whose PDs were compared."),
        Field("peer_pd_broad", "flag", "No one borrower or other bank dominates the comparison."),
        Field("pd_optimistic", "flag", "Its PDs are significantly and far below the others'."),
        Field("peer_pd_factor", "number", "What the prudent view multiplies its PDs by."),
        Field("collateral_cover", "share", "The secured share of its exposure at default."),
        *_against_peers("cover", "collateral cover"),
        Field(
            "reported_lgd", "share", "The mean of the LGDs that it reports, by unsecured amount."
        ),
        *_against_peers("lgd", "reported LGD"),
    ),
    View(
        "defaulted_elsewhere",
        "One row per obligor that performs at this bank and is in default at another.",
        RUN_ID,
        BANK_ID,
        Field("obligor_id", "text", "The obligor."),
        Field("name", "text", "Its name at this bank."),
        Field("exposure", "amount", "Its drawn amount at this bank."),
        Field("net_exposure", "amount", "What this bank would lose in its default."),
        Field("pd", "rate", "This bank's PD. Empty if it gives neither a PD nor a rating."),
        Field("other_lenders", "count", "The other banks that lend to it."),
        Field("in_default_at", "count", "How many of those hold it in default."),
    ),
    View(
        "large_exposures",
        "One row per bank and client or connected group with a large exposure. An indication.",
        RUN_ID,
        BANK_ID,
        Field("client_id", "text", "The obligor id or group id."),
        Field("kind", "text", "obligor or group."),
        Field("name", "text", "The client's name. A group has its head's or largest member's."),
        Field(
            "amount", "amount", "What it owes or guarantees, with undrawn credit, less provisions."
        ),
        Field("share_of_tier1", "share", "The amount over Tier 1 capital, if that is above 0."),
        Field("breach", "flag", "limited_amount exceeds limit_share of Tier 1 capital."),
        Field("exempt_amount", "amount", "The part of the amount that is exempt from the limit."),
        Field(
            "limited_amount", "amount", "The amount after collateral, guarantees and exemptions."
        ),
        Field("limited_share", "share", "limited_amount over Tier 1 capital."),
        Field("limit_share", "share", "The limit for this client, as a share of Tier 1 capital."),
        Field("institution", "flag", "The client is an institution, or its group holds one."),
        Field("guaranteed_amount", "amount", "The part of the amount that it guarantees."),
        Field("unknown_collateral", "amount", "Deducted collateral that may not be eligible."),
        Field("possible_share", "share", "limited_share without that collateral."),
        Field("possible_breach", "flag", "It keeps its limit only thanks to that collateral."),
    ),
    View(
        "interbank_claims",
        "One row per bank and obligor that banks.csv names as a bank.",
        RUN_ID,
        BANK_ID,
        Field("obligor_id", "text", "The debtor bank's id as a borrower."),
        Field("amount", "amount", "What is drawn, unsecured and not in default."),
    ),
    View(
        "joint_system",
        "One row per run with diagnostics: the joint year of all banks.",
        RUN_ID,
        Field("years", "count", "The simulated years."),
        Field("banks", "count", "The banks whose reserves are known. Only these can fail."),
        Field("links", "count", "The pairs of lender and debtor in the interbank network."),
        *_simulated("failures", "number", "The mean number of banks that exhaust their reserves."),
        *_simulated("contagious_failures", "number", "The part of it due to contagion."),
        *_simulated(
            "capital_shortfall", "amount", "The mean sum of a year's losses beyond reserves."
        ),
        *_simulated("contagion_shortfall", "amount", "The part of it due to contagion."),
    ),
    View(
        "joint_failures",
        "The distribution of the number of banks that exhaust their reserves in one year.",
        RUN_ID,
        Field("failures", "count", "A number of banks."),
        *_simulated("probability", "probability", "The probability of exactly so many."),
        *_simulated("at_least", "probability", "The probability of at least so many."),
        *_simulated("direct_at_least", "probability", "The same without contagion."),
    ),
    View(
        "joint_banks",
        "One row per bank in the joint year. Figures on contagion are empty without a network.",
        RUN_ID,
        BANK_ID,
        *_simulated("p_direct", "probability", "Its own losses exhaust its reserves."),
        *_simulated("p_contagion", "probability", "Only other banks' unpaid debts exhaust them."),
        *_simulated("capital_shortfall", "amount", "Its mean loss beyond its reserves."),
        *_simulated("simulated_loss", "amount", "Its mean credit loss, to check expected_loss."),
        *_simulated("simulated_var", "amount", "Its credit VaR at the utilisation level."),
        Field("obligor_id", "text", "Its id as a borrower."),
        Field("interbank_assets", "amount", "Its claims in the interbank network."),
        Field("interbank_debts", "amount", "The other banks' claims on it."),
        Field("brings_down", "count", "The banks that its failure would bring down."),
    ),
    View(
        "knock_on",
        "One row per bank and other bank that its failure would bring down.",
        RUN_ID,
        BANK_ID,
        Field("brought_down", "text", "The bank that would then exhaust its reserves."),
    ),
)
