"""Sites of unequal size."""

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray, Numbers, numbers
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import multiplier
from trialwidgets.multisite.precision import Design


def check_sizes(sizes: Numbers, **bounds: Numbers) -> FloatArray:
    """A list of two or more site sizes."""
    checked = numbers("sizes", sizes, **bounds)
    if checked.ndim != 1 or checked.size < 2:
        raise InputError(f"sizes must list two or more sites; got {checked.size}.")
    return checked


def check_single(design: Design) -> None:
    """Refuse a design whose fields are arrays, where only one trial makes sense."""
    if not isinstance(design, Design):
        raise InputError(f"design must be an IndividualDesign or a ClusterDesign; got {design!r}.")
    if np.ndim(design.standard_error()):
        raise InputError("design must describe one trial here, but some of its fields are arrays.")


def harmonic_mean(sizes: Numbers) -> float:
    """The reciprocal of the mean reciprocal: the size whose variance is the sites' average.

    Examples
    --------
    >>> harmonic_mean([10, 40])
    16.0
    """
    checked = numbers("sizes", sizes, above=0)
    if checked.size == 0:
        raise InputError("sizes is empty: list at least one site.")
    return float(1 / np.mean(1 / checked))


def unequal_sites(
    design: Design, sizes: Numbers, *, alpha: float = 0.05, power: float = 0.8, sides: int = 2
) -> pd.DataFrame:
    """The MDES of a trial with these site `sizes`, worked out in three ways.

    `sizes` replaces the design's J and its n (or clusters). The rows are:

    - "arithmetic": as if every site had the mean size, which is too hopeful;
    - "weighted": sites weighted by 1 / (τ² + Vⱼ), the best possible if τ² were known;
    - "harmonic": the exact variance of the plain average of site estimates.

    The column ``size`` is the common site size that would give the same standard error.

    Examples
    --------
    >>> from trialwidgets.multisite import IndividualDesign
    >>> design = IndividualDesign(J=2, n=2, tau2=0.04)
    >>> unequal_sites(design, [10, 40] * 10)["size"].round(1).to_dict()
    {'arithmetic': 25.0, 'weighted': 23.2, 'harmonic': 16.0}
    """
    check_single(design)
    sizes = check_sizes(sizes, at_least=2)
    variances = design.replace(**{design.UNITS: sizes}).site_variance()
    unit_variance = variances[0] * sizes[0]  # V is this over the size.
    typical = {
        "arithmetic": unit_variance / sizes.mean(),
        "weighted": np.average(variances, weights=1 / (design.tau2 + variances)),
        "harmonic": variances.mean(),
    }
    variance = pd.Series(typical)
    se = np.sqrt((design.tau2 + variance) / sizes.size)
    times = multiplier(sizes.size - 1, alpha=alpha, power=power, sides=sides)
    return pd.DataFrame({"size": unit_variance / variance, "se": se, "mdes": times * se})
