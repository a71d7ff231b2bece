import numpy as np
import pytest
from pytest import approx

from powerdispatch.core.derived.finance import discounted, payback_years, rates_of_return


def test_present_value_of_an_annuity():
    assert discounted(np.array([0.0] + [100] * 20), 0.08).sum() == approx(100 * (1 - 1.08**-20) / 0.08)


@pytest.mark.parametrize(
    ("flows", "rates"),
    [
        ([-100, 110], [0.1]),
        ([-100, 0, 0, 800], [1.0]),
        ([-1000, 70, 70, 70, 1070], [0.07]),  # a bond bought at par yields its coupon
        ([-1e9, *[5e7] * 79, 1.05e9], [0.05]),
        ([0, -100, 25, 0, 0], [-0.75]),
        ([-100, 230, -132], [0.1, 0.2]),
        ([-100, -5, -5], []),
        ([0, 0], []),
    ],
)
def test_rates_of_return(flows, rates):
    assert rates_of_return(np.array(flows, dtype=float)) == approx(rates)


@pytest.mark.parametrize(
    ("flows", "years"),
    [([-100, 40, 40, 40], 2.5), ([-100, 50, 50], 2), ([-100, 120, -50, 60], 2.5), ([-100, 30], np.nan), ([0, 5], 0)],
)
def test_payback(flows, years):
    assert payback_years(np.array(flows, dtype=float)) == approx(years, nan_ok=True)
