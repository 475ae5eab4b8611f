"""What has changed in a data folder since a quarter was run, and whether that may restate it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..data.errors import TragkraftError
from ..data.schema.findings import errors_among
from ..data.schema.inputs import INPUT_KINDS
from ..data.settings import Settings
from ..data.store import Store, open_store
from ..data.store.inputs import FOLDER, Submission
from ..data.store.reporting.stamps import first_errors, input_files, own_files
from ..data.store.runs import Run, load_run, outdated_by
from ..transforms.load.intake import read_source
from ..transforms.load.reading.balances import awaits_rates
from .job import Job
from .stages.calibrate import plan_of
from .stages.load import find_submissions, follows
from .stages.scenario import by_other_code

State = Literal["published", "waiting", "missing", "unpublished", "changed", "outdated", "blocked"]


@dataclass(frozen=True)
class Need:
    """A quarter's state, and how a catch-up brings it up to date.

    `stored` names a run whose inputs still hold. It is only published, unless `restate` is set.
    """

    state: State
    reason: str
    stored: str | None = None
    restate: bool = False


def change_of(job: Job, run: Run, settings: Settings, thorough: bool, signed: bool) -> Need | None:
    """How a quarter's folder differs from its run. What is shared counts if `thorough`."""
    try:
        found, _ = find_submissions(job.data, job.quarter, settings)
    except TragkraftError as refusal:  # the run will say so, and the other quarters go on
        return Need("changed", str(refusal))
    now = {(file.file.name, file.sha256) for file in found}
    with open_store(job.store_path) as store:
        plan = plan_of(store, run.run_id)
        stored = [file for file in input_files(store, run) if file["kind"] != FOLDER]
    then = {(file["file"], file["sha256"]) for file in stored}
    # What only advises, such as a decision, is no correction of a signed quarter.
    kinds = {file["file"]: file["kind"] for file in stored}
    kinds |= {file.file.name: file.file.kind for file in found}
    names = sorted(
        name
        for name in {name for name, _ in now ^ then}
        if (thorough or name.startswith(f"{job.quarter}/"))
        and not (signed and INPUT_KINDS[kinds[name]].advisory)
    )
    if names:
        own = {file for file in now if file[0].startswith(f"{job.quarter}/")}
        with open_store(job.store_path) as store:
            again = None if thorough else _run_to_return_to(store, run, own)
            failed = {error["bank_id"] for error in first_errors(store, run)}
        if again:  # so a fault that has passed leaves nothing restated
            reason = f"its files are those of run {again.run_id} again"
            return Need("changed", reason, again.run_id, restate=not by_other_code(again))
        needed = [f for f in stored if f["rows_used"] and not INPUT_KINDS[f["kind"]].advisory]
        read = {(file["kind"], file["bank_id"]) for file in needed}
        changed = [file for file in found if file.file.name in names and _slot(file) in read]
        lost = [*_gone(needed, found), *_spoilt(changed, job, settings, failed, thorough)]
        if not lost:
            return Need("changed", f"{_first_of(names)} differs")
        reason = f"{_first_of(lost)} is missing, empty or unreadable"
        remedy = ". `check` shows why. Mend it, or restate the quarter as it is by `tragkraft run`."
        return Need("blocked", reason + remedy * (not signed))
    if signed:
        differs = thorough and replace(plan, settings=settings).run_id != plan.run_id
        return Need("changed", "the settings differ") if differs else None
    if thorough and by_other_code(run):
        return Need("changed", "the code or a library is another")
    if thorough and not follows(plan, job.data, settings):
        return Need("changed", "the settings or the quarter's folder differ")
    return None


def is_trial(store: Store, latest: Run, published: str) -> bool:
    """Whether a quarter's latest run is no correction of the `published` one, but another look."""
    files = own_files(store, latest)
    alike = published != latest.run_id and files.get(published) == files.get(latest.run_id, set())
    return alike and not outdated_by(store, load_run(store, published))


def _run_to_return_to(store: Store, run: Run, own: set[tuple[str, str]]) -> Run | None:
    """The last run that read these files, unless a person has restated the quarter since."""
    later_files, later_method = None, None
    for run_id, files in own_files(store, run).items():
        earlier = load_run(store, run_id)
        method = earlier.settings, earlier.code_version, earlier.input_hash
        if files == later_files and method != later_method:
            return None
        if files == own:
            return earlier
        later_files, later_method = files, method
    return None


def _slot(found: Submission) -> tuple[str, str]:
    return found.file.kind, found.file.bank_id


def _gone(needed: list[dict[str, Any]], found: list[Submission]) -> list[str]:
    given = {_slot(file) for file in found}
    return [file["file"] for file in needed if (file["kind"], file["bank_id"]) not in given]


def _spoilt(
    changed: list[Submission], job: Job, settings: Settings, failed: set[str], thorough: bool
) -> Iterator[str]:
    """The files with a new error, which may pass, as that of a copy that broke off does.

    In the latest quarter a bank's bad correction fails that bank, and holds up no other.
    """
    for found in changed:
        errors = errors_among(read_source(found.file, settings, job.quarter).findings)
        new = [e for e in errors if e.bank_id not in failed and not awaits_rates(e)]
        if any(error.rule == "unreadable-file" or not thorough for error in new):
            yield found.file.name


def _first_of(names: list[str]) -> str:
    return names[0] + (f" (and {len(names) - 1} more)" if len(names) > 1 else "")
