"""read_table beside pandas.read_csv, and how it grows with the rows."""

from io import BytesIO

import numpy as np
import pandas as pd

from benchmarks.measure import peak_megabytes, seconds, show
from trialwidgets import read_table


def table(rows):
    """Fifty columns: an identifier, two of text, and whole and decimal numbers with gaps."""
    rng = np.random.default_rng(0)
    columns = {
        "id": [f"{row:07}" for row in range(rows)],
        "name": [f"School {row}" for row in range(rows)],
        "place": rng.choice(["city", "town", "country"], rows),
    }
    columns |= {f"count{k}": rng.integers(0, 2000, rows) for k in range(17)}
    for k in range(30):
        columns[f"x{k}"] = np.where(rng.random(rows) < 0.02, np.nan, rng.normal(size=rows).round(4))
    return pd.DataFrame(columns)


large, small = (table(rows).to_csv(index=False).encode() for rows in (100_000, 10_000))
ours, peer = seconds(lambda: read_table(large)), seconds(lambda: pd.read_csv(BytesIO(large)))
show("read_table, 100,000 × 50", ours, "s")
show("pandas.read_csv", peer, "s")
show("  times as long", ours / peer, "×", at_most=3)
show("time for ten times the rows", ours / seconds(lambda: read_table(small)), "×", at_most=13)
peaks = [peak_megabytes(lambda content=content: read_table(content)) for content in (large, small)]
show("memory for ten times the rows", peaks[0] / peaks[1], "×", at_most=13)
