"""California's elementary schools, which stand in for the paper's national data."""

import pandas as pd

from trialwidgets import datasets
from trialwidgets.prediction.populations import CovariateShift, covariate_shift

COVARIATES = [
    "enrollment",
    "pct_meals",
    "pct_english_learners",
    "pct_mobility",
    "pct_full_credential",
]


def elementary_schools() -> pd.DataFrame:
    """The elementary schools that have all of `COVARIATES`."""
    schools = datasets.california_schools().query("level == 'elementary'")
    return schools.dropna(subset=COVARIATES)


def county_shifts(at_least: int = 40) -> dict[str, CovariateShift]:
    """Each county with enough schools as the source and the state as the target, nearest first."""
    state = elementary_schools()
    shifts = {
        str(county): covariate_shift(schools, state, COVARIATES)
        for county, schools in state.groupby("county")
        if len(schools) >= at_least
    }
    return dict(sorted(shifts.items(), key=lambda item: item[1].inflation))
