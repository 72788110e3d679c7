"""The explorers' numbers, and the data explorers on a user's tables."""

import numpy as np
import pandas as pd
import pytest

from trialwidgets import InputError, datasets
from trialwidgets.endogeneity import estimate, explorers, simulate

SUMMARIES = pd.DataFrame(
    {"d": [0.9, 0.1, 0.5, -0.3, None], "s": [0.1, 0.2, 0.15, 0.3, 0.2]}, index=list("aabcd")
)


def test_star_is_analysed_and_what_is_left_out_is_noted():
    explorer = explorers.own_data()
    assert "mean effect is 6.71 (UW; 95% interval 3.23 to 10.19)" in explorer.sentence
    assert any("school 14" in note for note in explorer.notes)


def test_summaries_may_hold_standard_errors_and_the_code_agrees(capsys):
    explorer = explorers.own_summaries(SUMMARIES, effect="d", variance="s", holds="se")
    expected = estimate([0.9, 0.1, 0.5, -0.3], np.array([0.1, 0.2, 0.15, 0.3]) ** 2)
    pd.testing.assert_frame_equal(explorer.result.estimates, expected)
    assert "Left out 1 of 5 sites" in explorer.notes[0]
    assert explorer.tables()["sites"]["weight_FIRC"].sum() == pytest.approx(1)
    exec(explorer.code(), {})
    assert expected.to_string() in capsys.readouterr().out
    with pytest.raises(InputError, match="standard error must be a number above 0"):
        explorer.set(data=SUMMARIES.assign(s=-SUMMARIES["s"]))


def test_a_balanced_trial_loses_only_firc_plus(capsys):
    explorer = explorers.own_summaries(pd.DataFrame({"effect": [1, 2, 6], "variance": 1}))
    assert explorer.result.estimates["estimate"].to_dict() == {"UW": 3, "FE": 3, "FIRC": 3}
    assert "equally precise" in explorer.report().paragraph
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
    assert explorer.result.estimates.to_string() in capsys.readouterr().out
    assert explorer.result.estimates.loc["UW", "estimate"] == pytest.approx(0.217, abs=0.001)


@pytest.mark.parametrize("estimator", ["UW", "FIRC"])
def test_25_sites_are_written_up_with_one_estimator_and_a_forest_plot(estimator):
    rows = datasets.tennessee_star().query("grade == 'K' and class_type != 'regular+aide'")
    rows = rows[rows["school_type"].isin(["suburban", "urban"])]
    roles = {"outcome": "reading", "treatment": "class_type", "treated": "small", "site": "school"}
    explorer = explorers.own_data(rows, **roles, covariates=["free_lunch"], estimator=estimator)
    report, row = explorer.report(), explorer.result.estimates.loc[estimator]
    mean = "mean effect is {estimate:.1f} (95% confidence interval {low:.1f} to {high:.1f}"
    assert mean.format(**row) in report.paragraph and "free_lunch" in report.paragraph
    names = [label.get_text() for label in explorer.figure.axes[0].get_yticklabels()]
    by_precision = explorer.result.sites["variance"].sort_values(ascending=False, kind="stable")
    assert names == list(map(str, by_precision.index)) and len(report.tables["Sites"]) == 25


@pytest.mark.parametrize("sign", [1, -1])
def test_zero_stands_clear_of_the_axes_and_the_planned_estimator_is_marked(sign):
    sites = pd.DataFrame({"effect": sign * np.array([5, 5.4, 4.8, 5.1]), "variance": [1, 2, 3, 4]})
    sites["variance"] /= 100
    explorer = explorers.own_summaries(sites, estimator="FIRC")
    for ax in explorer.figure.axes:
        assert 0.05 < np.interp(0, ax.get_xlim(), [0, 1]) < 0.95
    low, high = np.sort(ax.collections[0].get_paths()[0].vertices[:, 1])[[0, -1]]
    shaded = [tick for tick in ax.get_yticklabels() if low < tick.get_position()[1] < high]
    assert [tick.get_text() for tick in shaded] == ["FIRC"]


def test_a_taller_forest_plot_names_more_sites():
    sites = pd.DataFrame({"effect": np.sin(range(40)), "variance": np.linspace(0.1, 1, 40)})
    sites["town"] = [f"Town {k}" for k in range(40)]
    for height, names in [(3.7, 0), (6, 40)]:
        explorer = explorers.own_summaries(sites, site="town", height=height)
        assert len(explorer.figure.axes[0].get_yticklabels()) == names
    assert explorer.report().tables["Sites"].index[0] == "Town 0"


def test_the_plan_names_firc_only_where_its_interval_holds():
    explorer = explorers.critical_sites(J=25, rho=0.1)
    assert "by a random-effects mean" in explorer.report().paragraph
    assert simulate(explorer.result.population, J=25, trials=4000).loc["FIRC", "coverage"] > 0.93
    explorer.set(J=200, rho=0.3)
    assert "by the unweighted mean" in explorer.report().paragraph


def test_a_height_in_pixels_is_refused():
    with pytest.raises(InputError, match="height must be"):
        explorers.own_summaries(height=800)


@pytest.mark.parametrize(("controls_lost", "warned"), [(20, False), (100, True)])
def test_unequal_drop_out_is_reported(controls_lost, warned):
    rows = pd.DataFrame({"site": np.arange(1000) % 25, "arm": np.repeat([0, 1], 500)})
    rows["score"] = np.random.default_rng(0).normal(size=1000)
    rows.loc[[*range(controls_lost), *range(985, 1000)], "score"] = np.nan
    trial = explorers.own_data(rows, outcome="score", treatment="arm", site="site")
    assert ("3% of the treated and 20% of the controls" in " ".join(trial.notes)) == warned
    assert ("Unequal losses" in " ".join(trial.notes)) == warned
    trial.close()
