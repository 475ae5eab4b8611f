"""The dependence model of a single portfolio, from the command line's options."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...data.errors import TragkraftError
from ...data.schema.kinds import Column, InputKind
from ...data.settings import Settings
from ...engine.arrays import Floats
from ...engine.calibration import distances, mean_covariance, nearest_psd
from ...engine.credit import Model
from ..calibrate.choice import allowed_covariance, check_covariance, dependence_of
from ..load.intake import read_table
from .context import accept, log
from .portfolio import SinglePortfolio

_MATRIX = InputKind(
    "covariance_matrix",
    "system",
    (
        Column("sector", "text", True),
        Column("other", "text", True),
        Column("value", "number", True),
    ),
    key=("sector", "other"),
    wide=("other", "value"),
)
_ROUNDING = 1e-9  # A repair within this share of the largest variance is none.
_USED_BY = {"covariance": ("compound-gamma", "buergisser", "cbv"), "theta": ("hidden-gamma",)}


def choose_model(
    single: SinglePortfolio,
    name: str,
    variances: Mapping[str, float],
    covariance: float | None,
    theta: float | None,
    matrix_file: Path | None,
) -> Model:
    """The model of this name. What the options leave open is from the matrix, else the settings."""
    sectors, settings = single.sectors, single.run.settings
    for option, value in (("covariance", covariance), ("theta", theta)):
        if value is not None and name not in _USED_BY[option]:
            log.warning("The %s model does not use --%s.", name, option)
    if len(single.order) and (unknown := sorted(variances.keys() - set(sectors))):
        known = ", ".join(sectors)
        raise TragkraftError(f"--variance names {unknown[0]!r}, but the sectors are {known}.")
    read = _read_matrix(matrix_file, sectors, settings) if matrix_file else None
    given = dict(settings.credit.variances)
    given |= {} if read is None else dict(zip(sectors, np.diag(read), strict=True))
    given |= variances
    if name == "fixed":
        given = dict.fromkeys(sectors, 0.0)
    if lacking := [sector for sector in sectors if sector not in given]:
        raise TragkraftError(
            f"No variance for {', '.join(lacking)}. Add --variance {lacking[0]}=0.25 and so on, "
            "or --covariance-matrix."
        )
    values = np.array([given[sector] for sector in sectors], dtype=float)
    if matrix_file and covariance is not None and name in ("buergisser", "cbv"):
        raise TragkraftError(f"For {name}, give --covariance or --covariance-matrix, not both.")
    single_variance = settings.credit.one_factor_variance
    if name == "one-factor" and single_variance is None and len(set(values[values > 0])) > 1:
        log.warning("One factor takes the largest variance, %g; buergisser matches.", values.max())
    if read is None:
        covariance = (settings.credit.covariance or 0.0) if covariance is None else covariance
        theta = (settings.credit.theta or 0.0) if theta is None else theta
        if name == "hidden-gamma" and not theta:
            log.warning("Without --theta or --covariance-matrix the sectors are independent.")
        if name == "cbv" and not covariance:
            raise TragkraftError("The cbv model needs --covariance-matrix or --covariance.")
        if name in ("buergisser", "cbv"):
            check_covariance(covariance, values)
    between = (covariance or 0.0) if read is None else read
    matrix: Floats = np.where(np.outer(values > 0, values > 0), between, 0.0)
    np.fill_diagonal(matrix, values)
    if matrix_file:
        matrix = _repaired(matrix)
        values = np.diag(matrix).copy()
    if covariance is None:
        driven = matrix[np.ix_(values > 0, values > 0)]
        covariance, _ = allowed_covariance(mean_covariance(driven), values)
    credit = settings.with_credit(model=name, theta=theta).credit
    dependence = dependence_of(values, covariance, matrix, credit)
    model = dependence.model(name, single.portfolio)
    if matrix_file:
        gaps = distances(matrix, model.covariance)
        log.info("Distance from the matrix: MAE %.3g, RMSE %.3g, largest %.3g", *gaps)
    return model


def _repaired(matrix: Floats) -> Floats:
    repaired = nearest_psd(matrix)
    if (change := distances(matrix, repaired)[2]) > _ROUNDING * matrix.max():
        log.warning("The matrix is not positive semidefinite. Its repair moves it by %.3g.", change)
    return repaired


def _read_matrix(path: Path, sectors: Sequence[str], settings: Settings) -> Floats:
    source = read_table(path, _MATRIX, settings)
    accept(source.findings)
    cells = {
        (row["sector"].removeprefix("w_"), row["other"].removeprefix("w_")): row["value"]
        for row in source.table.to_pylist()
    }
    matrix = np.empty((len(sectors), len(sectors)))
    for (i, j), _ in np.ndenumerate(matrix):
        pair = sectors[i], sectors[j]
        if pair not in cells and pair[::-1] not in cells:
            raise TragkraftError(
                f"{path} has no covariance of {pair[0]} and {pair[1]}. Give a column `sector` "
                "with one row for each sector, and one further column for each."
            )
        matrix[i, j] = cells[pair] if pair in cells else cells[pair[::-1]]
    return matrix
