"""Diagnose banks whose headline figures are stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ...data.schema.findings import Finding, errors_among
from ...data.store.results import Rows, merge_parts
from ...engine.errors import ModelError
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.arrays import table_of_rows
from ..model.bank import book_of, recorded
from ..model.challengers.bank import challenge
from ..model.challengers.case import ChallengerCase
from ..model.credit import CreditCase
from ..model.other_risks import other_risks
from .headline import Headline
from .reverse import fewest_defaults, red_multiple
from .sensitivity import sensitivities
from .waterfall import waterfall


@dataclass(frozen=True)
class Assessed:
    """A bank in one quarter, with its extract and its stored figures."""

    bank: BankInputs
    register: pa.Table
    headline: Headline


def diagnose_banks(
    basis: RunInputs,
    earlier_basis: RunInputs | None,
    banks: Sequence[tuple[str, Assessed, Assessed | None]],
) -> Rows:
    """`banks` gives each diagnosis id, the bank now, and the bank in the earlier quarter."""
    return merge_parts(
        recorded(diagnosis_id, now.bank, _diagnose, now, basis, before, earlier_basis)
        for diagnosis_id, now, before in banks
    )


def _diagnose(
    now: Assessed, basis: RunInputs, before: Assessed | None, earlier_basis: RunInputs | None
) -> tuple[Rows, list[Finding]]:
    book, _ = book_of(now.register, now.bank, basis)
    case = CreditCase(book.obligors, now.bank.factors or basis.factors, basis)
    reserves = other_risks(now.bank, basis).reserves
    steps: dict[str, Callable[[], list[dict[str, object]]]] = {
        "sensitivities": lambda: sensitivities(case, now.headline),
        "reverse_stress": lambda: [{"pd_multiple": red_multiple(case, now.headline)}],
        "reverse_defaults": lambda: fewest_defaults(
            book.obligors, basis.settings.reserves.ladder, reserves
        ),
        "waterfall": lambda: _waterfall(case, now, before, earlier_basis),
    }
    if now.headline.poisson_warning and basis.settings.challengers.bernoulli == "auto":
        levels = basis.settings.all_levels
        subject = ChallengerCase(now.bank, basis, book, case.portfolio, case.model, levels)
        steps["challengers"] = lambda: challenge(subject, ["bernoulli"])
    tables, findings = {}, []
    for name, step in steps.items():
        # The headline stands without its diagnostics, so one that fails is only left out.
        try:
            tables[name] = table_of_rows(step())
        except ModelError as error:
            message = f"The {name.replace('_', ' ')} could not be computed. {error}"
            findings.append(Finding("warning", "diagnostic-missing", message))
    return tables, findings


def _waterfall(
    case: CreditCase, now: Assessed, before: Assessed | None, earlier: RunInputs | None
) -> list[dict[str, object]]:
    if before is None or earlier is None:
        return []
    if earlier.settings.currency != case.basis.settings.currency:
        raise ModelError("The earlier quarter is in another currency.")
    if earlier.settings.revision != case.basis.settings.revision:
        raise ModelError("The earlier quarter's codes follow another NACE revision.")
    # A grade that is new this quarter has no earlier PD, so it enters with today's.
    earlier = replace(earlier, scale=earlier.scale.extended(case.basis.scale))
    apart = replace(earlier, settings=earlier.settings.with_credit(join_groups=False))
    old, old_findings = book_of(before.register, before.bank, apart)
    bridge, findings = book_of(now.register, now.bank, apart)
    if errors_among([*old_findings, *findings]):
        raise ModelError("Some loans have no PD under the earlier quarter's calibration.")
    start = CreditCase(old.obligors, earlier.factors, earlier)
    return waterfall(start, bridge.obligors, case, before.headline, now.headline)
