"""The columns of a bank's extract."""

from .kinds import LGD_CLASS, OBLIGOR, InputKind, may, must

REGISTER = InputKind(
    "register",
    "bank",
    (
        OBLIGOR,
        must("exposure", "amount", "The drawn amount.", "money"),
        may("name", "text", "The borrower's name."),
        may("facility_id", "id", "The facility's id, unique for each obligor."),
        may("facility_type", "text", "The kind of loan, in free text."),
        may("group_id", "id", "The group of connected clients."),
        may("country", "country", "The borrower's country."),
        may("nace", "nace", "The borrower's economic activity."),
        may("rating", "grade", "A grade of the master scale, or a rating in the rating map."),
        may("pd", "fraction", "The probability of default within a year."),
        may("undrawn", "amount", "The unused part of a limit.", "money"),
        may("collateral", "amount", "The collateral allocated to this facility.", "money"),
        may("lgd", "fraction", "The loss given default."),
        may("defaulted", "flag", "Whether the facility is in default."),
        may("provision", "amount", "The specific provision.", "money"),
        may("maturity_years", "amount", "The remaining term.", "years"),
        may("turnover", "amount", "The borrower's annual turnover.", "money"),
        may("coupon", "fraction", "The yearly interest rate."),
        may("seniority", "text", "The facility's rank, in free text."),
        LGD_CLASS,
        may("currency", "text", "The currency of the row's amounts in the file. A run converts."),
    ),
    meaning="A bank's extract, with one row for each facility.",
)
