"""Inversion, the automatic unit and the far tail, against recursions and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from tragkraft.engine.credit import (
    BetaLgd,
    BinomialLgd,
    CompoundGamma,
    EmpiricalLgd,
    FixedRates,
    Independent,
    Portfolio,
    credit_risk,
    default_count_distribution,
    loss_distribution,
    sector_weights,
)

LEVELS = [0.95, 0.99, 0.9999]
KINDS = ["lumpy", "lattice", "granular", "bank", "dust", "safe"]


def one_sector(exposure, pd, count=None, laws=()):
    return Portfolio(exposure, pd, np.ones((len(exposure), 1)), count, laws)


def defaults_law(mean, variance):
    if variance < 1e-9:
        return stats.poisson(mean)
    return stats.nbinom(1 / variance, 1 / (1 + variance * mean))


def shortfall(law, level):
    var = law.ppf(level)
    # The sum of P(N > j) from VaR on, in strides where the law is very wide.
    stride = 1 + 2 * int(law.std() / 2000)
    points = np.arange(var + stride // 2, law.isf(1e-12), stride)
    return var + stride * law.sf(points).sum() / (1 - level)


def random_book(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = int(rng.integers(1, 20)) if kind in ("lumpy", "dust") else 200
    exposure, pd, count = rng.lognormal(13, 1.5, n), 10 ** rng.uniform(-3.5, -0.7, n), np.ones(n)
    if kind == "lattice":
        exposure = rng.uniform(1e4, 1e5) * rng.integers(1, 3, n)
        count *= 10 ** rng.uniform(-0.5, 2)
    elif kind == "granular":
        exposure, count = rng.lognormal(9, 0.5, n), count * 10 ** rng.uniform(2.5, 3.7)
    elif kind in ("bank", "dust"):
        exposure[0], pd[0], count[0] = (3e3 if kind == "bank" else 7), 0.02, 20_000
    elif kind == "safe":
        exposure[:2], pd[:2] = 10 ** rng.uniform(8, 10, 2), 10 ** rng.uniform(-7, -2.5, 2)
    return one_sector(exposure, pd, count), Independent([rng.choice([0, 0.01, 0.25, 1.5])])


def series_log(a):
    """-log(1 - a(z)), from b' (1 - a) = a'. No term is negative, so nothing cancels."""
    b, j = np.zeros(len(a)), np.arange(len(a))
    b[0] = -np.log1p(-a[0])
    for n in j[1:]:
        b[n] = (a[n] + (j[1:n] * b[1:n]) @ a[n - 1 : 0 : -1] / n) / (1 - a[0])
    return b


def series_exp(a):
    b, j = np.zeros(len(a)), np.arange(len(a))
    b[0] = np.exp(a[0])
    for n in j[1:]:
        b[n] = (j[1 : n + 1] * a[1 : n + 1]) @ b[n - 1 :: -1] / n
    return b


@pytest.mark.parametrize("common", [0.0, 0.15])
def test_fft_matches_a_power_series_recursion(common):
    rng = np.random.default_rng(1)
    loss, pd = rng.integers(1, 40, 300), rng.uniform(0, 0.05, 300)
    weights, variances = rng.dirichlet(np.ones(4), 300), np.array([0.2, 0.5, 1.1])
    t = np.array([np.bincount(loss, pd * share, 3000) for share in weights.T])
    t[:, 0] = -t.sum(axis=1)
    inner = sum(series_log(v * row) / v for v, row in zip(variances - common, t, strict=False))
    expected = series_exp(t[3] + (series_log(common * inner) / common if common else inner))
    portfolio, model = Portfolio(loss, pd, weights[:, :3]), CompoundGamma(variances, common)
    found = loss_distribution(portfolio, model, LEVELS, loss_unit=1)
    assert found.probabilities[:1200] == pytest.approx(expected[:1200], abs=1e-15)
    above = np.cumsum(expected[::-1])[::-1][1:]
    points = np.flatnonzero(above > 1e-9)
    assert found.exceedance(points) == pytest.approx(above[points], rel=2e-4, abs=0)


@pytest.mark.parametrize("variance", [0, 1e-12, 1e-3, 10])
@pytest.mark.parametrize("mean", [0.02, 30, 50_000])
def test_identical_loans_are_negative_binomial(mean, variance):
    portfolio, law = one_sector([731.7], [0.02], [mean / 0.02]), defaults_law(mean, variance)
    risk = credit_risk(portfolio, Independent([variance]), LEVELS, measures=("es",))
    for index, level in enumerate(LEVELS):
        assert risk.distribution.var(level) == pytest.approx(731.7 * law.ppf(level), rel=1e-3)
        assert risk.es[index, 0] == pytest.approx(731.7 * shortfall(law, level), rel=1e-3)


@pytest.mark.parametrize(("mean", "variance"), [(3, 10), (50_000, 0), (50_000, 0.01)])
def test_number_of_defaults(mean, variance):
    portfolio = one_sector([5e4, 0], [0.01, 0.02], [50 * mean, 25 * mean])
    found = default_count_distribution(portfolio, Independent([variance]))
    law = defaults_law(mean, variance)
    assert np.abs(found.probabilities - law.pmf(found.losses)).max() < 1e-12
    assert found.var(0.9999) == law.ppf(0.9999)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", KINDS)
def test_automatic_unit_is_within_tolerance_of_a_far_finer_grid(kind, seed):
    portfolio, model = random_book(kind, seed)
    found = loss_distribution(portfolio, model, LEVELS)
    rough = loss_distribution(portfolio, model, LEVELS, tolerance=5e-3)
    for level in LEVELS:
        unit = found.grids[found.grid_index(level)].unit
        fine = loss_distribution(portfolio, model, [level], loss_unit=unit / 8.3)
        for result, tolerance in ((found, 1e-3), (rough, 5e-3)):
            # The finer grid is not the limit itself, so leave room for its own error.
            assert result.var(level) == pytest.approx(fine.var(level), rel=0.8 * tolerance)
            assert result.es(level) == pytest.approx(fine.es(level), rel=0.8 * tolerance)


@pytest.mark.parametrize("rounding", ["nearest", "up"])
@pytest.mark.parametrize("kind", ["lumpy", "lattice", "safe"])
def test_automatic_unit_under_the_classical_roundings(kind, rounding):
    portfolio, model = random_book(kind, 0)
    found = credit_risk(portfolio, model, LEVELS, rounding=rounding).distribution
    fine = loss_distribution(portfolio, model, LEVELS, tolerance=2e-4)
    for level in LEVELS:
        assert found.var(level) == pytest.approx(fine.var(level), rel=1e-3)
        assert found.es(level) == pytest.approx(fine.es(level), rel=1e-3)


def test_quantiles_of_very_different_size_get_their_own_grids():
    portfolio = one_sector([1234.5, 9.87e9], [0.1, 0.004])
    risk = credit_risk(portfolio, FixedRates(1), [0.999, 0.5, 0.95])
    assert risk.var[:, 0] == pytest.approx([0, 0, 1234.5], rel=1e-3, abs=200)
    assert [risk.distribution.var(level) for level in (0.5, 0.95, 0.999)] == pytest.approx(
        [0, 1234.5, 9.87e9], rel=1e-3
    )
    assert risk.es[1:, 1] == pytest.approx(9.87e9 * 0.004 / np.array([0.5, 0.05]), rel=1e-12)
    assert risk.distribution.tce(0.5) == pytest.approx(portfolio.expected_loss)
    assert sum(len(grid.survival) for grid in risk.distribution.grids) < 100_000


def test_a_huge_safe_loan_is_split_off_exactly():
    portfolio = one_sector([1.0, 10_000.0], [0.01, 1e-6], [1000, 1])
    risk = credit_risk(portfolio, Independent([0.5]), [0.9999])
    found = risk.distribution
    assert found.unit < 0.05

    # All defaults are negative binomial, and each is the huge loan's with a fixed chance.
    total, huge = np.arange(600)[:, None], np.arange(4)
    chance = defaults_law(10 + 1e-6, 0.5).pmf(total) * stats.binom.pmf(huge, total, 1 / (1e7 + 1))
    parts = np.stack(np.broadcast_arrays(total - huge, 10_000 * huge))
    loss, var = parts.sum(axis=0), found.var(0.9999)
    assert chance[loss > var].sum() <= 1e-4 < chance[loss >= var].sum()
    atom = (1e-4 - chance[loss > var].sum()) / chance[loss == var].sum()

    def expectation(weight):
        return (parts * chance * weight).sum(axis=(1, 2))

    assert risk.es[0] == pytest.approx(
        expectation((loss > var) + atom * (loss == var)) / 1e-4, rel=1e-7
    )
    assert risk.tce[0] == pytest.approx(
        expectation(loss >= var) / chance[loss >= var].sum(), rel=1e-7
    )
    assert risk.sd == pytest.approx(
        expectation(loss - portfolio.expected_loss) / found.sd, rel=1e-9
    )
    assert found.beyond == pytest.approx(chance[loss > found.losses[-1]].sum(), rel=1e-5)

    losses = np.array([0.5, 50.5, 100.5, 3000, 9980, 10_020.5, 10_035.5])
    expected = [chance[loss > x].sum() for x in losses]
    for unit in (None, 1.0):
        far = loss_distribution(portfolio, Independent([0.5]), [0.9999], loss_unit=unit, reach=3e4)
        assert far.var(0.9999) == var
        assert far.exceedance(losses[:5]) == pytest.approx(expected[:5], rel=1e-4, abs=0)
        # Past the huge loan, the tolerance of 0.1% is ten small loans.
        assert far.exceedance(10_035.5) <= expected[5]
        assert far.exceedance(10_020.5) >= expected[6]
        assert far.exceedance(2.5e4) < 1e-10


@pytest.mark.parametrize(("mean", "variance"), [(20_000, 0), (20_000, 0.25), (300, 10)])
def test_far_tail_down_to_one_in_a_billion(mean, variance):
    law = defaults_law(mean, variance)
    portfolio = one_sector([731.7], [0.02], [mean / 0.02])
    found = loss_distribution(portfolio, Independent([variance]), [0.99], reach=1e30)
    for chance in (1e-3, 1e-5, 1e-7, 1e-9):
        loss = 731.7 * law.isf(chance)
        assert found.exceedance(loss * 1.001) < chance < found.exceedance(loss * 0.999)
    assert found.exceedance(1e30) < 1e-10
    assert len(found.grids) <= 4
    assert (np.diff(found.exceedance(np.linspace(-1, 2 * loss, 20_000))) <= 0).all()


def test_reach_changes_no_figure_and_costs_no_grid_where_the_tail_is_negligible():
    portfolio, model = one_sector([1e4, 3.3e4], [0.02, 0.01], [500, 300]), Independent([0.1])
    plain, far = (loss_distribution(portfolio, model, LEVELS, reach=r) for r in (0, np.inf))
    assert len(far.grids) == 1
    assert far.es(0.99) == plain.es(0.99)


@pytest.mark.parametrize("unit", [None, 100.0])
@pytest.mark.parametrize(("exposure", "pd"), [([], []), ([5, 7], [0, 0]), ([0], [0.3])])
def test_nothing_at_risk(exposure, pd, unit):
    risk = credit_risk(one_sector(exposure, pd), Independent([1]), LEVELS, loss_unit=unit, reach=9)
    found = risk.distribution
    assert [found.var(0.9999), found.es(0.9999), found.sd, found.exceedance(0)] == pytest.approx(
        [0] * 4
    )
    assert found.exceedance(-1) == 1
    assert risk.es.shape == (3, len(exposure))
    assert not any(part.any() for part in (risk.es, risk.var, risk.sd, risk.repeated_default_share))


def test_repeated_defaults_of_one_obligor():
    risk = credit_risk(one_sector([100.0], [0.02]), FixedRates(1), [0.5, 0.9999])
    es = np.array([0.04, shortfall(stats.poisson(0.02), 0.9999)])
    first = np.array([-np.expm1(-0.02) / 0.5, 1])
    assert risk.repeated_default_share == pytest.approx(1 - first / es, abs=1e-6)


def test_repeated_defaults_of_many_obligors_match_simulation():
    rng = np.random.default_rng(5)
    exposure, pd = rng.lognormal(0, 0.7, 80), rng.uniform(0, 0.15, 80)
    defaults = rng.poisson(rng.gamma(2, 0.5, (60_000, 1)) * pd)
    tail = defaults[np.argsort(defaults @ exposure)[-3000:]]
    expected = (np.maximum(tail - 1, 0) @ exposure).sum() / (tail @ exposure).sum()
    risk = credit_risk(one_sector(exposure, pd), Independent([0.5]), [0.95])
    assert risk.repeated_default_share[0] == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize(("mean", "concentration"), [(0.45, 4), (0.2, 0.8), (0.7, 300)])
def test_beta_lgd_is_banded_exactly(mean, concentration):
    """With a tiny PD, P(L > j) / PD is the law's survival function averaged from j to j + 1."""
    portfolio = one_sector([20.0], [1e-6], laws=[BetaLgd([0], [mean], concentration)])
    found = loss_distribution(portfolio, FixedRates(1), [0.99], loss_unit=1)
    law = stats.beta(mean * concentration, (1 - mean) * concentration, scale=20 / mean)
    for j in (0, 7, 19, 22):
        assert found.exceedance(j) / 1e-6 == pytest.approx(
            integrate.quad(law.sf, j, j + 1)[0], abs=1e-5
        )
    assert portfolio.loss_second_moment[0] == pytest.approx(law.moment(2))


