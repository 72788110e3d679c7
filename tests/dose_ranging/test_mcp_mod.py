"""MCP-Mod against R's DoseFinding 1.0-3.

The values come from ``MCPMod(doses, coef(g), S = vcov(g), type = "general")`` on a binomial glm,
with ``Mods(linear = NULL, linlog = NULL, quadratic = -1/1.5, emax = 0.2, sigEmax = c(0.5, 3))``
and an offset of 1. ``benchmarks/dose_ranging.py`` repeats the comparison where R is installed.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from trialwidgets import DataWarning, InputError
from trialwidgets.datasets import migraine_trial
from trialwidgets.dose_ranging import mcp_mod, mcpmod

DOSES = np.array([0, 0.1, 0.2, 0.4, 0.7, 1])
FROM_R = {
    "migraine": {
        "data": migraine_trial().to_numpy().T,
        "z": [3.702554, 3.758186, 3.598852, 3.921360, 3.484300],
        "p": [0.00015, 0.00013, 0.00031, 0.00007, 0.00049],
        "critical": 2.171885,
        "aic": [12.25548, 11.84043, 13.83095, 11.44904, 12.63753],
        "selected": "emax",
        "contrast": [-0.5409, -0.13818, -0.14882, -0.28112, -0.08266, 0.18192, 0.36806, 0.64169],
        "fitted": [0.098031, 0.129742, 0.153881, 0.187195, 0.22359, 0.262491, 0.28082, 0.291436],
    },
    "hump": {
        "data": (DOSES, [4, 8, 13, 22, 24, 12], [42, 42, 42, 42, 41, 41]),
        "z": [2.485418, 2.923101, 4.619833, 4.180046, 2.775675],
        "p": [0.012163, 0.003490, 0.000002, 0.000021, 0.005417],
        "critical": 2.199412,
        "aic": [27.30765, 24.94044, 6.02653, 17.06506, 16.52324],
        "selected": "quadratic",
        "contrast": [-0.41386, -0.45897, -0.30156, 0.23379, 0.59300, 0.34760],
        "fitted": [0.092444, 0.189104, 0.314298, 0.528382, 0.576880, 0.295909],
    },
    "more shapes than doses": {
        "data": ([0, 0.4, 0.7, 1], [19, 20, 26, 31], [63, 63, 62, 62]),
        "z": [2.474336, 2.389188, 1.764588, 1.923515, 2.464325],
        "p": [0.011622, 0.014533, 0.060918, 0.043736, 0.011936],
        "critical": 2.170401,
        "aic": [4.618255, 5.032376, 8.0],  # R fits only the significant shapes.
        "selected": "linear",
        "contrast": [-0.68945, -0.19169, 0.21729, 0.66385],
        "fitted": [0.279594, 0.356158, 0.419145, 0.484882],
    },
}


@pytest.mark.parametrize("name", FROM_R)
def test_against_dosefinding(name):
    r = FROM_R[name]
    ours = mcp_mod(*r["data"])
    assert_allclose(ours.tests["z"], r["z"], atol=1e-6)
    assert_allclose(ours.tests["p_value"], r["p"], atol=1e-4)
    assert_allclose(ours.critical_value, r["critical"], atol=1e-3)
    assert_allclose(ours.tests.query("p_value < 0.025")["aic"], r["aic"], atol=1e-4)
    assert ours.selected == r["selected"]
    assert_allclose(ours.contrasts[ours.selected], r["contrast"], atol=1e-5)
    assert_allclose(ours.fitted[ours.selected], r["fitted"], atol=1e-5)


@pytest.mark.parametrize("z", [-1, 0, 0.5, 2.5])
def test_tail_of_the_largest_statistic(z):
    assert_allclose(mcpmod.largest_z_tail(np.eye(3))(z), 1 - stats.norm.cdf(z) ** 3, atol=1e-3)
    assert_allclose(mcpmod.largest_z_tail(np.ones((3, 3)))(z), stats.norm.sf(z), atol=1e-3)


def test_the_simulators_shortcut_selects_the_same_dose():
    rng, n = np.random.default_rng(0), np.full(6, 42)
    y = rng.binomial(n, [0.3, 0.3, 0.3, 0.35, 0.42, 0.5], (12, 6))
    answers = [mcp_mod(DOSES, trial, n).med for trial in y]
    places = [6 if isinstance(med, str) else DOSES.tolist().index(med) for med in answers]
    assert mcpmod.quick_med(DOSES, y, n, 0.4).tolist() == places
    assert len(set(answers)) >= 3


def test_no_general_optimizer_fits_the_sigmoid_better():
    """On a threshold curve, the best fits lie along a narrow ridge."""
    y = np.random.default_rng(2).binomial(42, [0.09, 0.09, 0.09, 0.15, 0.44, 0.73], (12, 6))
    estimates, precision = mcpmod.log_odds(y, 42)
    rates, aic = mcpmod.fit(mcpmod.CANDIDATES["sigmoid_emax"], DOSES, estimates, precision)
    assert_allclose(aic, (precision * (special.logit(rates) - estimates) ** 2).sum(axis=1) + 8)

    def errors(p, i):
        curve = p[0] + p[1] * DOSES ** p[3] / (DOSES ** p[3] + p[2] ** p[3])
        return (curve - estimates[i]) * np.sqrt(precision[i])

    bounds = ([-np.inf, -np.inf, 0.001, 0.5], [np.inf, np.inf, 1.5, 10])
    peers = [
        optimize.least_squares(errors, [-2, 3, 0.6, 3], bounds=bounds, args=(i,)) for i in range(12)
    ]
    assert_allclose(aic, [2 * peer.cost + 8 for peer in peers], atol=1e-3)


def test_false_alarms_are_held_near_alpha():
    """Every dose is far above the target, so a MED is named just when the test is significant."""
    rng, n = np.random.default_rng(1), np.full(6, 400)
    alarms = mcpmod.quick_med(DOSES, rng.binomial(n, 0.5, (2000, 6)), n, 0.1) < 6
    assert np.mean(alarms) == pytest.approx(0.025, abs=0.01)


def test_empty_doses_and_empty_cells():
    with pytest.warns(DataWarning, match="none or all responded"):
        result = mcp_mod([0, 10, 20, 40], [0, 0, 0, 18], [20, 0, 20, 20])
    assert result.med == 40
    assert "sigmoid_emax" not in result.tests.index
    assert result.contrasts.loc[10].eq(0).all()
    with pytest.raises(InputError, match="2 or more doses"):
        mcp_mod([0, 1], [0, 1], [0, 5])


def test_a_falling_rate_against_dosefinding():
    """With ``direction = "decreasing"``; the MED is R's discrete ``TD`` for the same fall."""
    counts = (DOSES, [120, 108, 92, 72, 52, 40], [200] * 6)
    ours = mcp_mod(*counts, 0.25, direction="decreasing", over_placebo=True)
    assert_allclose(ours.tests["z"], [9.728272, 9.841991, 9.392042, 9.258061, 9.544827], atol=1e-6)
    assert_allclose(ours.tests["aic"], [6.823836, 4.598331, 6.13748, 6.117779, 8.071574], atol=1e-4)
    fitted = [0.591635, 0.529843, 0.472570, 0.373756, 0.263494, 0.189041]
    assert_allclose(ours.fitted[ours.selected], fitted, atol=1e-5)
    assert ours.med == 0.7 and ours.contrasts["linear"][0] > 0
    assert mcp_mod(*counts, 0.4, direction="decreasing").med == 0.4
    with pytest.warns(DataWarning, match=r"trend is decreasing \(z = 9.8\)"):
        assert mcp_mod(*counts).med == "not established"


@pytest.mark.parametrize(("gain", "from_r"), [(0.15, 0.2), (0.45, 0.7), (0.6, "does not exist")])
def test_a_gain_over_placebo_against_dosefinding(gain, from_r):
    """R's fit runs from 0.095 to 0.662, so no dose gains 0.6."""
    assert mcp_mod(DOSES, [4, 8, 12, 20, 24, 26], [40] * 6, gain, over_placebo=True).med == from_r


@pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
def test_no_trend_is_not_the_same_as_no_effective_dose():
    high, low = (mcp_mod(DOSES, [y] * 6, [200] * 6) for y in (100, 20))
    assert (high.med, low.med) == ("not established", "does not exist")
    assert "may exist" in high.finding and "may exist" not in low.finding
    assert mcp_mod(DOSES, [100] * 6, [200] * 6, 0.2, over_placebo=True).med == "does not exist"


def test_a_selected_shape_that_does_not_fit_is_flagged():
    with pytest.warns(DataWarning, match="does not fit"):
        mcp_mod(DOSES, [20, 104, 40, 44, 60, 120], [200] * 6)
    with pytest.raises(InputError, match="direction must be one of"):
        mcp_mod(DOSES, [1] * 6, [5] * 6, direction="down")
