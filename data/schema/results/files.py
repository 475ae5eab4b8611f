"""The output files: which columns of the views each has, and in which order."""

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property

from . import views
from .fields import Field, FieldGroup

BY_LEVEL = "{}_<level>"

# A release's order never changes. Figures with `export` that are not named here follow it,
# and are named here once they have been released.
_RELEASED = (
    FieldGroup("banks", "bank_id name status utilisation light expected_loss"),
    FieldGroup("levels", "credit_var credit_es market_var operational_var total_var", BY_LEVEL),
    FieldGroup("rungs", "p_exceed", "{}_<rung>"),
    FieldGroup(
        "levels",
        "credit_tce economic_capital performing_var var_with_defaulted es_with_defaulted "
        "capital_with_defaulted defaulted_standalone_var",
        BY_LEVEL,
    ),
    FieldGroup("challengers", "var es capital standard_error", "<challenger>_{}_<level>"),
    FieldGroup(
        "challengers", "granularity_adjustment risk_weighted_assets note", "<challenger>_{}"
    ),
    FieldGroup("reverse_stress", "pd_multiple", "red_{}"),
    FieldGroup(
        "banks",
        "sd loss_unit capacity obligors exposure net_exposure coverage herfindahl "
        "repeated_default_share defaulted_obligors defaulted_exposure specific_provisions "
        "provision_cover missing late reason quarter run_id",
    ),
)
_SECOND_RELEASE = (
    FieldGroup("banks", "provision_shortfall total_risk npl_ratio texas_ratio"),
    FieldGroup("banks", "prudent_utilisation prudent_light"),
    FieldGroup("levels", "prudent_credit_var single_default_var"),
    FieldGroup("peers", "peer_pd_ratio peer_pd_lower peer_pd_upper peer_pd_share"),
)
_SIDES = {
    "baseline": "In the baseline.",
    "scenario": "In the scenario.",
    "change": "The scenario's less the baseline's.",
    "changed": "Whether the scenario changes it.",
}
_PLACES = {
    "_<level>": r"(_[\d.]+)?",  # the standardised capital has no level
    "<rung>": r"\w+",
    "<challenger>": "(irb|standardised|bernoulli|creditmetrics|kmv|creditportfolioview)",
}


@dataclass(frozen=True)
class OutputFile:
    """A table of the output folder: what a row is, and its columns in their order."""

    meaning: str
    groups: tuple[FieldGroup, ...]

    @cached_property
    def fields(self) -> list[Field]:
        """The columns under their headings, which may hold `<level>` and the like."""
        return [
            replace(views()[group.view].fields[name], name=group.heading.format(name))
            for group in self.groups
            for name in group.names.split()
        ]

    def field(self, heading: str) -> Field:
        """The entry for a column as the file heads it, such as `credit_var_99.9`."""
        for pattern, field in self._patterns:
            if pattern.fullmatch(heading):
                return field
        raise KeyError(heading)

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], Field]]:
        def pattern(name: str) -> re.Pattern[str]:
            return re.compile(re.sub("|".join(_PLACES), lambda place: _PLACES[place[0]], name))

        return [(pattern(f.name), f) for f in sorted(self.fields, key=lambda f: "<" in f.name)]


@cache
def _added_results() -> tuple[FieldGroup, ...]:
    placed = {(group.view, name) for group in _RELEASED for name in group.names.split()}
    second = [(group.view, name) for group in _SECOND_RELEASE for name in group.names.split()]
    exported = [(v.name, f.name) for v in views().values() for f in v.fields.values() if f.export]
    return tuple(
        FieldGroup(view, name, BY_LEVEL if "level" in views()[view].fields else "{}")
        for view, name in dict.fromkeys(second + exported)
        if (view, name) not in placed
    )


def _contributions(view: str, first: str, last: str = "") -> tuple[FieldGroup, ...]:
    return (
        FieldGroup(view, f"{first} expected_loss sd"),
        FieldGroup(view, "var es tce", BY_LEVEL),
        FieldGroup(view, f"{last} run_id"),
    )


@cache
def output_files() -> dict[str, OutputFile]:
    """The tables of every run by file name. comparison.csv follows from results.csv."""
    breakdown = _contributions("breakdowns", "bank_id dimension key obligors exposure net_exposure")
    obligor = "bank_id obligor_id kind name group_id sector rating country count exposure"
    fit = (
        "variance_mle lr p_value p_value_boundary variance wald_lower wald_upper lr_lower lr_upper"
    )
    return {
        "results.csv": OutputFile("One row per bank.", (*_RELEASED, *_added_results())),
        "benchmark.csv": OutputFile(
            "The portfolio of all banks.",
            (
                FieldGroup("benchmark", "expected_loss"),
                FieldGroup("benchmark", "credit_var credit_es", BY_LEVEL),
                FieldGroup("benchmark", "sd obligors net_exposure run_id"),
            ),
        ),
        "calibration.csv": OutputFile(
            "One row per sector.",
            (FieldGroup("calibration", f"sector rate {fit} covariance origin years run_id"),),
        ),
        "findings.csv": OutputFile(
            "One row per finding, the errors first.",
            (FieldGroup("findings", "bank_id file line column rule severity message run_id"),),
        ),
        "decision_log.csv": OutputFile(
            "One row per decision, the open ones first. Only where there are decisions.",
            (FieldGroup("decisions", " ".join([*views()["decisions"].fields][1:]) + " run_id"),),
        ),
        "breakdown.csv": OutputFile(
            "Each bank's risk by sector, rating, country and facility type.", breakdown
        ),
        "groups.parquet": OutputFile("Each bank's risk by group of connected clients.", breakdown),
        "contributions.parquet": OutputFile(
            "One row per bank and obligor.",
            _contributions(
                "obligors", f"{obligor} net_exposure pd defaulted", "capital_with_defaulted"
            ),
        ),
    }


def is_added(field: Field) -> bool:
    """Whether a column of results.csv is one of those that follow the released ones."""
    return any(field.name == group.heading.format(group.names) for group in _added_results())


def comparison_field(heading: str) -> Field:
    """The entry for a column of comparison.csv: that of results.csv, for one side or the change."""
    figure, _, side = heading.rpartition("_")
    if side not in _SIDES:
        return views()["runs"].fields.get(heading) or views()["banks"].fields[heading]
    field = output_files()["results.csv"].field(figure)
    unit = "flag" if side == "changed" else field.unit
    return replace(field, unit=unit, meaning=f"{field.meaning} {_SIDES[side]}")
