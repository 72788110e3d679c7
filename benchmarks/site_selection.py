"""The exchange beside a plain Fedorov exchange, its memory, and the sliders."""

import numpy as np
import pandas as pd

from benchmarks.measure import move_milliseconds, peak_megabytes, seconds, show
from trialwidgets.site_selection import california, explorers, select_sites
from trialwidgets.site_selection.exchange import STARTS

SIZE = 41


def plain_fedorov(frame, starts=5):
    """The textbook algorithm: invert afresh and score every swap, at every step. Gives d."""
    x = np.column_stack([np.ones(len(frame)), (frame - frame.mean()) / frame.std()])
    rng, best = np.random.default_rng(0), -np.inf
    for _ in range(starts):
        rows = rng.choice(len(x), SIZE, replace=False)
        while True:
            scaled = x @ np.linalg.inv(x[rows].T @ x[rows])
            h = (scaled * x).sum(axis=1)
            factor = np.outer(1 - h[rows], 1 + h) + (scaled[rows] @ x.T) ** 2
            factor[:, rows] = 0
            leaving, entering = np.unravel_index(factor.argmax(), factor.shape)
            if factor[leaving, entering] < 1 + 1e-9:
                break
            rows[leaving] = entering
        best = max(best, np.linalg.slogdet(x[rows].T @ x[rows] / SIZE)[1])
    return np.exp(best / x.shape[1])


def synthetic(sites, draw="normal"):
    values = getattr(np.random.default_rng(0), draw)(size=(sites, 7))
    return pd.DataFrame(values, columns=list("abcdefg"))


def search(what, frame, target):
    def ours():
        return select_sites(frame, list(frame), SIZE).d

    theirs = []
    show(f"select_sites, {what}, {STARTS} starts", seconds(ours, 3), "s", at_most=target)
    took = seconds(lambda: theirs.append(plain_fedorov(frame)), 1)
    show("  plain Fedorov exchange in NumPy, 5 starts", took, "s")
    print(f"  d: ours {ours():.5f}, plain {theirs[0]:.5f}")


def memory():
    for sites in (25_000, 100_000, 400_000):
        frame = synthetic(sites)
        peak = peak_megabytes(lambda frame=frame: select_sites(frame, list(frame), SIZE, starts=2))
        show(f"peak memory, {sites:,} sites", peak, "MB")


def sliders():
    for name, control, target in [
        ("compromise", "n_optimal", 300),
        ("benchmark", "sesd", None),
        ("mdes", "J", None),
        ("one_moderator", "cutoff", None),
        ("two_moderators", "rho", None),
    ]:
        explorer = explorers.EXPLORERS[name]()
        took = move_milliseconds(explorer, control, 19)  # No position is visited twice.
        show(f"site_selection.{name}, one move of {control}", took, "ms", at_most=target)
        explorer.close()


search("41 of 4,393 schools", california.schools()[california.MODERATORS], 0.1)
search("41 of 100,000 × 7 normal", synthetic(100_000), 3)
uniform = synthetic(100_000, "uniform")  # No tails, so far fewer candidates can be skipped.
took = seconds(lambda: select_sites(uniform, list(uniform), SIZE), 1)
show("select_sites, 41 of 100,000 × 7 uniform", took, "s", at_most=3)
memory()
sliders()
