"""The columns of a bank's extract."""

from .kinds import LGD_CLASS, OBLIGOR, InputKind, may, must

# The columns that describe a borrower, and those that say the same of a guarantor.
GUARANTOR_COLUMNS = {"obligor_id": "guarantor_id"} | {
    name: f"guarantor_{name}" for name in ("name", "group_id", "country", "nace", "esa_code")
}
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
        may("parent_id", "id", "The borrower's parent, whose group it is in."),
        may("head_office_id", "id", "The head office of a borrower that is a branch."),
        may("esa_code", "text", "The borrower's institutional sector, such as S.121."),
        may("joint_liability", "amount", "What this debtor owes of a joint debt.", "money"),
        may("collateral_type", "text", "A word such as cash or property, or AnaCredit's code."),
        may("property_value", "amount", "The value of the pledged property.", "money"),
        may("eligible_collateral", "amount", "The part that lowers a large exposure.", "money"),
        may("unknown_collateral", "amount", "The part that may or may not do so.", "money"),
        may("guaranteed", "amount", "The amount that is guaranteed.", "money"),
        may("guarantor_id", "id", "The guarantor, with the id that it would have as a borrower."),
        may("guarantor_name", "text", "The guarantor's name."),
        may("guarantor_group_id", "id", "The guarantor's group of connected clients."),
        may("guarantor_country", "country", "The guarantor's country."),
        may("guarantor_nace", "nace", "The guarantor's economic activity."),
        may("guarantor_esa_code", "text", "The guarantor's institutional sector."),
    ),
    meaning="A bank's extract, with one row for each facility.",
)
