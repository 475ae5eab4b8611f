"""The figures that question a bank's headline."""

from .fields import BANK_ID, LEVEL, POSITION, RUN_ID, Field, View, wording

VIEWS = (
    View(
        "challengers",
        "One row per bank, challenger and level. One that cannot be computed has only a note.",
        RUN_ID,
        BANK_ID,
        Field(
            "challenger",
            "text",
            "irb, standardised, bernoulli, creditmetrics, kmv or creditportfolioview.",
        ),
        LEVEL,
        Field("expected_loss", "amount", "The challenger's mean loss."),
        Field("var", "amount", "The challenger's credit VaR."),
        Field("es", "amount", "The challenger's expected shortfall."),
        Field(
            "capital", "amount", "VaR less the expected loss, or the capital that Basel requires."
        ),
        Field("standard_error", "amount", "The standard error of a simulated VaR."),
        Field("granularity_adjustment", "amount", "IRB's addition for name concentration."),
        Field("risk_weighted_assets", "amount", "Basel's risk-weighted assets."),
        Field(
            "utilisation",
            "share",
            "The bank's utilisation with this credit figure. Given on one row of each challenger.",
        ),
        Field("light", "light", "The light for that utilisation."),
        Field("note", "text", "What the challenger assumed, or why it has no figures."),
        wording("note_wording", "note"),
    ),
    View(
        "sensitivities",
        "One row per bank and variant, at the utilisation level.",
        RUN_ID,
        BANK_ID,
        POSITION,
        Field("kind", "text", "What is varied: model or variance."),
        Field("variant", "text", "The dependence model, or mle, wald-upper or lr-upper."),
        Field("credit_var", "amount", "Credit VaR under the variant."),
        Field("credit_es", "amount", "ES under the variant."),
        Field("total_var", "amount", "Total VaR under the variant."),
        Field("utilisation", "share", "The utilisation under the variant."),
        Field("note", "text", "Why the variant has no figures."),
        wording("note_wording", "note"),
    ),
    View(
        "waterfall",
        "Why a bank's risk moved since the earlier quarter, one row per step.",
        RUN_ID,
        BANK_ID,
        POSITION,
        Field(
            "step",
            "text",
            "start, merger, loans, defaults, exposure, ratings, calibration, pools, market, "
            "operational, shortfall or end.",
        ),
        Field(
            "amount",
            "amount",
            "Total risk at the start and the end, and between them each step's change.",
        ),
        Field("earlier_quarter", "text", "The quarter of the start."),
    ),
    View(
        "reverse_stress",
        "One row per bank.",
        RUN_ID,
        BANK_ID,
        Field(
            "pd_multiple",
            "number",
            "The factor on all PDs from which the light is red. 0 if it is red without any "
            "default, infinite if no factor suffices.",
        ),
    ),
    View(
        "reverse_defaults",
        "One row per bank and rung.",
        RUN_ID,
        BANK_ID,
        POSITION,
        Field("rung", "text", "The reserve."),
        Field(
            "borrowers",
            "count",
            "The fewest defaults that use up the reserves to this rung. Empty if all do not.",
        ),
        Field("loss", "amount", "The loss once they have defaulted."),
    ),
)
