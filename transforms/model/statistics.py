"""Descriptive figures of a book: size, concentration, coverage and defaulted loans."""

import math
from dataclasses import dataclass

import numpy as np

from ...engine.capacity import utilisation
from ..book.obligors import Book
from ..calibrate.inputs import BankInputs
from ..common.arrays import ratio
from ..scenarios.balance import reserve
from .verdict import Provisions


@dataclass(frozen=True)
class BookFigures:
    """Columns of the view `banks`, as data/schema/results defines them. NaN is missing."""

    facilities: int
    register_exposure: float
    obligors: int
    exposure: float
    undrawn: float
    collateral: float
    small_loan_count: float
    small_loan_volume: float
    net_exposure: float
    mean_pd: float
    median_exposure: float
    largest_exposure: float
    herfindahl: float
    capital: float
    largest_to_capital: float
    top_ten_to_capital: float
    total_loans: float
    coverage: float
    unrated_share: float
    uncoded_share: float
    defaulted_obligors: int
    defaulted_exposure: float
    defaulted_net_exposure: float
    specific_provisions: float
    provision_cover: float
    npl_ratio: float
    texas_ratio: float


def book_statistics(book: Book, bank: BankInputs, capital: float) -> BookFigures:
    """The figures of a book that need no loss distribution. `capital` is the bank's own funds."""
    loans, obligors = book.facilities, book.obligors
    performing, defaulted = ~loans.small & ~loans.defaulted, obligors.defaulted
    named = (obligors.kind != "small_loans") & ~defaulted
    exposure = loans.exposure[performing].sum()
    register, small = loans.exposure[~loans.small].sum(), loans.exposure[loans.small].sum()
    net = obligors.net_exposure[~defaulted]
    ranked = np.sort(obligors.net_exposure[named])[::-1]
    sizes = obligors.exposure[named] if named.any() else np.array([np.nan])
    total_loans = bank.record["total_loans"]
    known_loans = register + small if bank.small_loans else math.nan
    specific = Provisions.of(obligors).specific
    quality = asset_quality(book, bank, capital)
    return BookFigures(
        facilities=int((~loans.small).sum()),
        register_exposure=register,
        obligors=int(named.sum()),
        exposure=exposure,
        undrawn=loans.undrawn[performing].sum(),
        collateral=loans.collateral[performing].sum(),
        small_loan_count=loans.count[loans.small].sum() if bank.small_loans else math.nan,
        small_loan_volume=small if bank.small_loans else math.nan,
        net_exposure=net.sum(),
        mean_pd=ratio((net * obligors.pd[~defaulted]).sum(), net.sum()),
        median_exposure=float(np.median(sizes)),
        largest_exposure=sizes.max(),
        herfindahl=ratio((net**2 / obligors.count[~defaulted]).sum(), net.sum() ** 2),
        capital=capital,
        largest_to_capital=ratio(ranked[:1].sum(), capital),
        top_ten_to_capital=ratio(ranked[:10].sum(), capital),
        total_loans=total_loans,
        coverage=ratio(register, known_loans if math.isnan(total_loans) else total_loans),
        unrated_share=ratio(loans.exposure[performing & loans.unrated].sum(), exposure),
        uncoded_share=ratio(loans.exposure[performing & (loans.nace == "")].sum(), exposure),
        defaulted_obligors=int(defaulted.sum()),
        defaulted_exposure=obligors.exposure[defaulted].sum(),
        defaulted_net_exposure=obligors.net_exposure[defaulted].sum(),
        specific_provisions=specific,
        provision_cover=ratio(specific, obligors.exposure[defaulted].sum()),
        npl_ratio=quality["npl_ratio"],
        texas_ratio=quality["texas_ratio"],
    )


def asset_quality(book: Book, bank: BankInputs, capital: float) -> dict[str, float]:
    """The defaulted exposure as `npl_ratio` and as `texas_ratio`."""
    obligors, loans = book.obligors, book.facilities
    defaulted = obligors.exposure[obligors.defaulted].sum()
    cushion = capital + reserve(bank, "provisions") + Provisions.of(obligors).in_full().specific
    return {
        "npl_ratio": ratio(defaulted, loans.exposure[~loans.small].sum()),
        "texas_ratio": utilisation(defaulted, cushion),
    }
