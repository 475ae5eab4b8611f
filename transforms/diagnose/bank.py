"""Diagnose banks whose headline figures are stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ...data.schema.findings import Finding, errors_among
from ...data.schema.messages import Message
from ...data.store.results import Rows
from ...engine.errors import ModelError
from ..book.facilities import prepare_facilities
from ..book.obligors import join_obligors
from ..calibrate.inputs import BankInputs, RunInputs
from ..common.refusals import RefusalError, refusal_message
from ..model.assessment import assess_extract
from ..model.bank import merged, recorded
from ..model.challengers.bank import challengers
from ..model.credit import CreditCase
from ..model.section import Table
from .headline import Headline
from .reverse import fewest_defaults, red_multiple
from .sensitivity import sensitivities
from .waterfall import as_one, waterfall


@dataclass(frozen=True)
class Assessed:
    """A bank in one quarter, with its extract and its stored figures."""

    bank: BankInputs
    register: pa.Table
    headline: Headline


def diagnose_banks(
    run: RunInputs,
    earlier: RunInputs | None,
    banks: Sequence[tuple[str, Assessed, Sequence[Assessed]]],
) -> Rows:
    """The rows of the diagnostics' tables for some banks.

    `banks` gives each diagnosis id, the bank now, and its parts in the run `earlier`.
    """
    return merged(
        recorded(diagnosis_id, now.bank, _diagnose, now, run, before, earlier)
        for diagnosis_id, now, before in banks
    )


def _diagnose(
    now: Assessed, run: RunInputs, before: Sequence[Assessed], earlier: RunInputs | None
) -> tuple[Rows, list[Finding]]:
    repeats = now.headline.poisson_warning
    assessment, _ = assess_extract(now.register, now.bank, run, "levels", repeats)
    views, case = assessment.views, assessment.case
    steps: dict[str, Callable[[], Table]] = {
        "sensitivities": lambda: sensitivities(case, now.headline),
        "reverse_stress": lambda: [
            {"pd_multiple": red_multiple(views.headline.case, now.headline)}
        ],
        "reverse_defaults": lambda: fewest_defaults(
            case, run.settings.reserves.ladder, views.oenb.others.reserves
        ),
        "prudent_steps": lambda: views.bridge(detailed=True),
        "waterfall": lambda: _waterfall(case, now, before, earlier),
    }
    if not now.bank.has("extract"):  # these are about its obligors and their sectors
        del steps["sensitivities"], steps["reverse_defaults"]
    if repeats and run.settings.challengers.bernoulli == "auto":
        steps["challengers"] = lambda: challengers(assessment, ["bernoulli"]).tables["challengers"]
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
    case: CreditCase, now: Assessed, before: Sequence[Assessed], earlier: RunInputs | None
) -> list[dict[str, object]]:
    if not before or earlier is None:
        return []
    if earlier.settings.currency != case.run.settings.currency:
        raise RefusalError(Message("diagnostic-missing.currency"))
    today = case.run.settings
    recoded = earlier.settings.revision != today.revision
    if recoded and earlier.settings.sector_names != today.sector_names:
        raise RefusalError(Message("diagnostic-missing.revision"))
    # A grade that is new this quarter has no earlier PD, so it enters with today's.
    earlier = replace(earlier, scale=earlier.scale.extended(case.run.scale))
    apart = replace(earlier, settings=earlier.settings.with_credit(join_groups=False))
    old = [prepare_facilities(part.register, part.bank, apart) for part in before]
    if recoded:  # today's codes find their sectors by today's definitions
        codes = {"nace_revision": today.revision, "sectors": today.sectors}
        apart = replace(apart, settings=apart.settings.model_copy(update=codes))
    new, findings = prepare_facilities(now.register, now.bank, apart)
    if errors_among(findings) or any(errors_among(found) for _, found in old):
        raise RefusalError(Message("diagnostic-missing.no-pd"))
    bridge = join_obligors(new, apart.settings.credit).obligors
    first, start = as_one([loans for loans, _ in old], [p.headline for p in before], earlier)
    own = [part.headline for part in before if part.bank.bank_id == now.bank.bank_id]
    alone = sum(h.total_var + h.provision_addon for h in own) if len(own) < len(before) else None
    return waterfall(first, bridge, replace(case, pools=None), start, now.headline, alone)
