"""The dose-ranging explorers, and the tables that readers bring to them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.widget_tools import layout_faults
from trialwidgets import DataWarning, InputError
from trialwidgets.datasets import migraine_trial
from trialwidgets.dose_ranging import dose_counts, explorers


def test_a_trial_by_hand_keeps_its_secret_until_the_end():
    trial = explorers.run_a_trial(truth="Threshold easy", model="independent", dose=0.7)
    for _ in range(3):
        trial.buttons["Treat at my dose"].click()
    assert trial.result.table["patients"].tolist() == [5, 5, 5, 5, 20, 5]
    assert "In truth" not in trial.sentence
    by_hand = trial.result.table["responders"].tolist()

    trial.buttons["Stop and reveal"].click()
    assert "In truth the MED is 0.7" in trial.sentence
    assert layout_faults(trial.figure) == []
    trial.buttons["Let the rule choose"].click()
    assert trial.result.table["patients"].sum() == 45

    trial.buttons["Start again"].click()
    assert trial.result.table["patients"].sum() == 30
    trial.set(assigned=(0.7, 0.7, 0.7))
    assert trial.result.table["responders"].tolist() == by_hand
    trial.set(seed=1)
    assert trial.result.table["patients"].sum() == 30


def test_the_rule_ends_a_trial_by_itself():
    trial = explorers.run_a_trial(truth="Flat", model="independent")
    for _ in range(5):
        trial.buttons["Rule × 10"].click()
    assert trial.result.over
    assert trial.result.posterior.confidence >= 0.95
    assert trial.sentence.endswith("so it was right.")


def test_typed_counts_give_the_reference_gains_and_their_code_agrees(capsys):
    explorer = explorers.next_cohort()
    gains = np.array([0.0132, 0.0326, 0.0342, 0.0328, 0.0265, 0.0202])
    assert_allclose(explorer.result.table["chance of next cohort"], gains / gains.sum(), atol=0.01)
    explorer.set(doses=(50, 0, 5), responders=(6, 0, 1), patients=(9, 0, 8))
    assert explorer.result.table["patients"].to_dict() == {0: 0, 5: 8, 50: 9}
    exec(explorer.code(), namespace := {})
    pd.testing.assert_series_equal(namespace["p"].med, explorer.result.posterior.med)
    with pytest.raises(InputError, match="cannot exceed"):
        explorer.set(responders=(10, 0, 1))


def test_many_long_doses_keep_their_labels_apart():
    many = {"doses": tuple(np.arange(14) * 125), "responders": (1,) * 14, "patients": (4,) * 14}
    assert layout_faults(explorers.next_cohort(**many, model="independent").figure) == []


def test_one_cohort_adds_up_to_the_reference_gain():
    look = explorers.one_cohort(dose=0.1).result
    assert look.now - look.expected == pytest.approx(0.0326, abs=0.002)


def test_a_row_for_each_patient_gives_the_same_counts():
    groups = migraine_trial()
    rows = groups.loc[groups.index.repeat(groups["patients"])]  # With repeated row labels.
    free = rows.groupby("dose").cumcount().to_numpy() < rows["responders"].to_numpy()
    patients = pd.DataFrame({"MG": rows["dose"], "Pain": np.where(free, "gone", "still")})
    pd.testing.assert_frame_equal(dose_counts(patients, "mg", "pain", level="gone"), groups)
    roles = {"dose": "MG", "responders": "Pain", "level": "gone", "model": "independent"}
    explorer = explorers.own_data(patients, **roles)
    assert explorer.result.table["responders"].tolist() == groups["responders"].tolist()


def test_untidy_tables():
    table = pd.DataFrame({"dose": [5, 0, 5, None], "responders": [1, 0, 2, 1], "n": [4, 4, 4, 4]})
    with pytest.warns(DataWarning, match="Left out 1 of 4"):
        assert dose_counts(table, patients="n").to_numpy().tolist() == [[0, 0, 4], [5, 3, 8]]
    with pytest.raises(InputError, match="name the column of patients"):
        dose_counts(table)
    with pytest.raises(InputError, match="more responders than patients in the rows 2"):
        dose_counts(table.dropna().assign(n=[9, 9, 1]), patients="n")
