"""The whole product on thousands of real US banks, without hindsight.

    python benchmarks/failures.py [FOLDER] [--parts speed,years]

FOLDER holds us-banks.parquet and make_folder.py. docs/outcomes.md has the method, the results and
the limits of the data.
"""

import argparse
import os
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from outcomes import read, run_years, show, target
from quarter import measure

from tragkraft.engine.validation import accuracy_profile
from tragkraft.transforms.model import bank

FIRST, LAST = 2005, 2012


def speed(source: Path, folder: Path) -> None:
    """One year-end through the real command, with a new store and a new Prefect database."""
    data = folder / "speed"
    subprocess.run([sys.executable, source / "make_folder.py", data, "2006", "2006"], check=True)
    words = "run", data, "2006Q4", "--out", folder / "out", "--no-pdf"
    seconds, memory = measure("The year-end 2006", folder, *words)
    target("under 60 seconds and 2 GB", seconds < 60 and memory < 2)


def stress_cost(source: Path, folder: Path) -> None:
    """The CPU time of the sections on the three years, the rates and the run, within one run."""
    spent: Counter[str] = Counter()

    def timed(section: bank.BankSection) -> bank.BankSection:
        def compute(assessment):
            started = time.process_time()
            output = section.compute(assessment)
            spent[section.compute.__name__] += time.process_time() - started
            return output

        return replace(section, compute=compute)

    sections, bank.SECTIONS = bank.SECTIONS, tuple(map(timed, bank.SECTIONS))
    started = time.process_time()
    run_years(source, folder / "cost", 2006, 2006)
    whole, bank.SECTIONS = time.process_time() - started, sections
    own = spent["capital_path"] + spent["rates_and_run"]
    print(f"The stress sections take {own:.1f} of {whole:.1f} CPU-seconds, or {own / whole:.0%}")


def auc(scores: pd.Series, failed: pd.Series) -> float:
    """Of high scores as a sign of failure. A bank without one counts as the worst."""
    return accuracy_profile(scores.fillna(float("inf")), failed).auc


def paths(banks: pd.DataFrame, data: Path) -> None:
    """How the adverse path ranks the next three years' failures, and its losses against 2008-10."""
    ranks = {
        year - 1: {
            "adverse_leverage": auc(-own.adverse_leverage, own.closed < year + 3),
            "texas_ratio": auc(own.texas_ratio, own.closed < year + 3),
            "failures": (own.closed < year + 3).sum(),
        }
        for year, own in banks[banks.year.isin([2007, 2008])].groupby("year")
    }
    show("AUC for failure within three years", pd.DataFrame(ranks).T)
    path = read(data.with_name(f"{data.name}-2007") / "capital_path.csv")
    both = path.pivot_table("credit_losses", "bank_id", "path", "sum")
    real = read(data / "realised_losses.csv").query("2008 <= period <= 2010").groupby("bank_id")
    both["real"] = real.loss.sum()[real.size() == 3]
    loans = read(data / "2007Q4" / "banks.csv").set_index("bank_id").total_loans
    both = both.assign(loans=loans[loans > 0]).dropna()
    rates = both.drop(columns="loans").div(both.loans, axis=0) * 100
    table = rates.quantile([0.5, 0.9, 0.99]).T.assign(all=both.sum() / both.loans.sum() * 100)
    show(f"Losses of 2008 to 2010 at {len(both)} banks, in per cent of the loans of 2007", table)
    print(f"  Above the adverse path: {(rates.real > rates.adverse).mean():.1%} of the banks")
    print(f"  Rank correlation with it: {rates.real.corr(rates.adverse, 'spearman'):.2f}")


def losses(banks: pd.DataFrame, data: Path) -> None:
    """Each bank's credit VaR at a year-end against its charge for loan losses in the next year."""
    show("Lights", pd.crosstab(banks.year - 1, banks.light.fillna("failed")))
    banks = banks.merge(read(data / "realised_losses.csv").rename(columns={"period": "year"}))
    columns = [f"{view}credit_var_{a}" for view in ("", "prudent_") for a in ("95", "99", "99.9")]
    above = banks[columns].lt(banks.loss, axis=0)
    shares = pd.concat([above.groupby(banks.year).mean(), above.mean().to_frame("all").T]) * 100
    counts = banks.year.value_counts()
    show("Losses above credit VaR, in per cent", shares.assign(banks=counts).fillna(counts.sum()))


def failed_lights(banks: pd.DataFrame) -> None:
    """The light at the last year-end before a failure, beside all other banks'."""
    show("By failure in the next year", pd.crosstab(banks.closed == banks.year, banks.light))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = Path(__file__).parents[2] / "shared" / "failures"
    parser.add_argument("folder", type=Path, nargs="?", default=usual)
    parser.add_argument("--parts", default="speed,years")
    options = parser.parse_args()
    os.umask(0o077)
    parts = options.parts.split(",")
    with TemporaryDirectory() as scratch:
        if "speed" in parts:
            speed(options.folder, Path(scratch))
            stress_cost(options.folder, Path(scratch))
        if "years" in parts:
            data = Path(scratch, "data")
            banks = run_years(options.folder, data, FIRST, LAST, processes=None)
            closed = read(data / "problem_banks.csv").set_index("bank_id").period
            banks["closed"] = banks.bank_id.map(closed.str[:4].astype(int))
            losses(banks, data)
            failed_lights(banks)
            paths(banks, data)


if __name__ == "__main__":
    main()
