"""Runs and moves that overlap, with real threads."""

import threading

import pytest

from trialwidgets.core.progress import progress
from trialwidgets.ui import Choice, Explorer, Slider, lifetime

SLOW = Slider("slow", "Slow", 1, 1, 9, update="run")
QUICK = Slider("quick", "Quick", 1, 1, 9)


@pytest.fixture
def threads(monkeypatch):
    """Run works on a thread, as it does in a kernel. This holds the threads that it starts."""
    started, start = [], threading.Thread.start
    kernel = type("Kernel", (), {"get_parent": lambda self: {}})()
    monkeypatch.setattr(lifetime, "kernel", lambda: kernel)
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    return started


def make(compute, *parameters):
    return Explorer("Sums", [SLOW, QUICK, *parameters], compute, lambda result, plot: None)


def test_a_move_made_as_a_run_ends_is_not_lost(threads):
    def options(result):  # Called while the run's thread writes its result into the controls.
        if result == 3:
            mover = threading.Thread(target=setattr, args=(explorer.controls["quick"], "value", 5))
            mover.start()
            mover.join(0.3)
        return [0]

    explorer = make(lambda slow, quick, _: slow + quick, Choice("_", "Nothing", options))
    explorer.controls["slow"].value = 2
    explorer.buttons["Run"].click()
    for thread in threads:
        thread.join()
    assert (explorer.values["quick"], explorer.result) == (5, 7)


def test_a_stopped_run_that_ends_late_leaves_the_next_one_alone(threads):
    gates = {2: threading.Event(), 3: threading.Event()}

    def compute(slow, quick):
        for _ in progress([0], "Waiting"):
            assert slow == 1 or gates[slow].wait(30)
        return slow

    explorer = make(compute)
    run = explorer.buttons["Run"]
    for slow in gates:
        explorer.controls["slow"].value = slow
        assert run.description == "Run"
        run.click()
    gates[2].set()
    threads[0].join()
    assert (run.description, explorer.result) == ("Stop", None)
    gates[3].set()
    threads[1].join()
    assert (run.description, explorer.result) == ("Run", 3)


def test_run_works_where_threads_cannot_start(threads, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    explorer = make(lambda slow, quick: slow + quick)
    explorer.controls["slow"].value = 4
    explorer.buttons["Run"].click()
    assert (explorer.result, explorer.buttons["Run"].description) == (5, "Run")
