"""Published and peer-computed answers."""

import json

import numpy as np
import pandas as pd
import pytest

from tragkraft.engine.credit import (
    CompoundGamma,
    Dependence,
    FixedRates,
    Independent,
    Portfolio,
    credit_risk,
    loss_distribution,
    sector_weights,
)


def read_portfolio(path):
    table = pd.read_csv(path)
    return Portfolio(table.exposure * table.lgd, table.pd, table.filter(regex="^w_").to_numpy())


def test_derviz_and_kadlcakova_appendix_a2():
    """Table A12 of the 2001 paper; the probabilities are recomputed to more digits."""
    portfolio = Portfolio(
        1e5 * np.array([2, 3, 4, 5, 7, 8]),
        [0.4, 0.55, 0.5, 0.2, 0.2, 0.1],
        np.zeros((6, 0)),
        count=[1, 2, 1, 1, 1, 1],
    )
    found = loss_distribution(portfolio, FixedRates(0), [0.99], loss_unit=1e5).probabilities
    assert found[:4] == pytest.approx([0.082085, 0, 0.032834, 0.090293], abs=5e-7)
    assert found[36] == pytest.approx(0.00027455, abs=5e-9)


@pytest.mark.parametrize("example", ["1A", "2", "3"])
def test_credit_suisse_examples(shared, example):
    folder = shared / "reference/csfb1997"
    expected = json.loads((folder / "expected.json").read_text())[example]
    published = pd.read_csv(folder / f"example{example}-distribution.csv")
    portfolio = read_portfolio(folder / f"example{example}.csv")
    model = Independent(np.full(portfolio.sectors, 0.25))
    found = loss_distribution(
        portfolio, model, [0.999], loss_unit=expected["loss_unit"], rounding="up"
    )
    assert found.losses[: len(published)] == pytest.approx(published.loss.to_numpy())
    assert found.probabilities[: len(published)] == pytest.approx(
        published.probability.to_numpy(), abs=1e-6
    )
    assert found.expected_loss == pytest.approx(expected["mean"], abs=1)
    if "standard_deviation" in expected:
        assert found.sd == pytest.approx(expected["standard_deviation"], abs=1)
    for percent, loss in expected["percentiles_interpolated"].items():
        between = np.interp(float(percent) / 100, np.cumsum(found.probabilities), found.losses)
        assert between == pytest.approx(loss, rel=1e-6)


def test_r_package_crp_csfp(shared):
    folder = shared / "reference/csfb1997"
    expected = json.loads((folder / "example3-crp.json").read_text())
    parts = pd.read_csv(folder / "example3-crp-contributions.csv")
    risk = credit_risk(
        read_portfolio(folder / "example3.csv"),
        Independent(expected["sector_variances"]),
        [0.99],
        loss_unit=expected["loss_unit"],
        rounding="nearest",
    )
    assert risk.distribution.var(0.99) == expected["var"]
    assert risk.distribution.tce(0.99) == pytest.approx(expected["es_tce"], rel=1e-8)
    assert risk.distribution.sd == pytest.approx(expected["sd"], rel=1e-8)
    assert risk.sd == pytest.approx(parts.sd.to_numpy(), rel=1e-8)
    assert risk.var[0] == pytest.approx(parts["var_0.99"].to_numpy(), rel=1e-8)
    assert risk.tce[0] == pytest.approx(parts["es_0.99"].to_numpy(), rel=1e-8)


def test_r_package_gcpm(shared):
    folder = shared / "reference/gcpm"
    expected = json.loads((folder / "expected.json").read_text())
    parts = pd.read_csv(folder / "contributions.csv")
    risk = credit_risk(
        read_portfolio(folder / "portfolio.csv"),
        Independent(list(expected["sector_variances"].values())),
        expected["levels"],
        loss_unit=expected["loss_unit"],
        rounding="nearest",
    )
    assert risk.distribution.expected_loss == pytest.approx(expected["el"], rel=1e-8)
    assert risk.distribution.sd == pytest.approx(expected["sd"], rel=1e-8)
    assert risk.sd == pytest.approx(parts.sd.to_numpy(), rel=1e-8)
    for index, level in enumerate(expected["levels"]):
        assert risk.distribution.var(level) == expected["var"][index]
        assert risk.distribution.tce(level) == pytest.approx(expected["es_tce"][index], rel=1e-8)
        assert risk.tce[index] == pytest.approx(parts[f"es_{level}"].to_numpy(), rel=1e-8)


def test_buergisser_example(shared):
    folder = shared / "reference/buergisser1999"
    expected = json.loads((folder / "expected.json").read_text())["published_via_quantlib_test"]
    portfolio = read_portfolio(folder / "portfolio.csv")
    model = Dependence([0.5625, 0.5625], covariance=0.5625 / 2).model("buergisser", portfolio)
    found = loss_distribution(portfolio, model, [0.99], loss_unit=0.1)
    assert model.variance == pytest.approx(0.421875, rel=1e-12)
    assert portfolio.sector_expected_loss == pytest.approx(expected["sector_el"])
    assert found.sd == pytest.approx(expected["sd"], abs=expected["sd_tol"])
    assert found.var(0.99) == pytest.approx(
        expected["quantile_99"], abs=expected["quantile_99_tol"]
    )


def test_table_1_of_glogova_and_warnung(shared):
    loans = pd.read_csv(shared / "reference/oenb2006/surrogate.csv")
    table = pd.read_csv(shared / "reference/oenb2006/table1.csv")
    names = table.columns[:4]
    portfolio = Portfolio(
        loans.exposure, loans.pd, sector_weights(names.get_indexer(loans.sector), 4)
    )
    levels = {"95": 0.95, "99": 0.99, "99.9": 0.999}
    for _, row in table.iterrows():
        model = CompoundGamma(row[names], row["covariance"])
        found = loss_distribution(portfolio, model, list(levels.values()))
        for label, level in levels.items():
            assert found.var(level) == pytest.approx(row[f"var_{label}"], rel=0.007)
            assert found.es(level) == pytest.approx(row[f"es_{label}"], rel=0.007)


@pytest.mark.parametrize("quarter", ["2021Q4", "2022Q4"])
def test_sovereign_books_of_development_banks(shared, quarter):
    case = shared / "cases/development-banks"
    scale = pd.read_csv(case / "master_scale.csv").set_index("rating").pd
    expected = pd.read_csv(shared / f"cases/expected/development-banks-{quarter}.csv")
    levels = {"95": 0.95, "99": 0.99, "99.9": 0.999}
    for _, bank in expected.iterrows():
        loans = pd.read_csv(case / quarter / "register" / f"{bank.bank_id}.csv")
        loans = loans[loans.rating.map(scale) < 1]
        weights = np.ones((len(loans), 1))
        portfolio = Portfolio(loans.exposure * loans.lgd, loans.rating.map(scale), weights)
        found = loss_distribution(portfolio, Independent([0.25]), list(levels.values()))
        for label, level in levels.items():
            assert found.var(level) == pytest.approx(bank[f"credit_var_{label}"], rel=1e-3)
            assert found.es(level) == pytest.approx(bank[f"credit_es_{label}"], rel=1e-3)
