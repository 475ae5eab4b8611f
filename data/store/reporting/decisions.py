"""What the reports read of analysts' decisions, and of the banks that are gone."""

import pandas as pd

from ..connection import Store
from ..rows import Row, rows
from ..runs import Run

_DECISIONS = """SELECT * EXCLUDE (run_id), run_id FROM decisions WHERE run_id = $run
    ORDER BY state <> 'open', expires DESC, since DESC, line"""
_RECORDS = {
    "decisions": _DECISIONS,
    "departures": """SELECT *, 'gone' AS status FROM departures WHERE run_id = $run
        ORDER BY list_position(['inspect', 'watch', 'routine'], attention), bank_id""",
    # By name, since a misnamed or doubled file is no input of the run.
    "unapplied": """FROM findings WHERE run_id = $run AND severity <> 'note'
        AND regexp_matches(file, '(?i)^[^/]*(decision|successor)[^/]*$') ORDER BY file, line""",
}


def decision_log(store: Store, run: Run) -> pd.DataFrame:
    """The rows of decision_log.csv."""
    return store.arrow(_DECISIONS, {"run": run.run_id}).to_pandas()  # type: ignore[no-any-return]


def records_of(store: Store, run: Run) -> dict[str, list[Row]]:
    """A run's `decisions` and `departures`, and the faults of their files as `unapplied`."""
    return {name: rows(store, sql, run=run.run_id) for name, sql in _RECORDS.items()}
