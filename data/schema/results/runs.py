"""Runs, the files that they read, and what the checks found."""

from ..kinds import Column
from ..register import REGISTER
from .fields import BANK_ID, QUARTER, RUN_ID, Field, View, wording


def _as_stored(column: Column) -> Field:
    if column.type in ("amount", "number", "fraction"):
        unit = {"money": "amount", "share": "share"}.get(column.unit, "number")
    else:
        unit = column.type if column.type in ("flag", "date") else "text"
    return Field(column.name, unit, column.meaning)


_FILE = Field("file", "text", "The file, within the data folder.")
_LINE = Field("line", "integer", "The line of the file.", type="BIGINT")
_RUN = (
    RUN_ID,
    Field("number", "integer", "The run's place in the order of runs."),
    QUARTER,
    Field("created_at", "time", "When the run was computed."),
    Field("code_version", "text", "Tragkraft's version, with a hash of its code."),
    Field(
        "libraries", "text", "The versions of the libraries, in JSON. Empty in rows of format 1."
    ),
    Field("input_hash", "text", "A hash of all input files."),
    Field("settings", "text", "The settings, in JSON."),
    Field("level", "share", "The utilisation level."),
    Field("scenario_name", "text", "The scenario's name. Empty for a baseline."),
    Field("scenario", "text", "The scenario, in JSON. Empty for a baseline."),
    Field("baseline_run_id", "text", "The run that a scenario starts from."),
    Field("diagnostics", "flag", "The run has sensitivities, waterfall and reverse stress."),
)
_SOURCE = (
    Field("source_id", "text", "A hash of the file's content and of how it was read."),
    Field("kind", "text", "The kind of input, such as register or banks."),
    Field("bank_id", "text", "The bank, for an extract."),
    _FILE,
    Field("sha256", "text", "The SHA-256 hash of the file's bytes."),
    Field("rows_read", "count", "The rows of data in the file."),
    Field("rows_used", "count", "The rows that were stored."),
    Field("rows_reported", "count", "The rows that a finding accounts for instead."),
    Field("amount_read", "amount", "The sum of the amounts in the rows read."),
    Field("amount_used", "amount", "The sum of the amounts in the rows used."),
    Field("amount_reported", "amount", "The sum of the amounts in the rows reported."),
    Field("amount_stated", "amount", "The exposure in an extract's own total row, if it has one."),
)

VIEWS = (
    View(
        "runs",
        "One row per run.",
        *_RUN,
    ),
    View(
        "latest_runs",
        "The latest baseline of each quarter.",
        *_RUN,
    ),
    View(
        "run_history",
        "The earlier quarters that a run's trend, waterfall and checks refer to.",
        RUN_ID,
        Field("quarter", "text", "The earlier quarter."),
        Field("earlier_run_id", "text", "Its run."),
    ),
    View(
        "signings",
        "One row per signing and per reopening of a quarter.",
        Field("number", "integer", "The row's place in the record, from 1."),
        QUARTER,
        RUN_ID,
        Field("action", "text", "signed or reopened."),
        Field("name", "text", "Who did it."),
        Field("recorded_at", "time", "When."),
        Field("reason", "text", "Why the quarter was reopened, or the signer's remark."),
        Field("folder", "text", "The folder that was signed, or that keeps the signed reports."),
    ),
    View(
        "restatements",
        "What changed each time that a published run gave way to another. Also restatements.csv.",
        QUARTER,
        Field("restated_at", "time", "When."),
        Field("from_run_id", "text", "The run that had been published."),
        Field("to_run_id", "text", "The run that took its place."),
        Field("bank_id", "text", "The bank whose figure moved. Empty in a row that names a cause."),
        Field("item", "text", "A column of results.csv, or the cause that changed."),
        Field(
            "before", "text", "Its earlier value. For a file its SHA-256, for a quarter its run."
        ),
        Field("after", "text", "Its new value."),
        Field("cause", "text", "data, settings or code, or several of them."),
    ),
    View(
        "submissions",
        "One row per version of a file.",
        QUARTER,
        Field("version", "integer", "The version, from 1."),
        Field("loaded_at", "time", "When it was loaded."),
        *_SOURCE,
    ),
    View(
        "run_inputs",
        "One row per file of a run.",
        RUN_ID,
        *_SOURCE,
    ),
    View(
        "facilities",
        "One row per row of an extract, as read.",
        RUN_ID,
        BANK_ID,
        _FILE,
        _LINE,
        *map(_as_stored, REGISTER.columns),
    ),
    View(
        "findings",
        "One row per finding.",
        RUN_ID,
        Field("severity", "text", "error, warning or note. An error fails its bank."),
        Field("rule", "text", "The check that found it."),
        Field("message", "text", "What was found, and the remedy."),
        wording("wording", "message"),
        Field("bank_id", "text", "The bank. Empty where the finding concerns all."),
        _FILE,
        _LINE,
        Field("column", "text", "The column of the file."),
    ),
)
