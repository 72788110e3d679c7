"""Axis limits that hold still, so that the eye sees the curve move and not the frame."""

import numpy as np

from trialwidgets.core.checks import FloatArray
from trialwidgets.ui.panel import Axis, Limits


def limits_for(axis: Axis, data: FloatArray, current: Limits | None) -> Limits:
    """The limits to show `data` with, given the ones now on screen.

    Resting limits widen in doublings until the data fit. An axis without any keeps its limits
    until the data leave them or shrink to a quarter of them.

    Examples
    --------
    >>> [limits_for(Axis(limits=(0, 1)), np.array([top]), None) for top in (0.9, 1.2, 1.9)]
    [(0, 1), (0, 2.0), (0, 2.0)]
    """
    data = data[np.isfinite(data) & (data > 0 if axis.log else True)]
    if data.size == 0:
        return axis.limits or current or ((1.0, 10.0) if axis.log else (0.0, 1.0))
    there, back = (np.log, np.exp) if axis.log else (float, float)
    low, high = there(data.min()), there(data.max())

    if axis.limits is not None:
        bottom, top = sorted(axis.limits)
        span = there(top) - there(bottom) or 1.0
        step = span / 4 if axis.log else span
        under, over = _growth(there(bottom) - low, step), _growth(high - there(top), step)
        bottom = back(there(bottom) - under) if under else bottom
        top = back(there(top) + over) if over else top
        return (top, bottom) if axis.limits[0] > axis.limits[1] else (bottom, top)

    if current is not None:
        bottom, top = there(current[0]), there(current[1])
        if bottom <= low and high <= top and (high == low or high - low >= (top - bottom) / 4):
            return current
    margin = 0.12 * (high - low) or 0.5 * abs(high) or 0.5
    return (0.0 if low == 0 and not axis.log else back(low - margin), back(high + margin))


def _growth(overshoot: float, step: float) -> float:
    if overshoot <= 1e-9 * step:
        return 0.0
    return float(step * (2 ** np.ceil(np.log2(1 + overshoot / step)) - 1))
