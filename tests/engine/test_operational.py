import math

import pytest
from scipy import stats

from tragkraft.engine.errors import ModelError
from tragkraft.engine.operational import (
    basic_indicator_charge,
    business_indicator_component,
    operational_var,
)


def test_basic_indicator_averages_the_positive_years_only():
    assert basic_indicator_charge([100, -50, 300]) == pytest.approx(30)
    assert basic_indicator_charge([100, 0, math.nan, None]) == pytest.approx(15)
    assert basic_indicator_charge([-1, 0, math.nan]) is None


@pytest.mark.parametrize(
    ("indicator", "component"), [(0, 0), (5e8, 6e7), (2e9, 2.7e8), (35e9, 5.37e9)]
)
def test_business_indicator_rates_are_marginal(indicator, component):
    assert business_indicator_component(indicator) == pytest.approx(component)
    assert business_indicator_component(25 * indicator, euro=25) == pytest.approx(25 * component)


def test_var_is_exponential_and_meets_the_charge():
    assert operational_var(80, 0.999) == pytest.approx(80)
    ratio = stats.expon.ppf(0.95) / stats.expon.ppf(0.999)
    assert operational_var(80, 0.95) == pytest.approx(80 * ratio)
    with pytest.raises(ModelError):
        operational_var(80, 99)
