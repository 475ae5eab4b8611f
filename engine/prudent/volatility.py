"""The market's worst stretch."""

import numpy as np

from ..arrays import Floats
from ..checks import ANY, LIST, numbers, whole


def worst_deviation(results: Floats, days: int) -> float:
    """The highest sample deviation of `days` daily `results` (T,) in a row, if there are any."""
    results, days = numbers("A daily result", results, ANY, shape=LIST), whole("days", days, low=2)
    if len(results) < days:
        return 0.0
    centred = np.append(0.0, results - results.mean())
    first, second = (
        sums[days:] - sums[:-days] for sums in np.cumsum([centred, centred**2], axis=1)
    )
    return float(np.sqrt(max((second - first**2 / days).max(), 0.0) / (days - 1)))
