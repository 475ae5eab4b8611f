"""Parameters of the LGD factors and of the provision model, by the method of moments."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import ModelError, Reason
from .standalone import ProvisionModel
from .variance import LgdClasses


@dataclass(frozen=True)
class LgdFit:
    """Realised over expected LGD in `count` workouts, as in the paper's Table 1.

    `bias` is the mean ratio: above 1, expected LGDs were too low. The factor has mean 1, so the
    other figures describe the ratios divided by `bias`.
    """

    count: int
    bias: float
    variance: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class LgdClassFit:
    """The class factors' covariance (M, M), and each class's noise variance and bias (M,)."""

    covariance: Floats
    noise: Floats
    bias: Floats

    def assign(self, classes: Ints) -> LgdClasses:
        """Put each obligor, performing ones first, wholly into one class (n + m,)."""
        classes = np.asarray(classes, dtype=np.int64)
        if ((classes < 0) | (classes >= len(self.noise))).any():
            raise ModelError(f"Every obligor needs one of the {len(self.noise)} LGD classes.")
        return LgdClasses(self.covariance, np.eye(len(self.noise))[classes], self.noise[classes])


def fit_lgd(expected: Floats, realised: Floats) -> LgdFit:
    """Calibrate the one factor from `expected` and `realised` LGDs (N,) of finished workouts.

    As in the paper, all scatter counts as common, which is prudent. `fit_lgd_classes` tells the
    part that diversifies from the part that does not.
    """
    ratios, bias = _relative_lgd(expected, realised, Reason("lgd-history"))
    return LgdFit(
        len(ratios), bias, float(ratios.var(ddof=1)), float(ratios.min()), float(ratios.max())
    )


def fit_lgd_classes(
    expected: Floats, realised: Floats, classes: Ints, periods: Ints
) -> LgdClassFit:
    """Calibrate the multi-factor model from workouts (N,) with a class 0 .. M - 1 and a period.

    Workouts of one class and period, usually a year, share one draw of the class factor. Its
    variance a is that between periods; the variance within them is noise * (1 + a). Two classes'
    covariance is that of their period means. The matrix is repaired to be positive semidefinite.
    """
    # Imported here because that package loads SciPy's optimisers, which no bank's run needs.
    from ..calibration import nearest_psd, sample_covariance

    expected, realised = np.asarray(expected, dtype=float), np.asarray(realised, dtype=float)
    classes = np.asarray(classes, dtype=np.int64)
    labels, period = np.unique(periods, return_inverse=True)
    if not expected.shape == realised.shape == classes.shape == period.shape:
        raise ModelError("Each workout needs an expected and a realised LGD, a class and a period.")
    if not classes.size or classes.min() < 0:
        raise ModelError("The LGD history needs workouts, each with a class numbered from 0.")
    count = int(classes.max()) + 1
    means = np.full((len(labels), count), np.nan)
    common, noise, bias = np.zeros((3, count))
    for j in range(count):
        rows, subject = classes == j, Reason("lgd-class", place=j + 1, count=count)
        ratios, bias[j] = _relative_lgd(expected[rows], realised[rows], subject)
        common[j], within, means[np.unique(period[rows]), j] = _between_and_within(
            ratios, period[rows], subject
        )
        noise[j] = within / (1 + common[j])
    # sample_covariance divides each series by its own mean; here the mean is 1 by construction.
    scale = np.nanmean(means, axis=0)
    covariance = sample_covariance(means) * np.outer(scale, scale)
    if np.isnan(covariance).any():
        raise ModelError(
            "Every two LGD classes need workouts in two common periods. Merge classes."
        )
    np.fill_diagonal(covariance, common)
    return LgdClassFit(nearest_psd(covariance), noise, bias)


def fit_provisions(
    changes: Floats, periods: Ints, *, years: float | Floats = 1.0
) -> ProvisionModel:
    """Estimate the stand-alone model from relative `changes` (N,) in provisions.

    A change is one obligor's in one period, over its exposure at default; `periods` (N,) labels
    the period. Obligors may come and go. `years` is the period's length, 0.25 for quarters, or one
    length for each change. Periods are independent, so mean and variance grow with their length.

    The paper averages the correlations of all pairs of obligors, which needs long common
    histories. An analysis of variance by period estimates the same parameters from any panel.
    """
    changes, length = np.asarray(changes, dtype=float), np.asarray(years, dtype=float)
    if changes.ndim != 1 or np.shape(periods) != changes.shape or not np.isfinite(changes).all():
        raise ModelError("Each change in provisions must be a finite number and have a period.")
    if length.shape not in ((), changes.shape) or not (np.isfinite(length) & (length > 0)).all():
        raise ModelError("Give one period length above 0 years, or one for each change.")
    mean = float(changes.mean() / length.mean()) if changes.size else 0.0
    shocks = (changes - mean * length) / np.sqrt(length)
    common, own, _ = _between_and_within(shocks, periods, Reason("provision-history"))
    total = common + own
    return ProvisionModel(mean, math.sqrt(total), common / total if total > 0 else 0.0)


def _relative_lgd(expected: Floats, realised: Floats, subject: Reason) -> tuple[Floats, float]:
    """The ratios of realised to expected LGD, scaled to mean 1, and their mean before that."""
    expected, realised = np.asarray(expected, dtype=float), np.asarray(realised, dtype=float)
    if expected.ndim != 1 or expected.shape != realised.shape or len(expected) < 2:
        raise ModelError.of("lgd-pairs", subject=subject)
    if not (np.isfinite(expected + realised) & (expected > 0) & (realised >= 0)).all():
        raise ModelError.of("lgd-range", subject=subject)
    if not realised.any():
        raise ModelError.of("lgd-no-loss", subject=subject)
    ratios = realised / expected
    bias = float(ratios.mean())
    return ratios / bias, bias


def _between_and_within(
    values: Floats, periods: Ints, subject: Reason
) -> tuple[float, float, Floats]:
    """The variances of a period effect and of the rest, and the period means in label order.

    These are the unbiased estimators of an unbalanced one-way analysis of variance, except that a
    negative variance between periods becomes 0.
    """
    _, period, sizes = np.unique(periods, return_inverse=True, return_counts=True)
    total, groups = len(values), len(sizes)
    if groups < 2 or total == groups:
        raise ModelError.of("few-periods", subject=subject, total=total, periods=groups)
    means = np.bincount(period, values) / sizes
    within = float(((values - means[period]) ** 2).sum()) / (total - groups)
    between = float(sizes @ (means - values.mean()) ** 2) / (groups - 1)
    typical_size = (total - float(sizes @ sizes) / total) / (groups - 1)
    return max((between - within) / typical_size, 0.0), within, means
