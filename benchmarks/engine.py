"""Speed of the CreditRisk+ engine, as ratios of CPU time measured in one run.

    python benchmarks/engine.py

The portfolio is synthetic: 100,000 obligors in four sectors, with 20,000 loss units up to the
99.99% quantile. Every timing starts from arrays in memory and includes checking them.

The comparison with the PyPI package `aggregate` needs that package, which is best kept apart:

    pip install --target ../aggregate aggregate
    python benchmarks/engine.py ../aggregate
"""

import sys
import time
import warnings

import numpy as np
from scipy import fft

from tragkraft.engine.credit import (
    CompoundGamma,
    OneFactor,
    Portfolio,
    credit_risk,
    loss_distribution,
    sector_weights,
)

OBLIGORS, SECTORS, UNITS = 100_000, 4, 20_000
LEVELS = (0.99, 0.999, 0.9999)
MODEL = CompoundGamma(np.array([0.2, 0.25, 0.3, 0.35]), 0.1)
ONE_FACTOR = OneFactor(0.25, SECTORS)


def cpu_ms(*jobs, rounds=15):
    """Median CPU time of each job. They take turns, so a busy spell hits all alike."""
    times = np.zeros((rounds + 1, len(jobs)))
    for row in times:
        for index, job in enumerate(jobs):
            start = time.process_time()
            job()
            row[index] = time.process_time() - start
    return 1000 * np.median(times[1:], axis=0)


def synthetic(obligors):
    rng = np.random.default_rng(1)
    pd = 10 ** rng.uniform(-3.5, -1, obligors)
    return rng.lognormal(13, 1.5, obligors), pd, rng.integers(0, SECTORS, obligors)


def portfolio(arrays):
    exposure, pd, sector = arrays
    return Portfolio(exposure, pd, sector_weights(sector, SECTORS))


def unit_for(arrays, model):
    return loss_distribution(portfolio(arrays), model, LEVELS).var(LEVELS[-1]) / UNITS


def shortfall_job(obligors):
    arrays = synthetic(obligors)
    unit = unit_for(arrays, MODEL)
    return lambda: credit_risk(portfolio(arrays), MODEL, LEVELS, loss_unit=unit, measures=("es",))


def against_transforms():
    job = shortfall_job(OBLIGORS)
    size = len(job().distribution.probabilities)
    bands = np.random.default_rng(2).random((SECTORS, size))

    def transforms():
        spectra = [fft.rfft(sector) for sector in bands]
        for spectrum in (spectra[0], *spectra):
            fft.irfft(spectrum)

    whole, bare, tenfold = cpu_ms(job, transforms, shortfall_job(10 * OBLIGORS))
    print(f"Distribution and ES contributions at three levels: {whole:.1f} ms (target about 60)")
    print(f"  {whole / bare:.1f} times its {2 * SECTORS + 1} bare transforms of {size:,} points")
    print(f"Ten times the obligors: {tenfold / whole:.1f} times the cost (target at most 10)")


def against_aggregate():
    try:
        from aggregate import Aggregate
    except ImportError:
        print("The package `aggregate` is absent; the head of this script says how to get it.")
        return
    arrays = exposure, pd, _ = synthetic(OBLIGORS)
    unit = unit_for(arrays, ONE_FACTOR)

    def ours():
        return loss_distribution(portfolio(arrays), ONE_FACTOR, LEVELS, loss_unit=unit)

    points = len(ours().probabilities)
    log2 = round(np.log2(points))  # It takes powers of two only.

    def build(losses, rates):
        return Aggregate(
            "book",
            exp_en=rates.sum(),
            sev_name="dhistogram",
            sev_xs=losses,
            sev_ps=rates / rates.sum(),
            freq_name="gamma",
            freq_a=ONE_FACTOR.variance**0.5,
        )

    def update(book):
        book.update(log2=log2, bs=unit, approximation="exact")
        return book

    def from_obligors():
        order = np.argsort(exposure)
        return update(build(exposure[order], pd[order]))

    def from_bands():
        """Its fastest input, and the same stochastic rounding as ours."""
        band, up = np.divmod(exposure / unit, 1)
        band = band.astype(np.int64)
        rates = np.bincount(np.append(band, band + 1), np.append(pd * (1 - up), pd * up))
        used = np.flatnonzero(rates)
        return update(build(used * unit, rates[used]))

    with warnings.catch_warnings(action="ignore"):
        book = from_bands()
        own, raw, banded, updating = cpu_ms(ours, from_obligors, from_bands, lambda: update(book))
    gap = np.abs(np.cumsum(book.agg_density[:UNITS] - ours().probabilities[:UNITS])).max()
    print(f"One-factor distribution: {own:.1f} ms. `aggregate` takes (target at least 5)")
    print(f"  {raw / own:.1f} times as long from the same obligors,")
    print(f"  {banded / own:.1f} times as long if they are banded for it with NumPy,")
    print(f"  {updating / own:.1f} times as long for its `update` step alone")
    print(f"  {points:,} and {2**log2:,} points of one unit; the distributions differ by {gap:.0e}")


if __name__ == "__main__":
    sys.path += sys.argv[1:]
    against_transforms()
    against_aggregate()
