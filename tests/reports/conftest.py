"""One small system of awkward banks, run for two quarters and under a scenario."""

import io
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from support import loans, run, write, write_folder

from tragkraft.data.store import open_store
from tragkraft.data.store.runs import find_run, load_run
from tragkraft.reports.bank.report import load_bank_reports, render_bank
from tragkraft.reports.render.style import Style

SETTINGS = """
synthetic = true
nace_revision = "2"
[sectors]
farming = ["01-03"]
industry = ["10-33"]
"""
SCENARIO = """
name = "Hard landing"
description = "PDs triple, and the rival's largest borrower fails."
[[shock]]
pd_factor = 3.0
[[shock]]
banks = ["RIVAL"]
obligors = ["rival-0"]
default = true
"""
NAMES = {
    "MAIN": "Sparkasse Łódź Τράπεζα Банка",
    "RIVAL": "Rivalbank",
    "MARKUP": '<img src="logo.png"><script>document.title = "ran"</script>',
    "=1+1": "=1+1",
    "LONG": "Überlandkreditgenossenschaft" * 7 + "Wien",
}
AMOUNTS = {"provisions": 2e6, "profit": 1e6, "hidden_reserves": 5e5, "excess_equity": 9e6}
AMOUNTS |= {"minimum_capital": 2e7} | {f"gross_income_{year}": 6e6 for year in (1, 2, 3)}


def book(prefix, count, growth=1.0):
    """Heavy-tailed loans, the first one the largest."""
    sizes = np.round(growth * 4e6 / np.arange(1, count + 1) ** 0.6)
    return loans(
        count,
        sizes,
        prefix,
        name=[f"{prefix.title()}Works {number}" for number in range(count)],
        pd=np.resize([0.03, 0.005, 0.02], count),
        nace=np.resize(["01.11", "25.11", "47.11", ""], count),
        country=np.resize(["AT", "AT", "DE", "AT", "IT"], count),
        group_id=np.resize(["north", "", "", "south", "", "", ""], count),
        defaulted=np.arange(count) == 9,
        provision=np.where(np.arange(count) == 9, 3e5, 0),
    )


def write_quarter(data, quarter, later, settings):
    odd = book("odd-", 5).assign(
        name=[*list(NAMES.values())[2:], "בנק 12 הפועלים", "a\u202eb\x07c"]
    )
    extracts = {
        "MAIN": book("main-", 60, 1.2 if later else 1),
        "RIVAL": book("rival-", 40, 2.2 if later else 1),
        "MARKUP": odd,
        "=1+1": book("formula-", 5, 0.2),
        "LONG": book("long-", 5).assign(name=NAMES["LONG"]),
        "ONE": book("one-", 1),
        "EMPTY": "obligor_id,exposure\n",
        "NEGATIVE": book("negative-", 12),
        "BARE": book("bare-", 12),
        "BROKEN": book("broken-", 3, -1 if later else 1),
        "MENDED": book("mended-", 3, 1 if later else -1),
    } | ({"NEW": book("new-", 12)} if later else {})
    sheets = {bank: AMOUNTS | {"name": NAMES.get(bank, f"Bank {bank}")} for bank in extracts}
    sheets["MAIN"] |= {"total_loans": 2e8, "peer_group": "savings"}
    sheets["RIVAL"] |= {"peer_group": "savings", "excess_equity": 11.3e6}
    sheets["NEGATIVE"] |= {"profit": -2e7}
    sheets["BARE"] |= dict.fromkeys(AMOUNTS)
    rng = np.random.default_rng(4)
    days = pd.bdate_range("2022-01-03", "2025-06-30")
    years = np.arange(2005, 2025)
    holders = [bank for bank in extracts if bank != "BARE"]
    files = {
        "market_history.csv": {
            "date": days.strftime("%Y-%m-%d"),
            "fx:USD": np.exp(rng.normal(0, 0.005, len(days)).cumsum()).round(6),
        },
        "insolvencies.csv": {
            "period": np.tile(years, 2),
            "sector": np.repeat(["farming", "industry"], len(years)),
            "firms": 20000,
            "insolvencies": rng.poisson(300 * rng.gamma(10, 0.1, 2 * len(years))),
        },
        f"{quarter}/positions.csv": {"bank_id": holders, "factor": "fx:USD", "amount": 3e6},
    }
    write_folder(data, extracts, quarter, settings, sheets, files)


@dataclass(frozen=True)
class Pdf:
    content: bytes

    @property
    def reader(self):
        return PdfReader(io.BytesIO(self.content))

    @property
    def pages(self):
        return _read(self.content)

    @property
    def text(self):
        return " ".join(self.pages)


@cache
def _read(content):
    return [" ".join(page.extract_text().split()) for page in Pdf(content).reader.pages]


@dataclass(frozen=True)
class System:
    data: Path
    run_id: str

    def open(self, write=False):
        return open_store(self.data / "tragkraft.duckdb", write=write)

    def call(self, function, *arguments):
        """`function(store, run, *arguments)` on this run."""
        with self.open() as store:
            return function(store, load_run(store, self.run_id), *arguments)

    def view(self, name, bank_id=None):
        with self.open() as store:
            rows = store.frame(f"FROM {name} WHERE run_id = ?", [self.run_id])
        return rows if bank_id is None else rows[rows.bank_id == bank_id]

    def report(self, bank_id):
        return self.call(load_bank_reports, [bank_id])[0]

    def pdf(self, bank_id, style=None):
        return _bank_pdf(self, bank_id, style or Style())

    def copy(self, folder):
        return System(shutil.copytree(self.data, folder / "data"), self.run_id)

    def rerun(self, quarter="2025Q2", **options):
        results = run(self.data, quarter, **{"diagnostics": True} | options)
        return System(self.data, results.run_id.iloc[0])

    def quarter(self, name):
        with self.open() as store:
            return System(self.data, find_run(store, name).run_id)


@cache
def _bank_pdf(system, bank_id, style):
    return Pdf(render_bank(system.report(bank_id), style))


def build(data):
    write_quarter(data, "2025Q1", False, SETTINGS)
    write_quarter(data, "2025Q2", True, SETTINGS)
    return System(data, "").rerun("2025Q1", diagnostics=False).rerun()


@pytest.fixture(scope="session")
def system(tmp_path_factory):
    return build(tmp_path_factory.mktemp("reports") / "data")


@pytest.fixture(scope="session")
def scenario(system):
    return system.rerun(scenario=write(system.data.parent / "s.toml", SCENARIO), diagnostics=False)


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def read():
    """Turns a PDF's bytes into an object with its `pages` and `text`."""
    return Pdf
