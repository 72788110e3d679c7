"""The exchange, beside exhaustive search."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from trialwidgets.site_selection import california, exchange, select_sites

pytestmark = pytest.mark.filterwarnings("ignore:The sites .* B index")


def rows_of(values):
    return np.column_stack([np.ones(len(values)), values])


@pytest.mark.parametrize("seed", range(5))
def test_california_reaches_the_d_of_a_plain_exchange(seed):
    """The textbook exchange in benchmarks/site_selection.py reaches 2.92008 on this frame."""
    schools, names = california.schools(), california.MODERATORS
    found = select_sites(schools, names, size=41, n_optimal=41, seed=seed)
    x = rows_of((found.sites[names] - schools[names].mean()) / schools[names].std())
    assert found.d == pytest.approx(np.linalg.det(x.T @ x / 41) ** (1 / 6))
    assert found.d >= 2.9200
    assert found.sites.index.nunique() == 41


@pytest.mark.parametrize("few_subsets", [0, 5000], ids=["exchange", "enumeration"])
@pytest.mark.parametrize("seed", range(12))
def test_small_frames_agree_with_exhaustive_search(seed, few_subsets, monkeypatch):
    monkeypatch.setattr(exchange, "_FEW_SUBSETS", few_subsets)
    rng = np.random.default_rng(seed)
    x = rows_of(rng.exponential(size=(15, 1 + seed % 3)))
    fixed, free, size = x[: seed % 2], x[seed % 2 :], 4 + seed % 2

    def determinant(subset):
        rows = np.vstack([fixed, free[list(subset)]])
        return np.linalg.det(rows.T @ rows)

    best = max(map(determinant, combinations(range(len(free)), size)))
    assert determinant(exchange.d_optimal(free, size, rng, fixed=fixed)) == pytest.approx(best)


def test_a_line_is_sampled_at_its_ends():
    frame = pd.DataFrame({"x": np.linspace(-1, 1, 21)})
    assert select_sites(frame, "x", 10).sites.index.tolist() == [*range(5), *range(16, 21)]


@pytest.mark.parametrize("seed", range(4))
def test_no_single_swap_helps_although_most_candidates_are_skipped(seed, monkeypatch):
    monkeypatch.setattr(exchange, "_SHORT_LIST", 3)
    rng = np.random.default_rng(seed)
    x = rows_of(rng.uniform(size=(400, 4)))
    chosen = exchange.d_optimal(x, 7, rng, starts=1)
    others = np.delete(x, chosen, axis=0)
    for place in range(7):
        swapped = np.tile(x[chosen], (len(others), 1, 1))
        swapped[:, place] = others
        best = np.linalg.slogdet(swapped.mT @ swapped)[1].max()
        assert best <= exchange.log_determinant(x[chosen]) + 1e-8


def test_rare_categories_are_found_with_no_site_to_spare():
    kinds = ["common"] * 2997 + ["a", "b", "c"]
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=3000), "kind": kinds})
    found = select_sites(frame, ["x", "kind"], 5)
    assert sorted(found.sites["kind"]) == ["a", "b", "c", "common", "common"]
    assert {frame["x"][:2997].idxmin(), frame["x"][:2997].idxmax()} < set(found.sites.index)


def test_a_category_alone_is_split_evenly():
    frame = pd.DataFrame({"place": ["city"] * 300 + ["town"] * 50 + ["rural"] * 9})
    assert select_sites(frame, ["place"], 12).sites["place"].value_counts().tolist() == [4, 4, 4]


def test_units_do_not_matter():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)), columns=["a", "b"])
    plain = select_sites(frame, ["a", "b"], 9)
    scaled = select_sites(frame * [1e9, -1e-6] + [1e12, 3], ["a", "b"], 9)
    assert scaled.sites.index.equals(plain.sites.index)
    assert scaled.d == pytest.approx(plain.d)
