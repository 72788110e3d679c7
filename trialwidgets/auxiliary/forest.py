"""A random forest that keeps its predictions and lets its trees go.

Tree for tree it is scikit-learn's ``RandomForestRegressor`` with the same seed. Growing the trees
one by one gives a progress bar that can be stopped, memory that does not rise with their number,
and out-of-bag predictions on every core. It also lets a tree draw whole clusters, and choose its
columns from its own rows.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.errors import InputError
from trialwidgets.core.progress import progress

Matrix: TypeAlias = NDArray[np.float32]
#: One tree's predictions, the rows that it never saw, and its columns' importances.
Vote: TypeAlias = tuple[FloatArray, NDArray[np.bool_], FloatArray]

#: A third of the columns are tried at each split, as in R. Also as in R, the limit on size is on
#: the node to be split and not on its leaves: with a limit on leaves, a tree stops growing
#: wherever it draws only columns that mark a few rows, which ruins a forest of few covariates.
SETTINGS = {"max_features": 1 / 3, "min_samples_split": 10}
#: A fast tree gets this many promising columns, and as many of the others at random.
SCREENED = 60
FOLDS = 10


def _vote(matrix: Matrix, y: FloatArray, new: Matrix, codes: Any, probes: Any, seed: int) -> Vote:
    """Grow one tree on a bootstrap sample of the clusters in `codes`, and predict `new`."""
    from sklearn.tree import DecisionTreeRegressor  # Slow to import, so only when used.

    state, groups = np.random.RandomState(seed), codes.max() + 1
    drawn = state.randint(groups, size=groups, dtype=np.int32)
    times = np.bincount(drawn, minlength=groups).astype(float)[codes]
    centre, scale = y.mean(), np.ptp(y) or 1.0  # The tree's tolerances are in absolute units.
    y, shares = (y - centre) / scale, np.zeros(matrix.shape[1])
    columns: Any = slice(None)
    if probes is not None:  # Rows that were not drawn weigh nothing, so they have no say.
        weights = (times * (y - np.average(y, weights=times))).astype(np.float32)
        ranked = np.argsort(-np.abs(probes @ weights).max(axis=0), kind="stable")
        columns = np.r_[ranked[:SCREENED], state.choice(ranked[SCREENED:], SCREENED, False)]
    tree = DecisionTreeRegressor(random_state=seed, **SETTINGS)
    tree.fit(matrix[:, columns], y, sample_weight=times, check_input=False)
    shares[columns] = tree.tree_.compute_feature_importances()
    return centre + scale * tree.predict(new[:, columns], check_input=False), times == 0, shares


def _probes(matrix: Matrix) -> Matrix:
    """The columns and their squares, over their SDs: a slope or a bend makes a column promising."""
    probes = np.array([matrix.T, matrix.T**2])
    probes /= np.maximum(probes.std(axis=2, keepdims=True), 1e-3)
    return probes


@dataclass(frozen=True, eq=False)
class Forest:
    """How to grow a forest, or the `learner` to use in its place. ``fit`` explains the fields."""

    trees: int
    seed: int
    workers: int
    fast: bool = False
    learner: Any = None
    #: Each row's cluster. Without clusters, each row is its own.
    clusters: Any = field(default=None, repr=False)

    @property
    def second(self) -> "Forest":
        """The forest that predicts this one's absolute error."""
        return replace(self, seed=(self.seed + 1) % 2**32, learner=None)

    def out_of_bag(self, matrix: Matrix, y: FloatArray, label: str) -> tuple[FloatArray, Any]:
        """Each row's prediction from fits that never saw its cluster, and column importances.

        Importance is a column's share of the squared error that the splits remove.
        """
        sums, votes, importance = np.zeros(len(y)), np.zeros(len(y)), np.zeros(matrix.shape[1])
        state, wanted = np.random.RandomState(self.seed), self.trees
        if self.learner is not None:
            folds = state.permutation(self._codes(y).max() + 1)[self._codes(y)] % FOLDS
            for fold in progress(np.unique(folds), label):
                sums[folds == fold] = self.leaving_out(matrix, y, folds == fold)
            mimic = replace(self, trees=min(self.trees, 50), learner=None)
            return sums, mimic.out_of_bag(matrix, sums, "Ranking the covariates")[1]
        while not votes.all():
            for predictions, unseen, shares in self._grow(matrix, y, matrix, wanted, state, label):
                sums += unseen * predictions
                votes += unseen
                importance += shares
            wanted = 1  # All trees may have drawn some row. Add more until one has not.
        return sums / votes, importance / (importance.sum() or 1.0)

    def predict(self, matrix: Matrix, y: FloatArray, new: Matrix, label: str) -> FloatArray:
        """Predictions for the rows `new`, from a fit to other rows."""
        if self.learner is not None:
            return np.ravel(self._copy_of_learner().fit(matrix, y).predict(new)).astype(float)
        votes = self._grow(matrix, y, new, self.trees, np.random.RandomState(self.seed), label)
        return sum((vote[0] for vote in votes), np.zeros(len(new))) / self.trees

    def leaving_out(self, matrix: Matrix, y: FloatArray, out: NDArray[np.bool_]) -> FloatArray:
        """Predictions for the rows `out`, from a fit to the rest."""
        rest = replace(self, clusters=self._codes(y)[~out])
        return rest.predict(np.asfortranarray(matrix[~out]), y[~out], matrix[out], "Refitting")

    def _codes(self, y: FloatArray) -> NDArray[np.intp]:
        return np.arange(len(y)) if self.clusters is None else np.unique_inverse(self.clusters)[1]

    def _copy_of_learner(self) -> Any:
        from sklearn.base import BaseEstimator, clone, is_regressor

        if not (isinstance(self.learner, BaseEstimator) and is_regressor(self.learner)):
            raise InputError(
                f"learner must be a scikit-learn regressor, like Ridge(); got {self.learner!r:.60}."
            )
        unset = [name for name, value in self.learner.get_params().items() if value is None]
        seeds = {name: self.seed for name in unset if name.endswith("random_state")}
        return clone(self.learner).set_params(**seeds)

    def _grow(
        self, matrix: Matrix, y: FloatArray, new: Matrix, trees: int, state: Any, label: str
    ) -> Iterator[Vote]:
        """The trees' votes, in an order that does not depend on the number of cores."""
        seeds = state.randint(np.iinfo(np.int32).max, size=trees).tolist()
        probes = _probes(matrix) if self.fast and matrix.shape[1] > 2 * SCREENED else None
        pool = ThreadPoolExecutor(effective_n_jobs(self.workers))
        try:
            votes = pool.map(partial(_vote, matrix, y, new, self._codes(y), probes), seeds)
            yield from progress(votes, label, trees)
        finally:
            pool.shutdown(cancel_futures=True)
