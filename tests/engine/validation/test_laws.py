import numpy as np
import pytest
from scipy import stats

from tragkraft.engine.errors import ModelError
from tragkraft.engine.validation import Inconclusive, fit_loss_laws

LEVELS = np.array([0.95, 0.99, 0.999])


def on_grid(law):
    losses = np.linspace(0, law.ppf(1 - 1e-7), 8000)
    return losses, np.diff(law.cdf(losses + losses[1] / 2), prepend=0)


@pytest.mark.parametrize(
    ("name", "law", "parameters"),
    [
        ("beta", stats.beta(2, 5, 1e6, 4e7), [2, 5, 1e6, 4.1e7]),
        ("beta", stats.beta(1.1, 1.1, 3, 5), [1.1, 1.1, 3, 8]),
        ("gamma", stats.gamma(0.7, scale=3e9), [0.7, 3e9]),
        ("log-normal", stats.lognorm(0.6, scale=np.exp(12)), [12, 0.6]),
        ("weibull", stats.weibull_min(1.7, scale=50), [1.7, 50]),
    ],
)
def test_each_law_is_recognised(name, law, parameters):
    fits = fit_loss_laws(*on_grid(law), LEVELS)
    fit = next(fit for fit in fits if fit.law == name)
    assert list(fit.parameters.values()) == pytest.approx(parameters, rel=2e-3)
    assert fit.var == pytest.approx(law.ppf(LEVELS), rel=1e-3)
    assert fit.exceedance == pytest.approx(1 - LEVELS, rel=0.06)
    assert fit.converged
    assert fit.distance < 1e-3
    assert fit.divergence < fits[0].divergence + 1e-8


def test_a_wrong_law_gets_its_likelihood_estimate_and_shows_its_tail_error():
    law = stats.gamma(4, scale=10)
    fit = next(f for f in fit_loss_laws(*on_grid(law), LEVELS) if f.law == "log-normal")
    mu = law.expect(np.log)
    sigma = law.expect(lambda x: (np.log(x) - mu) ** 2) ** 0.5
    assert list(fit.parameters.values()) == pytest.approx([mu, sigma], rel=2e-3)
    error = np.exp(mu + sigma * stats.norm.ppf(LEVELS)) / law.ppf(LEVELS) - 1
    assert fit.var_error == pytest.approx(error, abs=0.005)


def test_a_mass_at_zero_is_fitted():
    counts = np.arange(400)
    best = fit_loss_laws(counts, stats.nbinom(0.8, 0.1).pmf(counts), LEVELS)[0]
    assert np.abs(best.var_error).max() < 0.02


def test_a_few_atoms_allow_no_conclusion():
    assert isinstance(fit_loss_laws([0, 5, 9], [0.9, 0.09, 0.01], LEVELS), Inconclusive)
    assert isinstance(fit_loss_laws([0], [1], LEVELS), Inconclusive)


def test_a_grid_that_ends_before_the_level_is_refused():
    with pytest.raises(ModelError, match=r"sum to 0\.99"):
        fit_loss_laws([0, 1], [0.9, 0.09], LEVELS)
