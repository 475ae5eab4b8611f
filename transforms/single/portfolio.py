"""Read one portfolio whose rows carry their PD and their sector or sector weights."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data.schema.findings import Finding, Severity
from ...data.schema.kinds import Column
from ...data.schema.messages import Message
from ...data.schema.register import REGISTER
from ...data.settings import Settings
from ...data.settings.base import read_toml
from ...data.settings.reading import WEIGHT_PREFIX
from ...engine.arrays import Bools, Floats, Ints
from ...engine.credit import Portfolio
from ..book.facilities import in_order, prepare_facilities
from ..book.obligors import Book, join_obligors
from ..calibrate.inputs import BankInputs, RunInputs
from ..calibrate.ratings import MasterScale
from ..common.arrays import column_of, leaders, ratio, sums
from ..load.intake import read_table
from .context import accept, file_inputs, log

_KIND = replace(
    REGISTER,
    columns=(
        *(replace(c, required=True) if c.name == "pd" else c for c in REGISTER.columns),
        Column("sector", "text"),
    ),
)


class PortfolioSettings(Settings):
    """The file names the sectors, so the settings may mention any."""

    def _unknown_sectors(self) -> list[str]:
        return []


@dataclass(frozen=True)
class SinglePortfolio:
    """One file's loans as a book and as the engine's portfolio in the file's `sectors`.

    `order` lists the book's obligors as the file does.
    """

    sectors: tuple[str, ...]
    portfolio: Portfolio
    book: Book
    bank: BankInputs
    run: RunInputs
    order: Ints


def portfolio_settings(file: Path | None, *, join_groups: bool = False) -> Settings:
    """The settings in `file`, with a warning for each that only quarterly runs heed."""
    settings = read_toml(file, PortfolioSettings) if file else PortfolioSettings()
    if join_groups:
        settings = settings.with_credit(join_groups=True)
    # Every row carries its own PD.
    challengers = settings.challengers.model_copy(update={"kmv_pds": False})
    for name, given, instead in (
        ("challengers.kmv_pds", settings.challengers.kmv_pds, "The file's PDs are used."),
        ("credit.macro_share", settings.credit.macro_share, "Give weights `w_<series>`."),
        ("defaulted.headline", settings.defaulted.headline, "Add --with-defaulted."),
    ):
        if given:
            log.warning("%s holds for quarterly runs only. %s", name, instead)
    return settings.model_copy(update={"challengers": challengers})


def read_portfolio(path: Path, settings: Settings) -> SinglePortfolio:
    """Read a file, refuse it if it has errors, and join its rows into obligors."""
    source = read_table(path, _KIND, settings, extra_prefix=WEIGHT_PREFIX)
    accept(source.findings)
    table = in_order(source.table)
    sectors, weights = _weights(table, str(path))
    settings = settings.model_copy(update={"sectors": dict.fromkeys(sectors or ["residual"], ())})
    names = settings.sector_names
    # Breakdowns and LGD rules go by a row's largest weight; without any it counts as residual.
    places = np.array([len(names) - 1, *map(names.index, sectors)])
    main = places[np.column_stack([np.zeros(len(table)), weights]).argmax(axis=1)]
    table = table.set_column(table.column_names.index("sector"), "sector", pa.array(main))
    bank, run = file_inputs(path, settings, _own_scale(table))
    loans, _ = prepare_facilities(table, bank, run)
    for place in np.setdiff1d(range(len(settings.credit.lgd)), loans.lgd_rule):
        log.warning("Rule %d under [[credit.lgd]] applies to no row. Check its names.", place + 1)
    book = join_obligors(loans, settings.credit)
    obligors, size = book.obligors, len(book.obligors.pd)
    joined = weights[leaders(book.row, book.net_exposure, size)]
    for k in range(len(sectors)) if size < len(table) else ():
        held = sums(book.row, book.net_exposure * weights[:, k], size)
        joined[:, k] = ratio(held, obligors.net_exposure, joined[:, k])
    share = 1 - settings.credit.idiosyncratic_share
    portfolio = obligors.portfolio(run.factors, settings.credit)
    lines = column_of(table, "line").astype(float)
    order = np.argsort(lines[leaders(book.row, -lines, size)])
    portfolio = replace(portfolio, weights=share * joined[obligors.random])
    return SinglePortfolio(sectors, portfolio, book, bank, run, order)


def _own_scale(table: pa.Table) -> MasterScale:
    """The file's ratings, each with the mean PD of its rows."""
    rated = table.filter(pc.is_valid(table["rating"])).select(["rating", "pd", "line"]).to_pandas()
    grades = rated.groupby("rating", as_index=False).agg({"pd": "mean", "line": "min"})
    return MasterScale.of(grades.assign(external_rating=""))


def _weights(table: pa.Table, file: str) -> tuple[tuple[str, ...], Floats]:
    columns = [name for name in table.column_names if name.startswith(WEIGHT_PREFIX)]
    labels, lines = column_of(table, "sector"), column_of(table, "line")
    named = labels != ""

    def fault(message: Message, rows: Bools, column: str, severity: Severity = "error") -> None:
        if rows.any():
            accept([Finding.of(severity, message, "", file, int(lines[rows].min()), column)])

    if not columns:
        blank = (~named).sum()
        if not named.any():
            fault(Message("sector-weights.none", rows=blank), ~named, "sector")
        fault(Message("sector-weights.blank", rows=blank), ~named, "sector", "warning")
        sectors = tuple(sorted(set(labels[named])))
        return sectors, (labels[:, None] == np.array(sectors, dtype=object)).astype(float)
    fault(Message("sector-weights.both"), named, "sector")
    weights = np.nan_to_num(np.column_stack([column_of(table, name) for name in columns]))
    fault(Message("sector-weights.sum"), weights.sum(axis=1) > 1 + 1e-9, columns[0])
    return tuple(name.removeprefix(WEIGHT_PREFIX) for name in columns), weights
