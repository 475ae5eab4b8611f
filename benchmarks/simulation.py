"""Speed and accuracy of the challengers, on synthetic portfolios.

    python benchmarks/simulation.py              times, and errors against exact answers
    python benchmarks/simulation.py --seeds 200  stated standard errors against the spread
    python benchmarks/simulation.py --quarter DATA/2022Q4   Bernoulli against Poisson defaults

Times are CPU seconds. Set OPENBLAS_NUM_THREADS=1, as the quarterly run's workers have one core.
"""

import argparse
import csv
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft, special, stats

from tragkraft.engine import challengers
from tragkraft.engine.challengers import Precision, bernoulli_loss, migration_loss
from tragkraft.engine.credit import (
    CompoundGamma,
    Independent,
    Portfolio,
    loss_distribution,
    sector_weights,
)

LEVELS = (0.95, 0.99, 0.999)
VARIANCE, CORRELATION = 0.25, 0.15
ONE_SECTOR = Independent(np.array([VARIANCE]))
FOUR_SECTORS = CompoundGamma(np.array([0.15, 0.25, 0.3, 0.3]), 0.1)
PDS = np.array([0.001, 0.005, 0.02, 0.08])
MATRIX = challengers.TransitionMatrix(
    np.array(
        [
            [0.91, 0.08, 0.008, 0.001, 0.001],
            [0.05, 0.87, 0.065, 0.01, 0.005],
            [0.005, 0.08, 0.82, 0.075, 0.02],
            [0.0, 0.01, 0.11, 0.8, 0.08],
        ]
    )
)


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def loans(n, seed=0):
    """Log-normal sizes, ratings and sectors."""
    rng = np.random.default_rng(seed)
    return rng.lognormal(0, 1.5, n), rng.integers(0, 4, n), rng.integers(0, 4, n)


def troubled_bank(n, seed=0):
    """A bank that draws the Poisson warning: its second largest borrower has a PD of 30%."""
    size, rating, sector = loans(n, seed)
    pd = PDS[rating]
    pd[np.argsort(size)[-2]] = 0.3
    return Portfolio(size, pd, sector_weights(sector, 4))


def rated_bank(n):
    return challengers.migration_portfolio(
        *loans(n),
        transitions=MATRIX,
        forward_curves=[[0.03], [0.035], [0.05], [0.09]],
        correlation=0.1 + 0.08 * np.eye(4),
        recovery=0.55,
        recovery_sd=0.25,
        maturity=4,
    )


