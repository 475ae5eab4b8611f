"""The loss variance and its additive parts under the multi-factor LGD model (section 3).

A default of obligor A costs its net exposure times N_A * sum_j w_Aj F_j. The class factors F have
mean 1 and covariance a. The noise N has mean 1 and variance n_A, and is drawn anew for each
default. The one-factor model is the case of one class and no noise.

Given all factors the defaults are Poisson. With sector weights s_A, their covariance c, and
expected losses e_A, the law of total variance gives

    sum_A q_A (1 + w_A' a w_A)  +  sum_AB e_A e_B ((1 + s_A' c s_B) (1 + w_A' a w_B) - 1)

where q_A = intensity * E[loss^2] * (1 + n_A) for a performing obligor. A defaulted one has no
sector weight and q_A = e_A^2 n_A. A's contribution is its q-term and its row of the double sum,
which is half its exposure times the derivative of the variance by that exposure.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..credit import Model, Portfolio
from ..errors import ModelError


@dataclass(frozen=True)
class LgdClasses:
    """LGD classes of the n performing obligors, followed by the m defaulted ones.

    `covariance` (M, M) is that of the class factors. Each row of `weights` (n + m, M) sums to 1.
    `noise` (n + m,) is the variance of each obligor's own LGD multiplier.
    """

    covariance: Floats
    weights: Floats
    noise: Floats

    def __post_init__(self) -> None:
        for name in ("covariance", "weights", "noise"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        a, weights, noise = self.covariance, self.weights, self.noise
        if weights.ndim != 2 or a.shape != weights.shape[1:] * 2 or noise.shape != (len(weights),):
            raise ModelError(
                "LGD classes need a square covariance matrix, and for each obligor one weight per "
                "class and one noise variance."
            )
        if not ((weights >= 0).all() and np.allclose(weights.sum(axis=1), 1)):
            raise ModelError("Each obligor's LGD class weights must be at least 0 and sum to 1.")
        if not (np.isfinite(noise) & (noise >= 0)).all():
            raise ModelError("The variances of the LGD noise must be at least 0.")
        if not (
            np.isfinite(a).all() and np.allclose(a, a.T) and (np.linalg.eigvalsh(a) > -1e-10).all()
        ):
            raise ModelError(
                "The covariance matrix of the LGD classes must be symmetric and positive "
                "semidefinite."
            )


@dataclass(frozen=True)
class VarianceParts:
    """Contributions to the variance with random LGDs, and the variance without them."""

    joint: Floats  # (n + m,)
    performing: Floats  # (n,), as if there were no defaulted loans
    plain: float


def variance_parts(
    portfolio: Portfolio, model: Model, defaulted_loss: Floats, classes: LgdClasses
) -> VarianceParts:
    """Split the variance among the n performing and the m defaulted obligors."""
    n = len(portfolio.exposure)
    if len(classes.noise) != n + len(defaulted_loss):
        raise ModelError(
            f"LGD classes are given for {len(classes.noise)} obligors, but there are {n} "
            f"performing and {len(defaulted_loss)} defaulted ones."
        )
    sectors, w = portfolio.weights, classes.weights
    expected = portfolio.intensity * portfolio.exposure
    second = portfolio.intensity * portfolio.loss_second_moment
    wa = w @ classes.covariance
    spread = 1 + (wa * w).sum(axis=1)

    by_class = expected[:, None] * w[:n]
    # Each obligor's sector covariance with the expected loss of each class, (n, M).
    linked = np.asarray(sectors @ (model.covariance @ (sectors.T @ by_class)))
    performing_total, defaulted_total = by_class.sum(axis=0), defaulted_loss @ w[n:]
    performing = second * (1 + classes.noise[:n]) * spread[:n] + expected * (
        (linked * (1 + wa[:n])).sum(axis=1) + wa[:n] @ performing_total
    )
    defaulted = defaulted_loss * (
        defaulted_loss * classes.noise[n:] * spread[n:]
        + wa[n:] @ (performing_total + defaulted_total)
    )
    joint = np.concatenate([performing + expected * (wa[:n] @ defaulted_total), defaulted])
    return VarianceParts(joint, performing, float(second.sum() + expected @ linked.sum(axis=1)))
