"""Textbook laws fitted to the model's loss distribution, and their error in its tail."""

import numpy as np
import pandas as pd

from ...engine.arrays import Floats
from ...engine.credit import LossDistribution, loss_distribution
from ...engine.validation import Inconclusive, fit_loss_laws
from .borrowers import Borrowers
from .results import Result, Row

# From the median to the far tail, close enough to draw a curve through them.
_LEVELS = (
    *(0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.993, 0.995, 0.997, 0.998),
    *(0.999, 0.9993, 0.9995, 0.9997, 0.9998, 0.9999),
)
_PARAMETERS = ("alpha", "beta", "lower", "upper", "shape", "scale", "mu", "sigma")
_LAWS = ("bank_id", "law", "divergence", "distance", "converged", *_PARAMETERS, "note")
_TAILS = ("bank_id", "law", "level", "model_var", "law_var", "var_error", "law_exceedance")


def fitted_laws(borrowers: Borrowers | None, bank_id: str) -> Result:
    """The laws' fits and tails, the closest first. `bank_id` is blank for the benchmark."""
    laws: list[Row] = []
    tails: list[Row] = []
    if borrowers is None:
        laws.append({"note": str(Inconclusive("no bank has figures in the latest quarter"))})
    else:
        # The stored curve is too coarse and too short for a fit, so the model runs again.
        model = loss_distribution(borrowers.portfolio, borrowers.model, _LEVELS, reach=np.inf)
        fits = fit_loss_laws(*_points(model), _LEVELS)
        if isinstance(fits, Inconclusive):
            laws.append({"note": str(fits)})
            fits = ()
        for fit in fits:
            laws.append(vars(fit) | fit.parameters | {"note": ""})
            tails += [
                {
                    "law": fit.law,
                    "level": level,
                    "model_var": model.var(level),
                    "law_var": fit.var[place],
                    "var_error": fit.var_error[place],
                    "law_exceedance": fit.exceedance[place],
                }
                for place, level in enumerate(_LEVELS)
            ]
    tables = {"laws": (laws, _LAWS), "tails": (tails, _TAILS)}
    return Result(
        {
            name: pd.DataFrame(rows, columns=list(columns)).assign(bank_id=bank_id)
            for name, (rows, columns) in tables.items()
        }
    )


def _points(distribution: LossDistribution) -> tuple[Floats, Floats]:
    """Losses and their probabilities, each stretch from the finest grid that holds it."""
    start, stretches = 0.0, []
    for grid in distribution.grids:
        points = grid.unit * np.arange(len(grid.survival))
        stretches.append(points[points >= start])
        start = grid.end
    losses = np.concatenate(stretches, dtype=np.float64)
    return losses, -np.diff(distribution.exceedance(losses), prepend=1.0)
