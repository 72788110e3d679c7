"""What the browser is sent, and when."""

import ipywidgets as widgets
import pytest
from comm.base_comm import BaseComm

from trialwidgets.borrowing import explorers as borrowing
from trialwidgets.multisite import explorers
from trialwidgets.ui.deferring import deferred


@pytest.fixture
def sent(monkeypatch):
    """Each message's kind, its widget's id, and the state in it."""
    messages = []

    def publish(comm, kind, data=None, **_):
        messages.append((kind, comm.comm_id, (data or {}).get("state", {})))

    for kind in BaseComm.__subclasses__():
        monkeypatch.setattr(kind, "publish_msg", publish)
    return messages


def opened(sent):
    return {comm: state for kind, comm, state in sent if kind == "comm_open"}


def test_a_folded_control_is_sent_when_it_is_unfolded_with_the_value_it_then_has(sent):
    explorer = explorers.mdes()
    explorer.set(rho=0.7)
    box = explorer._page.cells["rho"]
    assert box in explorer._page.folded.children and explorer.controls["rho"].comm is None

    explorer._page.more.value = True
    assert opened(sent)[explorer.controls["rho"].comm.comm_id]["value"] == 0.7
    explorer.set(rho=0.2)
    assert ("comm_msg", explorer.controls["rho"].model_id, {"value": 0.2}) in sent

    explorer.close()
    assert {comm for kind, comm, _ in sent if kind == "comm_close"} == set(opened(sent))


def test_an_explorer_sends_each_part_once_and_before_the_box_that_holds_it(sent):
    explorer = borrowing.plan()
    assert {comm for kind, comm, _ in sent if kind == "comm_msg"} == {explorer.model_id}
    known = set()
    for _, comm, state in sent:
        assert {child.removeprefix("IPY_MODEL_") for child in state.get("children", ())} <= known
        known.add(comm)
    explorer.close()


def test_a_control_can_be_displayed_by_itself_but_not_once_it_is_closed(sent):
    shown, closed = (deferred(widgets.Text)(value=word) for word in ("shown", "closed"))
    closed.close()
    assert not sent and closed.model_id is None
    view = shown._repr_mimebundle_()["application/vnd.jupyter.widget-view+json"]
    assert opened(sent)[view["model_id"]]["value"] == "shown"
