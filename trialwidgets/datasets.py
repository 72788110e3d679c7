"""The bundled public datasets. ``data/README.md`` has their credits and data dictionaries."""

from functools import cache

import pandas as pd

from trialwidgets.core.resources import DATA

__all__ = ["adalimumab_trials", "california_schools", "migraine_trial", "tennessee_star"]


@cache
def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv", dtype={"school_id": str, "grade": str})


def tennessee_star() -> pd.DataFrame:
    """Tennessee's STAR class-size experiment: one row for each pupil in each grade.

    Examples
    --------
    >>> tennessee_star().groupby("grade").size().to_dict()
    {'1': 6829, '2': 6840, '3': 6802, 'K': 6325}
    """
    return _read("tennessee_star").copy()


def california_schools() -> pd.DataFrame:
    """California's schools of 100 or more pupils, with their Academic Performance Index in 2000.

    Examples
    --------
    >>> california_schools()["level"].value_counts().to_dict()
    {'elementary': 4421, 'middle': 1018, 'high': 755}
    """
    return _read("california_schools").copy()


def adalimumab_trials() -> pd.DataFrame:
    """The control arms of eleven rheumatoid arthritis trials (Schwartz 2022, table 2.5.1).

    Examples
    --------
    >>> adalimumab_trials().columns.tolist()
    ['trial', 'prior_mtx', 'mean_age', 'size', 'responders']
    """
    return _read("adalimumab_trials").copy()


def migraine_trial() -> pd.DataFrame:
    """A placebo-controlled trial of a migraine drug: patients free of pain two hours after a dose.

    Examples
    --------
    >>> int(migraine_trial()["patients"].sum())
    517
    """
    return _read("migraine_trial").copy()


#: The five covariates on which the lessons compare California's elementary schools.
ELEMENTARY_COVARIATES = [
    "enrollment",
    "pct_meals",
    "pct_english_learners",
    "pct_mobility",
    "pct_full_credential",
]


def elementary_schools() -> pd.DataFrame:
    """California's elementary schools that have all of `ELEMENTARY_COVARIATES`."""
    return california_schools().query("level == 'elementary'").dropna(subset=ELEMENTARY_COVARIATES)