def exact_var(size, rating, chances, weights):
    """VaR of whole-number losses, by Fourier inversion at each node of the one factor."""
    points = fft.next_fast_len(int(size.sum()) + 1, real=True)
    groups, counts = np.unique(np.column_stack([size, rating]), axis=0, return_counts=True)
    angles = -2j * np.pi * np.arange(points // 2 + 1) / points
    logs = np.zeros((len(weights), len(angles)), complex)
    for (loss, grade), count in zip(groups.astype(int), counts, strict=True):
        logs += count * special.log1p(chances[:, grade, None] * np.expm1(angles * loss))
    cdf = fft.irfft(weights @ np.exp(logs) / weights.sum(), points).cumsum()
    return np.searchsorted(cdf, LEVELS)


def against_exact_answers():
    size, rating, _ = loans(10_000)
    size = np.minimum(2 ** np.ceil(np.log2(np.maximum(size, 1))), 256)
    sector, x = np.zeros_like(rating), np.linspace(-6, 6, 161)
    gamma = VARIANCE * stats.gamma.ppf(special.ndtr(x), 1 / VARIANCE)[:, None] * PDS
    normal = (special.ndtri(PDS) + CORRELATION**0.5 * x[:, None]) / (1 - CORRELATION) ** 0.5
    # With equal curves and no recovery, CreditMetrics is the one-factor normal default model.
    default_mode = challengers.migration_portfolio(
        size, rating, sector, transitions=MATRIX, forward_curves=np.zeros((4, 1)),
        correlation=CORRELATION, recovery=0,
    )  # fmt: skip
    portfolio = Portfolio(size, PDS[rating], sector_weights(sector, 1))
    print("10,000 obligors, standard error 0.4%, 10 seeds: largest error of VaR against the exact")
    for name, run, chances in (
        ("Bernoulli", partial(bernoulli_loss, portfolio, ONE_SECTOR), np.minimum(gamma, 1)),
        ("CreditMetrics", partial(migration_loss, default_mode), special.ndtr(normal)),
    ):
        exact = exact_var(size, rating, chances, stats.norm.pdf(x))[-1]
        runs = [timed(run, [0.999], key=str(i), precision=Precision(0.004)) for i in range(10)]
        error = max(abs(result.var[0] / exact - 1) for result, _ in runs)
        print(f"  {name:14} 99.9%: {error:.2%}, slowest run {max(t for _, t in runs):.2f} s")


def speed():
    print("Three levels, standard error 1%, four sectors")
    for n in (10, 30, 300, 3000):
        runs = [
            timed(bernoulli_loss, troubled_bank(n, i), FOUR_SECTORS, LEVELS, key="bank")
            for i in range(20)
        ]
        seconds = [t for _, t in runs]
        print(
            f"  Bernoulli, 20 banks of {n:>5,}: median {np.median(seconds):.2f} s, mean "
            f"{np.mean(seconds):.2f} s, {sum(not r.converged for r, _ in runs)} stopped by a cap"
        )
    for n in (2400, 10_000, 200_000):
        size, rating, _ = loans(n)
        bank, built = timed(rated_bank, n)
        basel = min(timed(challengers.irb_capital, size, 0.45, PDS[rating])[1] for _ in range(5))
        runs = {
            "Bernoulli": timed(bernoulli_loss, troubled_bank(n), FOUR_SECTORS, LEVELS, key="bank"),
            "CreditMetrics": timed(migration_loss, bank, LEVELS, key="bank"),
        }
        print(
            f"  {n:>7,} obligors: IRB {1000 * basel:.1f} ms, CreditMetrics' values and moments "
            f"{built + timed(challengers.migration_moments, bank)[1]:.2f} s,",
            ", ".join(
                f"{k} {t:.2f} s{'' if r.converged else ' (cap)'}" for k, (r, t) in runs.items()
            ),
        )


def standard_errors(seeds):
    print(f"Spread over {seeds} seeds / stated standard error, at {LEVELS}")
    cases = {
        f"Bernoulli, {n}": partial(bernoulli_loss, troubled_bank(n), FOUR_SECTORS)
        for n in (30, 300, 3000)
    }
    cases["CreditMetrics, 300"] = partial(migration_loss, rated_bank(300))
    for name, run in cases.items():
        results = [run(LEVELS, key=str(seed)) for seed in range(seeds)]
        print(f"  {name:20}", end="")
        for measure in ("var", "es", "expected_loss"):
            spread = np.std([getattr(r, measure) for r in results], axis=0, ddof=1)
            stated = np.mean([getattr(r, f"{measure}_error") ** 2 for r in results], axis=0) ** 0.5
            print(f" {measure}", np.round(spread / stated, 2), end="")
        print()


def poisson_gap(quarter):
    """One sector of variance 0.25. Extracts have one row per obligor: rating, exposure, lgd."""

    def table(path):
        return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))

    scale = {row["rating"]: float(row["pd"]) for row in table(quarter.parent / "master_scale.csv")}
    print("| Bank | Obligors | Poisson VaR 99.9 / all that can be lost |", end=" ")
    print("Expected loss | VaR 95 | VaR 99 | VaR 99.9 | ES 99.9 |")
    print("|---|" + "---:|" * 7)
    for path in sorted((quarter / "register").glob("*.csv")):
        rows = [row for row in table(path) if scale[row["rating"]] < 1]
        size = np.array([float(row["exposure"]) * float(row["lgd"]) for row in rows])
        pd = np.array([scale[row["rating"]] for row in rows])
        portfolio = Portfolio(size, pd, np.ones((len(rows), 1)))
        poisson = loss_distribution(portfolio, ONE_SECTOR, LEVELS)
        once = bernoulli_loss(
            portfolio, ONE_SECTOR, LEVELS, key=path.stem, precision=Precision(0.002)
        )
        before = [poisson.expected_loss, *map(poisson.var, LEVELS), poisson.es(0.999)]
        after = [once.expected_loss, *once.var, once.es[-1]]
        changes = " | ".join(f"{a / b - 1:+z.0%}" for a, b in zip(after, before, strict=True))
        print(f"| {path.stem} | {len(rows)} | {poisson.var(0.999) / size.sum():.2f} | {changes} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--quarter", type=Path)
    options = parser.parse_args()
    if options.quarter:
        poisson_gap(options.quarter.resolve())
    elif options.seeds:
        standard_errors(options.seeds)
    else:
        against_exact_answers()
        speed()
