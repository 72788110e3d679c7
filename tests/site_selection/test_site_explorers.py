"""Ticking refusals, downloading the list, and bringing one's own frame."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from trialwidgets import InputError, datasets
from trialwidgets.site_selection import evaluate_sample, explorers, select_sites


def test_ticking_a_refusal_changes_one_site_and_the_code_follows():
    explorer = explorers.compromise()
    before, ticks = explorer.result.selection.sites.index, explorer.controls["refused"]
    ticks.spare[30].value = True
    after = explorer.result.selection.sites.index
    assert np.flatnonzero(before != after).tolist() == [30]
    assert ticks.options[-1][1] == before[30]
    exec(explorer.code(), names := {})
    assert names["chosen"].sites.index.equals(after)
    saved = pd.read_csv(BytesIO(dict(explorer.files("csv"))["recruitment-list.csv"]), dtype=str)
    assert saved.loc[saved["rank"] == "0", "school_id"].tolist() == after.tolist()
    ticks.spare[41].value = False
    assert explorer.result.selection.sites.index.equals(before)
    explorer.close()


def test_own_sample_is_measured_whatever_its_labels():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"$x$": rng.normal(size=60), "kind": ["a", "b", "c"] * 20}, index=[0] * 60)
    frame = frame.assign(signed=["yes"] * 15 + ["no"] * 45, title="=1+1")
    roles = {"covariates": ["$x$", "kind"], "recruited": "signed", "name": "title"}
    explorer = explorers.own_data(frame, size=15, **roles)
    mine = evaluate_sample(frame.reset_index(), roles["covariates"], range(15))
    assert explorer.result.selection.d == pytest.approx(mine.d)
    explorer.set(size=20, refused=[0, 1])
    assert len(explorer.controls["refused"].options) == 22
    assert b"'=1+1" in dict(explorer.files("csv"))["recruitment-list.csv"]
    with pytest.raises(InputError, match="must hold 1 and 0"):
        explorer.set(recruited="kind")
    explorer.close()


def test_the_compromise_takes_a_frame():
    frame = pd.DataFrame({"x": np.linspace(-1, 1, 21)})
    explorer = explorers.compromise(frame, covariates="x", size=4)
    assert "This trial could not estimate every slope" in explorer.report().paragraph
    assert explorer.result.selection.sites.index.tolist() == [0, 1, 19, 20]
    explorer.close()


def test_thirty_middle_schools_end_in_a_report_and_a_list(tmp_path):
    middle = datasets.california_schools().query("level == 'middle' and enrollment > 0")
    middle = middle.set_index("school_id").assign(out=lambda table: table["enrollment"] > 3000)
    design = {"covariates": ["enrollment", "pct_meals"], "size": 30}
    explorer = explorers.own_data(middle, name="school", excluded="out", n_optimal=10, **design)
    explorer.set(backups=2, rho=0.1)
    report = explorer.report()
    found = report.tables["Smallest detectable effects (SD)"]
    design |= {"frame": middle, "exclude": middle.query("out")}
    trial = {"n": 100, "rho": 0.1, "r2": 0.5}
    draws = [select_sites(**design, n_optimal=0, seed=i).detectable(**trial) for i in range(9)]
    plan = select_sites(**design, n_optimal=10)
    backups = plan.recruitment_list().query("rank == 1").index
    expected = {
        "These sites": plan.detectable(**trial),
        "First backups in their place": evaluate_sample(
            middle, design["covariates"], backups
        ).detectable(**trial),
        "Stratified: median": pd.DataFrame(draws).median(),
        "Stratified: worst": pd.DataFrame(draws).max(),
    }
    for column, values in expected.items():
        assert found[column].tolist() == pytest.approx(values.tolist(), abs=0.005)
    mean, size, _ = expected["These sites"]
    assert f"{mean:.2f} SD, and slopes of {size:.2f} for enrollment" in report.paragraph
    balance = report.tables["The sample beside the population"].iloc[1]
    assert balance["Sample mean"] == pytest.approx(plan.sites["pct_meals"].mean())
    assert balance["Population SD"] == pytest.approx(middle["pct_meals"].std())
    assert {"school", "district", "county"} <= set(report.tables["Sites to approach"])
    explorer.save(tmp_path / "list.csv")
    saved = pd.read_csv(tmp_path / "list.csv")
    assert (saved["school_id"].nunique(), saved["out"].sum(), report.warnings) == (90, 0, [])
    explorer.close()
