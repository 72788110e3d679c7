"""Starting values for the ICC, R² and τ, each with its source and population."""

from functools import cache

import numpy as np
import pandas as pd

from trialwidgets import datasets

_STAR = "Estimated from the bundled Tennessee STAR data"
_SLIDES = "Bloom and Spybrook (2016), the values that their tables assume"


def starting_values() -> pd.DataFrame:
    """Values to start from until you have your own, from a pilot or from records of your units.

    Each row has a ``level``, an ``input`` (icc, r2 or tau), its ``value`` in total SDs or shares,
    and the ``outcome``, ``population`` and ``source``. STAR's are analysis-of-variance estimates.
    Its school ICC includes the differences between districts, which the data do not name.

    Examples
    --------
    >>> values = starting_values().set_index(["outcome", "level", "input"])["value"]
    >>> print(values["Reading, grade 3", "school", "icc"].round(2))
    0.13
    """
    return _table().copy()


@cache
def _table() -> pd.DataFrame:
    star, rows = datasets.tennessee_star(), []
    pupils = "Pupils of Tennessee's elementary schools, 1985 to 1989"
    for subject in ("reading", "math"):
        for grade, before, words in [("K", None, "kindergarten"), ("3", "2", "grade 3")]:
            now = star[star["grade"] == grade].dropna(subset=subject)
            found = _shares(now[now["class_type"] != "small"], subject)
            if before:
                pretest = star[star["grade"] == before].set_index("student_id")[subject]
                found |= _explained(now.assign(pretest=now["student_id"].map(pretest)), subject)
            else:  # Later classes were no longer as randomized.
                found["school", "tau"] = _tau(now, subject)
            outcome = f"{subject.capitalize()}, {words}"
            rows += [(*key, value, outcome, pupils, _STAR) for key, value in found.items()]
    third = star[(star["grade"] == "3") & (star["class_type"] != "small")].dropna(subset="reading")
    passed = third.assign(passed=1.0 * (third["reading"] > third["reading"].quantile(0.3)))
    outcome = "Yes/no: reading above the 30th percentile, grade 3"
    rows += [(*key, v, outcome, pupils, _STAR) for key, v in _shares(passed, "passed").items()]
    scores = datasets.california_schools().query("level == 'high'")[["api_1999", "api_2000"]]
    rows.append((
        "school", "r2", scores.corr().iat[0, 1] ** 2, "School performance index, from last year's",
        "California's high schools, 2000", "Estimated from the bundled California data",
    ))  # fmt: skip
    examples = {
        "Pupils randomized within schools": [
            ("school", "icc", 0.15), ("pupil", "r2", 0.4), ("school", "tau", 0.15),
        ],
        "Schools randomized within districts": [
            ("district", "icc", 0.07), ("school", "icc", 0.1), ("school", "r2", 0.74),
            ("district", "tau", 0.1),
        ],
    }  # fmt: skip
    for design, values in examples.items():
        rows += [(*each, design, "None named: an illustration", _SLIDES) for each in values]
    return pd.DataFrame(
        rows, columns=["level", "input", "value", "outcome", "population", "source"]
    )


def _components(rows: pd.DataFrame, outcome: str) -> tuple[float, float, float]:
    """Variances of pupils, classes and schools, by equating sums of squares to their means."""
    y, N = rows[outcome], len(rows)
    classes, schools = y.groupby([rows["school"], rows["teacher"]]), y.groupby(rows["school"])
    in_class, in_school = classes.transform("mean"), schools.transform("mean")
    n_class, n_school = classes.transform("size"), schools.transform("size")
    K, J, nested = classes.ngroups, schools.ngroups, (n_class / n_school).sum()
    pupil = ((y - in_class) ** 2).sum() / (N - K)
    group = (((in_class - in_school) ** 2).sum() - (K - J) * pupil) / (N - nested)
    between = ((in_school - y.mean()) ** 2).sum() - (J - 1) * pupil
    return pupil, group, (between - (nested - n_class.mean()) * group) / (N - n_school.mean())


def _shares(rows: pd.DataFrame, outcome: str) -> dict[tuple[str, str], float]:
    pupil, group, school = _components(rows, outcome)
    total = pupil + group + school
    return {("class", "icc"): group / total, ("school", "icc"): school / total}


def _explained(rows: pd.DataFrame, outcome: str) -> dict[tuple[str, str], float]:
    """The share of each level's variance that last year's score and its school mean remove."""
    rows = rows[rows["class_type"] != "small"].dropna(subset="pretest")
    means = [rows.groupby(by)["pretest"].transform("mean") for by in ("teacher", "school")]
    x = np.column_stack([np.ones(len(rows)), rows["pretest"], *means])
    left = rows.assign(left=rows[outcome] - x @ np.linalg.lstsq(x, rows[outcome])[0])
    pairs = zip(_components(left, "left"), _components(rows, outcome), strict=True)
    levels = zip(("pupil", "class", "school"), pairs, strict=True)
    return {(level, "r2"): max(0, 1 - after / before) for level, (after, before) in levels}


def _tau(rows: pd.DataFrame, outcome: str) -> float:
    """The spread of the schools' effects of a small class, beyond what pupils' noise explains.

    It includes the differences between teachers, as a trial with a class or two in an arm would.
    """
    arms = rows[outcome].groupby([rows["school"], rows["class_type"] == "small"])
    effects = arms.mean().unstack().diff(axis=1)[True].dropna()
    noise = (arms.var() / arms.size()).groupby("school").sum()[effects.index].mean()
    return float(
        np.sqrt(effects.var() - noise) / rows.loc[rows["class_type"] != "small", outcome].std()
    )
