"""Whatever makes a bank worse never improves its light, on random books."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tragkraft.data.schema.register import REGISTER
from tragkraft.data.settings import Settings
from tragkraft.engine.credit import Dependence
from tragkraft.transforms.book.obligors import in_groups
from tragkraft.transforms.calibrate.factors import Factors
from tragkraft.transforms.calibrate.inputs import BankInputs, RunInputs
from tragkraft.transforms.calibrate.ratings import MasterScale
from tragkraft.transforms.model.assessment import assess_extract
from tragkraft.transforms.model.credit import TOLERANCE, CreditCase
from tragkraft.transforms.model.doubts import assumption_warnings
from tragkraft.transforms.model.other_risks import OtherRisks
from tragkraft.transforms.model.prudence import BankView
from tragkraft.transforms.model.verdict import Provisions, Standing, standing_of

SETTINGS = Settings()
SECTORS = len(SETTINGS.sector_names)
FACTORS = replace(Factors.uncalibrated(SECTORS), dependence=Dependence(np.full(SECTORS, 0.25)))
RUN = RunInputs(SETTINGS, MasterScale((), np.zeros(0), ()), FACTORS)
ORDER = {"green": 0, "grey": 1, "amber": 2, "red": 3}
seeds = st.integers(0, 10**6)
quick = settings(max_examples=20)


def random_loans(seed):
    """Some 10 to 80 lumpy loans. The first is in default, and short of provisions."""
    random = np.random.default_rng(seed)
    size = random.integers(10, 80)
    exposure = random.lognormal(4, 1.2, size)
    return random, {
        "obligor_id": [f"o{number:02}" for number in range(size)],
        "exposure": exposure,
        "pd": np.append(1.0, 10 ** random.uniform(-3, -1.3, size - 1)),
        "lgd": np.full(size, 0.5),
        "provision": np.append(random.uniform(0, 0.5) * exposure[0], np.full(size - 1, np.nan)),
    }


def view_of(columns, capacity=1000.0):
    size = len(columns["pd"])
    blank = {"amount": pa.float64(), "fraction": pa.float64(), "flag": pa.bool_()}
    empty = {c.name: pa.nulls(size, blank.get(c.type, pa.string())) for c in REGISTER.columns}
    register = pa.table(empty | columns | {"line": np.arange(size)})
    book = assess_extract(register, BankInputs("A", "A.csv"), RUN)[0].book
    case = CreditCase(book.obligors, FACTORS, RUN)
    others = OtherRisks(None, {}, 0.0, np.array([capacity]), capacity, capacity, ())
    standing = replace(standing_of(case, others), missing=())
    return book, BankView(case, case.loss(), others, standing)


def default(columns, row, random):
    columns["pd"][row], columns["provision"][row] = 1.0, 0.0


def higher_pd(columns, row, random):
    columns["pd"][row] = min(columns["pd"][row] * random.uniform(1, 20), 0.99)


def larger_loan(columns, row, random):
    columns["exposure"][random.choice([0, row])] *= random.uniform(1, 5)


def less_provided(columns, row, random):
    columns["provision"][0] *= random.uniform()


@pytest.mark.parametrize("harm", [default, higher_pd, larger_loan, less_provided])
@quick
@given(seed=seeds)
def test_harm_to_one_loan_never_lowers_utilisation(harm, seed):
    random, columns = random_loans(seed)
    before = view_of(columns)[1].verdict
    harm(columns, random.integers(1, len(columns["pd"])), random)
    after = view_of(columns)[1].verdict
    assert after.utilisation >= before.utilisation * (1 - 2 * TOLERANCE)


def test_the_exception_a_borrower_that_poisson_lets_fail_twice():
    columns = {"obligor_id": ["a"], "exposure": [100.0], "pd": [0.3], "provision": [0.0]}
    before = view_of(columns)[1].verdict.total_risk
    assert (before, view_of(columns | {"pd": [1.0]})[1].verdict.total_risk) == (200, 100)


amounts = st.floats(0, 2000)
provisions = st.builds(Provisions, amounts, amounts | st.just(np.nan))


@given(var=amounts, held=provisions, capacity=st.floats(-100, 3000), cut=amounts)
def test_smaller_reserves_never_improve_the_light(var, held, capacity, cut):
    standing = Standing(10.0, capacity, (), held, SETTINGS.reserves)
    before, after = standing.verdict(var), replace(standing, capacity=capacity - cut).verdict(var)
    assert after.utilisation >= before.utilisation
    assert ORDER[after.light] >= ORDER[before.light]


@given(var=amounts, held=provisions)
def test_provisions_never_offset_other_risks_and_green_holds_whatever_is_unreported(var, held):
    standing = Standing(10.0, 1000.0, (), held, SETTINGS.reserves)
    verdict = standing.verdict(var)
    assert verdict.utilisation >= (var + 10) / 1000
    assert verdict.light != "grey" or verdict.utilisation < 0.8
    worst = replace(standing, provisions=held.in_full()).verdict(var)
    assert (verdict.light == "green") == (worst.light == "green")


@settings(max_examples=40)
@given(seed=seeds)
def test_a_group_that_decides_the_light_is_never_screened_out(seed):
    random, columns = random_loans(seed)
    groups = random.integers(0, random.integers(2, 200), len(columns["pd"]))
    book, view = view_of(columns | {"group_id": [f"G{group}" for group in groups]})
    joined, _ = in_groups(book.obligors, SETTINGS.with_credit(join_groups=True).credit)
    together = view.standing.verdict(
        replace(view.case, obligors=joined).loss().var(0.99)
    ).total_risk
    # Reserves at which the joined book is just amber.
    view = replace(view, standing=replace(view.standing, capacity=together / 0.81))
    found = [finding.rule for finding in assumption_warnings(book, view)]
    assert ("group-decides-light" in found) == (view.verdict.light == "green")
