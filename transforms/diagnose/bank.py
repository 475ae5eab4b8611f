"""Diagnose banks whose headline figures are stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ...data.schema.findings import Finding, errors_among
from ...data.schema.messages import Message
from ...data.store.results import Rows
from ...engine.errors import ModelError
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.refusals import RefusalError, refusal_message
from ..model.bank import book_of, merged, recorded
from ..model.challengers.bank import challenge, with_lights
from ..model.challengers.case import ChallengerCase
from ..model.credit import CreditCase
from ..model.prudence import views_of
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
    run: RunInputs,
    earlier: RunInputs | None,
    banks: Sequence[tuple[str, Assessed, Assessed | None]],
) -> Rows:
    """The rows of the diagnostics' tables for some banks.

    `banks` gives each diagnosis id, the bank now, and the bank in the run `earlier`.
    """
    return merged(
        recorded(diagnosis_id, now.bank, _diagnose, now, run, before, earlier)
        for diagnosis_id, now, before in banks
    )


def _diagnose(
    now: Assessed, run: RunInputs, before: Assessed | None, earlier: RunInputs | None
) -> tuple[Rows, list[Finding]]:
    book, _ = book_of(now.register, now.bank, run)
    views = views_of(book, now.bank, run, now.headline.poisson_warning)
    case, others = views.oenb.case, views.oenb.others
    steps: dict[str, Callable[[], list[dict[str, object]]]] = {
        "sensitivities": lambda: sensitivities(case, now.headline),
        "reverse_stress": lambda: [
            {"pd_multiple": red_multiple(views.headline.case, now.headline)}
        ],
        "reverse_defaults": lambda: fewest_defaults(
            book.obligors, run.settings.reserves.ladder, others.reserves
        ),
        "prudent_steps": lambda: views.bridge(detailed=True),
        "waterfall": lambda: _waterfall(case, now, before, earlier),
    }
    if now.headline.poisson_warning and run.settings.challengers.bernoulli == "auto":
        levels = run.settings.all_levels
        challenged = ChallengerCase(now.bank, run, book, case.portfolio, case.model, levels)
        standing = views.oenb.standing
        steps["challengers"] = lambda: with_lights(
            challenge(challenged, ["bernoulli"]), challenged, standing
        )
    tables, findings = {}, []
    for name, step in steps.items():
        # The headline stands without its diagnostics, so one that fails is only left out.
        try:
            tables[name] = step()
        except ModelError as error:
            message = Message("diagnostic-missing", name=name, why=refusal_message(error))
            findings.append(Finding.of("warning", message))
    return tables, findings


def _waterfall(
    case: CreditCase, now: Assessed, before: Assessed | None, earlier: RunInputs | None
) -> list[dict[str, object]]:
    if before is None or earlier is None:
        return []
    if earlier.settings.currency != case.run.settings.currency:
        raise RefusalError(Message("diagnostic-missing.currency"))
    if earlier.settings.revision != case.run.settings.revision:
        raise RefusalError(Message("diagnostic-missing.revision"))
    # A grade that is new this quarter has no earlier PD, so it enters with today's.
    earlier = replace(earlier, scale=earlier.scale.extended(case.run.scale))
    apart = replace(earlier, settings=earlier.settings.with_credit(join_groups=False))
    old, old_findings = book_of(before.register, before.bank, apart)
    bridge, findings = book_of(now.register, now.bank, apart)
    if errors_among([*old_findings, *findings]):
        raise RefusalError(Message("diagnostic-missing.no-pd"))
    start = CreditCase(old.obligors, earlier.factors, earlier)
    return waterfall(start, bridge.obligors, case, before.headline, now.headline)
