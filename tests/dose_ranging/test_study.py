"""The stored studies, the rebuilt curves and the comparison with table 1.5.1."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trialwidgets.core.studies import STORED
from trialwidgets.dose_ranging import published, scenarios, studies
from trialwidgets.dose_ranging.scenarios import SCENARIOS


@pytest.mark.parametrize("study", studies.STUDIES, ids=lambda study: study.name)
def test_stored_results_have_todays_settings(study):
    assert json.loads((STORED / f"{study.name}.json").read_text("utf-8")) == study.settings()
    table = study.load()
    assert table["scenario_id"].nunique() == len(study.scenarios)
    assert np.isfinite(table["value"]).all()


@pytest.mark.parametrize("model", ["emax", "independent"])
def test_a_stored_cell_is_what_the_code_gives(model):
    cell = {"scenario": "Flat", "doses": 4, "rule": "bud", "model": model}
    number = studies.MAIN.scenarios.index(cell)
    stored = studies.MAIN.load().query(f"scenario_id == {number}").reset_index(drop=True)
    pd.testing.assert_frame_equal(studies.MAIN.recompute(number), stored, check_dtype=False)


def test_a_stored_mcp_mod_cell_is_what_the_code_gives():
    cell = {"scenario": "Threshold hard", "doses": 4, "rule": "equal", "model": "mcp_mod"}
    number = studies.MAIN.scenarios.index(cell)
    stored = studies.MAIN.load().query(f"scenario_id == {number}")
    assert_allclose(studies.MAIN.recompute(number)["value"], stored["value"])


def test_stored_parts_add_up():
    keys = ["scenario", "doses", "rule", "model", "stopping"]
    sizes = studies.stored("patients").set_index(keys)["value"].sort_index()
    assert_allclose(studies.stored("patients_at").groupby(keys)["value"].sum(), sizes, rtol=1e-4)
    at_the_end = studies.stored("accuracy_by_size", at=250)["value"]
    assert_allclose(at_the_end, studies.stored("accuracy", rule="bud", stopping="fixed")["value"])


def test_rebuilt_curves_give_the_numbers_they_were_fitted_to():
    """By the trial simulator, which shares no loop with the search that found them."""
    for measure, allowed in [("accuracy", 0.04), ("response", 0.8)]:
        cells = published.side_by_side(measure).xs(("equal", "independent"), level=[1, 2])
        assert_allclose(cells["ours"], cells["printed"], atol=allowed)


def test_a_rebuilt_curve_is_the_one_that_the_search_finds():
    scenario = SCENARIOS["Quadratic easy"]
    found = scenarios.consistent_curves(scenario, response=0.34, accuracy=0.80)
    assert found.iloc[0].to_dict() == scenario.parameters


def test_fitted_cells_do_not_count_as_reproduced():
    card = published.scorecard()
    table = card[card["item"].str.startswith("Table")]
    assert len(table) == 7 * 13 * 4
    given = table[table["status"] == "given"]
    sizes, responses, accuracies = 2 * 7 * 4, 7 * 4 - 1, 6  # One response is a misprint.
    assert len(given) == sizes + responses + accuracies
    assert given["row"].str.endswith(", ER").all()
