"""Fit the two forests once, then ask for sample sizes as often as you like."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary import sizes
from trialwidgets.auxiliary.clusters import report_clusters
from trialwidgets.auxiliary.forest import Forest
from trialwidgets.auxiliary.preparation import FEWEST_ROWS, Prepared, prepare
from trialwidgets.auxiliary.recruits import Plan, plan_for, rows_of, score
from trialwidgets.auxiliary.simulation import power_table
from trialwidgets.auxiliary.sizes import Goal
from trialwidgets.auxiliary.splits import PREDICTED_ERROR, Splits
from trialwidgets.core.checks import count, one_of
from trialwidgets.core.columns import find_columns, numeric_column
from trialwidgets.core.errors import InputError, collect_reports
from trialwidgets.core.methods import PAPER_BY_DEFAULT
from trialwidgets.core.progress import progress


def fit(
    frame: pd.DataFrame,
    outcome: Hashable,
    covariates: str | Iterable[Hashable] | None = None,
    seed: int = 0,
    *,
    trees: int = 500,
    workers: int = -1,
    cluster: Hashable | None = None,
    fast: bool = False,
    learner: Any = None,
) -> "AuxiliaryModel":
    """Predict an outcome with one random forest, and that forest's absolute error with another.

    Covariates that are nearly constant (one value in over 99% of rows) or over 60% missing are
    dropped. Other gaps get the column's mean, and a 0/1 column that marks them. Each split tries
    a third of the columns, and every prediction is out-of-bag (sections 3.1 and 4.1).

    Parameters
    ----------
    frame
        One row for each unit of the kind that the trial will randomize.
    outcome
        The trial's outcome, as a column of numbers. Rows without it are left out.
    covariates
        Columns that are known before randomization. The default is all others but identifiers.
    trees, workers
        Trees in each forest, and cores to use (-1 for all). The result does not depend on cores.
    cluster
        The column that groups the rows, such as pupils' schools. Whole clusters are then held out.
        A total still counts **rows randomized one by one**, from many new clusters. To randomize
        whole clusters, use ``trialwidgets.planning.Trial``, or a table with one row a cluster.
    fast
        For wide tables. Each tree gets 120 columns: the 60 most related to the outcome among its
        own rows, and 60 others at random. A narrower table is fitted as usual.
    learner
        Any scikit-learn regressor, in place of the first forest. It is judged by ten-fold
        cross-validation, and its `importance` is that of a forest which mimics it.

    Examples
    --------
    >>> from trialwidgets import datasets
    >>> schools = datasets.california_schools().query("level == 'high'")
    >>> model = fit(schools, "api_2000", ["api_1999", "pct_meals", "enrollment"], trees=50)
    >>> round(model.r2, 1), len(model.sample_sizes(by="predicted_error", method="exact"))
    (0.9, 10)
    """
    forest = Forest(
        count("trees", trees, at_least=10, at_most=100_000),
        count("seed", seed, at_least=0, at_most=2**32 - 1),
        count("workers", workers, at_least=-1),
        one_of("fast", fast, (False, True)),
        learner,
    )
    if not forest.workers:
        raise InputError("workers must be at least 1, or -1 for every core; got 0.")
    data = prepare(frame, outcome, covariates, cluster)
    forest = replace(forest, clusters=data.clusters)
    predictions, for_outcome = forest.out_of_bag(data.matrix, data.y, "Predicting the outcome")
    missed_by = np.abs(data.y - predictions)
    error, for_error = forest.second.out_of_bag(data.matrix, missed_by, "Predicting the error")

    sources = pd.Index(data.sources, name="covariate", dtype=object, tupleize_cols=False)
    importance = pd.DataFrame({"outcome": for_outcome, "error": for_error}, index=sources)
    importance = importance.groupby(level=0, sort=False).sum()
    if cluster is None:
        report_clusters(data.covariates, importance["outcome"])
    return AuxiliaryModel(
        r2=float(1 - np.mean(missed_by**2) / data.y.var()),
        sd=float(data.y.std(ddof=1)),
        importance=importance.sort_values("outcome", ascending=False, kind="stable"),
        data=data,
        forest=forest,
        splits=Splits(data, predictions, error, forest.seed),
    )


@dataclass(frozen=True, eq=False)
class AuxiliaryModel:
    """What `fit` learnt. Only `refit_without`, and rows that are new, grow another forest.

    Wherever a method takes `by`, it is ``"predicted_error"`` (deciles 1 to 10), a column's name,
    a Series with a value for each row, or None for the whole table. A category gives its levels.
    A number gives its deciles or, if ties prevent that, its commonest value against the rest.
    Rows with no value form the subgroup ``"(missing)"``.

    Attributes
    ----------
    r2
        The out-of-bag R²: 1 − MSE/variance over the whole table.
    sd
        The SD of the outcome over the whole table.
    importance
        Each covariate's share of the squared error that the forests for the ``outcome`` and for
        the ``error`` remove. ``importance.head(20)`` is the top 20.
    """

    r2: float
    sd: float
    importance: pd.DataFrame
    data: Prepared = field(repr=False)
    forest: Forest = field(repr=False)
    splits: Splits = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"AuxiliaryModel(outcome={self.data.outcome!r}, rows={len(self.data.y)}, "
            f"covariates={len(self.importance)}, trees={self.forest.trees}, r2={self.r2:.3f}, "
            f"sd={self.sd:.4g})\n{self.caveat}"
        ).strip()

    @property
    def caveat(self) -> str:
        """What a total means when the rows are in clusters; otherwise empty."""
        return (self.data.cluster is not None) * (
            f"Totals count rows randomized one by one, from many new values of "
            f"{self.data.cluster!r}. To randomize those whole, use trialwidgets.planning.Trial."
        )

    def _goal(self, size: float, units: str, alpha: float, power: float, method: str) -> Goal:
        values = np.unique(self.data.y)
        ends = tuple(values) if len(values) == 2 else ()
        return Goal(size, units, alpha, power, method, self.sd, ends)

    @property
    def dropped(self) -> dict[Any, str]:
        """The covariates that the forests did not use, and why."""
        return dict(self.data.dropped)

    @property
    def predictions(self) -> pd.DataFrame:
        """Each row's outcome, out-of-bag prediction, residual and predicted absolute error."""
        y, prediction = self.data.y, self.splits.predictions
        columns = {"outcome": y, "prediction": prediction, "residual": y - prediction}
        return pd.DataFrame(columns | {PREDICTED_ERROR: self.splits.error}, self.data.frame.index)

    def subgroups(self, by: Any = PREDICTED_ERROR) -> pd.Series:
        """Each row's subgroup, under the table's own row labels."""
        grouping = self.splits.get(by).grouping
        levels = pd.Index(grouping.labels, tupleize_cols=False)
        labels = pd.Categorical.from_codes(grouping.codes, levels, ordered=True)
        return pd.Series(labels, self.data.frame.index, name=grouping.name)

    def sample_sizes(
        self,
        by: Any = PREDICTED_ERROR,
        effect_size: float = 0.2,
        *,
        units: str = "sd",
        alpha: float = 0.05,
        power: float = 0.8,
        method: str = PAPER_BY_DEFAULT,
        intervals: bool = True,
    ) -> pd.DataFrame:
        """The size of a trial whose units resemble each subgroup (tables 1 to 3).

        Parameters
        ----------
        effect_size, units
            The effect to detect: in SDs of the whole table (``"sd"``, as in the paper's tables),
            in SDs of each subgroup (``"subgroup_sd"``, as in its text), or ``"raw"``. For
            a 0/1 outcome, 0.05 raw is a rise of 5 percentage points, and −0.05 a fall.
        method
            As in `total_needed`. The test is two-sided.
        intervals
            Whether to add 95% bootstrap intervals, as ``total_with_low`` and so on. They reflect
            the subgroup's limited rows, and not how far a real trial may differ from it.

        Returns
        -------
        DataFrame
            One row a subgroup. ``size`` counts its rows, and ``tiny`` flags fewer than 30
            (or, for a 0/1 outcome, a ``rate`` from fewer than 5 events or non-events).
            ``variance`` is the outcome's; ``mse``, ``mse_recalibrated`` and ``residual_variance``
            describe the predictions; ``effect`` is Δ in raw units. ``total_with`` (from the
            residual variance) and ``total_without`` count **both arms together**, with and
            without the predictions. ``per_arm_…`` are their halves, rounded up.
        """
        goal, split = self._goal(effect_size, units, alpha, power, method), self.splits.get(by)
        keep = sizes.usable(split.summary, split.grouping, goal)
        ends = split.intervals[keep] if intervals else None
        return sizes.with_totals(split.summary[keep], goal, ends)

    def mdes(
        self,
        total: int,
        by: Any = PREDICTED_ERROR,
        *,
        alpha: float = 0.05,
        power: float = 0.8,
        fall: bool = False,
    ) -> pd.DataFrame:
        """The smallest effect that `total` units like each subgroup detect, by the exact t test.

        ``mdes_with`` and ``mdes_without`` are in the outcome's units: divide by `sd` for effect
        sizes. For a 0/1 outcome they are a rise or a `fall`, and NaN if the rate has no room.
        """
        goal = self._goal(-int(fall), "raw", alpha, power, "exact")
        summary = self.splits.get(by).summary
        found = goal.mdes(count("total", total, at_least=4), *sizes.pairs(summary))
        return summary[["size"]].assign(mdes_with=found[:, 0], mdes_without=found[:, 1])

    def predict(self, frame: pd.DataFrame) -> pd.Series:
        """One prediction for each row of `frame`, which needs the covariates but no outcome.

        A row of the fitted table gets its out-of-bag prediction. For other rows the forest is
        grown again, since its trees are not kept, so pass them all in one call.
        """
        matrix = self.data.encode(frame)
        return score(self.splits, self.forest, matrix, frame.index, errors=False)["prediction"]

    def plan(
        self,
        recruits: Any,
        effect_size: float = 0.2,
        *,
        units: str = "sd",
        tau2: float = 0.0,
        alpha: float = 0.05,
        power: float = 0.8,
    ) -> Plan:
        """What a trial in exactly these units can detect, by the exact t test.

        `recruits` is a list of the fitted table's row labels, or a DataFrame of covariates. Their
        own residuals are mostly luck, so each unit is given those of other rows that should be
        as hard to predict. The remaining arguments are as in `simulate_power`.
        """
        goal = self._goal(effect_size, units, alpha, power, "exact")
        frame = rows_of(self.data.whole, recruits)
        scored = score(self.splits, self.forest, matrix := self.data.encode(frame), frame.index)
        leading = pd.Index(self.data.sources).isin(self.importance["error"].nlargest(5).index)
        clues = np.vstack([self.data.matrix[:, leading], matrix[:, leading]])
        return plan_for(self.splits, scored, clues, goal, tau2)

    def sweep(
        self,
        top: int = 40,
        effect_size: float = 0.2,
        *,
        units: str = "sd",
        alpha: float = 0.05,
        power: float = 0.8,
        method: str = PAPER_BY_DEFAULT,
        intervals: bool = False,
    ) -> pd.DataFrame:
        """`sample_sizes` by predicted error and by the `top` covariates of each forest (4.2).

        The columns ``by`` and ``subgroup`` name each row.
        """
        goal, top = self._goal(effect_size, units, alpha, power, method), count("top", top)
        leaders = [self.importance[forest].nlargest(top).index for forest in ("outcome", "error")]
        names = list(dict.fromkeys([PREDICTED_ERROR, *leaders[0], *leaders[1]]))
        summaries, ends, pairs = [], [], []
        for by in progress(names, "Sweeping"):
            split = self.splits.get(by)
            keep = sizes.usable(split.summary, split.grouping, goal)
            summaries.append(split.summary.to_numpy()[keep])
            ends += [split.intervals[keep]] if intervals else []
            pairs += [(by, label) for label in split.summary.index[keep]]
        whole = pd.DataFrame(np.vstack(summaries), columns=split.summary.columns)
        bounds = np.vstack(ends) if intervals else None
        totals = sizes.with_totals(whole.astype({"size": int}), goal, bounds)
        return pd.DataFrame(pairs, columns=["by", "subgroup"]).join(totals)

    def compare(self, by: Any, subgroup: Any) -> pd.DataFrame:
        """A subgroup's covariates and their shares missing, against all the other rows.

        ``difference_sd`` is the gap between the means in SDs of the whole table, and sorts the
        rows. A mean is NaN where its share missing is 1.
        """
        inside = self.splits.get(by).grouping.rows(subgroup)
        if inside.all():
            raise InputError(f"The subgroup {subgroup!r} holds every row: there is no rest.")
        numbers = self.data.numbers
        own, rest, sd = numbers[inside], numbers[~inside], numbers.std().replace(0, np.inf)
        table = pd.DataFrame({"mean": own.mean(), "mean_rest": rest.mean()})
        table["difference_sd"] = (table["mean"] - table["mean_rest"]) / sd
        table["missing"], table["missing_rest"] = own.isna().mean(), rest.isna().mean()
        return table.sort_values("difference_sd", key=abs, ascending=False, kind="stable")

    def correlations(self, columns: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Correlations over the rows that have both values; NaN where there are none to use.

        The default is the outcome and the 20 most important numeric covariates.
        """
        if columns is None:
            numeric = set(self.data.covariates.select_dtypes("number"))
            columns = [self.data.outcome, *[c for c in self.importance.index if c in numeric][:20]]
        frame = self.data.frame
        labels = find_columns(frame, columns)
        return pd.DataFrame({c: numeric_column(frame, c).to_numpy() for c in labels}).corr()

    def simulate_power(
        self,
        by: Any = PREDICTED_ERROR,
        subgroups: Any = None,
        effect_size: float = 0.2,
        *,
        total: int | None = None,
        analysis: str = "subtract",
        tau2: float = 0.0,
        units: str = "sd",
        alpha: float = 0.05,
        power: float = 0.8,
        method: str = PAPER_BY_DEFAULT,
        trials: int = 2000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Draw trials from the rows of each subgroup, add the effect, and count the successes.

        A row's real outcome is its control outcome. A 0/1 outcome is switched in some rows.

        Parameters
        ----------
        subgroups
            One label or several. The default is all.
        total
            Units in both arms together. The default is each subgroup's recommended size, or 4
            if that is smaller.
        analysis
            A t test after subtracting the prediction (``"subtract"``), with it as a covariate
            (``"regress"``), or without it (``"unadjusted"``).
        tau2
            The variance of the units' effects, in the squared `units` of `effect_size`.

        Returns
        -------
        DataFrame
            One row a subgroup: ``total``; the power by ``formula``, which assumes normal data,
            one effect for all and known slopes; the ``simulated`` power and its ``mc_se``.
        """
        goal, split = self._goal(effect_size, units, alpha, power, method), self.splits.get(by)
        return power_table(split, subgroups, goal, total, analysis, tau2, trials, seed)

    def refit_without(
        self, by: Any, subgroups: Any, *, trees: int | None = None, **options: Any
    ) -> pd.DataFrame:
        """The costly alternative: predict each subgroup from a forest that saw none of its rows.

        The result has the columns of `sample_sizes`, which takes `options`, for the new
        predictions. By default a forest has 37% of the model's trees: as many as stand behind an
        out-of-bag prediction, so that the two differ only in the rows that they saw.
        """
        with collect_reports():  # Bad options are refused before any tree grows.
            plan = self.sample_sizes(by, **options)
        split = self.splits.get(by)
        labels = [label for label in split.named(subgroups) if label in plan.index]
        if not labels:
            raise InputError(f"The subgroup {subgroups!r} has no variance to plan from.")
        trees = round(self.forest.trees / math.e) if trees is None else count("trees", trees)
        forest, data = replace(self.forest, trees=trees), self.data
        predictions = self.splits.predictions.copy()
        for label in labels:
            inside = split.grouping.rows(label)
            if (others := int(np.sum(~inside))) < FEWEST_ROWS:
                raise InputError(
                    f"Without the subgroup {label!r} only {others} rows are left; a forest needs "
                    f"at least {FEWEST_ROWS}."
                )
            predictions[inside] = forest.leaving_out(data.matrix, data.y, inside)
        refitted = replace(self, splits=Splits(data, predictions, self.splits.error, forest.seed))
        table = refitted.sample_sizes(by, **options)
        return table.iloc[[table.index.tolist().index(label) for label in labels]]
