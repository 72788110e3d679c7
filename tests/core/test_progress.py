"""The bar of a long calculation."""

import itertools
import types

import pytest

from trialwidgets.core import progress


@pytest.mark.parametrize(("seconds_each", "bar"), [(0.01, False), (0.8, True)])
def test_a_bar_appears_only_after_two_seconds_and_no_item_is_lost(
    monkeypatch, capsys, seconds_each, bar
):
    clock = itertools.count(0, seconds_each)
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=clock.__next__))
    monkeypatch.delenv("TRIALWIDGETS_PROGRESS", raising=False)
    assert list(progress.progress(range(10), "Counting")) == list(range(10))
    shown = capsys.readouterr().err
    assert ("Counting" in shown and "3/10" in shown) if bar else shown == ""
