import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.defaulted import ProvisionModel, standalone_risk
from tragkraft.engine.errors import ModelError

MODEL = ProvisionModel(mean=0.02, sd=0.12, correlation=0.25)
EXPOSURE = np.array([100.0, 40, 10, 0])
LEVELS = [0.9, 0.9995]


def test_figures_follow_the_multivariate_normal():
    covariance = 0.12**2 * (0.25 + 0.75 * np.eye(4))
    loss = stats.norm(0.02 * 150, np.sqrt(EXPOSURE @ covariance @ EXPOSURE))
    found = standalone_risk(MODEL, EXPOSURE, LEVELS)
    assert found.var == pytest.approx(loss.ppf(LEVELS))
    assert found.es == pytest.approx([loss.expect(lb=x, conditional=True) for x in found.var])
    assert found.economic_capital == pytest.approx(found.var - 3)
    assert found.variance_contributions == pytest.approx(EXPOSURE * (covariance @ EXPOSURE))


def test_capital_contributions_are_derivatives_and_add_up():
    def capital(scale):
        return standalone_risk(MODEL, EXPOSURE * scale, LEVELS).economic_capital

    found = standalone_risk(MODEL, EXPOSURE, LEVELS)
    slopes = [(capital(1 + step) - capital(1 - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert found.capital_contributions == pytest.approx(np.array(slopes).T)
    assert found.capital_contributions.sum(axis=1) == pytest.approx(found.economic_capital)


def test_the_papers_allocation_by_exposure():
    found = standalone_risk(MODEL, EXPOSURE, LEVELS, key=EXPOSURE)
    with_mean = found.capital_contributions + MODEL.mean * EXPOSURE
    assert with_mean == pytest.approx(np.outer(found.var, EXPOSURE / 150))


def test_no_defaulted_loans_no_risk():
    found = standalone_risk(MODEL, np.zeros(0), LEVELS)
    assert (found.var.tolist(), found.capital_contributions.shape) == ([0, 0], (2, 0))


def test_bad_input_is_refused():
    with pytest.raises(ModelError, match="correlation"):
        ProvisionModel(0, 0.1, -0.2)
    with pytest.raises(ModelError, match="key"):
        standalone_risk(MODEL, EXPOSURE, LEVELS, key=np.zeros(4))
    with pytest.raises(ModelError, match="level"):
        standalone_risk(MODEL, EXPOSURE, [99])