@pytest.mark.parametrize(
    "law",
    [BetaLgd([1], [0.3], 2), BinomialLgd([1], [0.3], 5), EmpiricalLgd([1], [0.1, 1], [0.7, 0.3])],
    ids=["beta", "binomial", "empirical"],
)
def test_random_lgd_beyond_the_grid_keeps_its_moments(law):
    portfolio = one_sector([1.0, 1e4], [0.01, 1e-6], [1000, 1], [law])
    risk = credit_risk(portfolio, FixedRates(1), [0.99])
    assert risk.sd * risk.distribution.sd == pytest.approx(
        portfolio.intensity * portfolio.loss_second_moment, rel=1e-7
    )
    assert risk.es[0, 1] == pytest.approx(1e4 * 1e-6 / 0.01, rel=1e-4)


def test_many_sectors_and_many_rows_equal_their_merged_form():
    rng = np.random.default_rng(6)
    kind = rng.integers(0, 60, 80_000)
    exposure, sector = rng.lognormal(3, 1, 60), np.arange(60) % 31 - 1
    model = CompoundGamma(rng.uniform(0.1, 1, 30), 0.1)
    rows = Portfolio(exposure[kind], np.full(80_000, 1e-3), sector_weights(sector[kind], 30))
    dense = sector_weights(sector, 30).toarray()
    merged = Portfolio(exposure, np.full(60, 1e-3), dense, np.bincount(kind))
    apart, joined = (credit_risk(p, model, [0.99], loss_unit=5) for p in (rows, merged))
    assert np.bincount(kind, apart.es[0]) == pytest.approx(joined.es[0], rel=1e-9)
