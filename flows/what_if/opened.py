"""A stored run, opened from Python."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.errors import TragkraftError
from ...data.scenario import Scenario, load_scenario
from ...data.settings.base import validated
from ...data.store import Store, open_store
from ...data.store.reporting.views import bank_states, run_views, view_of
from ...data.store.runs import Run, find_run
from ...reports.exports.tables import results_table
from ...transforms.what_if import Wanted
from ..job import store_of
from ..runtime.progress import log
from .answers import Baseline, Effort, Reply, known_banks, require_run
from .sweep import sweep

Location = str | os.PathLike[str]
Banks = str | Iterable[str] | None


class OpenRun:
    """A stored run: its tables as DataFrames, and what-ifs on it. `open_run` makes one.

    It opens the store only for the moment of a query, so it never locks out a scheduled run and
    needs no closing. It stays the same run when its quarter is run again.
    """

    def __init__(self, store: Path, run: Run) -> None:
        self._store, self._run = store, run
        self.run_id: str = run.run_id
        self.quarter = str(run.quarter)
        with suppress(TragkraftError):  # the tables are of use even so; a what-if says why not
            _ = self._baseline

    def __repr__(self) -> str:
        return f"<OpenRun {self.run_id}>"

    @property
    def results(self) -> pd.DataFrame:
        """One row per bank, with the columns of results.csv."""
        with self._opened() as store:
            return results_table(store, self._run)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes: `results`, and the store's views."""
        with self._opened() as store:
            return ["results", *run_views(store)]

    def table(self, name: str, banks: Banks = None) -> pd.DataFrame:
        """This run's rows of a table such as `obligors` or `findings`, for all banks or some."""
        ids = _ids(banks)
        with self._opened() as store:
            views = {"results": True} | run_views(store)
            if name not in views:
                raise TragkraftError(f"There is no table {name!r}. There are: {', '.join(views)}.")
            if ids is not None and not views[name]:
                raise TragkraftError(f"The table {name} is not by bank. Leave out `banks`.")
            ids = None if ids is None else known_banks(bank_states(store, self.run_id), ids)
            if name == "results":
                return results_table(store, self._run, ids)
            return view_of(store, name, self.run_id, ids)

    def what_if(
        self,
        scenario: Location | Mapping[str, Any],
        banks: Banks = None,
        *,
        prudent: bool = False,
        processes: int | None = 1,
    ) -> pd.DataFrame:
        """One row per bank under a scenario beside its baseline, named as in comparison.csv.

        `scenario` is a scenario file, or a dict of the same content, whose `name` may be left out.
        The dict of a single shock will do too: `{"pd_factor": 2}`. `banks` are ids, by default all.
        `prudent` adds the prudent view. Several `processes`, or None for one per core, need a
        script's code to stand under `if __name__ == "__main__":`.

        Nothing is stored. Warnings are logged, and all findings are in `attrs["findings"]`.
        """
        given, ids = _scenario(scenario), _ids(banks)
        return _told(self._baseline.compare(given, ids, Wanted(prudent=prudent), Effort(processes)))

    def sweep(
        self,
        scenario: Location | Mapping[str, Any],
        key: str,
        values: Iterable[float],
        banks: Banks = None,
        *,
        prudent: bool = False,
        processes: int | None = 1,
    ) -> pd.DataFrame:
        """What-ifs in which `key`, such as `pd_factor` or `2.pd_factor`, takes the `values`.

        One row per bank: `amber_at` and `red_at` are the first values with at least that light, or
        NaN, and `utilisation_at_<value>` follows for each. The rest is as in `what_if`.
        """
        given, ids = _scenario(scenario), _ids(banks)
        return _told(sweep(self._baseline, given, key, values, ids, prudent, Effort(processes)))

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self._store, self._run)

    @contextmanager
    def _opened(self) -> Iterator[Store]:
        with open_store(self._store) as store:
            require_run(store, self._run)
            yield store


def open_run(
    data: Location, quarter: str | None = None, *, store: Location | None = None
) -> OpenRun:
    """The latest stored run of a quarter such as "2025Q4", or else of the latest quarter.

    `data` is the data folder, and `store` the store's file if it lies elsewhere. A run's id in
    place of the quarter opens that run. A refusal is a `TragkraftError`.
    """
    path = store_of(Path(data), Path(store) if store else None).resolve()
    with open_store(path) as opened:
        run = find_run(opened, quarter and str(quarter))
    return OpenRun(path, run)


def _scenario(given: Location | Mapping[str, Any]) -> Scenario:
    if not isinstance(given, Mapping):
        return load_scenario(Path(given))
    content = {key: given[key] for key in given if key in Scenario.model_fields}
    rest = {key: given[key] for key in given if key not in content}
    if isinstance(content.get("shock"), Mapping):
        content["shock"] = [content["shock"]]
    content |= {"shock": [rest]} if rest and "shock" not in content else rest
    return validated({"name": "What-if"} | content, Scenario, "The scenario")


def _ids(banks: Banks) -> list[str] | None:
    return None if banks is None else [banks] if isinstance(banks, str) else list(map(str, banks))


def _told(answer: Reply) -> pd.DataFrame:
    for finding in answer.findings:
        if finding.severity != "note":
            log.warning("%s", finding)
    answer.table.attrs["findings"] = list(map(str, answer.findings))
    return answer.table
