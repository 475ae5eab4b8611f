"""Bad input is refused with a message that says what is allowed."""

import numpy as np
import pytest

from tragkraft.engine.credit import (
    BackgroundVector,
    BetaLgd,
    BinomialLgd,
    CompoundGamma,
    Dependence,
    EmpiricalLgd,
    HiddenGamma,
    Independent,
    OneFactor,
    Portfolio,
    credit_risk,
    factor_quantile,
    inversion,
    loss_distribution,
    sector_weights,
)
from tragkraft.engine.errors import ModelError

BOOK = Portfolio([1e6, 2e6], [0.1, 0.2], np.eye(2))
MODEL = Independent([0.2, 0.3])
SIGNED = BackgroundVector([0.5, 0.5], [0.8, 2.4], [[0.6, -0.2]], [1.0])


def distribution(levels=(0.99,), model=MODEL, **options):
    return loss_distribution(BOOK, model, levels, **options)


CASES = {
    "exposure is nan at position 1": lambda: Portfolio([1, np.nan], [0, 0], np.eye(2)),
    "exposure is -1 at position 0": lambda: Portfolio([-1, 1], [0, 0], np.eye(2)),
    "exposure must hold numbers": lambda: Portfolio(["a", "b"], [0, 0], np.eye(2)),
    "pd is 2 .* between 0 and 1": lambda: Portfolio([1, 1], [0, 2], np.eye(2)),
    r"pd must have shape \(2\)": lambda: Portfolio([1, 1], [0], np.eye(2)),
    "count is inf": lambda: Portfolio([1], [0], [[1]], [np.inf]),
    "weights is -0.1": lambda: Portfolio([1], [0], [[-0.1]]),
    "row 1 sum to 1.2": lambda: Portfolio([1, 1], [0, 0], [[1, 0], [0.6, 0.6]]),
    r"weights must have shape \(1,": lambda: Portfolio([1], [0], sector_weights([0, 1], 2)),
    "sector index is 2; .* between -1 and 1": lambda: sector_weights([0, 2], 2),
    "row is 3": lambda: Portfolio([1], [0], [[1]], None, [BetaLgd([3], [0.5], 2)]),
    "more than one LGD law": lambda: Portfolio([1], [0], [[1]], None, [BetaLgd([0], 0.5, 2)] * 2),
    "mean LGD is 0": lambda: BetaLgd([0], [0], 2),
    "concentration is 0; .* above 0": lambda: BetaLgd([0], [0.5], 0),
    "trials is 2.5": lambda: BinomialLgd([0], [0.5], 2.5),
    "sum to 0.9": lambda: EmpiricalLgd([0], [0.1, 1], [0.4, 0.5]),
    "variance is -1 .* at least 0": lambda: Independent([-1]),
    "one-factor variance is nan": lambda: OneFactor(np.nan, 2),
    "is 0.3; it must be between 0 and 0.2": lambda: CompoundGamma([0.2, 0, 0.5], 0.3),
    "is 3; it must be between 0 and 2": lambda: HiddenGamma([0.2, 0.5], 3),
    "has mean 0.7": lambda: BackgroundVector([0.5], [1], [[0.2]], [1]),
    "Row 1 has weight -0.2": lambda: distribution(model=SIGNED),
    "negative CBV loading": lambda: factor_quantile(SIGNED, 1, 0.9),
    "cbv model needs": lambda: Dependence([0.2, 0.3]).model("cbv", BOOK),
    "choose one of compound-gamma": lambda: Dependence([0.2, 0.3]).model("gauss", BOOK),
    "correlation beyond 1": lambda: Dependence([0.2, 0.3], 0.4).model("buergisser", BOOK),
    "symmetric": lambda: Dependence([1, 1], matrix=[[1, 0], [0.5, 1]]),
    "2 sectors and the model 1": lambda: distribution(model=Independent([1])),
    "such as 0.99, is 99": lambda: distribution([99]),
    "between 0 and 0.999999999": lambda: distribution([1 - 1e-12]),
    "at least one level": lambda: distribution([]),
    "loss unit is 0": lambda: distribution(loss_unit=0),
    "Choose a larger loss unit, at least": lambda: distribution(loss_unit=1e-6),
    "choose from stochastic": lambda: distribution(rounding="down"),
    "tolerance is 0": lambda: distribution(tolerance=0),
    "reach is nan": lambda: distribution(reach=np.nan),
    "not a number": lambda: distribution().exceedance(np.nan),
    "include it in `levels`": lambda: distribution([0.8], Independent([3, 3])).var(0.999999),
    "no measure 'mean'": lambda: credit_risk(BOOK, MODEL, [0.9], measures=["mean"]),
    "include 'tce' in": lambda: credit_risk(BOOK, MODEL, [0.9], measures=["es"]).tce,
}


@pytest.mark.parametrize("message", CASES)
def test_refusal(message):
    with pytest.raises(ModelError, match=message):
        CASES[message]()


def test_a_model_that_contradicts_its_covariance_fails_the_moment_check():
    class Contradictory(Independent):
        covariance = np.diag([0.2, 0.31])

    with pytest.raises(ModelError, match="its variance is"):
        distribution(model=Contradictory([0.2, 0.3]), loss_unit=1e5)


def test_wrap_around_fails_the_moment_check(monkeypatch):
    monkeypatch.setattr(inversion.TailBound, "length", lambda *_: 100)
    with pytest.raises(ModelError, match="its mean is"):
        distribution(loss_unit=1e5)
