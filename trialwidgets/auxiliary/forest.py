"""A random forest that keeps its predictions and lets its trees go.

Tree for tree it is scikit-learn's ``RandomForestRegressor`` with the same seed. Growing the trees
one by one gives a progress bar that can be stopped, memory that does not rise with their number,
and out-of-bag predictions on every core.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.progress import progress

Matrix: TypeAlias = NDArray[np.float32]
#: One tree's predictions, the rows that it never saw, and its columns' importances.
Vote: TypeAlias = tuple[FloatArray, NDArray[np.bool_], FloatArray]

#: A third of the columns are tried at each split, as in R. Also as in R, the limit on size is on
#: the node to be split and not on its leaves: with a limit on leaves, a tree stops growing
#: wherever it draws only columns that mark a few rows, which ruins a forest of few covariates.
SETTINGS = {"max_features": 1 / 3, "min_samples_split": 10}


def _vote(matrix: Matrix, y: FloatArray, new: Matrix, seed: int) -> Vote:
    """Grow one tree on a bootstrap sample of the rows, and predict `new`."""
    from sklearn.tree import DecisionTreeRegressor  # Slow to import, so only when used.

    drawn = np.random.RandomState(seed).randint(len(y), size=len(y), dtype=np.int32)
    times = np.bincount(drawn, minlength=len(y)).astype(float)
    centre, scale = y.mean(), np.ptp(y) or 1.0  # The tree's tolerances are in absolute units.
    tree = DecisionTreeRegressor(random_state=seed, **SETTINGS)
    tree.fit(matrix, (y - centre) / scale, sample_weight=times, check_input=False)
    predictions = centre + scale * tree.predict(new, check_input=False)
    return predictions, times == 0, tree.tree_.compute_feature_importances()


@dataclass(frozen=True)
class Forest:
    """How to grow a forest: its size, its seed and the cores to use (-1 for all)."""

    trees: int
    seed: int
    workers: int

    def out_of_bag(
        self, matrix: Matrix, y: FloatArray, label: str
    ) -> tuple[FloatArray, FloatArray]:
        """Each row's mean prediction from the trees that never saw it, and column importances.

        Importance is a column's share of the squared error that the splits remove.
        """
        sums, votes, importance = np.zeros(len(y)), np.zeros(len(y)), np.zeros(matrix.shape[1])
        state, wanted = np.random.RandomState(self.seed), self.trees
        while not votes.all():
            for predictions, unseen, shares in self._grow(matrix, y, matrix, wanted, state, label):
                sums += unseen * predictions
                votes += unseen
                importance += shares
            wanted = (
                1  # In a small forest all trees may have drawn some row. Add until one has not.
            )
        return sums / votes, importance / (importance.sum() or 1.0)

    def predict(self, matrix: Matrix, y: FloatArray, new: Matrix, label: str) -> FloatArray:
        """Predictions for the rows `new`, from a forest grown on other rows."""
        votes = self._grow(matrix, y, new, self.trees, np.random.RandomState(self.seed), label)
        return sum((vote[0] for vote in votes), np.zeros(len(new))) / self.trees

    def _grow(
        self,
        matrix: Matrix,
        y: FloatArray,
        new: Matrix,
        trees: int,
        state: np.random.RandomState,
        label: str,
    ) -> Iterator[Vote]:
        """The trees' votes, in an order that does not depend on the number of cores."""
        seeds = state.randint(np.iinfo(np.int32).max, size=trees).tolist()
        pool = ThreadPoolExecutor(effective_n_jobs(self.workers))
        try:
            yield from progress(pool.map(partial(_vote, matrix, y, new), seeds), label, trees)
        finally:
            pool.shutdown(cancel_futures=True)
