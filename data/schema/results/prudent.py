"""The columns of the prudent view."""

from .fields import BANK_ID, POSITION, RUN_ID, Field, View

_ONLY_WHERE = "Empty unless repeated defaults matter."

VIEWS = (
    View(
        "banks",
        "",
        Field("prudent_total_risk", "amount", "`total_risk` in the prudent view."),
        Field(
            "prudent_utilisation", "share", "Utilisation in the prudent view.", export="compared"
        ),
        Field("prudent_light", "light", "The light in the prudent view.", export="compared"),
        Field(
            "oenb_utilisation",
            "share",
            "Utilisation by the OeNB's method, whatever `prudent.headline` says.",
        ),
        Field("oenb_light", "light", "The light by the OeNB's method."),
        Field(
            "single_default_utilisation",
            "share",
            f"Utilisation if each borrower can fail only once. {_ONLY_WHERE}",
        ),
        Field("single_default_light", "light", f"The light with single defaults. {_ONLY_WHERE}"),
    ),
    View(
        "levels",
        "",
        Field("prudent_credit_var", "amount", "Credit VaR in the prudent view.", export="compared"),
        Field(
            "single_default_var",
            "amount",
            f"Credit VaR if each borrower can fail only once. {_ONLY_WHERE}",
            export="results",
        ),
    ),
    View(
        "prudent_steps",
        "From the OeNB's method to the prudent view at the utilisation level, one row per bank "
        "and step.",
        RUN_ID,
        BANK_ID,
        POSITION,
        Field(
            "step",
            "text",
            "start, single_defaults, dependence, outlook, own_error, peers, pd_floors, collateral, "
            "groups, provisions, market or end. Without diagnostics, `credit` stands for those "
            "from dependence to groups.",
        ),
        Field("amount", "amount", "What the step adds. At start and end, the total risk."),
        Field("total_risk", "amount", "The total risk after the step."),
        Field("utilisation", "share", "The utilisation after the step."),
    ),
)
