"""Where we part from the paper, and nowhere else."""

from scipy import stats
from statsmodels.stats.multitest import multipletests

from trialwidgets.endogeneity import published


def test_the_differences_are_the_known_ones_and_the_stars_follow_statsmodels():
    card = published.scorecard()
    assert set(card.loc[card["status"] == "differs", "cell"]) == {
        "Math, FIRC+",
        "Behavior, FIRC",
        "Behavior, FE",
        "Efficiency of FE, imbalance 0.9",
        "Efficiency of FE, imbalance 0.5",
        "Critical J at λ = 0.7, imbalance 0.4, ρ = 0.1",
    }
    estimates, errors = published.head_start_table()
    for name, ours in card[card["item"] == "Table 3.6.1, stars"].groupby("column"):
        p = 2 * stats.t.sf(abs(estimates[name] / errors[name]), 315)
        assert ours["computed"].tolist() == multipletests(p, 0.03, "fdr_bh")[0].tolist()
