"""The record of signings, reopenings and restatements, with the reports that were signed."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from ..errors import TragkraftError
from .connection import Store
from .runs import Run


@dataclass(frozen=True)
class Signing:
    """A row of the view `signings`."""

    number: int
    quarter: str
    run_id: str
    action: str
    name: str
    recorded_at: datetime
    reason: str
    folder: str

    def __str__(self) -> str:
        return f"{self.action} by {self.name} on {self.recorded_at:%Y-%m-%d at %H:%M} UTC"

    def is_same(self, other: "Signing | None") -> bool:
        """Whether both are one act, which a restored store may have recorded anew."""
        act = self.run_id, self.action, self.recorded_at
        return other is not None and act == (other.run_id, other.action, other.recorded_at)

    def as_json(self) -> dict[str, Any]:
        """As a signed folder's signature has it."""
        return vars(self) | {"recorded_at": f"{self.recorded_at.isoformat()}Z"}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        """The reverse of `as_json`."""
        when = datetime.fromisoformat(values["recorded_at"]).replace(tzinfo=None)
        return replace(cls(**{f.name: values[f.name] for f in fields(cls)}), recorded_at=when)


def signings(store: Store) -> list[Signing]:
    """All signings and reopenings, oldest first."""
    return [Signing(**row) for row in store.arrow("FROM signings ORDER BY number").to_pylist()]


def signed_quarters(store: Store) -> dict[str, Signing]:
    """The signings that stand, by quarter. Each is of its quarter's latest baseline."""
    last = {signing.quarter: signing for signing in signings(store)}
    return {quarter: signing for quarter, signing in last.items() if signing.action == "signed"}


def last_signing(store: Store, run: Run) -> Signing:
    """The latest signing of a run, also if its quarter has been reopened since."""
    if own := [s for s in signings(store) if (s.run_id, s.action) == (run.run_id, "signed")]:
        return own[-1]
    raise TragkraftError(f"Run {run.run_id} was never signed. `tragkraft runs` shows which were.")


def refuse_if_signed(store: Store, quarter: str) -> None:
    """Refuse another baseline of a signed quarter."""
    if signing := signed_quarters(store).get(quarter):
        raise TragkraftError(
            f"{quarter} was {signing}, so it is not run again. `tragkraft diff DATA {quarter}` "
            "shows what a run would change, and `tragkraft reopen` allows one."
        )


def next_entry(
    store: Store, run: Run, action: str, name: str, reason: str, folder: Path
) -> Signing:
    """An entry for the record, with the time of now."""
    name, reason = name.strip(), reason.strip()
    if not name or (action == "reopened" and not reason):
        raise TragkraftError(f"The record needs a {'reason' if name else 'name'}. It is blank.")
    number, place = len(signings(store)) + 1, str(folder.resolve())
    return Signing(number, str(run.quarter), run.run_id, action, name, _now(), reason, place)


def save_signing(store: Store, signing: Signing, files: Iterable[tuple[str, bytes]] = ()) -> None:
    """Add to the record, with the name and bytes of each signed file."""
    store.append("record.signings", pa.Table.from_pylist([vars(signing)]))
    for name, content in files:
        row = {"file": name, "sha256": hashlib.sha256(content).hexdigest(), "content": content}
        store.append("record.files", pa.Table.from_pylist([row]), number=signing.number)


def signed_hashes(store: Store, signing: Signing) -> dict[str, str]:
    """The SHA-256 of each signed file, by its name."""
    sql = "SELECT file, sha256 FROM record.files WHERE number = ?"
    return dict(store.connection.execute(sql, [signing.number]).fetchall())


def signed_file(store: Store, signing: Signing, name: str) -> bytes:
    """The bytes of a signed file."""
    sql = "SELECT content FROM record.files WHERE number = ? AND file = ?"
    return bytes(store.connection.execute(sql, [signing.number, name]).fetchall()[0][0])


def damaged_copies(store: Store) -> list[str]:
    """The signed files whose stored bytes do not have their hash."""
    return store.values("SELECT file FROM record.files WHERE sha256(content) <> sha256")


def save_restatement(store: Store, old: Run, new: Run, rows: pd.DataFrame) -> None:
    """Record what changed, unless a run that was cut short before it published just did."""
    ids = {"quarter": str(new.quarter), "from_run_id": old.run_id, "to_run_id": new.run_id}
    last = store.arrow(
        f"SELECT {', '.join(ids)} FROM restatements WHERE quarter = ? "
        "ORDER BY restated_at DESC LIMIT 1",
        [ids["quarter"]],
    )
    if last.to_pylist() != [ids]:
        store.append("result.restatements", rows, restated_at=_now(), **ids)


def restatements_until(store: Store, run: Run) -> pd.DataFrame:
    """The restatements of a quarter that led to this run, oldest first."""
    return store.frame(
        """SELECT *, $run AS run_id FROM result.restatements WHERE quarter = $quarter
        AND restated_at <= (SELECT max(restated_at) FROM restatements WHERE to_run_id = $run)
        ORDER BY restated_at, rowid""",
        {"run": run.run_id, "quarter": str(run.quarter)},
    )


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
