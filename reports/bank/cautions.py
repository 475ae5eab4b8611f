"""Why a bank's light may mislead: the cautions on its first page."""

from collections.abc import Collection, Iterator
from functools import partial

from ..render.pages import Page
from ..render.rows import CAUTIONS, DOUBTS, data_gaps
from .data import BankReport

BASEL = ("irb", "standardised")


def cautions(report: BankReport, page: Page, said: Collection[str] = ()) -> list[str]:
    """The cautions as plain text, without those that nearly all banks of the run would get.

    `said` are the rules of findings that the page tells of already.
    """
    rules = (_gaps, partial(_findings, said=said), _other_models, _data)
    return [text for rule in rules for text in rule(report, page)]


def _gaps(report: BankReport, page: Page) -> Iterator[str]:
    t, bank = page.t, report.bank
    if bank["missing"]:
        yield t("verdict.incomplete", missing=t.missing(bank["missing"]))
    if bank["omits_shortfall"]:
        yield t("caution.omits_shortfall")
    elif bank["unprovided_utilisation"] is not None and not bank["provision_addon"]:
        yield t(
            "caution.unprovided",
            amount=page.f.money(bank["defaulted_net_exposure"]),
            standing=page.standing(bank, "unprovided"),
        )


def _findings(report: BankReport, page: Page, said: Collection[str]) -> Iterator[str]:
    warnings = {row["rule"]: row for row in report.findings if row["severity"] == "warning"}
    # As a reason, a large exposure does not name its client.
    said = [rule for rule in said if not rule.startswith("large-exposure")]
    for rule in CAUTIONS:
        if rule in warnings and rule not in (*report.common_cautions, *said):
            yield page.messages.finding(rule, warnings[rule]["examples"][0]["message"])
    if doubts := [r for r in DOUBTS if r in warnings and r not in report.common_cautions]:
        yield page.t("caution.reading", rules="; ".join(map(page.t.rule, doubts)))


def _other_models(report: BankReport, page: Page) -> Iterator[str]:
    """Basel's capital is left out: against the reserves above it, it would count twice."""
    t, reserves = page.t, report.run.settings.reserves
    if report.bank["light"] == "red":
        return
    models = (row for row in report.challengers if row["challenger"] not in BASEL)
    if reds := [row for row in models if row["light"] == "red"]:
        yield t(
            "caution.challengers",
            n=len(reds),
            names=t.listed(t.name("challenger", row["challenger"]) for row in reds),
            utilisation=page.utilisation(max(row["utilisation"] for row in reds)),
        )
    worst = max((row["utilisation"] or 0 for row in report.sensitivities), default=0)
    if worst >= reserves.red:
        yield t("verdict.model_risk", utilisation=page.utilisation(worst))


def _data(report: BankReport, page: Page) -> Iterator[str]:
    t, bank = page.t, report.bank
    own = set(data_gaps(bank, report.run.settings)) - set(report.common_cautions)
    if "low-coverage" in own:
        yield t("verdict.low_coverage", share=page.f.percent(bank["coverage"]))
    if "path-missing" in own:
        yield f"{t('path.missing', missing=t.missing(bank['path_missing']))} {t('not_safe')}"
    if "returns-alone" in own:
        yield t("caution.no_extract")
