"""The seeded runner, and stored studies: workers, interruptions and other people's results."""

from dataclasses import replace

import pandas as pd
import pytest

from trialwidgets import InputError
from trialwidgets.core.simulation import run_tasks
from trialwidgets.core.studies import Study


def make_study(before=lambda mean: None):
    def simulate(*, rng, replicates, mean, label):
        before(mean)
        return pd.DataFrame({"estimate": [rng.normal(mean, size=replicates).mean()]})

    scenarios = [{"mean": mean, "label": "None"} for mean in range(5)]
    return Study("toy", "Means of normal draws", scenarios, simulate, replicates=400)


def test_tasks_get_their_own_streams():
    def draw(task, rng):
        return rng.random()

    draws = run_tasks(draw, range(4), seed=1)
    assert len({*draws, *run_tasks(draw, range(4), seed=2)}) == 8
    with pytest.raises(InputError, match="seed must be a whole number"):
        run_tasks(draw, range(4), seed=-1)


def test_workers_do_not_change_the_result_and_a_slice_can_be_recomputed(tmp_path):
    study = make_study()
    one, two = (study.run(tmp_path / str(n), workers=n).read_bytes() for n in (1, 2))
    assert one == two
    stored = study.load(tmp_path / "1")
    assert stored["estimate"].tolist() == pytest.approx(range(5), abs=0.2)
    assert study.recompute(3).iloc[0].tolist() == stored.iloc[3].tolist()
    assert set(stored["label"]) == {"None"}


def test_an_interrupted_run_resumes_where_it_stopped(tmp_path):
    def interrupt(mean):
        if mean == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        make_study(interrupt).run(tmp_path, workers=1)
    redone = []
    resumed = make_study(redone.append).run(tmp_path, workers=1)
    assert redone == [3, 4]
    assert resumed.read_bytes() == make_study().run(tmp_path / "whole", workers=1).read_bytes()
    assert not (tmp_path / "toy.partial").exists()


def test_a_run_with_other_settings_is_not_replaced_unasked(tmp_path):
    path = make_study().run(tmp_path, workers=1)
    first, other = path.read_bytes(), replace(make_study(), seed=5)
    with pytest.raises(InputError, match="--overwrite"):
        other.run(tmp_path, workers=1)
    assert path.read_bytes() == first
    assert other.run(tmp_path, workers=1, overwrite=True).read_bytes() != first
