"""Distributions of a response rate, held as probabilities on one fixed grid.

The cells are equally wide in arcsin √rate. On that scale a binomial likelihood has the same width
wherever it lies and Jeffreys' prior is flat, so 0 of n is no harder to integrate than half of n.
"""

from functools import cache

import numpy as np
from scipy import fft, special

from trialwidgets.core.checks import FloatArray, Numbers

CELLS = 2000
#: The most patients whose likelihood is still wider than a cell.
MOST_PATIENTS = 250_000

_ANGLES = np.linspace(0, np.pi / 2, 2 * CELLS + 1)
EDGES, RATES = np.sin(_ANGLES[::2]) ** 2, np.sin(_ANGLES[1::2]) ** 2
_LOGS = np.log([RATES, RATES[::-1]])

# Normal kernels are added up by FFT on an even grid of logits from −32 to 32.
_POINTS, _STEP, _FARTHEST = 2**14, 2.0**-8, 22.0
_LOGITS = _STEP * (np.arange(_POINTS) - _POINTS // 2)
_WIDTHS = 2.0 ** np.arange(-9, 0.6, 0.5)
_SMOOTHING, _BANDS = 0.15, 12
_FLOOR = 1e-14  # Below this a cell holds only the FFT's rounding error.


def log_likelihood(responders: Numbers, size: Numbers) -> FloatArray:
    """y log ψ + (n − y) log(1 − ψ) at each rate of the grid; one row for each y."""
    return np.array([responders, size - responders], dtype=float).T @ _LOGS


def beta_cells(a: float, b: float) -> FloatArray:
    """The log probability of each cell under Beta(a, b), for a and b of at least a half."""
    log_mass = log_likelihood(a - 0.5, a + b - 1)
    return log_mass - special.logsumexp(log_mass)


@cache
def _kernels() -> FloatArray:
    kernels = np.exp(-0.5 * (fft.ifftshift(_LOGITS) / _WIDTHS[:, None]) ** 2)
    return fft.rfft(kernels / kernels.sum(axis=1, keepdims=True)).real


def logit_normal_cells(centre: FloatArray, sd: FloatArray, noise: FloatArray) -> FloatArray:
    """The log probability of each cell when logit(rate) ~ N(centre, sd²), averaged over draws.

    Averaging densities, in place of counting draws, keeps the tails smooth. `noise` holds one
    standard normal number for each draw.
    """
    # Smooth a little, and draw the centres in by as much, so that the spread stays as it was.
    # Draws with a small sd may have close centres too, so each band of sd is smoothed by itself.
    centre, sd = centre.copy(), sd.copy()
    for band in np.array_split(np.argsort(sd), _BANDS):
        low, middle, high = np.quantile(centre[band], [0.16, 0.5, 0.84])
        centre[band] = middle + np.sqrt(1 - _SMOOTHING**2) * (centre[band] - middle)
        sd[band] = np.maximum(np.hypot(sd[band], _SMOOTHING * (high - low) / 2), _WIDTHS[0])

    # N(m, s²) is N(m + √(s² − w²) z, w²) averaged over z, so a few kernel widths w serve all draws.
    kernel = np.searchsorted(_WIDTHS, sd, side="right") - 1
    centre = centre + np.sqrt(sd**2 - _WIDTHS[kernel] ** 2) * noise
    place = np.rint(np.clip(centre, -_FARTHEST, _FARTHEST) / _STEP).astype(int) + _POINTS // 2
    first, last = kernel.min(), kernel.max() + 1
    counts = np.bincount((kernel - first) * _POINTS + place, minlength=(last - first) * _POINTS)
    spectra = fft.rfft(counts.reshape(-1, _POINTS) / centre.size) * _kernels()[first:last]
    below = np.cumsum(fft.irfft(spectra.sum(axis=0)))
    at_edges = np.interp(special.logit(EDGES[1:-1]), _LOGITS + _STEP / 2, below)
    return np.log(np.maximum(np.diff(at_edges, prepend=0, append=1), _FLOOR))


def moments(mass: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and the variance of the rate, for each row of cell probabilities."""
    mean = mass @ RATES
    return mean, np.maximum(mass @ RATES**2 - mean**2, 1e-15)
