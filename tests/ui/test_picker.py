from datetime import datetime

import ipywidgets as widgets
import pandas as pd
import pytest

from trialwidgets import InputError, multisite
from trialwidgets.multisite.explorers import own_data
from trialwidgets.ui import lifetime

TRIAL = multisite.simulate_trial(multisite.IndividualDesign(J=6, n=8), effect=0.2)
ROLES = {"outcome": "outcome", "treatment": "treated", "site": "site"}


def files(explorer):
    return explorer.parameters[0].files


def upload(explorer, name, content):
    sent = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    files(explorer).upload.value = (sent | {"last_modified": datetime.now()},)


def page_html(explorer):
    return "".join(w.value for w in lifetime.parts(explorer) if isinstance(w, widgets.HTML))


def test_a_frame_is_copied_and_its_code_gives_the_same_result():
    frame = TRIAL.assign(gaps=[0.5, None, float("inf")] * 16, when=datetime(2020, 1, 1))
    explorer = own_data(frame, **ROLES)
    frame["outcome"] = 0
    explorer.set(covariates=["Covariate"])
    namespace = {}
    exec(explorer.code(), namespace)
    assert namespace["values"] == explorer.result.values
    assert explorer.result.values.J == 6


def test_a_frame_without_roles_asks_for_them_on_the_page():
    explorer = own_data(TRIAL)
    assert explorer.problem == "Choose a column of Your DataFrame for: Treatment."
    explorer.controls["treatment"].value = "treated"
    assert explorer.result.values.J == 6


def test_a_bad_file_leaves_the_data_in_place_and_options_settle_it():
    explorer = own_data()
    before = explorer.values["data"]
    upload(explorer, "unclear.csv", b"a;b\n1,234;2\n")
    assert "decimal=" in explorer.problem
    assert explorer.values["data"] is before and explorer.result.values.J == 78
    files(explorer).options["decimal"].value = ","
    assert explorer.values["data"].frame["a"].tolist() == [1.234]
    assert "read_table('unclear.csv', decimal=',')" in explorer.code()


def test_own_data_survive_reset_and_a_look_at_the_example(tmp_path):
    TRIAL.to_csv(tmp_path / "mine.csv", index=False)
    explorer = own_data()
    files(explorer).path.value = f'"{tmp_path / "mine.csv"}"'
    explorer.set(**ROLES)
    explorer.reset()
    assert explorer.result.values.J == 6
    source = explorer.controls["data"]
    source.index = 0
    assert explorer.result.values.J == 78
    source.index = 1
    assert len(explorer.values["data"].frame) == 48


def test_users_text_is_escaped_everywhere():
    tag = "<img src=x>"
    explorer = own_data()
    upload(explorer, f"{tag}.csv", pd.DataFrame({tag: [tag, "b"], "y": 1}).to_csv().encode())
    with pytest.raises(InputError):
        explorer.set(outcome=tag, treatment="y", site="column 1")
    explorer.buttons["Show code"].click()
    assert tag not in page_html(explorer)
    assert page_html(explorer).count("&lt;img src=x&gt;") >= 4


def test_the_app_has_no_field_for_a_path(monkeypatch):
    assert "10 MB" in page_html(own_data())
    monkeypatch.setenv("TRIALWIDGETS_APP", "1")
    explorer = own_data()
    assert files(explorer).path is None
    assert not any("path" in getattr(w, "description", "") for w in lifetime.parts(explorer))
