"""The explorers' numbers, and the data explorers on a user's tables."""

import numpy as np
import pandas as pd
import pytest

from trialwidgets import InputError
from trialwidgets.endogeneity import estimate, explorers, simulate

SUMMARIES = pd.DataFrame(
    {"d": [0.9, 0.1, 0.5, -0.3, None], "s": [0.1, 0.2, 0.15, 0.3, 0.2]}, index=list("aabcd")
)


def test_star_is_analysed_and_what_is_left_out_is_noted():
    explorer = explorers.own_data()
    assert "UW 6.71 (SE 1.75), FE 6.63 (SE 0.93), FIRC 6.70 (SE 1.72)" in explorer.sentence
    assert any("school 14" in note for note in explorer.notes)


def test_summaries_may_hold_standard_errors_and_the_code_agrees(capsys):
    explorer = explorers.own_summaries(SUMMARIES, effect="d", variance="s", holds="se")
    expected = estimate([0.9, 0.1, 0.5, -0.3], np.array([0.1, 0.2, 0.15, 0.3]) ** 2)
    pd.testing.assert_frame_equal(explorer.result.estimates, expected)
    assert "Left out 1 of 5 sites" in explorer.notes[0]
    assert explorer.tables()["sites"]["weight_FIRC"].sum() == pytest.approx(1)
    exec(explorer.code(), {})
    assert capsys.readouterr().out.strip() == expected.to_string().strip()
    with pytest.raises(InputError, match="standard error must be a number above 0"):
        explorer.set(data=SUMMARIES.assign(s=-SUMMARIES["s"]))


def test_a_balanced_trial_loses_only_firc_plus(capsys):
    explorer = explorers.own_summaries(pd.DataFrame({"effect": [1, 2, 6], "variance": 1}))
    assert explorer.result.estimates["estimate"].to_dict() == {"UW": 3, "FE": 3, "FIRC": 3}
    assert "no slope" in explorer.notes[0]
    exec(explorer.code(), {})
    assert "FIRC" in capsys.readouterr().out


def test_the_coverage_explorer_shows_the_librarys_simulation():
    result = explorers.coverage(J=40, trials=200, shape="nonlinear", seed=3).result
    expected = simulate(result.population, J=40, trials=200, shape="nonlinear", seed=3)
    pd.testing.assert_frame_equal(result.summary, expected)


def test_a_missing_critical_j_and_self_efficiency_are_put_in_words():
    assert "UW never overtakes" in explorers.critical_sites(rho=0).sentence
    assert "self-efficient here" in explorers.discarding(imbalance=0.05, tau2=0.16).sentence


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
def test_the_code_for_stars_effect_sizes_gives_what_is_shown(capsys):
    explorer = explorers.own_summaries("STAR schools, effect sizes")
    exec(explorer.code(), {})
    assert capsys.readouterr().out.strip() == explorer.result.estimates.to_string().strip()
    assert explorer.result.estimates.loc["UW", "estimate"] == pytest.approx(0.217, abs=0.001)
