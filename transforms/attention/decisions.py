"""Analysts' decisions: which of them hold in a quarter, and what became of their banks."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby

import pandas as pd

from ...data.quarter import Quarter
from ...data.schema.attention import CALLS, INSPECT, WATCH
from ...data.schema.findings import Finding
from ...data.schema.messages import Message
from ...data.store.inputs import StoredInputs
from ...data.store.rows import Row
from ..calibrate.mergers import row_warnings, successors_of
from ..common.periods import first_quarters, months_until_end, with_months

_SPELLINGS = {"prüfen": INSPECT, "beobachten": WATCH} | {call: call for call in CALLS}


def with_decisions(
    inputs: StoredInputs, present: Collection[str], earlier: Collection[str]
) -> tuple[StoredInputs, list[Finding]]:
    """The inputs with the sound decisions that have begun, oldest first, and each one's `state`.

    `present` are the banks of this quarter, and `earlier` those of the quarters before.
    """
    given, now = inputs.tables["decisions"], inputs.quarter
    words = given.attention.astype("str").str.normalize("NFKC").str.casefold()
    rows = given.assign(
        since=first_quarters(given.quarter),
        override=words.str.rstrip(".!").map(_SPELLINGS),
        date=given.date.astype("str"),
        expires=given.expires.astype("str"),
    ).sort_values(["since", "date", "line"])
    backwards = rows.expires < pd.Series(map(_reporting_date, rows.since), rows.index, "str")
    sound, begun = rows.override.notna() & ~backwards, rows.since <= str(now)
    replaced = rows[sound & begun].duplicated("bank_id", keep="last")
    running = (rows.expires >= str(now.reporting_date))[replaced.index]
    rows["state"] = running.map({True: "open", False: "expired"}).mask(replaced, "replaced")
    idle, left = (rows.state == "open") & ~rows.bank_id.isin(present), rows.bank_id.isin(earlier)
    faults = {
        ("bad-decision.call", "attention"): rows.override.isna(),
        ("bad-decision.expiry", "expires"): backwards,
        ("bad-decision.bank", "bank_id"): idle & ~left,
        ("bad-decision.gone", "bank_id"): idle & left,
    }
    file = inputs.file_name("decisions")
    findings = row_warnings(rows, faults, file)
    # These have no bank, or a decision for a later quarter would change its report of this one.
    findings += [
        Finding.of("note", Message("later-decision", quarter=since), "", file, line, "quarter")
        for since, line in rows[sound & ~begun][["since", "line"]].itertuples(index=False)
    ]
    rows = rows[sound & begun].drop(columns=["quarter", "attention"])
    return replace(inputs, tables={**inputs.tables, "decisions": rows}), findings


def _reporting_date(quarter: str) -> str:
    return str(Quarter.parse(quarter).reporting_date)


def lost_decisions(inputs: StoredInputs, earlier: Iterable[Row]) -> Iterator[Finding]:
    """A warning for each `earlier` decision that would still hold, had the file not lost it."""
    last = {row["bank_id"]: row for row in inputs.tables["decisions"].to_dict("records")}
    for old in earlier:
        new = last.get(old["bank_id"], {"since": "", "date": ""})
        lost = (new["since"], new["date"]) < (old["since"], old["date"]) and new["date"] != old[
            "date"
        ]
        if lost and old["expires"] >= str(inputs.quarter.reporting_date):
            values = {name: old[name] for name in ("override", "author", "date", "expires")}
            message = Message("bad-decision.lost", **values)
            yield Finding.of("warning", message, old["bank_id"], inputs.file_name("decisions"))


def decision_rows(inputs: StoredInputs, history: pd.DataFrame) -> pd.DataFrame:
    """The rows of `decisions`. `history` has each bank's name, call and light until now."""
    decisions, successors = inputs.tables["decisions"], successors_of(inputs)
    problems = inputs.tables["problem_banks"].dropna(subset="period")
    if len(problems):
        problems = with_months(problems, inputs.quarter).sort_values("start")
    banks = dict(list(history[history.bank_id.isin(decisions.bank_id)].groupby("bank_id")))

    def since(bank_id: str, quarter: str, end: int) -> Mapping[str, object]:
        if (own := banks.get(bank_id)) is None:
            return {"name": bank_id, "fate": "unknown"}
        later, here = own[own.quarter >= quarter], own.quarter.iloc[-1] == str(inputs.quarter)
        arisen = (
            row["period"]
            for row in problems[problems.bank_id == bank_id].to_dict("records")
            if row["start"] + row["months"] > end
        )
        return {
            "name": own["name"].iloc[-1],
            "calls": _changes(later.attention),
            "lights": _changes(later.light),
            "problem": next(arisen, None),
            "fate": "reporting" if here else "merged" if bank_id in successors else "gone",
            "successor_id": successors.get(bank_id),
        }

    ends = months_until_end(decisions.since)
    events = list(map(since, decisions.bank_id, decisions.since, ends))
    return decisions.join(pd.DataFrame(events, decisions.index))


def _changes(values: "pd.Series[str]") -> str:
    return ",".join(value for value, _ in groupby(values.dropna()))
