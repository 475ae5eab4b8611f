"""Load a quarter's files into the store, reading only those it does not have yet."""

from dataclasses import replace
from itertools import chain
from pathlib import Path

from ...data.errors import TragkraftError
from ...data.quarter import Quarter, quarters_in
from ...data.settings import Settings
from ...data.store import open_store
from ...data.store.connection import create_store
from ...data.store.inputs import (
    ReadSubmission,
    Submission,
    known_sources,
    record_submissions,
    save_sources,
)
from ...transforms.load.currencies import submitted_id
from ...transforms.load.intake import discover
from ...transforms.load.submissions import folder_findings, identify, read_submissions, size_of
from ..runtime.progress import progress
from .context import Context, Plan, batches, in_lots
from .currencies import in_reporting_currency

_BATCH_BYTES = 12_000_000
_BATCH_FILES = 200
_STORED_PER_BYTE = 4  # with the rows read, their results and a resubmission or scenario


def require_quarter(data: Path, quarter: Quarter) -> None:
    """Refuse a quarter that has no folder."""
    if not (data / str(quarter)).is_dir():
        known = ", ".join(map(str, quarters_in(data))) or "none"
        raise TragkraftError(f"{data} has no folder {quarter}. Its quarters: {known}.")


def find_submissions(
    data: Path, quarter: Quarter, settings: Settings
) -> tuple[list[Submission], list[ReadSubmission]]:
    """The quarter's files, and what there is to say about the folder itself."""
    require_quarter(data, quarter)
    files, findings = discover(data, quarter, settings)
    found = [identify(file, settings, quarter) for file in files]
    return found, [folder_findings(findings, quarter)] if findings else []


def follows(plan: Plan, data: Path, settings: Settings) -> bool:
    """Whether a stored plan is that of the quarter's files today, under these settings."""
    found, folder = find_submissions(data, plan.quarter, settings)
    ids = {file.source_id for file in (*found, *(read.submission for read in folder))}
    same_files = ids == set(map(submitted_id, plan.source_ids))
    return same_files and replace(plan, settings=settings).run_id == plan.run_id


def load(context: Context, data: Path, quarter: Quarter, settings: Settings) -> tuple[str, ...]:
    """Store the quarter's new files, and return the ids of all its sources."""
    found, folder = find_submissions(data, quarter, settings)
    create_store(context.store, _STORED_PER_BYTE * sum(map(_bytes, found)))
    with open_store(context.store, write=True) as store:
        known = known_sources(store)
        save_sources(store, folder)
    new = [submission for submission in found if submission.source_id not in known]
    jobs = (
        (batch, settings, quarter) for batch in batches(new, _bytes, _BATCH_BYTES, _BATCH_FILES)
    )
    with progress(f"{quarter} loaded", len(new), "new files") as advance:
        read = chain.from_iterable(context.workers.map(read_submissions, jobs, files=True))
        for lot in in_lots(read, lambda file: file.source.rows_used):
            with open_store(context.store, write=True) as store:
                save_sources(store, lot)
            advance(len(lot))
            lot.clear()
    source_ids = [submission.source_id for submission in found]
    with open_store(context.store, write=True) as store:
        source_ids = in_reporting_currency(store, source_ids, quarter, settings)
        record_submissions(store, quarter, source_ids)
    return (*source_ids, *(read.submission.source_id for read in folder))


def _bytes(submission: Submission) -> int:
    return size_of(submission.file) if all(submission.hashes) else 0
