"""The LGD factor's effect on VaR beside the published 1.55, and the time it adds to a bank.

Run: python benchmarks/defaulted.py
"""

import itertools
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

from tragkraft.engine.arrays import Floats
from tragkraft.engine.credit import (
    CompoundGamma,
    Portfolio,
    credit_risk,
    loss_distribution,
    sector_weights,
)
from tragkraft.engine.defaulted import LgdClassFit, LogNormalFactor, defaulted_risk

LEVELS = [0.95, 0.99, 0.999]


def probabilities(rng: np.random.Generator, size: int) -> Floats:
    """Log-uniform between the paper's 0.03% and 7%."""
    return np.exp(rng.uniform(np.log(0.0003), np.log(0.07), size))


def section_4_portfolio(seed: int) -> Portfolio:
    """Synthetic: 5,000 loans of 0.1 to 700 million, 35 billion in all, 20 to 500 in a sector.

    Those figures are the paper's. The laws between them are assumptions. A common expected LGD
    would cancel in the ratio of VaRs.
    """
    rng = np.random.default_rng(seed)
    sizes = np.round(20 + 480 * np.linspace(0, 1, 20) ** 1.1).astype(np.int64)
    score = rng.normal(size=sizes.sum())
    position = (score - score.min()) / np.ptp(score)

    def exposures(bend: float) -> Floats:
        return np.asarray(1e5 * 7000 ** (position**bend))

    exposure = exposures(optimize.brentq(lambda bend: exposures(bend).sum() - 35e9, 0.2, 5))
    weights = sector_weights(np.repeat(np.arange(20), sizes), 20)
    return Portfolio(exposure, probabilities(rng, len(exposure)), weights)


def print_ratios() -> None:
    print("VaR with the paper's LGD factor over VaR without it (published: 1.55)")
    print("Median and range of 10 synthetic portfolios, no defaulted loans")
    levels = [0.99, 0.999, 0.9995]
    print(f"{'variance':>9}{'covariance':>11}" + "".join(f"{level:>20.2%}" for level in levels))
    portfolios = [section_4_portfolio(seed) for seed in range(10)]
    for variance, covariance in [(0.25, 0.0), (0.25, 0.125), (1.0, 0.0), (1.0, 0.5)]:
        model = CompoundGamma(np.full(20, variance), covariance)
        ratios = []
        for portfolio in portfolios:
            plain = loss_distribution(portfolio, model, levels)
            scaled = defaulted_risk(portfolio, model, plain, np.zeros(0), levels)
            ratios.append(scaled.var / [plain.var(level) for level in levels])
        cells = [f"{np.median(r):.2f} ({r.min():.2f}-{r.max():.2f})" for r in np.transpose(ratios)]
        print(f"{variance:>9}{covariance:>11}" + "".join(f"{cell:>20}" for cell in cells))


def milliseconds(work: Callable[[], object]) -> float:
    """Median CPU time of 15 calls."""
    times = []
    for _ in range(15):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e3 * float(np.median(times))


def print_times() -> None:
    print("\nCPU time added to a bank of 2,400 performing and 60 defaulted obligors,")
    print("and as a multiple of its credit risk with contributions on the same grid")
    rng = np.random.default_rng(0)
    exposure, pd = rng.lognormal(13, 1.5, 2400), probabilities(rng, 2400)
    weights = sector_weights(rng.integers(0, 4, 2400), 4)
    model = CompoundGamma(np.array([0.03, 0.02, 0.07, 0.07]), 0.015)
    defaulted = 0.45 * rng.lognormal(13, 1.5, 60)
    bank = Portfolio(exposure, pd, weights)
    lumpy = Portfolio(np.r_[1e9, exposure[1:]], np.r_[1e-4, pd[1:]], weights)
    # Each bank has its own matched variance, so no call may profit from the one before.
    variances = itertools.count(0.15, 1e-4)

    def classes() -> dict[str, object]:
        fit = LgdClassFit(0.05 + next(variances) * np.eye(3), np.full(3, 0.1), np.ones(3))
        return {"classes": fit.assign(np.arange(2460) % 3)}

    cases: list[tuple[str, Portfolio, float | None, Callable[[], dict[str, object]]]] = [
        ("default", bank, None, dict),
        ("fine grid", bank, 3200.0, dict),
        ("log-normal factor", bank, None, lambda: {"factor": LogNormalFactor()}),
        ("separate allocation", bank, None, lambda: {"allocation": "separate"}),
        ("three LGD classes", bank, None, classes),
        ("a loan beyond the grid", lumpy, None, dict),
    ]
    for name, portfolio, unit, options in cases:
        credit = partial(credit_risk, portfolio, model, LEVELS, loss_unit=unit)
        plain = credit().distribution
        step = partial(defaulted_risk, portfolio, model, plain, defaulted, LEVELS)
        added = milliseconds(lambda step=step, options=options: step(**options()))
        points = len(plain.probabilities)
        print(f"{name:<24}{points:>8,} points{added:7.1f} ms{added / milliseconds(credit):7.2f} x")


if __name__ == "__main__":
    print_ratios()
    print_times()
