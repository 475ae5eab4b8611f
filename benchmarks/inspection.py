"""The list of whom to inspect against real failures, and the fit of the shipped warning score.

    python benchmarks/inspection.py [FOLDER] [--keep DIR]

FOLDER holds us-banks.parquet and make_folder.py. Running the year-ends 2000 to 2022 takes
about 15 minutes, and `--keep` saves them. docs/outcomes.md has the method and the results.
"""

import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from outcomes import read, run_years, show

from tragkraft.data.quarter import Quarter
from tragkraft.data.schema.attention import CALLS
from tragkraft.data.schema.messages import Message
from tragkraft.data.settings import Settings
from tragkraft.data.shipped import shipped_table
from tragkraft.data.store import open_store
from tragkraft.engine.warning import WarningModel
from tragkraft.transforms.attention.calls import calls
from tragkraft.transforms.attention.score import scaled, score_figures, shipped_model, with_outcomes
from tragkraft.transforms.validation.calls import call_record

FIRST, LAST, FOLDS = 2000, 2022, 5
PERIODS = ((2005, 2007, 3), (2008, 2012, 1), (2013, 2022, 3))
BANDS = shipped_table("warning")["failed"]["scores"]


def fit(banks: pd.DataFrame, problems: pd.DataFrame, until: int) -> WarningModel:
    """Scales from these banks, and weights from equal ones by the failures up to a year's end."""
    figures = scaled(score_figures(banks))
    trimmed = np.clip(figures, *np.nanpercentile(figures, [1, 99], axis=0))
    spreads = np.nanstd(trimmed, axis=0) * np.sign(shipped_model().spreads)
    equal = WarningModel(np.nanmedian(figures, axis=0), spreads, np.full(len(spreads), 0.25))
    return with_outcomes(equal, banks, problems, Quarter(until, 4), sd=0.1)


def listed(banks: pd.DataFrame, model: WarningModel) -> pd.DataFrame:
    """The banks with the calls that they get under this model."""
    breach = {"breach": Message("breach.no-capital").wording}
    parts = []
    for _, own in banks.groupby("quarter"):
        warnings = dict.fromkeys(own.bank_id[own.breach.fillna("") != ""], breach)
        parts.append(own.assign(**calls(own, warnings, model, Settings(), {})))
    return pd.concat(parts)


def other_states(banks: pd.DataFrame, problems: pd.DataFrame) -> pd.DataFrame:
    """Each fifth of the states under a model of the other four, joined into one list."""
    fold = pd.factorize(banks.state, sort=True)[0] % FOLDS
    judged = pd.concat(
        listed(banks[fold == k], fit(banks[fold != k], problems, LAST + 3)) for k in range(FOLDS)
    )
    keys = judged.assign(
        call=judged.attention.map(CALLS.index), sound=judged.breach == "", low=-judged.warning_score
    )
    ordered = keys.sort_values(["call", "sound", "low"], na_position="first")
    return judged.assign(priority=ordered.groupby("quarter").cumcount() + 1)


def earlier_years(banks: pd.DataFrame, problems: pd.DataFrame) -> pd.DataFrame:
    """Each year-end under a model of the years before it."""
    return pd.concat(
        listed(banks[banks.year == year], fit(banks[banks.year < year], problems, year))
        for year in range(PERIODS[0][0], LAST + 1)
    )


def judge(title: str, banks: pd.DataFrame) -> None:
    def record(first: int, last: int, horizon: int) -> pd.Series:
        own = banks[banks.year.between(first, last)]
        return call_record(own.assign(problem=own.closed <= own.year + horizon)).iloc[0]

    periods = (*PERIODS, (2007, 2012, 1), (2015, 2019, 1))
    table = pd.DataFrame({f"{a}-{b}, {h} y": record(a, b, h) for a, b, h in periods}).T
    show(title, table.drop(columns=["quarter", "note"]).astype(float))


def shipped_tables(banks: pd.DataFrame, problems: pd.DataFrame) -> None:
    """What data/shipped/warning.toml holds."""
    model = fit(banks, problems, LAST + 3)
    rows = {"usual": model.centres, "spread": model.spreads, "weight": model.weights}
    print(pd.DataFrame(rows, score_figures(banks).columns).round(4).to_string())
    band = pd.cut(listed(banks, model).warning_score, [*BANDS, np.inf], right=False)
    times = banks.year.between(2005, 2011).map({True: "crisis", False: "calm"})
    failed = (banks.closed <= banks.year + 3).groupby([band, times])
    show("Failed within three years, by score", failed.agg(["mean", "sum", "size"]).unstack())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = Path(__file__).parents[2] / "shared" / "failures"
    parser.add_argument("folder", type=Path, nargs="?", default=usual)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    os.umask(0o077)
    with TemporaryDirectory() as scratch:
        data = (options.keep or Path(scratch)) / "data"
        if not data.exists():
            run_years(options.folder, data, FIRST, LAST, processes=None)
        with open_store(data / "tragkraft.duckdb") as store:
            banks = store.frame(
                "FROM banks SEMI JOIN latest_runs USING (run_id) ORDER BY ALL"
            ).copy()
        problems = read(data / "problem_banks.csv")
    source = pd.read_parquet(options.folder / "us-banks.parquet").astype({"bank_id": str})
    banks = banks.assign(
        year=banks.quarter.str[:4].astype(int),
        closed=banks.bank_id.map(problems.set_index("bank_id").period.str[:4].astype(int)),
        state=banks.bank_id.map(source.groupby("bank_id").state.last()),
    )
    shipped_tables(banks, problems)
    judge("As the product wrote it", banks)
    judge("States left out of the fit", other_states(banks, problems))
    judge("Fitted on earlier years only", earlier_years(banks, problems))


if __name__ == "__main__":
    main()
