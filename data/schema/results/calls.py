"""The columns of the list of whom to inspect."""

from .fields import BANK_ID, RUN_ID, Field, View

_NAME = Field("name", "text", "The bank's last known name.")
_SUCCESSOR = Field("successor_id", "text", "The bank that has taken it over.")
_DECISION = {
    "author": "Who decided.",
    "date": "The day of the decision.",
    "reason": "The analyst's reason.",
    "expires": "The decision holds for the reporting dates up to this day.",
}

VIEWS = (
    View(
        "banks",
        "",
        Field("priority", "integer", "The order in which to look, from 1.", "BIGINT", "results"),
        Field("attention", "text", "The call: inspect, watch or routine.", export="results"),
        Field(
            "earlier_attention",
            "text",
            "The call in the latest earlier quarter, or in a scenario's baseline.",
            export="results",
        ),
        Field(
            "reasons",
            "text",
            "At most three, the weightiest first, in English and between semicolons.",
            export="results",
        ),
        Field("override", "text", "An analyst's call, by an open decision.", export="results"),
        *(Field(f"override_{n}", "text", text, export="results") for n, text in _DECISION.items()),
        Field("reasons_wording", "text", "`reasons` as a list of keys with values, in JSON."),
        Field(
            "warning_score",
            "number",
            "How much worse than usual nine figures of the returns are. Higher is worse.",
            export="results",
        ),
        Field("troubled_share", "share", "Bad loans and foreclosed property over total assets."),
        Field("construction_share", "share", "Construction loans over total assets."),
        Field("commercial_property_share", "share", "Commercial property loans over total assets."),
    ),
    View(
        "decisions",
        "The analysts' decisions up to a run's quarter, and what became of their banks.",
        RUN_ID,
        BANK_ID,
        _NAME,
        Field("state", "text", "open, expired, or replaced by a later decision on the bank."),
        Field("override", "text", "The analyst's call."),
        Field("since", "text", "The first quarter whose list it concerns."),
        *(Field(name, "text", text) for name, text in _DECISION.items()),
        Field("calls", "text", "The computed call in that quarter, and each change of it since."),
        Field("lights", "text", "The same of the light. `failed` stands for no result."),
        Field("problem", "text", "The period of its first problem since, by problem_banks.csv."),
        Field("fate", "text", "reporting, merged, gone, or unknown to every stored quarter."),
        _SUCCESSOR,
        Field("line", "integer", "The line of decisions.csv.", "BIGINT"),
    ),
    View(
        "departures",
        "The banks of the latest earlier quarter that a run no longer has.",
        RUN_ID,
        BANK_ID,
        _NAME,
        Field("last_quarter", "text", "That quarter."),
        Field("attention", "text", "The bank's call in it."),
        _SUCCESSOR,
    ),
)
