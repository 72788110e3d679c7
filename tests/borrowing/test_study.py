"""The regenerated scenarios, and the stored results."""

import numpy as np
import pandas as pd
from pytest import approx

from trialwidgets.borrowing import published, scenarios
from trialwidgets.borrowing.studies import SCENARIOS


def test_true_rates_follow_the_printed_equation():
    odds = [0.85**3.5 * 0.95**6.6 * 0.95**2.4, 0.85**4.2 * 0.95**8.2 * 0.95**4.4 * 0.9]
    assert [scenarios.scenario(k).rate for k in (1, 2)] == approx([o / (1 + o) for o in odds])


def test_covariates_explain_four_fifths_of_the_variance():
    many = scenarios.draw_trials(np.repeat(scenarios.GROUPS.index, 3000), np.random.default_rng(1))
    assert scenarios.mean_rate(many).var() / many["true_rate"].var() == approx(0.8, abs=0.02)


def test_scenarios_3_and_4_shuffle_only_the_covariates():
    for k in (1, 2):
        plain, shuffled = (scenarios.scenario(each, seed=4).history for each in (k, k + 2))
        pd.testing.assert_frame_equal(
            plain[["size", "responders"]], shuffled[["size", "responders"]]
        )
        assert sorted(plain["weight"]) == sorted(shuffled["weight"])
        fits = [
            np.corrcoef(scenarios.mean_rate(t), t["true_rate"])[0, 1] for t in (plain, shuffled)
        ]
        assert fits[0] > 0.7 and abs(fits[1]) < 0.4


def test_stored_results_are_what_the_code_gives():
    stored, fresh = SCENARIOS.load().query("scenario_id == 3"), SCENARIOS.recompute(3)
    columns = ["size", "rmse", "width", "type1", "power"]
    assert stored[columns].to_numpy() == approx(fresh[columns].to_numpy(), rel=0.02)
    assert SCENARIOS.load()["r_hat"].max() < 1.05


def test_the_papers_pattern_returns():
    card = published.scorecard()
    sizes = card[card["row"].str.endswith("Size") & card["column"].str.endswith("Fixed")]
    assert set(sizes["status"]) == {"given"}
    for measure in ("Size", "Width", "Power"):
        cells = card[card["row"].str.endswith(measure) & (card["status"] == "unavailable")]
        assert np.corrcoef(cells["published"], cells["computed"])[0, 1] > 0.85
