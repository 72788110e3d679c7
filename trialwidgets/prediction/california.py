"""California's elementary schools, which stand in for the paper's national data."""

from trialwidgets import datasets
from trialwidgets.prediction.populations import CovariateShift, covariate_shift

COVARIATES = datasets.ELEMENTARY_COVARIATES
elementary_schools = datasets.elementary_schools


def county_shifts(at_least: int = 40) -> dict[str, CovariateShift]:
    """Each county with enough schools as the source and the state as the target, nearest first."""
    state = elementary_schools()
    shifts = {
        str(county): covariate_shift(schools, state, COVARIATES)
        for county, schools in state.groupby("county")
        if len(schools) >= at_least
    }
    return dict(sorted(shifts.items(), key=lambda item: item[1].inflation))
