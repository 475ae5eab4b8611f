"""The records of all datasets, and those among them that hold at one date."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ....data.schema.findings import Severity
from ....data.schema.messages import Message
from ..reading.arrays import codes_of
from ..reading.report import CheckedRows, Integers, Mask, Report
from ..reading.table import Parsed, unread
from .datasets import Dataset, long_name
from .frames import BLANK, Frame, latest, numbered, repeats
from .tables import Tables

# These name counterparties, so they are numbered from one list.
_PARTIES = ("agent", "reporter", "group_id", "parent", "head_office", "provider")
_LISTS = dict.fromkeys((*_PARTIES, "guarantor", "guarantor_group_id"), "obligor_id")


class Records:
    """A frame per dataset, with each record's `file` and `line`, and whether it is `ok`.

    Text is numbered alike in all datasets, and dates are days since 1970. `instrument` numbers the
    instruments, and `key` is what identifies a record at one date.
    """

    def __init__(self, tables: Tables) -> None:
        self.report, self.attributes = tables.report, tables.attributes
        # Agent and contract count only where every dataset about instruments gives them.
        given = [found for d, found in self.attributes.items() if "facility_id" in d.ids]
        self.instrument_keys = [
            key for key in ("agent", "contract", "facility_id") if all(key in g for g in given)
        ]
        parts = {d: own or [unread(d.kind, self.report)] for d, own in tables.parts.items()}
        self._files = sorted({part.rows.report.file for own in parts.values() for part in own})
        self._lists: dict[str, pa.Array] = {}
        columns = self._columns(parts)

        loans = [own for dataset, own in columns.items() if "facility_id" in dataset.ids]
        ids = (np.concatenate([own[key] for own in loans]) for key in self.instrument_keys)
        instruments = numbered(*ids)
        self.instrument_count = int(instruments.max(initial=-1)) + 1
        for own in loans:
            own["instrument"], instruments = np.split(instruments, [len(own["line"])])
        for dataset, own in columns.items():
            own["key"] = own.get("instrument", own["agent"])
            if (last := dataset.ids[-1]) != "facility_id":
                own["key"] = own["key"] * (self.count(last) + 1) + own[last]
        self._frames = {dataset: Frame(own) for dataset, own in columns.items()}

    def _columns(
        self, parts: Mapping[Dataset, list[Parsed]]
    ) -> dict[Dataset, dict[str, NDArray[Any]]]:
        columns: dict[Dataset, dict[str, NDArray[Any]]] = {}
        texts: dict[str, list[tuple[Dataset, str, pa.Array]]] = {}
        for dataset, own in parts.items():
            files = [self._files.index(part.rows.report.file) for part in own]
            columns[dataset] = {
                "file": np.repeat(files, [len(part.rows.lines) for part in own]),
                "line": np.concatenate([part.rows.lines for part in own]),
                "ok": np.concatenate([part.rows.used for part in own]),
            }
            for name in own[0].values:
                values = pa.concat_arrays([part.values[name] for part in own])
                if pa.types.is_string(values.type):
                    texts.setdefault(_LISTS.get(name, name), []).append((dataset, name, values))
                else:
                    values = values.view(pa.int32()) if pa.types.is_date(values.type) else values
                    columns[dataset][name] = np.asarray(values.cast(pa.float64()))
        for key, places in texts.items():
            encoded = pa.concat_arrays([values for _, _, values in places]).dictionary_encode()
            self._lists[key], codes = encoded.dictionary, codes_of(encoded)
            for dataset, name, values in places:
                columns[dataset][name], codes = codes[: len(values)], codes[len(values) :]
        return columns

    def spellings(self, name: str) -> pa.Array:
        """The text that each number of an attribute stands for."""
        return self._lists[_LISTS.get(name, name)]

    def count(self, name: str) -> int:
        return len(self.spellings(name))

    def text(self, frame: Frame, name: str) -> pa.Array:
        return self.spellings(name).take(pa.array(frame[name], mask=frame[name] == BLANK))

    def order(self, frame: Frame, *names: str) -> Integers:
        """The rows sorted by some columns, with text by its spelling and blanks last."""
        is_text = self._lists.keys() | _LISTS.keys()
        table = pa.table({n: self.text(frame, n) if n in is_text else frame[n] for n in names})
        return np.asarray(pc.sort_indices(table, [(n, "ascending") for n in names]), np.int64)

    def all(self, dataset: Dataset) -> Frame:
        return self._frames[dataset]

    def up_to(self, dataset: Dataset, day: float) -> Frame:
        """The good records that may bear on a date. One without a date is taken to be of it."""
        frame = self.all(dataset)
        dates = np.where(np.isnan(frame["date"]), day, frame["date"])
        bearing = dates <= day if dataset.standing else dates == day
        return frame.assign(date=dates).where(frame["ok"] & bearing)

    def at(self, dataset: Dataset, day: float) -> Frame:
        """The one record for each key that holds at a date."""
        frame = self.up_to(dataset, day)
        frame = frame.where(latest(frame, frame["key"]))
        repeated = repeats(frame["key"])
        if repeated.any():
            copies = repeats(numbered(*(frame[name] for name in ("key", *dataset.attributes))))
            names = [long_name(name).lower() for name in dataset.ids]
            message = Message("duplicate-key.record", dataset=dataset.name, names=names)
            self.flag(frame, repeated & ~copies, "error", message)
        return frame.where(~repeated)

    def by_file(self, frame: Frame, where: Mask) -> Iterator[tuple[Report, Integers]]:
        """Some rows of a frame, with the report on the file that they come from."""
        rows = np.flatnonzero(where)
        files = frame["file"][rows]
        for file in np.unique(files).tolist():
            yield self.report.about(self._files[file]), rows[files == file]

    def flag(self, frame: Frame, where: Mask, severity: Severity, message: Message) -> None:
        """Report the records `where`, each in its own file."""
        for report, chosen in self.by_file(frame, where):
            rows = CheckedRows(report, np.unique(frame["line"][chosen]))
            rows.flag(rows.used, severity, "", message)


def of_day(frame: Frame, day: float) -> Mask:
    """The records of a date, and those without one."""
    found: Mask = np.isnan(frame["date"]) | (frame["date"] == day)
    return found
