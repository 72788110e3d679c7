"""The diagnostics of Markov chains, against ArviZ and known answers."""

import numpy as np
import pytest
from scipy import signal

from trialwidgets.core.chains import convergence, shortest_interval

NOISE = np.random.default_rng(0).normal(size=(1000, 4))
# ArviZ 0.23.4: rhat(draws.T) and ess(draws.T).
ARVIZ = {
    "mixed": (NOISE, 0.9999587, 3763.7),
    "one stuck at the median": (NOISE * [1, 1, 1, 0], 1.5245962, 3801.9),
    "one three times as wide": (NOISE * [1, 1, 1, 3], 1.1421791, 3997.1),
    "one shifted": (NOISE + np.array([0, 0, 0, 1]), 1.1091783, 23.7),
    "drifting": (NOISE + np.linspace(0, 2, 1000)[:, None], 1.1297791, 19.7),
    "tied": (NOISE.round(), 1.0001548, 3760.5),
    "sticky, of odd length": (signal.lfilter([1], [1, -0.9], NOISE, 0)[:999], 1.0140813, 245.8),
    "Cauchy": (NOISE / NOISE[::-1, ::-1], 0.9994492, 4015.8),
}


@pytest.mark.parametrize("case", ARVIZ)
def test_diagnostics_agree_with_arviz(case):
    draws, r_hat, effective = ARVIZ[case]
    assert convergence(draws)[0] == pytest.approx(r_hat, abs=1e-6)
    assert convergence(draws)[1] == pytest.approx(effective, rel=0.02)


def test_chains_that_never_move_have_not_converged():
    assert convergence(np.ones((100, 4))) == (np.inf, 1)
    assert convergence(np.tile([0.0, 0.0, 1.0, 1.0], (100, 1)))[0] > 100


def test_the_shortest_interval_of_a_half_normal_starts_at_zero():
    draws = np.abs(np.random.default_rng(0).normal(size=(4, 20_000)))
    assert shortest_interval(draws, 0.95) == pytest.approx((0, 1.96), abs=0.02)
