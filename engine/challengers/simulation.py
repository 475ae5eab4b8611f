"""The simulation that all simulated challengers share: seed, stopping rule and result."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..checks import confidence_levels
from ..errors import ModelError
from .importance import Loans, Sampler
from .tail import Sample

_BATCH = 1 << 14
_MOST_STORED = 2_000_000
# Scenarios expected beyond the highest VaR: in the pilot, before the first look at the errors,
# and the fewest from which a result is given at all.
_PILOT_TAIL, _FIRST_TAIL, _FEWEST_TAIL = 8, 60, 10


@dataclass(frozen=True)
class Precision:
    """When a simulation stops.

    relative_error: wanted standard error of every VaR and ES, as a share of the figure.
    max_draws: cap on work, in random draws of factors and loans, so that no clock decides.
    """

    relative_error: float = 0.01
    max_draws: int = 2_000_000_000

    def __post_init__(self) -> None:
        if not (0 < self.relative_error < 1 and self.max_draws > 0):
            raise ModelError("relative_error must lie between 0 and 1, and max_draws above 0.")


@dataclass(frozen=True)
class SimulatedLoss:
    """A simulated loss distribution. Each `_error` is a standard error in currency units.

    `var`, `es` and their errors have one entry per level. `losses` rise and carry
    `probabilities`, which are sharp in the tail and rough below the lowest VaR.
    `converged` is false if a cap ended the run before the wanted precision.
    """

    levels: Floats
    var: Floats
    var_error: Floats
    es: Floats
    es_error: Floats
    expected_loss: float
    expected_loss_error: float
    losses: Floats
    probabilities: Floats
    scenarios: int
    converged: bool


def generator(key: str) -> np.random.Generator:
    """The same stream for the same text in every process, which `hash` would not give."""
    seed = int.from_bytes(hashlib.sha256(key.encode()).digest())
    return np.random.Generator(np.random.SFC64(seed))


def simulate(
    loans: Loans, levels: ArrayLike, key: str, precision: Precision | None
) -> SimulatedLoss:
    """Draws batches until every VaR and ES is as precise as wanted, or a cap is reached."""
    precision = precision or Precision()
    levels = confidence_levels(levels)
    tail = 1 - levels.max()
    rng = generator(key)
    pilot = int(np.clip(_PILOT_TAIL / tail, 4096, 1 << 17))
    # A smooth tail needs about this many scenarios, of which some 1,000 should show the body.
    usual = 0.03 / precision.relative_error**2 / tail
    sampler = Sampler(loans, levels, rng, pilot=pilot, floor=np.clip(1000 / usual, 2e-4, 0.02))
    rate = sampler.unforced_defaults
    # A VaR on the edge between two atoms never settles. Give up at about ten times the
    # scenarios that a smooth tail needs at 99.9%, or at the highest level above that.
    most = max(0.2 / precision.relative_error**2, _FIRST_TAIL) / min(tail, 0.001)

    samples: list[Sample] = []
    scenarios, draws, stored, total, squares = 0, 0, 0, 0.0, 0.0
    goal = _FIRST_TAIL / tail
    while True:
        batch = sampler.batch(rng, _BATCH)
        samples.append(Sample.of(batch.losses, batch.weights, batch.weights**2))
        scenarios += _BATCH
        draws += batch.draws
        stored += len(samples[-1].losses)
        total += float(batch.mean_terms.sum())
        squares += float(batch.mean_terms @ batch.mean_terms)
        capped = scenarios >= most or draws >= precision.max_draws or stored >= _MOST_STORED
        if scenarios < goal and not capped:
            continue
        if scenarios * tail < _FEWEST_TAIL:
            raise ModelError.of("simulation-cap", scenarios=scenarios, level=levels.max())
        sample = Sample.joined(samples)
        samples, stored = [sample], len(sample.losses)
        measures = np.array([sample.measures(scenarios, p, loans.size, rate) for p in levels]).T
        allowed, errors = precision.relative_error * np.abs(measures[::2]), measures[1::2]
        converged = bool((errors <= allowed).all())
        if converged or capped:
            break
        shortfall = np.divide(errors, allowed, out=2.0 * (errors > 0), where=allowed > 0).max()
        goal = scenarios * np.clip(1.1 * shortfall**2, 1.25, 2.5)

    mean = total / scenarios
    var, var_error, es, es_error = measures
    return SimulatedLoss(
        levels=levels,
        var=var,
        var_error=var_error,
        es=es,
        es_error=es_error,
        expected_loss=mean,
        expected_loss_error=float(np.sqrt(max(squares / scenarios - mean**2, 0) / scenarios)),
        losses=sample.losses,
        probabilities=sample.probabilities(scenarios, var.min()),
        scenarios=scenarios,
        converged=converged,
    )


def beta_sums(
    rng: np.random.Generator, count: ArrayLike, mean: Floats, concentration: Floats
) -> Floats:
    """Sums of `count` ≥ 1 beta variables: exact for one, else a beta of the same two moments."""
    count = np.asarray(count, dtype=np.float64)
    pooled = count * (concentration + 1) - 1
    sums: Floats = count * mean
    varies = (mean > 0) & (mean < 1) & np.isfinite(pooled)
    mean, pooled = mean[varies], pooled[varies]
    sums[varies] = count[varies] * rng.beta(mean * pooled, (1 - mean) * pooled)
    return sums
