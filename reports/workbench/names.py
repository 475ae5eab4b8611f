"""Banks, borrowers and groups by name: what to offer while one is typed, and what it stands for."""

from collections import defaultdict

from ...data.schema.messages import Message
from ...data.store import Store
from ...data.store.reporting.borrowers import borrower_names, search
from ...data.store.reporting.standings import standings
from ...data.store.reporting.words import folded, has_words
from ...data.store.runs import Run
from .entries import UnclearEntryError, as_entry

SHORTEST_SEARCH = 2
KINDS = {"banks": "bank", "obligors": "obligor", "groups": "group"}
_MOST_OFFERED = 8


class Directory:
    """A run's names. `names` gathers those of the ids that were asked for, by a shock's key."""

    def __init__(self, store: Store, run: Run) -> None:
        self._store, self._run = store, run
        self._banks = {bank["bank_id"]: bank["name"] for bank in standings(store, run.run_id)}
        self.names = defaultdict[str, dict[str, str]](dict, banks=self._banks)

    def offers(self, key: str, typed: str) -> list[dict[str, str]]:
        """What could be meant in a field of `banks`, `obligors` or `groups`."""
        found = self._found(key, typed)[:_MOST_OFFERED]
        return [{"entry": as_entry(each), "text": f"{each} {name}"} for each, name in found]

    def ids(self, key: str, entries: list[str]) -> list[str]:
        """The id of each entry. One that matches nothing stays, and the run will refuse it."""
        known = self._banks
        if key != "banks":
            known = borrower_names(self._store, self._run, KINDS[key], entries)
        if self._is_unique(key):
            self.names[key] |= known
        return [entry if entry in known else self._meant(key, entry) for entry in entries]

    def _is_unique(self, key: str) -> bool:
        """Whether an id means the same at every bank."""
        return key == "banks" or self._run.settings.credit.shared_obligor_ids

    def _meant(self, key: str, entry: str) -> str:
        """Only a whole name that nobody else bears is taken without asking."""
        if not (found := self._found(key, entry)):
            return entry
        same = [(each, name) for each, name in found if has_words(entry, name) and name]
        if len(same) == 1 and key != "groups" and self._is_unique(key):
            self.names[key].update(same)
            return same[0][0]
        like = [f"{each} {name}".strip() for each, name in (same or found)[:_MOST_OFFERED]]
        raise UnclearEntryError(Message("form.which", name=entry, like=like))

    def _found(self, key: str, typed: str) -> list[tuple[str, str]]:
        if key == "banks":
            return [pair for pair in self._banks.items() if has_words(" ".join(pair), typed)]
        if key not in KINDS or len(folded(typed)) < SHORTEST_SEARCH:
            return []
        hits = search(self._store, self._run, typed)[KINDS[key]]
        return [(hit["key"], hit["name"] or "") for hit in hits]
