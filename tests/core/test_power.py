import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from trialwidgets import InputError
from trialwidgets.core.power import multiplier, t_power


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("df", [1, 2, 4, 19, 200, 10**5])
def test_power_is_finite_and_monotone_far_into_the_tail(df, sides):
    power = t_power(np.linspace(0, 60, 6001), df, sides=sides)
    assert np.isfinite(power).all()
    assert (np.diff(power) >= 0).all()
    assert power[0] == pytest.approx(0.05)
    assert power[-1] > 0.9999


@pytest.mark.parametrize(("shift", "df"), [(0.5, 2), (2.8, 9), (9.25, 19)])
def test_power_agrees_with_integration_over_the_estimated_variance(shift, df):
    def given_variance(chi2):
        edge = stats.t.ppf(0.975, df) * np.sqrt(chi2 / df)
        return (stats.norm.sf(edge - shift) + stats.norm.sf(edge + shift)) * stats.chi2.pdf(
            chi2, df
        )

    assert t_power(shift, df) == pytest.approx(integrate.quad(given_variance, 0, np.inf)[0])


@given(
    st.integers(1, 10**6),
    st.floats(1e-4, 0.3),
    st.floats(0.31, 0.9999),
    st.sampled_from([1, 2]),
    st.sampled_from(["exact", "paper"]),
)
def test_the_multiplier_inverts_power(df, alpha, power, sides, method):
    test = {"alpha": alpha, "sides": sides, "method": method}
    assert t_power(multiplier(df, power=power, **test), df, **test) == pytest.approx(power)


def test_power_must_exceed_alpha():
    with pytest.raises(InputError, match="power must be above alpha"):
        multiplier(10, alpha=0.2, power=0.1)


@pytest.mark.parametrize("sides", [1, 2])
def test_the_interpolated_multiplier_inverts_power_to_eight_digits(sides):
    df = np.r_[1:40, np.geomspace(40, 1e9, 50)]
    reached = t_power(multiplier(df, power=0.9, sides=sides), df, sides=sides)
    np.testing.assert_allclose(reached, 0.9, atol=1e-8)
