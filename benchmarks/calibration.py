"""Time and stability of the dependence fits on 26 synthetic sectors with 3 background factors.

Run: python benchmarks/calibration.py
"""

import time

import numpy as np

from tragkraft.engine.arrays import Floats
from tragkraft.engine.calibration import (
    distances,
    fit_background,
    fit_dependence,
    sample_covariance,
)
from tragkraft.engine.credit import Portfolio, loss_distribution, sector_weights

SECTORS = 26
SEEDS = 5


def matrices() -> dict[str, Floats]:
    """Sample covariances of sectors that mix four cycles, and a matrix that CBV meets exactly."""
    rng = np.random.default_rng(0)
    mix = rng.dirichlet(np.full(4, 0.6), SECTORS).T
    found = {}
    for periods in (8, 40):
        own = rng.gamma(rng.uniform(4, 40, SECTORS), 1, (periods, SECTORS))
        found[f"{periods} periods"] = sample_covariance(rng.gamma(3, 1, (periods, 4)) @ mix * own)
    loadings = rng.uniform(0, 0.4, (3, SECTORS))
    found["three exact factors"] = loadings.T @ loadings + np.diag(rng.uniform(0, 0.1, SECTORS))
    return found


def main() -> None:
    weights = sector_weights(np.arange(SECTORS), SECTORS)
    portfolio = Portfolio(np.ones(SECTORS), np.full(SECTORS, 0.02), weights, np.full(SECTORS, 1000))
    for name, matrix in matrices().items():
        seconds, errors, shortfalls = [], [], []
        for seed in range(SEEDS):
            start = time.process_time()
            model = fit_background(matrix, seed=seed)
            seconds.append(time.process_time() - start)
            errors.append(distances(matrix, model.covariance)[1])
            shortfalls.append(loss_distribution(portfolio, model, [0.999], loss_unit=1).es(0.999))
        print(f"{name}: the slowest of {SEEDS} seeds takes {max(seconds):.2f} CPU-s (target: 5)")
        print(
            f"  over the seeds, RMSE varies by {np.ptp(errors):.0e} and an even portfolio's "
            f"99.9% ES by {np.ptp(shortfalls) / np.mean(shortfalls):.0e} of itself"
        )
        print(f"  {'model':<16}{'MAE':>8}{'RMSE':>8}{'largest':>9}")
        for fit in fit_dependence(matrix):
            print(f"  {fit.model:<16}{fit.mae:8.4f}{fit.rmse:8.4f}{fit.largest:9.4f}")


if __name__ == "__main__":
    main()
