"""What the explorers show, on tables that the tests make."""

import numpy as np
import pandas as pd
import pytest

from tests.widget_tools import layout_faults
from trialwidgets import DataWarning, InputError
from trialwidgets.auxiliary import explorers, figures, forest

VIEWS = ["sizes", "sweep", "simulation", "means", "gaps", "outcome", "error", "correlations"]


@pytest.mark.parametrize(
    ("rho", "spread", "offset"), [(0.8, 0.8, 0), (0, 0.8, 1.5), (0.6, 1.5, -2)]
)
def test_lotteries_are_unbiased_with_the_derived_variance(rho, spread, offset):
    result = explorers.subtraction(rho=rho, spread=spread, offset=offset).result
    sd = np.sqrt(4 * (1 + spread**2 - 2 * rho * spread) / 44)
    assert result.adjusted.mean() == pytest.approx(0.3, abs=3 * sd / np.sqrt(2000))
    assert result.adjusted.std() == pytest.approx(sd, rel=0.05)


def test_required_size_labels_totals_and_arms():
    explorer = explorers.required_size(r2=0.9, method="paper")
    assert "79 units in total (40 per arm)" in explorer.sentence
    assert "785 (393 per arm)" in explorer.sentence


def test_the_planner_shows_the_librarys_table(model):
    explorer = explorers.planner(model, by="region", power=0.9)
    expected = model.sample_sizes("region", power=0.9, method="exact")
    pd.testing.assert_frame_equal(explorer.tables()["sample-sizes"], expected)
    assert "{} to {} units in total".format(*expected["total_with"]) in explorer.sentence


def test_the_inspector_follows_the_grouping(model):
    explorer = explorers.inspector(model)
    assert explorer.values["subgroup"] == 10
    explorer.set(by="region", covariate="region")
    assert explorer.controls["subgroup"].value == "north"
    explorer.set(by="income missing", subgroup="yes", gaps=True, covariate="income")
    assert "lack 1.0 values on average, and the others 0.0" in explorer.sentence


def test_a_dataframe_needs_its_outcome(towns):
    with pytest.raises(InputError, match="outcome="):
        explorers.planner(towns)
    assert "R² is" in explorers.planner(towns.head(40), outcome="score").sentence


def test_every_view_of_an_awkward_table_comes_from_one_fit(towns, monkeypatch, capsys):
    table = towns.head(300).rename(columns={"pretest": "cost $ per $1 <b>", "absences": 7})
    table = table.assign(leak=table["score"], place=[f"p{i % 40}" for i in range(300)])
    explorer = explorers.own_data(table, trees=20)
    assert "Choose a column" in explorer.problem
    explorer.set(outcome="score")
    assert any("nearly equals the outcome" in note for note in explorer.notes)
    explorer.set(leave_out=["leak"])
    explorer.set(by="place")
    assert any("10 of 40 subgroups" in note for note in explorer.notes)
    assert any("Tiny subgroups" in note for note in explorer.notes)
    for view in VIEWS:
        with monkeypatch.context() as patched:
            patched.setattr(forest, "_vote", lambda *_: pytest.fail("A tree was grown."))
            explorer.set(view=view, by="income" if view in VIEWS[:3] else 7, alpha=0.1)
        assert layout_faults(explorer.figure) == [], view
        assert not any("nearly equals" in note for note in explorer.notes)
        exec(explorer.code(), namespace := {"data": table})
        saved = next(iter(explorer.tables().values()))
        pd.testing.assert_frame_equal(namespace["table"], saved, check_like=True, check_names=False)
        assert capsys.readouterr().out


def test_the_protocol_for_a_list_gives_a_fair_verdict(model, towns):
    """The truth is a line on the pretest, so a forest cannot beat that line."""
    names = towns.index[:60].tolist()
    report = explorers.recruits(model, names=names).report()
    assert f"can detect an effect of {model.plan(names, 1).mdes:.3g}" in report.paragraph
    assert "Regression on pretest" in report.paragraph and "do worse" in report.paragraph
    assert report.tables["The listed units"].index.tolist() == names
    assert any("too short" in warning for warning in report.warnings)
    for given in (pd.Series(names), towns.head(60)):
        namespace = {"model": model, "names": given}
        with pytest.warns(DataWarning, match="too short"):
            exec(explorers.recruits(model, names=given).code(), namespace)
        assert namespace["plan"].recruits.index.tolist() == names
    with pytest.raises(InputError, match="names="):
        explorers.recruits(model)


def test_the_report_names_the_listed_units(model, towns):
    directory = pd.DataFrame({"name": [f"Town {i}" for i in range(len(towns))]}, towns.index)
    names = towns.index[60:0:-1]
    listed = explorers.recruits(model, names=names, directory=directory).tables()["recruits"]
    assert listed["name"].tolist() == [f"Town {i}" for i in range(60, 0, -1)]
    new = towns.join(directory).head(60).set_axis([0] * 60)
    assert "| Town 59 |" in explorers.recruits(model, names=new).report().markdown()
    with pytest.raises(InputError, match="not row labels"):
        explorers.recruits(model, names=names, directory=directory.head(30))


def test_the_sweep_figure_plots_every_solid_subgroup(model):
    sweep = model.sweep(method="exact")
    plotted = figures.sweep(sweep).axes[0].lines[0].get_xdata()
    assert sorted(plotted) == sorted(sweep.query("not tiny")["total_with"])


def test_a_list_that_takes_every_unit_of_its_kind_is_warned(model):
    lowest = model.data.frame["pretest"].nsmallest(40).index
    assert any("beyond all the others" in x for x in explorers.recruits(model, names=lowest).notes)
